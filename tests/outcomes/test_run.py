from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from core import Rules, add_arm, allocate, enrol, mark_patient, start_trial
from core.allocation.pool import Pool
from core.errors import EvenArmsError
from core.inference.randomisation import Randomisation
from core.outcomes.api import analyze
from core.outcomes.example import OUTCOME, simulated_outcomes
from core.problem.sampling import random_allocations
from core.solver.randomisation.candidates import PoolSource

RNG = np.random.default_rng(0)
PATIENTS = pd.DataFrame({"id": [f"{n:04d}" for n in range(1, 61)], "x": RNG.normal(size=60), "w": RNG.normal(size=60)})
Y = PATIENTS.x.to_numpy() + RNG.normal(size=60)


@pytest.fixture(scope="module")
def run():
    made = allocate(PATIENTS, 3, ["x", "w"], id_column="id", effort=0.01, seed=1)
    members = random_allocations(made.prepared.problem, 40, np.random.default_rng(1))
    members[7] = made.solution.arm_of
    return replace(made, pool=Pool(made.prepared, members, 7, PoolSource("searched")))


def test_joining_by_id_equals_the_finished_table_whatever_the_order_and_zeros(run):
    outcomes = pd.DataFrame({"id": range(1, 61), "y": Y}).sample(frac=1, random_state=1)
    joined = analyze(outcomes, "y", allocation=run)
    whole = analyze(run.to_frame().assign(y=Y), "y", arm_column="arm", covariates=["x", "w"])
    assert joined.to_frame().predicted_B.to_numpy() == pytest.approx(whole.to_frame().predicted_B[outcomes.index])
    assert joined.to_frame().allocated_arm.tolist() == run.arms[outcomes.index].tolist()


def test_unmatched_ids_and_absent_patients_are_listed_and_written(run):
    outcomes = pd.DataFrame({"id": ["stranger", *PATIENTS.id[1:]], "y": Y})
    analysis = analyze(outcomes, "y", allocation=run)
    out = analysis.to_frame()
    assert analysis.left_out.id.tolist() == ["0001", "stranger"]
    assert out.id.tolist() == [*outcomes.id, "0001"]
    assert out.predicted_A.isna().tolist() == [True] + [False] * 60


def test_a_repeated_id_counts_once_unless_its_outcomes_conflict(run):
    outcomes = pd.DataFrame({"id": [*PATIENTS.id, "0002"], "y": [*Y, Y[1]]})
    assert analyze(outcomes, "y", allocation=run).fitted.sum() == 60
    with pytest.raises(EvenArmsError, match="different outcomes, on rows 2, 61"):
        analyze(outcomes.assign(y=[*Y, 99]), "y", allocation=run)


def test_a_run_without_ids_is_matched_only_if_the_rows_agree():
    frame = PATIENTS[["x", "w"]]
    made = allocate(frame, 2, ["x", "w"], effort=0.01, seed=1)
    assert analyze(frame.assign(y=Y), "y", allocation=made).trial.endpoint.values == pytest.approx(Y)
    with pytest.raises(EvenArmsError, match="no id column"):
        analyze(frame.assign(y=Y)[::-1], "y", allocation=made)


def test_an_arm_column_that_disagrees_with_the_run_is_reported(run):
    outcomes = run.to_frame().assign(y=Y)
    outcomes.loc[4, "arm"] = "A" if outcomes.arm[4] != "A" else "B"
    notices = analyze(outcomes, "y", allocation=run, arm_column="arm").notices
    assert any("differs from the run on row 5." in notice.text for notice in notices)


def test_the_p_values_rank_the_selected_allocation_as_statsmodels_does(run):
    frame = PATIENTS.assign(y=np.where(np.arange(60) < 3, np.nan, Y))
    left = frame.assign(rest=smf.ols("y ~ x + w", frame).fit().resid)
    average, personal = (
        np.array([smf.ols(formula, left.assign(arm=member)).fit().ssr for member in run.pool.members])
        for formula in ("rest ~ C(arm)", "y ~ C(arm) * (x + w)")
    )
    test = analyze(frame, "y", allocation=run).randomisation_test
    assert test.p_value == np.mean(average <= average[7])
    assert test.personalised_p_value == np.mean(personal <= personal[7])


def test_a_real_effect_gets_the_smallest_p(run):
    test = analyze(PATIENTS.assign(y=Y + 3 * run.solution.arm_of), "y", allocation=run).randomisation_test
    assert test.p_value == test.smallest_p_value == 1 / 40


def test_the_level_holds_under_the_null_and_stop_keeps_whole_batches(run):
    randomisation = analyze(PATIENTS.assign(y=np.exp(2 * Y)), "y", allocation=run).randomisation_analysis.randomisation
    *_, level = randomisation.simulate_level(4000, np.random.default_rng(2))
    assert (level.rate, level.personalised_rate) == pytest.approx((0.05, 0.05), abs=1.5 * level.margin)
    assert list(randomisation.simulate_level(4000, np.random.default_rng(2), lambda: True)) == []


