import re

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh
from scipy.stats import norm

from core import Balance, Rules, allocate
from core.allocation.check import broken_rules
from core.allocation.design import Design
from core.covariates.terms import standardize
from core.errors import EvenArmsError
from core.inference.rule_model import RuleModel
from core.planning.charts import sweep_chart
from core.planning.comparators import simple_comparator, stratified_comparator
from core.planning.decisions import Effects, TrialBatch, estimates, simulate_decisions
from core.planning.extra_patients import extra_patients
from core.planning.measures import Median, measures_of
from core.planning.personalising import personalising
from core.planning.scenario import Scenario, parse_balance, parse_counts, variants
from core.planning.sweep import baseline, never, score, sweep
from core.planning.what_if import WhatIf
from core.planning.wording import decision_sentences, personalising_sentences, sweep_headline
from core.solver.settings import Settings
from core.table import table_from_frame

QUICK = {"pool": 60, "effort": 0.1}


def cohort(patients=90):
    rng = np.random.default_rng(0)
    sex, home = rng.choice(["f", "m"], patients), np.arange(patients) // 2
    return pd.DataFrame(
        {"age": rng.normal(60, 9, patients), "bmi": rng.normal(27, 4, patients), "sex": sex, "home": home}
    )


def scenario(patients=90, arms="ABC", **design):
    design = Design(tuple(arms), ("age", "bmi", "sex"), **design)
    return Scenario(table_from_frame(cohort(patients)), design, patients, 1, Settings(**QUICK))


@pytest.mark.parametrize("scaling", ["whitened", "raw"])
def test_standard_errors_match_the_formula_in_the_users_units(scaling):
    prepared = scenario(scaling=scaling, balance=Balance(ratio=(2, 1, 1))).prepare()
    z, arm_of = prepared.covariates.matrix(), simple_comparator(prepared).draw(1, np.random.default_rng(0))
    ours = measures_of(prepared.problem, prepared.problem.space.information(arm_of[0], 3)[None])
    matrices = [z[arm_of[0] == arm].T @ z[arm_of[0] == arm] for arm in range(3)]
    worst = max(4 * eigh(z.T @ z / 90, matrix)[0][-1] for matrix in matrices)
    average = np.mean([np.diag(z @ np.linalg.inv(matrix) @ z.T) for matrix in matrices])
    at_mean = [z.mean(axis=0) @ np.linalg.solve(matrix, z.mean(axis=0)) for matrix in matrices]
    assert ours.comparison_se[0] ** 2 == pytest.approx(at_mean[0] + max(at_mean[1:]))
    assert (ours.worst_se[0] ** 2, ours.average_se[0] ** 2) == pytest.approx((worst, average))


def test_the_medians_interval_covers_the_truth():
    medians = map(Median.of, np.random.default_rng(0).exponential(size=(1000, 100)))
    assert 0.93 < np.mean([each.low <= np.log(2) <= each.high for each in medians]) < 0.99


def test_stratifying_finds_the_covariate_that_it_can_balance_exactly():
    frame = pd.DataFrame({"stage": np.repeat(list("abcdef"), 12)})
    scores = WhatIf(frame, 3, ["stage"], pool=None, effort=0.05).sweep("arms", [3]).set_index("method")
    assert scores.efficiency[["evenarms", "stratified"]].tolist() == pytest.approx([1, 1])
    assert scores.worst_se["stratified"] == pytest.approx(np.sqrt(6 * 3 / 72))
    assert scores.efficiency["simple"] < 0.6


def test_comparators_obey_hard_constraints_and_only_the_stratified_one_the_strata():
    prepared, rng = scenario(rules=Rules(strata=["sex"], apart="home")).prepare(), np.random.default_rng(0)
    stratified, simple = stratified_comparator(prepared, rng, never), simple_comparator(prepared).draw(10, rng)
    assert stratified.columns[0] == "sex"
    assert all((draws[:, ::2] != draws[:, 1::2]).all() for draws in (stratified.draw(10, rng), simple))
    assert any(broken_rules(prepared, each) for each in simple)


def test_a_sweep_keeps_infeasible_points_and_reports_resampling():
    points = list(sweep(variants(scenario(), "patients", [180, 6, 90])))
    assert [point.number for point in points] == [6, 90, 180]
    assert not points[0].scores
    assert "too few patients" in points[0].note
    assert ["Resampled" in point.note for point in points] == [False, False, True]
    small, large = (point.scores["evenarms"].worst_se.value for point in points[1:])
    assert small / large == pytest.approx(np.sqrt(2), rel=0.03)
    assert [note.text for note in sweep_chart(points, "worst_se", "").layout.annotations] == ["infeasible"]


