import json
import warnings

import pandas as pd
import pytest

from core import (
    EvenArmsError,
    Record,
    Rules,
    add_wave,
    correct_patient,
    enrol,
    mark_patient,
    set_valid_values,
    start_trial,
    verify,
)
from core.trial.identity import are_nearly_equal, blinded_codes

SIGNED = {"by": "Data manager", "reason": "A test"}
QUICK = {"effort": 0.005, "slack": 0, "seed": 1}
TYPES = {"age": "number", "sex": "category"}
VALID = {"ranges": {"age": (18, 100)}, "levels": {"sex": ["female", "male"]}}
COHORT = pd.DataFrame(
    {"patient_id": [f"P{n:03}" for n in range(1, 13)], "age": range(40, 64, 2), "sex": ["female", "male"] * 6}
)
LATER = COHORT.assign(patient_id=[f"Q{n}" for n in range(12)], age=COHORT.age + 1)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def trial():
    return add_wave(start_trial(TYPES), COHORT, **QUICK)


def by_form(record, name, value):
    values = {"patient_id": "NEW", "age": 51, "sex": "male", name: value}
    return enrol(record, values.pop("patient_id"), values).record


def by_wave(record, name, value):
    wave = LATER.astype(object)
    wave.loc[3, name] = value
    return add_wave(record, wave, **QUICK)


def by_correction(record, name, value):
    return correct_patient(record, "P002", {name: value}, **SIGNED)


ROUTES = pytest.mark.parametrize("route", [by_form, by_wave, by_correction])


@ROUTES
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("patient_id", " ", "randomised twice"),
        ("age", "forty", "“forty” in “age”.* is not a number"),
        ("age", 700, "“700” in “age”.* range, which is 18 to 100"),
        ("sex", "femal", "“femal” in “sex”.* not one of the trial's levels"),
    ],
)
def test_every_route_refuses_the_same_entries(trial, route, name, value, words):
    with pytest.raises(EvenArmsError, match=words):
        route(set_valid_values(trial, **VALID, **SIGNED), name, value)


@ROUTES
@pytest.mark.parametrize(("name", "value", "words"), [("age", 700, "far outside"), ("sex", "femal", "a new level")])
def test_where_nothing_is_declared_every_route_warns(trial, route, name, value, words):
    assert words in Record.open(route(trial, name, value).to_bytes()).history[-1].notices[0].text


def test_a_correction_to_nothing_warns_and_a_wrong_old_value_excuses_no_new_one(trial):
    with pytest.warns(UserWarning, match="“age” is missing"):
        assert "Warning" in by_correction(trial, "age", "").log().details.iloc[-1]
    with pytest.warns(UserWarning, match="“710” is far outside"):
        by_correction(by_correction(trial, "age", 700), "age", 710)


def test_declared_values_hold_from_the_first_patient_and_can_be_changed():
    types = {**TYPES, "seen": "date"}
    ranges = {"age": (18, None), "seen": ("2024-01-01", "2024-12-31")}
    record = start_trial(types, rules=Rules(strata="site"), ranges=ranges, levels={"site": [1, 2], **VALID["levels"]})
    record = Record.open(record.to_bytes())
    good = {"age": 18, "sex": " Female", "seen": "2024-12-31", "site": 2}
    assert enrol(record, "P1", good).enrolment.notices == ()
    assert enrol(record, "P1", {**good, "age": None, "sex": ""}).record.table.rows == 1
    for wrong, words in (
        ({"age": 17.9}, "at least 18"),
        ({"seen": "2025-01-01"}, "to 2024-12-31"),
        ({"site": 3}, "levels"),
    ):
        with pytest.raises(EvenArmsError, match=words):
            enrol(record, "P1", {**good, **wrong})
    wider = Record.open(set_valid_values(record, ranges={"age": None}, levels={"site": [1, 2, 3]}, **SIGNED).to_bytes())
    assert verify(enrol(wider, "P1", {**good, "age": -1, "site": 3}).record).ok


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"ranges": {"age": (100, 18)}}, "lowest and then"),
        ({"ranges": {"age": "18"}}, "lowest and then"),
        ({"ranges": {"sex": (0, 1)}}, "List its levels"),
        ({"ranges": {"patient_id": (0, 1)}}, "not a covariate"),
        ({"levels": {"sex": ["f", "F"]}}, "repeated"),
        ({"levels": ["sex"]}, "“levels”"),
    ],
)
def test_a_wrong_declaration_is_refused(given, words):
    with pytest.raises(EvenArmsError, match=words):
        start_trial(TYPES, **given)


