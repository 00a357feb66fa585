import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from core import EvenArmsError, Rules, WhatIf, analyze, sample_size
from core.allocation.design import Design
from core.planning.scenario import Scenario
from core.planning.sizing.simulation import TrialModel, _Analysis, common_noise, simulate_power
from core.planning.sizing.wording import power_sentences
from core.simulated import prognoses
from core.table import table_from_frame


def cohort(patients):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"age": rng.normal(60, 9, patients), "bmi": rng.normal(27, 4, patients), "site": np.arange(patients) % 3}
    )


def scenario(patients, **design):
    return Scenario(table_from_frame(cohort(patients)), Design(covariates=("age", "bmi"), **design), patients, 1)


def test_common_noise_is_still_independent_and_standard():
    rng, arm_of = np.random.default_rng(0), np.arange(9) % 2
    rows = np.column_stack((np.ones(9), rng.normal(size=9), arm_of * rng.normal(size=9)))  # singular in one arm
    each_source = np.array([common_noise(rows, arm_of, normals.reshape(2, 12)) for normals in np.eye(24)])
    assert each_source.T @ each_source == pytest.approx(np.eye(9))


def test_a_simulated_trial_gives_the_results_of_the_real_analysis():
    frame, rng, arm_of = cohort(60), np.random.default_rng(1), np.arange(60) // 30
    prepared, null, age = scenario(60).prepare(), rng.normal(size=60), stats.zscore(frame["age"].to_numpy())

    def analysed(outcome):
        trial = frame.assign(y=outcome, arm=np.array(["A", "B"])[arm_of])
        return analyze(trial, "y", arm_column="arm", covariates=["age", "bmi"], control="A").summary()

    def simulated_result(alpha):
        analysis = _Analysis.of(prepared, TrialModel(1, 2, interaction=0.6, alpha=alpha))
        return analysis.analyse(np.arange(60), analysis.adjustments(np.arange(60)), arm_of, null, age)

    p_value = analysed(null + 0.5 * arm_of)["contrasts"][0]["p_value"]
    assert simulated_result(1.001 * p_value).average_power - simulated_result(0.999 * p_value).average_power == 0.5
    p_value = analysed(null + 0.3 * arm_of * age)["interaction_p"]
    assert simulated_result(1.001 * p_value).interaction_power > simulated_result(0.999 * p_value).interaction_power


def test_a_trial_too_small_for_covariates_and_strata_is_adjusted_as_in_the_real_analysis():
    patients = np.arange(12)
    arm_of, outcome = patients // 6, np.random.default_rng(1).normal(size=12)
    frame = cohort(12).assign(y=outcome, arm=np.array(["A", "B"])[arm_of], site=np.array(list("abcde"))[patients % 5])
    real = analyze(frame, "y", arm_column="arm", covariates=["age", "bmi"], strata=["site"]).summary()["contrasts"][0]
    design = Design(covariates=("age", "bmi"), rules=Rules(strata=["site"]))
    analysis = _Analysis.of(Scenario(table_from_frame(frame), design, 12, 1).prepare(), TrialModel(1, 1))
    simulated = analysis.analyse(patients, analysis.adjustments(patients), arm_of, outcome, np.zeros(12))
    assert simulated.squared_error == pytest.approx(real["estimate"] ** 2)
    assert real["estimate"] != pytest.approx(outcome[6:].mean() - outcome[:6].mean())


@pytest.mark.slow
def test_with_a_linear_outcome_the_formula_holds_and_the_gain_is_called_small():
    expected = sample_size(difference=4, sd=10, explained=0.5, patients=120, dropout=0.1).power
    *_, simulated = simulate_power(scenario(120), TrialModel(4, 10, 0.5, dropout=0.1), 250)
    for row in simulated.to_frame().itertuples():
        assert row.average_power == pytest.approx(expected, abs=0.04)
        assert row.false_positive_rate < 0.09
        assert row.average_gain_error < 0.025
    assert "is a gain" not in power_sentences(simulated)[0]


@pytest.mark.slow
def test_with_a_quadratic_outcome_constrained_randomisation_makes_the_estimate_more_accurate():
    frame = WhatIf(cohort(60), 2, ["age", "bmi"]).power(0.5, 1, explained=0.9, truth="curved", trials=60)
    errors = frame.set_index("method")["rmse"]
    assert errors["evenarms"] < 0.7 * errors["simple"]


@pytest.mark.parametrize(("shape", "linear"), [("straight", 1), ("curved", 0.5), ("steps", 2 / np.pi)])
def test_a_prognosis_has_unit_variance_and_its_shape(shape, linear):
    rng = np.random.default_rng(0)
    terms = rng.normal(50, 9, size=(4000, 3))
    truths = prognoses(terms, shape, 20, rng)
    unexplained = np.linalg.lstsq(np.column_stack((np.ones(4000), terms)), truths)[1] / 4000
    assert truths.var(axis=0) == pytest.approx(1)
    assert 1 - unexplained.mean() == pytest.approx(linear, abs=0.02)


@pytest.mark.parametrize(
    ("design", "asked", "named"),
    [
        ({}, {"truth": "curved"}, "explained="),
        ({}, {"truth": ["wavy"]}, "truth="),
        ({}, {"modifier": "site"}, "modifier="),
        ({}, {"trials": 1}, "trials="),
        ({"rules": Rules(together="site")}, {}, "cluster trial"),
    ],
)
def test_what_cannot_be_simulated_is_refused(design, asked, named):
    with pytest.raises(EvenArmsError, match=named):
        WhatIf(cohort(30), 2, ["age"], **design).power(1, 1, **asked)


def test_plain_ancova_rejects_where_statsmodels_does():
    frame = cohort(30).assign(arm=np.arange(30) % 2, y=np.random.default_rng(3).normal(size=30))
    low, high = smf.ols("y ~ arm + age + bmi", frame).fit().conf_int().loc["arm"]
    patients = np.arange(30)

    def power(difference):
        analysis = _Analysis.of(scenario(30).prepare(), TrialModel(difference, 1))
        arm_of, outcome = frame.arm.to_numpy(), frame.y.to_numpy()
        return analysis.analyse(patients, analysis.adjustments(patients), arm_of, outcome, np.zeros(30)).ancova_power

    near, far = sorted((-low, high))
    assert [power(size) for size in (0.999 * near, 1.001 * near, 0.999 * far, 1.001 * far)] == [0, 0.5, 0.5, 1]
