"""Programs written against release 0.1.0, whose `Analysis` exposed its models directly."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from core import allocate, analyze

ARMS = ["a", "b", "c"]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(60, 10, 90), "sex": rng.choice(["f", "m"], 90), "arm": ARMS * 30})
    frame["y"] = frame.age * (frame.arm == "b") / 5 + 12 * (frame.arm == "c") + rng.normal(0, 2, 90)
    frame.loc[4, "y"] = np.nan
    return frame


@pytest.fixture(scope="module")
def analysis(frame):
    return analyze(frame, "y", arm_column="arm", covariates=["age", "sex"])


def test_the_trial_gives_its_outcomes_and_variables(frame, analysis):
    assert analysis.trial.outcome_name == "y"
    assert analysis.trial.outcome == pytest.approx(frame.y.to_numpy(), nan_ok=True)
    assert [variable.name for variable in analysis.variables] == ["age", "sex"]
    assert isinstance(analysis.omissions, tuple)


def test_the_fit_is_least_squares_on_the_models_rows(frame, analysis):
    theirs = smf.ols("y ~ arm * (age + sex)", frame).fit()
    predicted = np.column_stack([theirs.predict(frame.assign(arm=arm)) for arm in ARMS])
    fit = analysis.fit
    assert analysis.model.labels[:2] == ["(intercept)", "age"]
    assert analysis.model.rows(analysis.variables) == pytest.approx(analysis.rows)
    assert analysis.rows @ fit.coefficients.T == pytest.approx(predicted)
    assert analysis.decisions.predicted == pytest.approx(predicted)
    assert (fit.sigma**2, fit.freedom) == pytest.approx((theirs.scale, theirs.df_resid))
    assert fit.residuals == pytest.approx(theirs.resid.to_numpy())
    for arm, root in enumerate(fit.roots):
        rows = analysis.rows[analysis.fitted & (analysis.trial.arm_of == arm)]
        assert root @ root.T == pytest.approx(np.linalg.inv(rows.T @ rows))


def test_the_margins_are_half_widths_of_the_intervals(frame, analysis):
    theirs = smf.ols("y ~ age + sex", frame[frame.arm == "a"]).fit(cov_type="HC3", use_t=True)
    limits = theirs.get_prediction(frame).conf_int()
    assert analysis.decisions.margin[:, 0] == pytest.approx(np.ptp(limits, axis=1) / 2)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("binary", [False, True])
def test_with_two_arms_a_lead_is_clear_when_it_exceeds_its_margin(binary, lower_is_better):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=300), "arm": [-1, 1] * 150})
    y = frame.x * frame.arm + rng.logistic(size=300)
    frame["y"] = y > 0 if binary else y
    decisions = analyze(frame, "y", arm_column="arm", covariates=["x"], lower_is_better=lower_is_better).decisions
    assert 0 < decisions.clear.mean() < 1
    assert (decisions.lead > decisions.lead_margin).tolist() == decisions.clear.tolist()


def test_the_decisions_on_average_and_for_the_average_patient(frame, analysis):
    means = frame.groupby("arm").y.mean()
    average = analysis.on_average
    assert average.predicted == pytest.approx(means.to_numpy()[None])
    assert [ARMS[average.best[0]], ARMS[average.runner_up[0]]] == list(means.nlargest(2).index)
    assert average.lead == pytest.approx([abs(means.b - means.c)])
    assert (average.predicted - average.margin)[0] == pytest.approx(analysis.averages.low.to_numpy())
    assert average.clear.tolist() == [analysis.summary()["clear_lead"]]
    b, c = (frame.y[frame.arm == arm].dropna() for arm in "bc")
    df = stats.ttest_ind(b, c, equal_var=False).df
    games_howell = stats.studentized_range.ppf(0.95, 3, df) * np.hypot(b.sem(), c.sem()) / 2**0.5
    assert average.lead_margin == pytest.approx([games_howell], rel=1e-3)
    assert analysis.for_average_patient.predicted[0] == pytest.approx(analysis.averages.adjusted_mean.to_numpy())


def test_decide_gives_one_row_and_the_cautions_as_text(analysis):
    profile = {"age": 150, "sex": "f"}
    decisions, cautions = analysis.decide(profile)
    assert decisions.predicted.shape == (1, 3)
    assert ARMS[decisions.best[0]] == analysis.predict(profile).best_arm == "b"
    assert cautions[0] == "age is outside the range of the data"


def test_the_randomisation_object_repeats_the_test(frame, analysis):
    assert analysis.randomisation is None
    run = allocate(frame[["age"]], 2, ["age"], pool=20, effort=0.01, seed=1)
    joined = analyze(frame[["age", "y"]], "y", allocation=run)
    randomisation = joined.randomisation
    assert randomisation.outcome == pytest.approx(frame.y.dropna().to_numpy())
    p_values = randomisation.p_values(randomisation.outcome[:, None], np.array([randomisation.drawn]))
    assert p_values[:, 0] == pytest.approx(joined.randomisation_test[:2])
