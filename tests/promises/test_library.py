"""The library as the documentation of release 0.1.0 offers it. Every cohort is simulated."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import (
    Allocation,
    Balance,
    ColumnEdit,
    EvenArmsError,
    Notice,
    ReadOptions,
    Record,
    Rules,
    WhatIf,
    add_wave,
    allocate,
    analyze,
    blinded_list,
    blinding_key,
    enrol,
    enrol_in_file,
    evaluate,
    read_table,
    redcap_import,
    report_html,
    run_study,
    start_trial,
    verify,
)

COVARIATES = ["age", "sex"]
QUICK = {"effort": 0.001, "gap": 0.2, "seed": 1}
FIGURES = "objective bound gap efficiency max_smd status stop_reason nodes seed seconds solver sizes arm_column"


def has(found, names):
    return set(names.split()) <= set(found)


@pytest.fixture
def run(patients):
    return allocate(patients, ["Drug", "Placebo"], COVARIATES, id_column="patient_id", **QUICK)


def test_an_allocation_has_its_members(run, patients):
    assert isinstance(run, Allocation)
    assert isinstance(run.arms, pd.Series)
    assert run.sizes == run.arms.value_counts().to_dict() == {"Drug": 12, "Placebo": 12}
    assert run.to_frame().drop(columns="arm").equals(patients)
    assert list(run.to_frame().iloc[:, -1]) == list(run.arms)
    summary = run.summary()
    assert has(summary, "sdp_nodes bound_source rows excluded covariates scaling pool notices")
    assert all(getattr(run, name) == summary[name] for name in FIGURES.split())


def test_the_figures_mean_what_the_method_says(run, patients):
    terms = np.column_stack([np.ones(24), patients.age, patients.sex == "male"])
    whitened, arms = np.linalg.qr(terms)[0] * np.sqrt(24), [(run.arms == arm).to_numpy() for arm in run.sizes]
    least = min(np.linalg.eigvalsh(whitened[rows].T @ whitened[rows])[0] for rows in arms)
    assert (run.objective, run.efficiency) == pytest.approx((least, least / 12))
    assert run.gap == pytest.approx((run.bound - least) / run.bound, abs=1e-8)
    difference = terms[arms[0], 1:].mean(axis=0) - terms[arms[1], 1:].mean(axis=0)
    assert run.max_smd == pytest.approx(max(abs(difference) / terms[:, 1:].std(axis=0, ddof=1)))


def test_allocate_takes_every_keyword_and_prints_nothing(patients, capsys):
    seen = []
    result = allocate(
        data=patients.assign(age=patients.age.mask(patients.index == 0), arm="x"),
        arms=2,
        covariates=["age", "site"],
        id_column="patient_id",
        categorical=["site"],
        scaling="standardized",
        missing="exclude",
        slack=0,
        time_limit=60,
        pool=2,
        solver="clarabel",
        method="full",
        on_progress=seen.append,
        should_stop=lambda: False,
        **QUICK,
    )
    assert (result.arms[0], result.arm_column) == ("(excluded)", "allocated_arm")
    assert (result.summary()["scaling"], result.summary()["pool"]["size"]) == ("standardized", 2)
    assert all(
        hasattr(seen[-1], name) for name in ("seconds", "fraction", "phase", "objective", "bound", "gap", "nodes")
    )
    assert capsys.readouterr() == ("", "")


def test_a_seed_repeats_a_run(run, patients):
    assert allocate(patients, ["Drug", "Placebo"], COVARIATES, **QUICK).arms.equals(run.arms)


def test_a_stopped_run_gives_an_allocation(patients):
    result = allocate(patients, 3, COVARIATES, missing="impute", seed=1, should_stop=lambda: True)
    assert (result.stop_reason, result.sizes) == ("stopped", {"A": 8, "B": 8, "C": 8})


def test_balance_and_rules_keep_their_order(patients):
    assert Balance((2, 1), None, 1, False) == Balance(ratio=(2, 1), sizes=None, tolerance=1, free=False)
    rules = Rules(strata=["site"], together="home", apart="twins", assigned="fixed", allowed="may")
    assert Rules(["site"], "home", "twins", "fixed", "may") == rules
    arms = allocate(patients, 2, COVARIATES, balance=Balance(sizes=(12, 12)), rules=rules, **QUICK).arms
    assert (arms[0] == arms[1], arms[2] != arms[3], arms[4], arms[5]) == (True, True, "A", "B")
    assert (pd.crosstab(patients.site, arms) == 4).all(axis=None)


def test_errors_and_notices(patients):
    assert issubclass(EvenArmsError, ValueError)
    with pytest.raises(EvenArmsError, match="weight"):
        allocate(patients, 2, ["weight"])
    notices = allocate(patients.assign(same=1), 2, ["age", "same"], **QUICK).notices
    assert any("same" in notice.text for notice in notices)
    assert all(isinstance(notice, Notice) and notice.level in ("info", "warning") for notice in notices)
    notice = Notice("words", "warning", "age")
    assert (notice.text, notice.level, notice.column) == ("words", "warning", "age")


def test_read_table_takes_its_options(patients, saved):
    options = ReadOptions(
        sheet=None, header_row=2, separator="semicolon", decimal="comma", encoding="cp1252", keep_rows=True
    )
    assert ReadOptions(None, 2, "semicolon", "comma", "cp1252", True) == options
    table = read_table("Simulated;\nid;größe\n01;1,5\n02;2,5\n".encode("cp1252"), options)
    assert (table.rows, list(table.names)) == (2, ["id", "größe"])
    assert table.cells.to_dict("list") == {"id": ["01", "02"], "größe": ["1,5", "2,5"]}
    assert all(isinstance(notice, Notice) for notice in table.notices)
    assert read_table("patients.csv").rows == read_table(Path("patients.csv")).rows == len(patients)
    labelled = read_table(saved / "patients.sas7bdat", labels=saved / "formats.sas7bcat")
    assert list(labelled.cells["sex"]) == ["Female", "Male", "Female"]


def test_edits_change_the_reading_and_no_cell(patients):
    edit = ColumnEdit(
        type="category", missing=["x"], merge={"M": "male"}, keep=["NA"], date_order="dmy", decimal="point"
    )
    assert ColumnEdit("category", ["x"], {"M": "male"}, "dmy", ["NA"], "point") == edit
    patients.loc[:2, "sex"] = ["x", "M", "NA"]
    table = read_table(patients.to_csv(index=False).encode()).with_edits({"sex": edit})
    frame = allocate(table, 2, COVARIATES, missing="exclude", **QUICK).to_frame()
    assert list(frame["sex"]) == list(patients.sex)
    assert list(frame.index[frame["arm"] == "(excluded)"]) == [0]


def test_evaluate(patients):
    score = evaluate(
        patients, "given", ["age", "site"], categorical=["site"], ratio=(1, 1), scaling="raw", missing="impute", **QUICK
    )
    assert (score["patients"], score["sizes"]) == (24, {"new": 12, "old": 12})
    assert score["objective"] <= score["ours"]["bound"]
    with pytest.raises(EvenArmsError, match="absent"):
        evaluate(data=patients, arm_column="absent", covariates=COVARIATES)


def test_the_report_and_lists(run, patients, cells):
    assert b"P17" in report_html(allocation=run, patients=True)
    record = Record.of(run)
    blinded, key = (cells(io.BytesIO(make(record=record))) for make in (blinded_list, blinding_key))
    assert blinded.equals(key.drop(columns="arm"))
    assert (list(key["arm"]), key["blinded_code"].nunique()) == (list(run.arms), 24)
    redcap = redcap_import(record, "who", "group")
    assert redcap == redcap_import(record=record, id_field="who", arm_field="group")
    codes = [{"Drug": "1", "Placebo": "2"}[arm] for arm in run.arms]
    assert cells(io.BytesIO(redcap)).to_dict("list") == {"who": list(patients.patient_id), "group": codes}


def test_a_record_is_saved_opened_and_verified(run):
    Record.of(run).save("run.json")
    record = Record.open("run.json")
    assert list(record.allocation.arms) == list(record.to_frame()["arm"]) == list(run.arms)
    assert (record.sizes, len(record.enrolments)) == (run.sizes, 0)
    assert "24" in record.describe()
    assert Record.open(record.to_bytes()).to_frame().equals(record.to_frame())
    for found in (verify("run.json", replay=False), verify("run.json", True)):
        assert (found.ok, bool(found.passed), list(found.problems), list(found.obstacles)) == (True, True, [], [])


@pytest.mark.usefixtures("later")
def test_a_wave_keeps_earlier_arms_and_cannot_be_saved_over(run):
    first = Record.of(run)
    record = add_wave(first, read_table("later.csv"), pool=2, **QUICK)
    assert list(record.to_frame()["arm"][:24]) == list(run.arms)
    assert (first.sizes, record.sizes) == ({"Drug": 12, "Placebo": 12}, {"Drug": 16, "Placebo": 16})
    record.save("run.json")
    with pytest.raises(EvenArmsError):
        first.save("run.json")


def test_one_patient_at_a_time():
    types = {"age": "number", "sex": "category", "seen": "date"}
    values = {"age": 61, "sex": "female", "seen": "2024-01-31"}
    empty = start_trial(
        types, ["Drug", "Placebo"], balance=Balance(ratio=(2, 1)), id_column="who", rules=Rules(strata=["sex"])
    )
    record, enrolment, repeated = enrol(empty, "P017", values)
    assert (repeated, len(empty.enrolments), len(record.enrolments)) == (False, 0, 1)
    assert record.sizes[enrolment.arm] == 1
    assert enrolment.probabilities["Drug"] + enrolment.probabilities["Placebo"] == pytest.approx(1)
    record.save("trial.json")
    _, again, repeated = enrol_in_file("trial.json", "P017", values)
    assert (again.arm, repeated) == (enrolment.arm, True)
    enrol_in_file("trial.json", "P018", values)
    assert list(Record.open("trial.json").to_frame()["who"]) == ["P017", "P018"]
    with pytest.raises(EvenArmsError):
        enrol(record, "P017", {**values, "age": 62})


@pytest.mark.parametrize(
    ("over", "values"),
    [
        ("arms", [3]),
        ("patients", [12]),
        ("balance", [Balance(ratio=(2, 1))]),
        ("scaling", ["raw"]),
        ("covariates", [["sex"]]),
    ],
)
def test_what_if_sweeps(patients, over, values):
    frame = WhatIf(patients, 2, ["sex"]).sweep(over, values)
    assert has(frame, "efficiency efficiency_low efficiency_high worst_se worst_se_low worst_se_high strata")
    assert has(frame, "average_se average_se_low average_se_high")
    assert has(frame["method"], "evenarms simple stratified")
    assert frame["efficiency"].between(0, 1 + 1e-9).all()


def test_what_if_reads_a_balance_in_words(patients):
    frame = WhatIf(patients, 2, ["sex"]).sweep(over="balance", values=["equal", "free", "2:1", "equal +-5"])
    assert frame.dropna(subset="efficiency")["point"].nunique() == 4


@pytest.mark.slow
def test_what_if_questions(patients):
    plan = WhatIf(
        patients,
        arms=2,
        covariates=COVARIATES,
        seed=1,
        patients=20,
        categorical=["site"],
        balance=Balance(),
        scaling="whitened",
        missing="impute",
        rules=Rules(),
    )
    assert list(WhatIf(patients, 2, ["sex"]).extra_patients()["to_match"][:2]) == ["worst_se", "average_se"]
    costs = plan.covariate_costs()
    assert sorted(costs["covariate"][costs["saving"] > 0]) == COVARIATES
    decisions = plan.decisions(sd=10, average=3, personal=2, trials=100)
    assert has(
        decisions, "expected_loss expected_loss_error rate_gain rate_gain_error loss_gain loss_gain_error singular"
    )
    assert plan.decisions(10, 3, 2, 100).equals(decisions)


def test_analyze(patients):
    analysis = analyze(patients, "y", arm_column="given", covariates=COVARIATES)
    assert analysis.best_arm == analysis.summary()["best_arm"] == "new"
    assert has(analysis.to_frame(), "predicted_new predicted_old se_new se_old best_arm clear_lead caution")
    terms = np.column_stack([np.ones(24), patients.age, patients.sex == "male"])
    fitted = np.linalg.lstsq(terms[:12], patients.y[:12], rcond=None)[0]
    assert analysis.predict({"age": 70, "sex": "female"})["predicted_new"] == pytest.approx(fitted @ [1, 70, 0])
    assert (len(analysis.averages), len(analysis.coefficients), len(analysis.left_out)) == (2, 6, 0)
    assert analysis.randomisation_test is None
    assert all(isinstance(notice, Notice) for notice in analysis.notices)


def test_analyze_with_a_run(run, patients):
    outcomes = pd.DataFrame({"who": patients.patient_id, "y": patients.age**0.5 + 50 * (run.arms == "Drug")})
    analysis = analyze(
        outcomes, outcome="y", allocation=run, id_column="who", lower_is_better=True, exclude_missing=True
    )
    assert analysis.best_arm == "Placebo"
    assert list(analysis.to_frame()["allocated_arm"]) == list(run.arms)


def test_a_study_can_be_stopped():
    seen = []
    study = run_study(1, seed=1, out="study", on_progress=seen.append, should_stop=lambda: len(seen) > 1)
    assert 1 <= len(study.results()) == len(pd.read_csv("study/results.csv")) < 20
    assert study.summary()["replications"].sum() == len(study.results())
    assert {type(sentence) for sentence in study.findings()} == {str}
    with pytest.raises(EvenArmsError):
        run_study(replications=1, seed=2, out="study")


def test_the_report_takes_the_arguments_of_every_release(run):
    for arguments, keywords in [((None,), {"patients": True}), ((True,), {}), ((run.assessed(),), {"patients": True})]:
        assert b">P17<" in report_html(run, *arguments, **keywords)
    assert b">P17<" not in report_html(run, False)
    assert b">P17<" not in report_html(run, assessment=run.assessed())
    with pytest.raises(EvenArmsError, match="assessment"):
        report_html(run, "patients")