def test_stop_keeps_the_finished_points_only():
    points = []
    for point in sweep(variants(scenario(), "arms", [2, 3, 4]), lambda: bool(points)):
        points.append(point)
    assert [len(point.scores) for point in points] == [3]


def test_cohorts_are_nested_and_copies_start_households_of_their_own():
    base = scenario(rules=Rules(apart="home"), balance=Balance(sizes=(30, 30, 30)))
    small, large = (set(base.with_patients(size).cohort().source_rows) for size in (30, 60))
    assert len(small) == 30
    assert small < large
    assert base.with_patients(400).prepare().problem.patients == 400


def test_values_are_read_or_refused():
    assert parse_balance("2:1 +-3") == Balance((2, 1), tolerance=3)
    assert scenario(arms=["Placebo", "C"]).with_arms(4).design.arms == ("Placebo", "C", "B", "D")
    for over, values in (("balance", ["fair"]), ("arms", [2.5]), ("colour", None), ("arms", [])):
        with pytest.raises(EvenArmsError):
            variants(scenario(), over, values)


@pytest.mark.slow
def test_the_extra_patients_give_the_same_standard_error():
    base = scenario()
    *_, answer = extra_patients(base)
    needed, errors = answer.for_worst_case, []
    for seed in range(20):
        comparator = simple_comparator(Scenario(base.table, base.design, int(needed.value), seed).prepare())
        errors += list(
            measures_of(comparator.problem, comparator.information(50, np.random.default_rng(seed))).worst_se
        )
    assert np.median(errors) == pytest.approx(answer.worst_se, rel=0.025)
    assert 90 < answer.for_average_patient.value < needed.low <= needed.value <= needed.high


def test_the_covariate_with_an_outlier_costs_the_most():
    frame = cohort()
    frame.loc[0, "bmi"] = 300
    assert WhatIf(frame, 3, ["age", "bmi", "sex"], **QUICK).covariate_costs().covariate[0] == "bmi"


def test_the_simulated_effects_have_the_sizes_asked_for():
    rows = scenario(scaling="raw").prepare().problem.space.rows
    outcomes = Effects(1, 4, 2).coefficients(rows, 3, 5, np.random.default_rng(0)) @ rows.T
    assert np.ptp(outcomes.mean(axis=2), axis=1) == pytest.approx(4)
    variances = [(outcomes[:, a] - outcomes[:, b]).var(axis=1) for a, b in ((0, 1), (0, 2), (1, 2))]
    assert np.mean(variances, axis=0) == pytest.approx(4)


def test_sampled_estimates_have_the_covariance_of_least_squares():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(8, 3))
    drawn, _ = estimates((z.T @ z)[None, None], np.ones((20_000, 1, 3)), rng.normal(size=(20_000, 1, 3)))
    refitted = np.linalg.lstsq(z, z.sum(axis=1, keepdims=True) + rng.normal(size=(8, 20_000)))[0]
    assert np.cov(drawn[:, 0].T) == pytest.approx(np.cov(refitted), abs=0.03)
    assert drawn.mean() == pytest.approx(1, abs=0.02)


def test_the_decision_rate_matches_the_normal_formula_and_a_small_gain_is_called_small():
    base = scenario(200, "AB")
    *_, simulation = simulate_decisions(base, Effects(10, 2, 0), 2000)
    ours, leverage = simulation.to_frame().iloc[0], base.prepare().problem.space.leverage
    expected = norm.cdf(2 / (10 * np.sqrt(2 * leverage / 100))).mean()
    assert ours.best_arm_rate == pytest.approx(expected, abs=2 * ours.best_arm_rate_error)
    assert ours.expected_loss == pytest.approx(2 * (1 - ours.best_arm_rate))
    assert all("small" in text or "no difference" in text for text in decision_sentences(simulation)[-2:])


def test_extra_terms_are_dropped_with_their_covariates():
    plan = WhatIf(cohort(), 2, ["sex", "bmi"], terms=["age^2", "age*sex"], **QUICK)
    assert plan.sweep("covariates", [["sex"], ["age"], ["age", "sex"]])["terms"].unique().tolist() == [2, 3, 5]


