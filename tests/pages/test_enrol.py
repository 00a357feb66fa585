from pathlib import Path

import pytest

from core import Record, enrol, set_access, start_trial, verify
from core.simulated import EXAMPLES
from core.trial.identity import blinded_codes
from pages.ui.enrol.manager import OpenTab

SAMPLE = Path(__file__).parents[1] / "trial" / "sample-version-1.json"
MANAGER, RECRUITER = "the manager's words", "the recruiter's words"


def submit(app, button, **fields):
    for label, value in fields.items():
        app.set(label, value, run=False)
    return app.click(button)


def store(app, name, confirmation=MANAGER):
    fields = {"Name of the trial": name, "Passphrase": MANAGER, "Confirm passphrase": confirmation}
    return submit(app, "Store the trial", **fields)


def sign_in(app, passphrase):
    return submit(app.open("enrol"), "Open the trial", Passphrase=passphrase)


def open_tab(app, name):
    app.workspace.state(OpenTab).name = name  # AppTest cannot click a tab
    return app.run()


def amend(app, action, **fields):
    app.set("Action", action)
    submit(app, action, **{"Your name": "Data manager", "Reason": "A test"}, **fields)
    said = " ".join(app.messages("success", "error"))
    if not app.errors:
        app.click("Close")
    return said


@pytest.fixture(scope="module")
def three_patients():
    record = start_trial({"age": "number"}, ["Drug", "Placebo"])
    for number in range(3):
        record = enrol(record, f"P{number}", {"age": 50 + number}).record
    return set_access(record, passphrase=MANAGER, recruiter_passphrase=RECRUITER)


@pytest.fixture
def file(three_patients, trials_folder):
    trials_folder.mkdir()
    three_patients.save(path := trials_folder / "Main.json")
    return path


def test_a_trial_is_started_and_stored_and_enrols_a_patient(app, trials_folder):
    submit(app.open("enrol"), "Start the trial", **{"Numeric covariates": "age", "Date covariates": "age"})
    assert "listed twice" in app.errors[0]
    submit(app, "Start the trial", **{"Numeric covariates": "age, weight", "Date covariates": "", "Ratio": "2:1"})
    assert "do not match" in store(app, "Pilot", "something else").errors[0]
    assert not trials_folder.exists()
    store(app, "Pilot")

    submit(app, "Check and enrol", **{"Patient id": "P_1*"}, age="forty")
    assert "“forty” in “age” is not a number" in app.errors[0]
    submit(app, "Check and enrol", age="47")
    assert "“weight” is missing" in app.messages("warning")[0]
    submit(app.click("Edit the entries"), "Check and enrol", weight="80")
    assert Record.open(trials_folder / "Pilot.json").enrolments == ()
    app.click("Confirm and randomise")
    record = Record.open(trials_folder / "Pilot.json")
    assert f"P_1* is in arm {record.enrolments[0].arm}" in app.text
    assert "The probabilities were A 67%, B 33%." in app.text
    assert record.to_frame().iloc[0, :3].tolist() == ["P_1*", "47", "80"]
    assert app.click("Next patient").widget("Patient id").value == ""


def test_every_amendment_reaches_the_audit_trail(app, file, three_patients):
    open_tab(sign_in(app, MANAGER), "Amend or unblind")
    first = {"Patient id or blinded code": "P0"}
    assert "“50” to “60”" in amend(app, "Correct a value", **first, **{"Correct value": "60"})
    assert "P0 is recorded as withdrawn" in amend(app, "Record a disposition", **first)
    assert "already recorded as withdrawn" in amend(app, "Record a disposition", **first)
    assert amend(app, "Unblind a patient", **first) == f"P0 is in arm {three_patients.enrolments[0].arm}."
    assert "Drug, Placebo, New at 1:1:1" in amend(app, "Add an arm", **{"Name of the new arm": "New"})
    assert "Placebo, New at 1:1" in amend(app, "Close an arm", **{"Arm to close": "Drug"})
    assert "permuted blocks of 4 or 6" in amend(app, "Change the method", Method="blocks")

    steps = open_tab(app, "Audit trail").tables[0].Step.tolist()[::-1]
    assert steps[3:] == ["Correction", "Disposition", "Unblinding", "Arm added", "Arm closed", "Method changed"]
    assert b"Unblinding,P0,,,Data manager,A test" in app.download("Download the audit trail")
    assert verify(file).ok


def test_a_recruiter_can_only_enrol_and_only_until_access_is_revoked(new_app, file):
    manager, recruiter = new_app(), new_app()
    assert "Incorrect passphrase" in sign_in(recruiter, "a wrong guess").errors[0]
    assert sign_in(recruiter, RECRUITER).open("results").title == "Enrol a patient"
    submit(recruiter, "Check and enrol", **{"Patient id": "P0"}, age="1")
    assert "already in the trial. Nothing" in recruiter.errors[0]

    submit(open_tab(sign_in(manager, MANAGER), "Access"), "Save access settings", Blinded=True)
    submit(recruiter, "Check and enrol", **{"Patient id": "P3"}).click("Confirm and randomise")
    assert f"P3 has the code {blinded_codes(Record.open(file))[-1]}" in recruiter.text
    assert not any(arm in recruiter.text + manager.run().text for arm in ("in arm", "Drug: ", "probabilities"))

    submit(manager, "Save access settings", **{"Revoke recruiters' access": True})
    assert "Open a stored trial" in recruiter.open("enrol").text


@pytest.mark.slow
def test_a_wave_joins_an_opened_run(app, trials_folder):
    earlier = Record.open(SAMPLE)
    later = EXAMPLES[2].table(6, seed=9).cells.assign(patient_id=[f"NEW-{n}" for n in range(6)], site="North")
    open_tab(store(app.open("enrol").upload(SAMPLE, label="Saved run"), "Sample"), "A new wave")
    assert "6 new patients" in app.upload(later, label="The new patients").text
    assert "The last wave added 6 patients" in app.click("Allocate the new patients").wait().text

    record = Record.open(trials_folder / "Sample.json")
    assert record.continues(earlier)
    assert record.table.rows == earlier.table.rows + 6
    assert open_tab(app, "Results and files").click("See the results").title == "Results"
    assert app.result.efficiency == pytest.approx(record.allocation.efficiency)
    assert "already allocated" in app.open("design").text
