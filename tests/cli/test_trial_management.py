import io
import json
import os
import shlex
from pathlib import Path

import pandas as pd
import pytest

from core import Record
from core.cli.main import main
from core.trial.storage.passphrases import is_passphrase

SIGNED = "--by 'Data manager' --reason '=1+1 was typed'"


@pytest.fixture
def evenarms(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code
        return "".join(capsys.readouterr())

    run("enrol run.json --start age:number --arms Drug,Placebo,Old --method minimisation --cuts age=40,60 --blinded")
    return run


def test_a_blinded_trial_from_enrolment_to_its_audit_trail(evenarms):
    shown = "".join(evenarms(f"enrol run.json --id P{n} age={30 + n}{' --json' * (n % 2)}") for n in range(3))
    shown += evenarms("enrol run.json --id P1 age=99", 2)
    shown += evenarms(f"correct run.json --id P1 age=13 {SIGNED}")
    shown += evenarms(f"mark run.json --id P2 --as randomised-in-error {SIGNED}")
    shown += evenarms(f"method run.json --method blocks --block-sizes 3,6 {SIGNED}") + evenarms("log run.json")
    assert not any(arm in shown for arm in ("Drug", "Placebo", "Old"))
    assert "age: “31” to “13”" in shown
    code = json.loads(evenarms("enrol run.json --id P0 age=30 --json"))["code"]
    answer = json.loads(evenarms(f"unblind run.json --id {code} --json {SIGNED}"))
    assert (answer["patient"], answer["arm"]) == ("P0", Record.open("run.json").enrolments[0].arm)
    evenarms(f"arm run.json --close Old {SIGNED}")
    assert "Drug, Placebo, New at 1:1:2" in evenarms(f"arm run.json --add New --share 2 {SIGNED}")
    assert "Amendments: All 6" in evenarms("verify run.json")

    evenarms("log run.json --out log.csv --chart chart.html")
    log = pd.read_csv("log.csv")
    assert (len(log), log.by.iloc[-1], log.reason.iloc[-1][0] == "=") == (9, "Data manager", False)
    assert '"name":"Drug"' not in Path("chart.html").read_text("utf-8")
    assert "cannot be assessed yet" in evenarms("export run.json --out all.csv --key key.csv")
    assert pd.read_csv("all.csv").standing.tolist() == ["in trial", "in trial", "randomised in error"]
    assert pd.read_csv("key.csv").blinded_code[0] == code


def test_a_passphrase_is_read_from_the_input(evenarms, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("several plain words\n"))
    assert "Passphrase: set" in evenarms("access run.json --passphrase")
    assert is_passphrase("several plain words", Record.open("run.json").access.passphrase)


@pytest.mark.parametrize(
    "line",
    [
        f"unblind run.json --id nobody {SIGNED}",
        f"unblind absent.json --id P1 {SIGNED}",
        f"arm run.json --close Old --share 2 {SIGNED}",
        f"method run.json --method blocks --block-sizes four {SIGNED}",
        "enrol run.json --id P1 age=1 --bias 0.9",
        "log run.json --out run.json",
    ],
)
def test_a_mistake_changes_nothing(evenarms, line):
    saved = Path("run.json").read_bytes()
    evenarms(line, 2)
    assert (os.listdir(), Path("run.json").read_bytes()) == (["run.json"], saved)
