import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from core import Record, allocate, blinding_key, enrol, set_access, start_trial, verify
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


def enrol_by_form(app, patient_id, **values):
    return submit(app, "Check and enrol", **{"Patient id": patient_id}, **values)


def test_a_restore_stops_enrolment_until_the_manager_has_reentered_the_patient(new_app, file):
    manager, recruiter = sign_in(new_app(), MANAGER), sign_in(new_app(), RECRUITER)
    backup = file.read_bytes()
    enrol_by_form(recruiter, "L1", age="60").click("Confirm and randomise").click("Next patient")
    lost = Record.open(file)
    enrol_by_form(recruiter, "L2", age="61")
    file.write_bytes(backup)
    assert "Enrolment is stopped" in recruiter.click("Confirm and randomise").errors[0]
    assert file.read_bytes() == backup
    assert "lacks 1 assignment" in manager.run().errors[0]
    assert not manager.widgets("Check and enrol")

    signed = {"Your name": "Data manager", "Reason": "Restored"}
    submit(manager, "Re-enter a patient", **{"Patient id": "L1"}, age="60", **signed)
    assert f"L1 was re-entered in arm {lost.enrolments[-1].arm}" in manager.text
    assert manager.click("Close").widgets("Check and enrol")
    assert blinded_codes(Record.open(file)) == blinded_codes(lost)

    file.with_name("Main copy.json").write_bytes(backup)
    assert "Enrolment is stopped" in recruiter.run().errors[0]
    submit(manager.run().set("Action", "Set the other file aside"), "Set the other file aside", **signed)
    assert recruiter.run().widgets("Check and enrol")


def test_a_recruiter_is_kept_from_randomising_a_patient_twice(app, file):
    said = enrol_by_form(sign_in(app, RECRUITER), "P1", age="51").errors[0]
    assert all(words in said for words in ("already randomised", "Ask the trial manager"))
    assert not any(words in said for words in ("Not enrolled", "Drug", "Placebo"))
    assert "nearly the same id" in enrol_by_form(app, "P-001").messages("warning")[0]
    assert Record.open(file).table.rows == 3


def test_an_unusual_correction_must_be_confirmed_and_a_declared_range_refuses_it(app, file):
    open_tab(sign_in(app, MANAGER), "Amend or unblind")
    fields = {"Patient id or blinded code": "P0", "Correct value": "700", "Your name": "Me", "Reason": "A test"}
    for _ in range(2):
        assert "far outside" in submit(app, "Correct a value", **fields).messages("warning")[0]
    assert not Record.open(file).amendments
    submit(app, "Correct a value", **{"I have checked": True}).click("Close")
    assert "age: 18 to 100" in amend(app, "Set valid values", **{"Range or levels": "18-100"})
    assert (
        "outside the trial's range"
        in submit(app.set("Action", "Correct a value"), "Correct a value", **{**fields, "Correct value": "610"}).errors[
            0
        ]
    )


def test_a_blinded_trial_has_its_lists_from_the_first_patient_and_logs_who_opens_them(app, file):
    record = set_access(file, blinded=True)
    open_tab(sign_in(app, MANAGER), "Results and files")
    codes = app.download("Download the blinded list").decode()
    assert (blinded_codes(record)[0] in codes, "Drug" in codes, "Placebo" in codes) == (True, False, False)
    assert not any(map(app.widgets, ("Download the pharmacy's key", "Download the allocation", "Download a copy")))
    assert "name and the reason" in app.click("Record and open").errors[0]
    submit(app, "Record and open", **{"Your name": "Pharmacist", "Reason": "Dispensing"})
    assert app.download("Download the pharmacy's key") == blinding_key(record)
    assert not app.widgets("Download the allocation")
    assert submit(app, "Record and open the arms", Reason="Backup").widgets("Download the allocation")
    assert Record.open(file).log()[["step", "by"]].values[-2:].tolist() == [
        ["Key opened", "Pharmacist"],
        ["Arms opened", "Pharmacist"],
    ]
    enrol(file, "P3", {"age": 53})
    assert not app.run().widgets("Download the pharmacy's key")


def test_a_new_trial_declares_its_values_offers_blocks_and_shows_its_first_wave(app, trials_folder):
    fields = {"Numeric covariates": "age (18 to 100), weight (kg)", "Yes-or-no": "smoker", "Strata": "site (N, S)"}
    submit(app.open("enrol"), "Start the trial", **fields)
    assert "can predict" in app.messages("warning")[0]
    store(app.set("Change to permuted blocks", True, run=False), "Pilot")
    assert Record.open(trials_folder / "Pilot.json").period.method.name == "blocks"
    assert (app.widget("smoker").options, app.widget("site").options) == (["yes", "no"], ["N", "S"])
    assert "range, which is 18 to 100" in enrol_by_form(app, "P1", age="610").errors[0]

    rows = "".join(f"W{n},{30 + n},{60 + n * n % 17},{('yes', 'no')[n % 2]},N\n" for n in range(10))
    open_tab(app, "A new wave").upload(f"patient_id,age,weight (kg),smoker,site\n{rows}", label="The new patients")
    assert "The last wave added 10 patients" in app.click("Allocate the new patients").wait().text
    assert len(Record.open(trials_folder / "Pilot.json").history[-1].pool_members) > 1


def test_a_covariate_of_zeros_and_ones_is_a_choice_of_yes_or_no(app, trials_folder):
    cohort = pd.DataFrame({"id": range(101, 109), "diabetes": [0, 1] * 4})
    run = allocate(cohort, 2, ["diabetes"], id_column="id", effort=0.005)
    store(app.add_run(run).open("enrol"), "Pilot")
    assert app.widget("diabetes").options == ["Yes (1)", "No (0)"]
    assert "diabetes: 1" in enrol_by_form(app, "P1", diabetes="1").text


def test_a_randomisation_list_is_made_once_and_downloaded(app):
    assert "on a line of its own" in submit(app.open("enrol"), "Make the list", Stratification="site").errors[0]
    fields = {"Treatment arms": "Drug, Placebo", "Allocation ratio": "2:1", "Stratification": "site: N, S\nsex: f, m"}
    assert "in each of 4 strata" in submit(app, "Make the list", **fields).text
    first = app.download("List with arms")
    archive = zipfile.ZipFile(io.BytesIO(app.click("Make the list").download("Download all the files")))
    assert archive.read("list.csv") == first
    assert archive.read("list-key.csv") == app.download("Pharmacy's key")


def test_results_made_before_the_trial_was_blinded_are_logged_too(app, trials_folder):
    cohort = pd.DataFrame({"id": range(101, 109), "age": range(50, 58)})
    app.add_run(allocate(cohort, 2, ["age"], id_column="id", effort=0.005)).open("enrol")
    store(app.set("Blinded", True, run=False), "Pilot")
    assert ("This trial is blinded" in app.open("results").text, app.tables) == (True, [])
    assert submit(app, "Record and open the arms", **{"Your name": "Statistician", "Reason": "Interim"}).tables
    app.open("outcomes").upload(cohort.assign(y=[3, 1, 4, 1, 5, 9, 2, 6])[["id", "y"]])
    assert "the mean difference" in app.text
    enrol(trials_folder / "Pilot.json", 109, {"age": 55})
    assert "This trial is blinded" in app.run().text
    assert "the mean difference" not in app.text
    assert Record.open(trials_folder / "Pilot.json").log().step.tolist() == ["First run", "Arms opened", "Enrolment"]
