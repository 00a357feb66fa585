import json
from dataclasses import replace

import pandas as pd
import pytest

from core import (
    EvenArmsError,
    Record,
    Rules,
    add_arm,
    add_wave,
    blinded_list,
    close_arm,
    correct_patient,
    enrol,
    mark_patient,
    start_trial,
    unblind,
    verify,
)
from core.trial.format.document import digest_of, serialise
from core.trial.identity import blinded_codes

SIGNED = {"by": "Data manager", "reason": "A test"}
QUICK = {"effort": 0.005, "slack": 0, "seed": 1}


def enrol_all(record, frame):
    for row in frame.to_dict("records"):
        record = enrol(record, row.pop("patient_id"), {k: v for k, v in row.items() if k in record.table.names}).record
    return record


def test_a_correction_keeps_the_arm_and_the_file_and_affects_later_assignments():
    empty = replace(start_trial({"sex": "category"}, method="minimisation"), coin_key="5" * 32)
    record, first, _ = enrol(empty, "007", {"sex": "male"})
    corrected = correct_patient(record, 7, {"SEX": "female"}, **SIGNED)
    assert enrol(record, "B", {"sex": "female"}).enrolment.probabilities[first.arm] == pytest.approx(0.5)
    later, second, _ = enrol(Record.open(corrected.to_bytes()), "B", {"sex": "female"})
    assert second.probabilities[first.arm] == pytest.approx(0.2)
    assert later.to_frame().iloc[0].tolist() == ["007", "female", first.arm]
    before, after = (json.loads(each.to_bytes()) for each in (record, corrected))
    assert (after["table"], after["history"][:1]) == (before["table"], before["history"])
    assert verify(later).ok
    assert later.continues(record)
    assert not record.continues(corrected)


@pytest.mark.slow
def test_a_first_run_verifies_on_the_values_that_it_saw(patients, first_run):
    record = first_run(patients[:30], pool=4, rules=Rules(strata="site"))
    corrected = correct_patient(record, "SIM-0001", {"age": 99, "site": "Elsewhere"}, **SIGNED)
    corrected = Record.open(correct_patient(corrected, "SIM-0001", {"age": 98}, **SIGNED).to_bytes())
    assert verify(corrected, replay=True).ok
    assert corrected.allocation.efficiency != pytest.approx(record.allocation.efficiency)
    assert (corrected.allocation.search, corrected.allocation.summary()["stop_reason"]) == (None, "amended")
    assert len(corrected.allocation.pool) == len(record.allocation.pool)
    assert corrected.allocation.to_frame().age[0] == "98"


def test_a_correction_reaches_each_of_a_patients_rows(patients, first_run):
    visits = pd.concat([patients[:20].assign(visit=visit) for visit in (1, 2)], ignore_index=True)
    record = correct_patient(first_run(visits, id_column="patient_id"), "SIM-0002", {"age": 18.5}, **SIGNED)
    frame = Record.open(record.to_bytes()).to_frame()
    assert frame.patient_id[frame.age == "18.5"].tolist() == ["SIM-0002"] * 2


def test_withdrawn_patients_keep_their_arm_and_their_place_in_every_list(patients, first_run):
    record = first_run(patients[:20].drop(columns="patient_id"))
    codes = blinded_codes(record)
    marked = mark_patient(mark_patient(record, codes[1], "withdrawn", **SIGNED), codes[2].lower(), "error", **SIGNED)
    frame = marked.allocation.to_frame()
    assert frame.standing[:4].tolist() == ["in trial", "withdrawn", "randomised in error", "in trial"]
    assert frame.drop(columns="standing").equals(record.to_frame())
    assert marked.standings.equals(marked.dispositions)  # its name in 0.2.0
    assert blinded_list(marked) == blinded_list(record)
    assert marked.allocation.summary() == record.allocation.summary()
    assert verify(mark_patient(marked, codes[1], "in trial", **SIGNED)).ok