def test_a_design_without_a_model_in_each_arm_is_refused():
    with pytest.raises(EvenArmsError, match="means only"):
        scenario(criterion="means")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"balance": "2:1"}, "balance"), ({"rules": ["sex"]}, "rules"), ({"covariates": 3}, "covariates")],
)
def test_a_wrong_argument_is_named(arguments, named):
    with pytest.raises(EvenArmsError, match=named):
        WhatIf(cohort(), **arguments)


@pytest.mark.parametrize("settings", [QUICK, QUICK | {"min_dimension": 0}, {"pool": None, "effort": 0.05}])
def test_a_sweep_predicts_what_a_run_with_the_same_settings_gives(settings):
    names = ["age", "bmi", "sex"]
    predicted = WhatIf(cohort(48), 2, names, **settings).sweep("arms", [3]).efficiency[0]
    run = allocate(cohort(48), 3, names, seed=1, **settings)
    assert np.median(run.pool.efficiencies if run.pool else run.efficiency) == pytest.approx(predicted, abs=0.005)


@pytest.mark.parametrize(
    ("over", "values", "expected"),
    [
        ("arms", [3, 4], r"A third arm widens each comparison's interval by 2[23]%"),
        ("balance", ["2:1"], r"2:1 instead of equal arms, the worst-case standard error is 2[1-4]% larger.* 6% wider"),
        ("patients", [45], r"45 patients instead of 180 patients.* interval is 10[01]% wider"),
        ("covariates", [["age"]], r"instead of “age” alone, the worst-case standard error is 4\d% larger"),
    ],
)
def test_each_headline_answers_its_own_question(over, values, expected):
    base = scenario(180, "AB")
    points = list(sweep(variants(base, over, values), comparators=False))
    assert re.search(expected, sweep_headline(over, score(baseline(base, over), comparators=False), points))


def test_cohort_sizes_may_have_thousands_separators():
    for text, sizes in {
        "200, 1,200": [200, 1200],
        "200,1,200": [200, 1200],
        "200,400,800": [200, 400, 800],
        "50,100": [50, 100],
        "1 200; 10.000; 12,500": [1200, 10_000, 12_500],
    }.items():
        assert parse_counts(text, with_thousands=True) == sizes
    assert parse_counts("2,100", with_thousands=False) == [2, 100]
    with pytest.raises(EvenArmsError, match="one cohort or two"):
        parse_counts("40,100", with_thousands=True)


def test_the_shrunken_rules_regret_matches_that_of_whole_trials():
    prepared = scenario().prepare()
    rng = np.random.default_rng(0)
    arm_of = simple_comparator(prepared).draw(1, rng)[0]
    information = prepared.problem.space.information(arm_of, 3)
    rows = standardize(prepared.covariates.matrix())
    sampled, whole = [], []
    for batch in TrialBatch.series(prepared, Effects(1, 0.3, 0.7), 600, 1):
        sampled += list(batch.judge(np.repeat(information[None], len(batch.truth), axis=0)).loss[:, 2])
        for means in (batch.truth @ batch.rows.T).swapaxes(1, 2):
            model = RuleModel(rows, arm_of, means[np.arange(90), arm_of] + rng.normal(size=90))
            chosen = model.predictions(model.whole.parameters[0]).argmax(axis=1)
            whole.append((means.max(axis=1) - means[np.arange(90), chosen]).mean())
    assert np.mean(sampled) == pytest.approx(np.mean(whole), rel=0.1)


def test_personalising_pays_sooner_with_more_heterogeneity_and_never_without():
    base = scenario(arms="AB")
    strong, weak, none = (list(personalising(base, Effects(10, 3, size), 200))[-1] for size in (8, 4, 0))
    assert 3 * strong.needed < weak.needed < none.needed == np.inf
    assert 0 < strong.saving.patients < 0.2 * strong.needed
    assert re.search("small saving|saves no patients", personalising_sentences(weak)[-1])
    assert personalising_sentences(none)[0] == "Personalising does not pay with up to 10,000 patients."
    *_, check = simulate_decisions(base.with_patients(int(weak.needed)), Effects(10, 3, 4), 400)
    one_arm, _, shrunken = check.loss["simple"].T
    assert (shrunken < one_arm).mean() == pytest.approx(0.8, abs=0.08)
