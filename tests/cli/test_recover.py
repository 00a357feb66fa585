import io
import json
from pathlib import Path

import pytest

from core import Record
from core.cli.main import main

SIGNED = "--by Manager --reason Restore"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line, code=0):
        assert main(line.split()) == code
        return capsys.readouterr()

    command("enrol run.json --start age:number,sex:category --arms 2 --blinded --range age=18:100 --levels sex=f,m")
    return command


def test_the_procedure_after_a_restore(run):
    backup = Path("run.json").read_bytes()
    codes = [json.loads(run(f"enrol run.json --id L{n} age=5{n} sex=f --json").out)["code"] for n in (1, 2, 3)]
    assert "nothing that the trial lacks" in run("recover run.json").out
    Path("run.json").write_bytes(backup)
    for line in ("verify run.json", "export run.json --key key.csv"):
        assert "has shrunk" in run(line).err
    assert len(json.loads(run("recover run.json --json", 1).out)["missing"]) == 3

    assert "lacks 2 assignments" in run(f"recover run.json --id L1 age=51 sex=f --code {codes[0]} {SIGNED}").out
    Path("lost.csv").write_text("patient_id,age,sex\nL1,51,f\nL2,52,f\n")
    assert "Re-entered L2" in run(f"recover run.json --file lost.csv {SIGNED}").out
    assert codes[1] in run("enrol run.json --id L2 age=52 sex=f").out
    answer = run("enrol run.json --id L4 age=54 sex=m --json")
    assert answer.err.count("lacks 1 assignment") == 1
    assert "evenarms recover" in json.loads(answer.out)["notices"][0]
    assert "nothing that the trial lacks" in run(f"recover run.json --accept {SIGNED}").out
    assert run("verify run.json").err == ""


def test_valid_values_are_declared_and_changed(run):
    assert "18 to 100" in run("enrol run.json --id P1 age=610 sex=f", 2).err
    assert "age: at most 700." in run(f"valid run.json --range age=:700 --levels sex= {SIGNED}").out
    run("enrol run.json --id P1 age=610 sex=x")
    assert "is missing" in run(f"correct run.json --id P1 age= {SIGNED}").err


@pytest.mark.parametrize(("typed", "code"), [("\n", 2), ("yes\n", 0)])
def test_at_a_terminal_a_similar_id_is_confirmed_before_the_draw(run, monkeypatch, typed, code):
    run("enrol run.json --id P001 age=61 sex=f")
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    monkeypatch.setattr("core.cli.enrol._is_interactive", lambda: True)
    assert run("enrol run.json --id P1 age=61 sex=f", code).err.count("similar ids") == 1
    assert Record.open("run.json").table.rows == 1 + (code == 0)