def test_relabellings_of_one_allocation_give_a_p_value_of_one():
    split = np.arange(60) % 3
    members = np.array([(split + shift) % 3 for shift in range(30)])
    test = Randomisation.of(np.ones((60, 1)), Y + 5 * split, members, 0).test()
    assert (test.p_value, test.personalised_p_value, test.smallest_p_value) == (1, 1, 1)


def test_a_runs_groups_strata_and_terms_are_the_defaults():
    patients = PATIENTS.assign(home=np.arange(60) // 3, site=np.arange(60) // 30)
    rules = Rules(together="home", strata=["site"])
    made = allocate(patients, 2, ["x"], terms=["x^2"], id_column="id", rules=rules, effort=0.01, seed=1)
    joined = analyze(PATIENTS[["id"]].assign(y=Y), "y", allocation=made)
    options = {"covariates": "x", "terms": "x^2", "strata": "site", "cluster": "home"}
    whole = analyze(made.to_frame().assign(y=Y), "y", arm_column="arm", **options)
    assert joined.contrasts.se[0] == pytest.approx(whole.contrasts.se[0])
    assert (joined.flow.clusters.sum(), joined.summary()["adjusted_for"]) == (20, ["x", "x^2", "site"])


def test_a_cluster_trial_of_few_clinics_is_analysed_from_its_patients_rows():
    clinics = pd.DataFrame({"clinic": list("abcdefghij"), **{name: RNG.normal(size=10) for name in "uvwxyz"}})
    made = allocate(clinics, 2, list("uvwxyz"), rules=Rules(together="clinic"), cluster_trial=True, pool=60, seed=1)
    outcomes = pd.DataFrame({"clinic": [*np.resize(list("abcdefghi"), 59), "stranger"], "score": Y})
    analysis = analyze(outcomes, "score", allocation=made)
    assert (analysis.flow.clusters.sum(), analysis.flow.analysed.sum(), len(analysis.to_frame())) == (9, 59, 60)
    assert any("no row for “j”" in notice.text for notice in analysis.notices)
    assert analysis.contrasts.se[0] > 0
    assert analysis.randomisation_test.pool == len(made.pool)
    assert not simulated_outcomes(made).column(OUTCOME).missing.any()


@pytest.mark.slow
def test_a_trial_of_arrivals_is_tested_by_its_own_method_and_keeps_those_who_withdrew():
    record = replace(start_trial({"x": "number"}, ["old", "new"]), coin_key="0" * 32)
    for number in range(16):
        record = enrol(record, f"P{number}", {"x": float(PATIENTS.x[number])}).record
    record = mark_patient(record, "P3", "withdrawn", by="Nurse", reason="Moved away")
    outcomes = record.to_frame().iloc[:, :1].assign(y=Y[:16] + 9 * record.arm_of_row)
    analysis = analyze(outcomes, "y", allocation=record, control="old")
    assert (analysis.flow.withdrawn.sum(), analysis.flow.analysed.sum()) == (1, 16)
    test = analysis.summary()["randomisation_test"]
    assert (test["rerun"], test["pool"]) == (True, 1000)
    assert test["p_value"] < 0.02
    assert test["intervals"][0]["low"] < 9 < test["intervals"][0]["high"]


@pytest.mark.slow
def test_an_arm_added_later_is_compared_within_its_own_period():
    record = replace(start_trial({"x": "number"}, ["control", "first"]), coin_key="0" * 32)
    for number in range(36):
        record = add_arm(record, "late", by="Chair", reason="Amendment") if number == 14 else record
        record = enrol(record, f"P{number}", {"x": float(PATIENTS.x[number])}).record
    outcomes = record.to_frame().iloc[:, :1].assign(y=Y[:36] + 50 * (np.arange(36) >= 14))
    analysis = analyze(outcomes, "y", allocation=record)
    late, means = analysis.contrasts.iloc[1], analysis.averages["mean"]
    assert max(abs(late.estimate), abs(late.unadjusted_estimate)) < 2 < 10 < means[2] - means[0]


def test_a_trial_too_small_for_a_model_in_each_arm_is_still_analysed():
    rng = np.random.default_rng(0)
    record = start_trial(dict.fromkeys("abcde", "number"), method="blocks", block_sizes=[2])
    for patient in range(10):
        record = enrol(record, f"P{patient}", dict(zip("abcde", rng.normal(size=5).round(2), strict=True))).record
    with pytest.raises(EvenArmsError, match="cannot be assessed"):
        _ = record.allocation
    outcome, in_b = rng.normal(size=10), record.arm_of_row == 1
    outcomes = pd.DataFrame({"patient_id": [f"P{patient}" for patient in range(10)], "y": outcome})
    contrast = analyze(outcomes, "y", allocation=record, control="A").contrasts.iloc[0]
    assert contrast.unadjusted_estimate == pytest.approx(outcome[in_b].mean() - outcome[~in_b].mean())
