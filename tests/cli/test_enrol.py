import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from core.cli.main import main
from core.trial.enrolment import enrol_in_file
from core.trial.record import Record


@pytest.fixture
def run(tmp_path, capsys):
    path = str(tmp_path / "run.json")
    assert main(["enrol", path, "--start", "age:number,sex:category", "--arms", "Drug,Placebo", "--ratio", "2:1"]) == 0
    capsys.readouterr()
    return path


def test_a_repeated_command_gives_the_same_arm(run, capsys):
    assert main(["enrol", run, "--id", "P1", "age=61", "sex=", "--json"]) == 0
    first, saved = json.loads(capsys.readouterr().out), Path(run).read_bytes()
    assert first["probabilities"] == pytest.approx({"Drug": 2 / 3, "Placebo": 1 / 3})
    assert main(["enrol", run, "age=61", "sex=", "--id", "P1"]) == 0
    said = capsys.readouterr().out
    assert f"P1: arm {first['arm']}" in said
    assert "not randomised again" in said
    assert Path(run).read_bytes() == saved


@pytest.mark.slow
def test_concurrent_commands_lose_no_assignment(run):
    command = [sys.executable, "-m", "core.cli", "enrol", run, "--json", "age=50", "sex=F", "--id"]
    root = Path(__file__).parents[2]
    processes = [subprocess.Popen([*command, name], cwd=root, stdout=subprocess.PIPE) for name in ("P1", "P1", "P2")]
    answers = [json.loads(process.communicate()[0]) for process in processes]
    assert sorted(answer["repeated"] for answer in answers) == [False, False, True]
    with ThreadPoolExecutor(6) as threads:
        enrolled = list(threads.map(lambda n: enrol_in_file(run, f"T{n % 6}", {"age": n % 6, "sex": "M"}), range(12)))
    shown = {(answer["id"], answer["arm"]) for answer in answers}
    shown |= {(each.enrolment.patient_id, each.enrolment.arm) for each in enrolled}
    assert sorted(shown) == sorted((step.patient_id, step.arm) for step in Record.open(run).enrolments)
    assert main(["verify", run]) == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--start age:number --arms 2", "already exists"),
        ("--start age --arms 2", "incomplete"),
        ("--start age:text --arms 2", "must be number, category or date"),
        ("--start age:number", "number of arms"),
        ("age=1 sex=F", "--id"),
        ("--id P1 age=1 age=2 sex=F", "twice"),
        ("--id P1 age=1 sex=F --arms 3", "requires --start"),
    ],
)
def test_a_mistake_changes_nothing(run, capsys, flags, words):
    saved = Path(run).read_bytes()
    assert main(["enrol", run, *flags.split()]) == 2
    assert words in capsys.readouterr().err
    assert Path(run).read_bytes() == saved
