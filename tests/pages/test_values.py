from pathlib import Path

from core import start_trial
from core.files import TRIALS_VARIABLE
from core.trial.storage.folder import TrialFolder

CASES = Path(__file__).parents[1] / "reading" / "cases"


def test_mixed_units_are_shown_as_one_number(app):
    page = app.open("patients").upload((CASES / "age_mixed_units.csv").read_bytes())
    assert page.workspace.table.column("age").type == "number"
    assert "is 132" in page.click("Correct age").text


def test_units_that_cannot_be_converted_are_named(app):
    rows = "".join(f"P{n},{40 + n},{90 + n} {'mg/dL' if n % 4 else 'mmol/L'}\n" for n in range(20))
    page = app.open("patients").upload(f"id,age,glucose\n{rows}".encode())
    assert "Not suggested: mixed units" in page.text
    assert "Mixes units, as in" in page.text
    assert not page.errors


def test_home_warns_of_a_trial_that_windows_could_delete(app, tmp_path, monkeypatch):
    monkeypatch.setenv(TRIALS_VARIABLE, str(tmp_path / "PythonSoftwareFoundation.Python.3.12_x" / "trials"))
    TrialFolder.chosen().store("Pilot", start_trial({"age": "number"}))
    assert "will be deleted" in app.open("home").text
