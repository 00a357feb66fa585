import numpy as np
import pytest
import statsmodels.api as sm
from scipy.linalg import null_space

from core.inference.rule_model import RuleModel
from core.inference.shrinkage import PRIOR, SCALES


def trial(patients, modifier, seed=0, arms=3):
    rng = np.random.default_rng(seed)
    rows = np.column_stack((np.ones(patients), rng.normal(size=(patients, 2))))
    arm_of = np.arange(patients) % arms
    return rows, arm_of, rows[:, 2] / 2 + modifier * rows[:, 1] * (arm_of == 1), rng


def test_the_posterior_matches_a_direct_average_over_the_priors():
    rows, arm_of, means, rng = trial(45, 0.8)
    outcome = means + rng.normal(size=45)
    arms = np.eye(3)[arm_of]
    contrasts = null_space(np.column_stack((arms, rows[:, 1:])).T).T
    by_arm = contrasts @ (arms[:, :, None] * rows[:, None, 1:]).reshape(45, 6)
    y = contrasts @ outcome
    # Which of the six slopes (arm by covariate) are free, in each pattern.
    patterns = [[np.zeros(6)], [np.ones(6)], np.tile(np.eye(2), 3), np.eye(6)]
    weights, slopes = [], []
    for prior, masks in zip(PRIOR, patterns, strict=True):
        for variances in (scale**2 * mask for mask in masks for scale in SCALES):
            covariance = np.eye(len(y)) + by_arm * variances @ by_arm.T
            solved = np.linalg.solve(covariance, y)
            weights.append(prior / len(masks) * np.linalg.det(covariance) ** -0.5 * (y @ solved) ** (-len(y) / 2))
            slopes.append((variances * (by_arm.T @ solved)).reshape(3, 2))
    expected = np.average(slopes, axis=0, weights=weights)

    model = RuleModel(rows, arm_of, outcome)
    ours = model.coefficients(model.whole.posterior.mean[0])[:, 1:]
    assert ours - ours.mean(axis=0) == pytest.approx(expected - expected.mean(axis=0), abs=1e-6)
    assert model.whole.posterior.probability_of_none == pytest.approx(sum(weights[: len(SCALES)]) / sum(weights))


@pytest.mark.parametrize("family", ["linear", "logistic", "poisson"])
def test_it_has_common_slopes_without_a_modifier_and_each_arms_own_with_a_strong_one(family):
    for modifier in (0, 1):
        rows, arm_of, linear, rng = trial(3000, modifier, 1)
        exposure = rng.uniform(0.5, 2, 3000) if family == "poisson" else None
        if family == "poisson":
            outcome, kind = rng.poisson(exposure * np.exp(linear)), sm.families.Poisson()
        elif family == "logistic":
            outcome, kind = rng.logistic(size=3000) < linear, sm.families.Binomial()
        else:
            outcome, kind = linear + rng.normal(size=3000), sm.families.Gaussian()
        arms = np.eye(3)[arm_of]
        matrix = np.column_stack((arms, rows[:, 2], arms * rows[:, [1]] if modifier else rows[:, 1]))
        theirs = sm.GLM(outcome.astype(float), matrix, kind, exposure=exposure).fit().params
        model = RuleModel(rows, arm_of, outcome.astype(float), family, exposure)
        ours = model.coefficients(model.whole.parameters[0])
        assert ours[:, 0] == pytest.approx(theirs[:3], abs=0.02)
        assert ours[:, 1] == pytest.approx(np.resize(theirs[4:], 3), abs=0.08 if modifier else 0.002)
        assert (np.ptp(ours[:, 1]) == 0) == (modifier == 0)


def test_the_bands_have_the_width_of_least_squares_when_little_is_shrunk():
    rows, arm_of, means, rng = trial(2000, 1, arms=2)
    outcome = means + rng.normal(size=2000)
    fits = [sm.OLS(outcome[arm_of == arm], rows[arm_of == arm]).fit() for arm in (0, 1)]
    expected = np.diag(sum(fit.cov_params() for fit in fits))[:2] / 4
    assert np.diag(RuleModel(rows, arm_of, outcome).covariances()[0])[:2] == pytest.approx(expected, rel=0.03)
