"""What every command does with its inputs, with the terminal, and when it fails after storing something."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from core import Record
from core.cli.main import main

ALLOCATE = ["allocate", "p.csv", "--arms", "2", "--id", "id", "--covariates", "age", "--effort", "1"]
ENROL = ["enrol", "run.json", "--id", "N1", "age=50"]
WAVE = ["wave", "run.json", "w.csv", "--effort", "1"]


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, first in (("p.csv", 0), ("w.csv", 20)):
        Path(name).write_text("id,age\n" + "".join(f"P{n},{40 + n * 7 % 31}\n" for n in range(first, first + 8)))
    assert main(["enrol", "run.json", "--start", "age:number", "--arms", "2", "--id-column", "id"]) == 0


class FullDisk(io.StringIO):
    def flush(self):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "command",
    [
        [*ALLOCATE, "--dictionary", "d.csv", "--out", "d.csv"],
        [*ALLOCATE, "--labels", "d.csv", "--report", "./d.csv"],
        [*WAVE, "--dictionary", "d.csv", "--key", "twin.csv"],
        ["analyze", "p.csv", "--outcome", "age", "--dictionary", "d.csv", "--out", "d.csv"],
        ["analyze", "p.csv", "--outcome", "age", "--dictionary", "d.csv", "--analysis-table", "d.csv"],
        ["power", "p.csv", "--dictionary", "d.csv", "--report", "d.csv"],
    ],
)
def test_no_output_may_replace_any_input(command, capsys):
    Path("d.csv").write_text("kept")
    os.link("d.csv", "twin.csv")
    assert main(command) == 2
    assert "already an input" in capsys.readouterr().err
    assert Path("d.csv").read_text() == "kept"


@pytest.mark.parametrize(("command", "said", "rows"), [(ENROL, "“N1” was randomised", 1), (WAVE, "The wave was", 8)])
def test_a_failure_to_print_says_what_was_stored(command, said, rows, capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", FullDisk())
        assert main(command) == 4
    message = capsys.readouterr().err
    assert said in message
    assert "stored in “run.json”" in message
    assert "unchanged" not in message
    assert Record.open("run.json").table.rows == rows


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full") or os.name != "posix", reason="needs /dev/full")
def test_the_exit_code_survives_python_s_own_last_flush():
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONUNBUFFERED": ""}
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "core.cli", *ENROL], stdout=full, stderr=-1, env=environment)
    assert done.returncode == 4
    assert done.stderr.decode().endswith("with the same id and values.\n")


def test_an_internal_error_after_storing_does_not_say_unchanged(capsys, monkeypatch):
    monkeypatch.setattr("core.trial.log.probabilities_text", lambda _: 1 / 0)
    assert main(ENROL) == 4
    message = capsys.readouterr().err
    assert "ZeroDivisionError" in message
    assert "unchanged" not in message


def test_a_wave_with_its_list_open_changes_nothing_and_can_be_repeated(capsys, monkeypatch):
    before, replace = Path("run.json").read_bytes(), os.replace

    def refusing(source, target):
        if Path(target).name == "list.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refusing)
        patch.setattr("core.files.RETRY_SECONDS", 0)
        assert main([*WAVE, "--out", "list.csv"]) == 2
    assert "“list.csv” cannot be replaced" in capsys.readouterr().err
    assert Path("run.json").read_bytes() == before
    assert main([*WAVE, "--out", "list.csv"]) == 0


def test_control_characters_do_not_reach_the_terminal(capsys):
    marks = "\x1b[2J\x07\x9b\x08\u202e"
    Path("c.csv").write_text(f"id,a{marks}ge,sex\n1,50,f{marks}\n" + "2,61,m\n" * 200, "utf-8")
    assert main(["inspect", "c.csv"]) == 0
    assert main(["enrol", "new.json", "--start", "age:number", "--arms", f"A{marks},B\rC"]) in (0, 2)
    assert main([*ALLOCATE, "--out", f"{marks}.sav"]) == 2
    assert not set("".join(capsys.readouterr())) & set("\x1b\x07\x9b\x08\u202e\r")
