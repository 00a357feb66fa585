from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Rules
from core.trial.enrolment import enrol
from core.trial.record import Record
from core.trial.start import start_trial
from core.trial.verification import verify
from core.trial.wave import add_wave

KEY = "5" * 32
TYPES = {"age": "number", "pain_score": "number", "sex": "category"}
PATIENT = {"age": 40, "pain_score": 5, "sex": "male"}


def started(arms=2, **options):
    return replace(start_trial(TYPES, arms, **options), coin_key=KEY)


def enrol_all(record, frame):
    for row in frame.to_dict("records"):
        record = enrol(record, row["patient_id"], {name: row[name] for name in record.table.names}).record
    return record


@pytest.mark.slow
def test_a_trial_runs_from_the_first_patient_through_missing_values_and_new_levels(patients):
    patients.loc[[0, 9], "age"], patients.loc[[1, 12], "sex"], patients.loc[20, "sex"] = np.nan, None, "other"
    empty = Record.open(started(3, balance=Balance(ratio=(2, 1, 1))).to_bytes())
    few = Record.open(enrol_all(empty, patients[:3]).to_bytes())
    for record in (empty, enrol_all(empty, patients[:1]), few):
        with pytest.raises(EvenArmsError, match="cannot be assessed yet"):
            _ = record.allocation
    record = enrol_all(few, patients[3:36])
    assert list(enrol(started(4), 1, PATIENT).enrolment.probabilities.values()) == pytest.approx([0.25] * 4)
    assert all(0.0999 < chance < 0.8001 for step in record.enrolments for chance in step.probabilities.values())
    assert "new level" in record.enrolments[20].notices[0].text
    assert record.allocation.to_frame().equals(record.to_frame())
    assert 0 < record.allocation.objective <= record.allocation.bound
    assert verify(add_wave(record, patients[36:], effort=0.005, slack=0).to_bytes(), replay=True).ok


def test_a_repeated_enrolment_is_not_randomised_again():
    before = started()
    first = enrol(before, "P1", PATIENT)
    again = enrol(Record.open(first.record.to_bytes()), " p1 ", {"AGE": "40.0", "pain_score": "5", "sex": "Male"})
    assert (again.repeated, again.enrolment, again.record.table.rows) == (True, first.enrolment, 1)
    assert enrol(before, "another id", PATIENT).enrolment.draw == first.enrolment.draw
    with pytest.raises(EvenArmsError, match="with different values"):
        enrol(first.record, "P1", {**PATIENT, "age": 41})


@pytest.mark.parametrize(
    ("patient_id", "values", "words"),
    [
        (" ", PATIENT, "patient's id"),
        ("SIM-0001", PATIENT, "already in the trial"),
        ("new", {"age": 40, "sex": "male"}, "No value was given for “pain_score”"),
        ("new", {**PATIENT, "age": "forty"}, "not a number"),
        ("new", {**PATIENT, "age": "1,500"}, "two ways"),
        ("new", {**PATIENT, "age": 1e200}, "too large"),
        ("new", {**PATIENT, "age": None}, "excludes patients"),
        ("new", {**PATIENT, "height": 1}, "no column “height”"),
    ],
)
def test_an_invalid_entry_is_refused(patients, first_run, patient_id, values, words):
    with pytest.raises(EvenArmsError, match=words):
        enrol(first_run(patients[:30], missing="exclude"), patient_id, values)


def test_a_run_without_ids_gains_an_id_column(patients, first_run):
    record = first_run(patients.drop(columns="patient_id"), balance=Balance(sizes=(60, 30)))
    record = enrol(record, 7, PATIENT).record
    assert record.allocation.to_frame().patient_id.tolist() == [""] * 90 + ["7"]
    assert enrol(record, "7", PATIENT).repeated
    assert verify(record.to_bytes(), replay=True).ok


def test_the_hard_constraints_hold_and_a_conflict_is_refused():
    record = started(3, rules=Rules(together="home", apart="ward", assigned="fixed", allowed="may"))

    def arrives(**rules):
        nonlocal record
        record, enrolment, _ = enrol(record, record.table.rows, {**PATIENT, **rules})
        return "".join(arm for arm, chance in enrolment.probabilities.items() if chance)

    assert arrives(fixed="b", home="1", ward="w") == "B"
    assert arrives(home="1") == "B"
    assert arrives(may="A; B", ward="w") == "A"
    assert arrives(ward="x", may="A;C") == "AC"
    assert arrives(ward="w") == "C"
    assert arrives() == "ABC"
    for clash in ({"ward": "w"}, {"home": "1", "may": "A;C"}):
        with pytest.raises(EvenArmsError, match="No arm satisfies"):
            arrives(**clash)
    assert verify(record.to_bytes()).ok


@pytest.mark.slow
def test_hard_constraints_override_strata_with_a_warning(patients, first_run):
    patients = patients.assign(may="", site=["North", "South"] * 45)
    patients.loc[40:47, ["may", "site"]] = "A", "North"
    record = enrol_all(first_run(patients[:40], rules=Rules(strata="site", allowed="may")), patients[40:48])
    assert "unbalanced this patient's stratum" in record.enrolments[-1].notices[0].text
    assert "deviate from the allocation ratio" in " ".join(map(str, record.allocation.notices))
    assert enrol_all(record, patients[48:49]).enrolments[-1].probabilities == {"A": 0, "B": 1}

    short = add_wave(record, patients[48:56], effort=0.005, slack=0)
    assert "among the new patients" in " ".join(map(str, short.allocation.notices))
    assert short.allocation.to_frame().shape[1] == patients.shape[1] + 1
    assert verify(short.to_bytes()).ok
    frame = add_wave(record, patients[48:], effort=0.005, slack=0).to_frame()
    assert (pd.crosstab(frame.site, frame.arm).diff(axis=1).B.abs() <= 1).all()