def test_an_extra_digit_among_the_first_patients_warns_without_a_declaration():
    record = start_trial({"age": "number"})
    for number, age in enumerate((45, 72)):
        record = enrol(record, number, {"age": age}).record
    assert [len(enrol(record, "P", {"age": age}).enrolment.notices) for age in (19, 95, 610)] == [0, 0, 1]


@pytest.mark.parametrize(
    ("other", "expected"),
    [("P1", True), ("P-001", True), ("PO01", True), ("001", True), ("P002", False), ("P010", False), ("Q001", False)],
)
def test_which_ids_are_nearly_equal(other, expected):
    assert are_nearly_equal("P001", other) == are_nearly_equal(other, "P001") == expected


def test_a_similar_id_with_the_same_values_warns_before_the_draw(trial):
    same = {"age": 40, "sex": "female"}
    with warnings.catch_warnings(action="error"):
        enrol(trial, "P1", {**same, "age": 41})
        with pytest.raises(UserWarning, match="“P-1” and “P001”"):
            enrol(trial, "P-1", same)
        with pytest.raises(UserWarning, match="“P1” and “P001”"):
            add_wave(trial, pd.concat([LATER, COHORT[:1].assign(patient_id="P1")]), **QUICK)


def test_a_corrected_id_keeps_its_arm_and_code_and_frees_the_wrong_id(trial):
    record = mark_patient(by_form(trial, "age", 51), "NEW", "withdrawn", **SIGNED)
    corrected = correct_patient(record, "NEW", {"patient_id": "P013", "age": 52}, **SIGNED)
    assert (blinded_codes(corrected), corrected.to_frame().patient_id[12]) == (blinded_codes(record), "P013")
    assert enrol(corrected, "P013", {"age": 52, "sex": "male"}).repeated
    assert "similar ids" in by_form(corrected, "age", 52).history[-1].notices[0].text
    later = Record.open(by_form(corrected, "age", 60).to_bytes())
    assert len(set(blinded_codes(later))) == 14
    assert verify(later).ok
    with pytest.raises(EvenArmsError, match="Another patient has"):
        correct_patient(record, "NEW", {"patient_id": "p001"}, **SIGNED)


def test_an_id_is_corrected_on_each_of_a_patients_rows(first_run):
    visits = pd.concat([COHORT.assign(visit=visit) for visit in (1, 2)], ignore_index=True)
    record = by_correction(first_run(visits, covariates=["age"], id_column="patient_id"), "patient_id", "P020")
    assert (record.to_frame().patient_id == "P020").sum() == 2
    assert verify(record).ok


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_cumulative_file_may_still_hold_values_that_were_corrected(first_run, with_ids):
    columns = list(COHORT)[not with_ids :]
    record = first_run(COHORT[columns], covariates=["age", "sex"])
    codes = blinded_codes(record)
    for code, values in ((codes[0], {"age": 47}), (codes[0], {"age": 49}), (codes[1], {"sex": "female"})):
        record = correct_patient(record, code, values, **SIGNED)
    if with_ids:
        record = correct_patient(record, "P003", {"patient_id": "P030"}, **SIGNED)
    later = add_wave(record, pd.concat([COHORT, LATER.assign(age=LATER.age + 0.5)])[columns], **QUICK)
    assert (later.table.rows, later.to_frame().age[0], later.to_frame().sex[1]) == (24, "49", "female")
    assert "since been corrected" in json.loads(later.to_bytes())["history"][-1]["notices"][0]["text"]
    if with_ids:
        with pytest.raises(EvenArmsError, match="different values"):
            add_wave(record, pd.concat([COHORT.replace(40, 41), LATER]), **QUICK)


def test_the_first_wave_of_an_empty_trial_is_checked_too():
    with pytest.raises(EvenArmsError, match=r"blank for 1 new patient \(row"):
        by_wave(start_trial(TYPES), "patient_id", "")


def test_a_first_wave_whose_ids_restart_at_each_site_loses_no_patient():
    wave = pd.concat([COHORT.assign(site="North"), LATER[::-1].assign(site="South")]).assign(
        patient_id=[*range(1, 13)] * 2
    )
    record = Record.open(add_wave(start_trial(TYPES), wave, **QUICK).to_bytes())
    assert (record.table.rows, record._coded_with_site_from) == (24, 0)
