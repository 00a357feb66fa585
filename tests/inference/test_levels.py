"""False-positive rates, power and coverage in simulated trials. `benchmarks/analysis.py` covers more scenarios.

The limits are binomial quantiles that a valid test would exceed for one seed in 1,000.
"""

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulated_trials import SCENARIOS
from core.inference.arm_models import ArmModels
from core.inference.standardise import standardised_means

NULL_TRIALS = 2000
MAX_FALSE_POSITIVES = stats.binom.ppf(0.999, NULL_TRIALS, 0.05)  # 6.6%


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "test"),
    [
        ("12 clusters of 5 to 120, at 2:1", "adjusted"),
        ("24 at 2:1, the small arm's SD 1.5 times larger", "adjusted"),
        ("200, noise grows with a skewed covariate", "interaction"),
        ("200, pure noise on 6 covariates", "any clear lead"),
    ],
)
def test_each_test_keeps_its_level_and_has_power(name, test):
    scenario, effect = SCENARIOS[name]
    rng = np.random.default_rng(0)

    def rejections(trials, average=0, interaction=0):
        return sum(scenario.draw(rng, average, interaction).rejections((test,))[test] for _ in range(trials))

    assert rejections(NULL_TRIALS) <= MAX_FALSE_POSITIVES
    assert rejections(100, 2 * effect, 0 if test == "adjusted" else 2 * effect) >= 50


@pytest.mark.slow
def test_the_interval_covers_the_average_effect_when_slopes_differ_widely():
    rng, arm_of, covered = np.random.default_rng(0), np.arange(60) % 2, []
    for _ in range(1000):
        rows = np.column_stack((np.ones(60), rng.normal(size=60)))
        effect = standardised_means(rows, arm_of, 6 * rows[:, 1] * arm_of + rng.normal(size=60)).compare(1, 0)
        covered.append(effect.low < 0 < effect.high)
    low, high = stats.binom.interval(0.999, len(covered), 0.95)
    assert low <= sum(covered) <= high


def test_an_individual_advantage_must_pass_scheffes_band_against_every_arm():
    spreads = np.array([0.5, 0.5, 50.0])[:, None, None] * np.eye(3)
    band = np.sqrt(3 * stats.f.ppf(0.95, 3, 200))

    def is_clear(lead, arms):
        coefficients = np.array([[lead, 0, 0], [0, 0, 0], [0, 0, 0]])[:arms]
        same = spreads[:arms]
        models = ArmModels(
            "linear", coefficients, same, same, np.full(arms, 100.0), np.ones(300), np.zeros(arms, bool), same
        )
        return models.decide(np.eye(3)[:1], False).clear[0]

    assert (is_clear(0.99 * band, 2), is_clear(1.01 * band, 2), is_clear(2 * band, 3)) == (False, True, False)


def test_games_howell_is_tukeys_test_with_equal_sizes_and_variances():
    noise, arm_of = np.tile(stats.norm.ppf(np.linspace(0.1, 0.9, 500)), 3), np.repeat(np.arange(3), 500)
    margin = stats.tukey_hsd(*noise.reshape(3, -1)).confidence_interval().high[0, 1]
    leads = [
        standardised_means(np.ones((1500, 1)), arm_of, noise + share * margin * (arm_of == 0)) for share in (0.99, 1.01)
    ]
    assert [each.is_clearly_first(0) for each in leads] == [False, True]
