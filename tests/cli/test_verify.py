import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from core import Record, allocate
from core.cli.main import main

SAMPLE = Path(__file__).parents[1] / "trial" / "sample-version-1.json"


def test_an_unedited_run_verifies(capsys):
    assert main(["verify", str(SAMPLE)]) == 0
    assert capsys.readouterr().out.endswith("The saved run verifies.\n")


def test_an_edited_run_fails_and_says_where(tmp_path, capsys):
    document, path = json.loads(SAMPLE.read_bytes()), tmp_path / "run.json"
    document["history"][1]["figures"]["efficiency"] = 1.0
    path.write_text(json.dumps(document))
    assert main(["verify", str(path), "--json"]) == 1
    digest, figure = json.loads(capsys.readouterr().out)["problems"]
    assert "digest" in digest
    assert figure.startswith("Wave 1: The efficiency is stored as 1")


def test_a_missing_file_is_an_error(tmp_path, capsys):
    assert main(["verify", str(tmp_path / "none.json"), "--replay"]) == 2
    assert "no saved run" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("recorded", "code", "said"),
    [
        ({}, 1, "Do not use it"),
        ({"linear algebra": "openblas Another"}, 3, "linear algebra openblas Another (here "),
        ({"processor": None}, 3, "does not record the processor"),
    ],
)
def test_a_replay_that_differs_fails_only_where_the_arithmetic_is_the_same(tmp_path, capsys, recorded, code, said):
    patients = pd.DataFrame({"a": [n * n % 37 for n in range(40)], "b": [n**3 % 41 for n in range(40)]})
    record = Record.of(allocate(patients, 3, ["a", "b"], seed=1, effort=1))
    step = record.history[0]
    versions = {name: value for name, value in {**step.versions, **recorded}.items() if value}
    another_path = {"settings": replace(step.settings, seed=2), "solution": replace(step.solution, seed=2)}
    replace(record, history=(replace(step, versions=versions, **another_path),)).save(tmp_path / "run.json")
    assert main(["verify", str(tmp_path / "run.json"), "--replay"]) == code
    assert said in capsys.readouterr().out
