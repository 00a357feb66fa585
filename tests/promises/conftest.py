"""The promises to users of release 0.1.0. These tests use only public names and the command.

Later releases may add to what is checked here. A test that fails means a broken promise: fix the code, not the test.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core.cli.main import main


@pytest.fixture(autouse=True)
def _own_folder_and_one_core(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers takes longer than these tiny jobs


@pytest.fixture
def saved():
    return Path(__file__).with_name("saved")


@pytest.fixture
def evenarms(capsys):
    """Runs a command line and checks its exit code. Gives standard output, parsed if --json was asked for."""

    def run(line, codes=(0,)):
        capsys.readouterr()
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code or 0
        out, err = capsys.readouterr()
        assert code in codes, err
        return json.loads(out) if "--json" in line.split() else out

    return run


@pytest.fixture
def cells():
    """Reads a CSV file as typed."""
    return lambda source: pd.read_csv(source, dtype=str, keep_default_na=False, encoding="utf-8-sig")


@pytest.fixture
def patients(tmp_path):
    """24 simulated patients, also in patients.csv. Their outcome y is 10 higher on the arm "new" of `given`."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "patient_id": [f"P{number:02}" for number in range(24)],
            "age": random.integers(30, 80, 24),
            "sex": ["female", "male"] * 12,
            "site": [1, 1, 2, 2, 3, 3] * 4,
            "home": ["h", "h"] + [""] * 22,
            "twins": ["", "", "t", "t"] + [""] * 20,
            "fixed": [""] * 4 + ["A"] + [""] * 19,
            "may": [""] * 5 + ["B", "A;B"] + [""] * 17,
            "given": ["new"] * 12 + ["old"] * 12,
            "y": (np.repeat([10, 0], 12) + random.normal(size=24)).round(2),
        }
    )
    frame.to_csv(tmp_path / "patients.csv", index=False)
    return frame


@pytest.fixture
def later(patients, tmp_path):
    """Eight more simulated patients, also in later.csv."""
    frame = patients[-8:].assign(patient_id=[f"Q{number}" for number in range(8)], age=range(41, 73, 4))
    frame.to_csv(tmp_path / "later.csv", index=False)
    return frame
