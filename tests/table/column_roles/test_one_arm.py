"""One patient has one arm, from the file to the outcomes."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from core import (
    EvenArmsError,
    Record,
    Rules,
    WhatIf,
    add_wave,
    allocate,
    analyze,
    blinding_key,
    by_patient,
    enrol,
    evaluate,
    verify,
)
from core.cli.main import main
from core.trial.format.document import digest_of
from tests.table.column_roles.exports import named, visits

QUICK = {"effort": 0.002, "gap": 0.2, "seed": 1}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main([*line.split(), "--effort", "0.002", "--gap", "0.2", "--seed", "1"])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def long():
    v = visits(30)
    visit = named(v.visit, "Baseline", "Week 4", "Week 12")
    return pd.DataFrame({"subject": v.who, "visit": visit, "age": v.age, "sbp": v.sbp}).set_index(v.row * 10)


def arms_of(frame, *names):
    return frame.groupby(list(names)).arm.nunique()


@pytest.mark.parametrize(("name", "patients"), [("repeat_instrument", 8), ("repeat_visits", 6)])
def test_the_command_writes_the_arm_on_every_row(command, case, name, patients):
    figures = json.loads(command(f"allocate {case(name)} --arms 2 --out o.csv --json")[1])
    given, written = (pd.read_csv(path, dtype=str) for path in (case(name), "o.csv"))
    assert written.drop(columns="arm").equals(given)
    assert arms_of(written, given.columns[0]).tolist() == [1] * patients
    assert (figures["rows"], figures["patients"], sum(figures["sizes"].values())) == (len(given), patients, patients)
    assert set(figures["covariates"]) <= {"age", "sex"}


def test_the_figures_are_those_of_the_baseline_rows_alone(long):
    result = allocate(long, 2, ["age", "sbp"], **QUICK)
    alone = allocate(long[long.visit == "Baseline"], 2, ["age", "sbp"], **QUICK)
    assert result.objective == alone.objective
    assert result.arms.index.equals(long.index)
    assert result.arms.tolist() == np.repeat(alone.arms, 3).tolist()


@pytest.mark.slow
def test_a_trial_from_randomisation_to_a_wave_and_an_enrolment(long):
    first = Record.of(allocate(by_patient(long[:60], baseline="Week 4"), 2, ["age", "sbp"], pool=4, **QUICK))
    waved = add_wave(Record.open(first.to_bytes()), long, **QUICK)
    record = enrol(waved, 999, {"age": 50, "sbp": 140}).record
    assert verify(record.to_bytes()).ok
    record = Record.open(record.to_bytes())
    frame = record.to_frame()
    assert frame.subject.tolist() == [*map(str, long.subject), "999"]
    assert frame.arm[:60].tolist() == first.to_frame().arm.tolist()
    assert arms_of(frame, "subject").tolist() == [1] * 31
    assert record.table.column("sbp").numbers[:30].tolist() == long.sbp[1::3].tolist()
    assert len(pd.read_csv(io.BytesIO(blinding_key(record)))) == 31


def test_verify_finds_a_row_that_was_moved_to_another_patient(long):
    document = json.loads(Record.of(allocate(long, 2, ["age"], **QUICK)).to_bytes())
    document["table"]["file_rows"]["patient_of_row"][1] = 5
    document["digest"] = digest_of(document)
    assert "row 2" in " ".join(verify(json.dumps(document).encode()).problems)


def test_a_run_made_row_by_row_stays_so(long):
    record = Record.of(allocate(by_patient(long, each_row=True), 2, ["age", "sbp"], **QUICK))
    assert sum(Record.open(record.to_bytes()).allocation.sizes.values()) == 90


def test_evaluate_counts_patients_and_refuses_one_in_two_arms(long):
    given = long.assign(given=np.where(long.visit == "Baseline", named(np.arange(90) // 3 % 2, "x", "y"), ""))
    assert evaluate(given, "given", ["age"], **QUICK)["sizes"] == {"x": 15, "y": 15}
    given.loc[20, "given"] = "y"
    with pytest.raises(EvenArmsError, match=r"1 patient more than one arm.*rows 1, 2"):
        evaluate(given, "given", ["age"], **QUICK)


def test_an_arm_fixed_on_any_row_holds_for_the_patient(long):
    fixed = long.assign(fixed=np.where((long.visit == "Week 12") & (long.index < 250), "B", ""))
    assert set(allocate(fixed, 2, ["age"], rules=Rules(assigned="fixed"), **QUICK).arms[:24]) == {"B"}


@pytest.mark.slow
def test_what_if_counts_patients(long):
    asked = [WhatIf(data, 2, ["age", "sbp"]).covariate_costs() for data in (long, long[long.visit == "Baseline"])]
    pd.testing.assert_frame_equal(*asked)


def test_outcomes_by_visit_are_joined_at_the_final_visit(long):
    result = allocate(long, 2, ["age"], **QUICK)
    joined = analyze(long, "sbp", allocation=result)
    finished = analyze(result.to_frame(), "sbp", arm_column="arm", covariates=["age"])
    for analysis in (joined, finished):
        assert analysis.trial.endpoint.values.tolist() == long.sbp[2::3].tolist()
        assert len(analysis.to_frame()) == 90


def test_the_command_refuses_an_unclear_column_and_takes_either_answer(command):
    rng = np.random.default_rng(0)
    pd.DataFrame({"code": np.arange(24) // 2, "x": rng.normal(size=24).round(2)}).to_csv("t.csv", index=False)
    line = "allocate t.csv --arms 2 --covariates x --json"
    code, _, error = command(line)
    assert code == 2
    assert all(part in error for part in ("“code”", "--id", "--together"))
    for answer, patients in (("--id code", 12), ("--together code", 24), ("--each-row", 24)):
        assert json.loads(command(f"{line} {answer}")[1])["patients"] == patients


def test_two_eyes_can_be_kept_apart():
    eyes = pd.DataFrame({"patient_id": np.arange(20) // 2, "eye": ["L", "R"] * 10, "acuity": np.arange(20) % 7})
    result = allocate(eyes, 2, ["acuity"], rules=Rules(apart="patient_id"), **QUICK)
    assert arms_of(result.to_frame(), "patient_id").tolist() == [2] * 10


def test_households_numbered_within_sites(command, case):
    line = f"allocate {case('households_numbered_within_site')} --arms 2 --covariates age --strata site --out o.csv"
    assert "6 groups with patients from more than one “site”" in command(f"{line} --together household")[2]
    assert "more than one" not in command(f"{line} --together site,household --record run.json")[2]
    assert arms_of(pd.read_csv("o.csv"), "site", "household").tolist() == [1] * 18
    record = Record.open("run.json")
    assert record.design.rules.together == ("site", "household")
    assert len(np.unique(record.allocation.prepared.problem.blocks)) == 18


def test_an_arrival_joins_the_household_of_their_own_site(case):
    result = allocate(
        case("households_numbered_within_site"), 2, ["age"], rules=Rules(apart=["site", "household"]), **QUICK
    )
    assert arms_of(result.to_frame(), "site", "household").tolist() == [2] * 18
    record = Record.of(result)
    assert enrol(record, "new", {"age": 40, "site": "Elsewhere", "household": 1}).enrolment.arm in "AB"
    with pytest.raises(EvenArmsError, match="“site” and “household”"):
        enrol(record, "new", {"age": 40, "site": "North", "household": 1})


def test_a_column_with_a_comma_in_its_name_is_one_column(command):
    pd.DataFrame({"home, flat": np.arange(12) // 2, "x": np.arange(12) % 5}).to_csv("t.csv", index=False)
    command("allocate t.csv --arms 2 --covariates x --together home,flat --record run.json")
    assert Record.open("run.json").design.rules.together == "home, flat"


def test_an_arm_named_na_is_read_back(case):
    scores = evaluate(case("arm_named_na"), "arm", **QUICK)
    assert scores["sizes"] == {"CBT": 8, "NA": 8, "Waitlist": 8}
    assert round(scores["efficiency"], 3) == 0.923


@pytest.mark.parametrize("arms", ["-,+", "?,Unknown", "1,01", "=A,n/a,1.0", "TRUE,1/2,missing"])
def test_whatever_arms_we_write_we_read_back(command, case, arms):
    command(f"allocate {case('typo_outlier')} --arms={arms} --covariates age --out o.csv")
    assert set(evaluate("o.csv", "arm", ["age"], **QUICK)["sizes"]) == set(arms.split(","))


def test_patients_who_were_never_allocated_are_not_an_arm():
    frame = pd.DataFrame({"age": np.arange(30) * 7 % 50, "arm": ["A", "B"] * 11 + ["NA"] * 8})
    assert evaluate(frame, "arm", ["age"], **QUICK)["sizes"] == {"A": 11, "B": 11}


def test_a_warning_names_the_outlier_that_prevents_balance(command, case):
    line = f"allocate {case('typo_outlier')} --arms 2 --out o.csv"
    assert all(part in command(line)[2] for part in ("“rbc” is 46.0 on row 7", "declare the value missing"))
    assert "outlier" not in command(f"{line} --missing rbc=46.0")[2]


@pytest.mark.parametrize(("far", "arms", "named"), [(1, 2, True), (2, 2, False), (2, 3, True), (0, 2, False)])
def test_outliers_are_reported_only_when_some_arm_must_lack_them(far, arms, named):
    weight = np.random.default_rng(2).normal(70, 9, 36).round(1)
    weight[:far] = 700
    result = allocate(pd.DataFrame({"weight": weight}), arms, ["weight"], **QUICK)
    assert any("the efficiency:" in notice.text for notice in result.notices) == named == (result.efficiency < 0.8)


def test_a_typing_error_in_the_ids_can_be_kept_together():
    frame = pd.DataFrame({"patient_id": [*range(15), 3], "Visit 1 HR": np.arange(16) * 7 % 19 + 60})
    with pytest.raises(EvenArmsError, match="1 repeated id"):
        allocate(frame, **QUICK)
    result = allocate(frame, rules=Rules(together="patient_id"), **QUICK)
    assert (sum(result.sizes.values()), result.arms[3]) == (16, result.arms[15])


def test_our_own_output_with_new_visits_under_it_brings_no_blank_arm_column():
    ids = np.repeat(np.arange(24), 2)
    rows = pd.DataFrame({"patient_id": ids, "visit": ["Baseline", "Week 4"] * 24, "age": 30 + ids * 7 % 41})
    first = Record.of(allocate(rows[:32], 2, ["age"], id_column="patient_id", **QUICK))
    given_back = pd.concat([first.to_frame(), rows[32:].astype(str)], ignore_index=True)
    frame = Record.open(add_wave(first, given_back, **QUICK).to_bytes()).to_frame()
    assert list(frame.columns) == [*rows.columns, "arm"]
    assert frame.arm.isin(["A", "B"]).sum() == 48
