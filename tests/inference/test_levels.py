"""A small share of the benchmark: enough trials to catch a test that is far out, not to measure one."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulated_trials import SCENARIOS
from core.inference.arm_models import ArmModels
from core.inference.standardise import standardised_means


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tests"),
    [
        ("12 clusters of 5 to 120, at 2:1", ("adjusted",)),
        ("24 at 2:1, the small arm's SD 1.5 times larger", ("adjusted",)),
        ("200, noise grows with a skewed covariate", ("interaction",)),
        ("200, pure noise on 6 covariates", ("any clear lead",)),
    ],
)
def test_a_test_seldom_finds_what_is_not_there_and_often_what_is(name, tests):
    (kind, effect), rng = SCENARIOS[name], np.random.default_rng(0)
    null = [kind.draw(rng).results(tests)[tests[0]] for _ in range(250)]
    real = [
        kind.draw(rng, 2 * effect, 2 * effect * (tests != ("adjusted",))).results(tests)[tests[0]] for _ in range(20)
    ]
    assert np.mean(null) <= 0.085
    assert np.mean(real) >= 0.5


@pytest.mark.slow
def test_the_interval_covers_the_average_effect_when_slopes_differ_widely():
    rng, arm_of, covered = np.random.default_rng(0), np.arange(60) % 2, []
    for _ in range(1000):
        rows = np.column_stack((np.ones(60), rng.normal(size=60)))
        effect = standardised_means(rows, arm_of, 6 * rows[:, 1] * arm_of + rng.normal(size=60)).compare(1, 0)
        covered.append(effect.low < 0 < effect.high)
    assert 0.92 <= np.mean(covered) <= 0.98


def test_a_personal_lead_must_pass_scheffes_band_against_every_arm():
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


def test_the_lead_on_average_is_tukeys_with_equal_arms_and_spreads():
    noise, arm_of = np.tile(stats.norm.ppf(np.linspace(0.1, 0.9, 500)), 3), np.repeat(np.arange(3), 500)
    margin = stats.tukey_hsd(*noise.reshape(3, -1)).confidence_interval().high[0, 1]
    leads = [
        standardised_means(np.ones((1500, 1)), arm_of, noise + share * margin * (arm_of == 0)) for share in (0.99, 1.01)
    ]
    assert [each.is_clearly_first(0) for each in leads] == [False, True]