def test_unblinding_is_saved_before_the_arm_is_revealed_and_the_audit_trail_shows_no_arm(patients, tmp_path):
    path = tmp_path / "run.json"
    record = enrol_all(start_trial({"age": "number"}, ["Drug", "Placebo"], blinded=True), patients[:4])
    record.save(path)
    assert unblind(path, "SIM-0003", **SIGNED).arm == record.enrolments[2].arm
    log = Record.open(path).log()
    assert log.iloc[-1][["step", "patient", "by", "reason"]].tolist() == ["Unblinding", "SIM-0003", *SIGNED.values()]
    assert not any(arm in log.to_csv() for arm in record.design.arms)
    with pytest.raises(EvenArmsError, match="would lose"):
        record.save(path)
    with pytest.raises(EvenArmsError, match=r"already in the trial\. Nothing"):
        enrol(record, "SIM-0003", {"age": 1})


def test_arms_change_from_now_on_and_a_new_one_does_not_catch_up(patients, first_run):
    record = add_arm(first_run(patients[:30], 3), "D", 2, **SIGNED)
    assert record.allocation.sizes == {"A": 10, "B": 10, "C": 10}
    record = close_arm(record, "b", **SIGNED)
    assert enrol(record, "next", {"age": 1, "pain_score": 1, "sex": ""}).enrolment.probabilities == pytest.approx(
        {"A": 0.25, "B": 0, "C": 0.25, "D": 0.5}
    )
    record = add_wave(record, patients[30:70], **QUICK)
    assert record.sizes == {"A": 20, "B": 10, "C": 20, "D": 20}
    record = Record.open(add_wave(enrol_all(record, patients[70:78]), patients[78:], **QUICK).to_bytes())
    assert record.allocation.sizes == {"A": 25, "B": 10, "C": 25, "D": 30}
    assert record.periods.tolist() == [0] * 30 + [1] * 60
    assert verify(record, replay=True).ok


def test_a_household_is_not_split_by_a_change_of_arms(patients, first_run):
    patients["home"] = [row % 20 for row in range(90)]
    record = first_run(patients[:20], 3, ["age"], rules=Rules(together="home"))
    record = close_arm(record, record.to_frame().arm[0], **SIGNED)
    with pytest.raises(EvenArmsError, match="no open arm"):
        enrol_all(record, patients[20:21])
    with pytest.raises(EvenArmsError, match="one at a time"):
        add_wave(record, patients[21:40])


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (correct_patient, ("nobody", {"age": 1}), "No patient in the trial"),
        (correct_patient, ("P1", {"age": "old"}), "not a number"),
        (correct_patient, ("P1", {"age": 0}), "logarithm"),
        (correct_patient, ("P1", {"age": 61}), "nothing to correct"),
        (correct_patient, ("P1", {"patient_id": " "}), "patient's id"),
        (correct_patient, ("P1", "age=1"), "“values”"),
        (mark_patient, ("P1", "lost"), "no disposition"),
        (mark_patient, ("P1", "in trial"), "already"),
        (close_arm, ("A",), "two arms must remain"),
        (close_arm, ("Z",), "No open arm"),
        (add_arm, ("a",), "Two arms are called"),
        (add_arm, ("C", 0), "above 0"),
    ],
)
def test_a_mistake_is_refused(change, arguments, words):
    record = enrol(start_trial({"age": "number"}, terms="log(age)"), "P1", {"age": 61}).record
    with pytest.raises(EvenArmsError, match=words):
        change(record, *arguments, **SIGNED)


def test_an_amendment_needs_a_name_and_a_reason():
    with pytest.raises(EvenArmsError, match="name and the reason"):
        add_arm(start_trial({"age": "number"}), "C", by="Chair", reason=" ")


@pytest.mark.parametrize(
    ("kind", "key", "value", "words"),
    [
        ("correction", "old", "1", "old"),
        ("correction", "new", "9000", "Wave 1"),
        ("mark", "id", "someone", "not the patient"),
        ("mark", "standing", "in trial", "already had"),
        ("unblinding", "reason", "", "lacks a name or a reason"),
        ("unblinding", "row", 900, "row"),
        ("arm_closed", "arm", "C", "Enrolments"),
        ("arm_added", "share", 3, "Enrolments"),
        ("method", "method", {"name": "coin", "bias": 0.1, "block_sizes": [], "cuts": {}}, "Enrolments"),
    ],
)
def test_a_forged_amendment_is_detected(second_sample, kind, key, value, words):
    document = json.loads(second_sample.read_bytes())
    next(step for step in document["history"] if step["kind"] == kind)[key] = value
    found = verify(serialise({**document, "digest": digest_of(document)}))
    assert any(words in problem for problem in found.problems), found.problems
