import numpy as np
import pytest

from core.inference.rule_gain import cross_fitted_gain
from core.inference.rule_model import RuleModel

PATIENTS = 240
NEW = np.column_stack((np.ones(4000), np.random.default_rng(9).normal(size=(4000, 2))))
NEW[:, 1:] -= NEW[:, 1:].mean(axis=0)


def effect(rows, modifier):
    return 0.2 + modifier * rows[:, 1]


def simulated(design, modifier, rng):
    rows = np.column_stack((np.ones(PATIENTS), rng.normal(size=(PATIENTS, 2))))
    order = np.arange(PATIENTS)
    arm_of = order % 3 // 2 if design == "2:1" else order % 2
    shared = np.zeros(PATIENTS)
    options = {}
    if design == "clusters":
        arm_of = order // 12 % 2
        shared = rng.normal(0, 0.7, 20)[order // 12]
        options = {"cluster_of": order // 12}
    elif design == "pairs":
        shared = rng.normal(0, 5, PATIENTS)[order // 2]
        options = {"blocks": (order // 2,)}
    elif design == "unequal chances":
        group_of = (rows[:, 2] > 0).astype(int)
        arm_of = (rng.random(PATIENTS) < 0.25 + 0.5 * group_of).astype(int)
        shared = 4.0 * group_of
        options = {"group_of": group_of}
    outcome = rows[:, 2] ** 2 / 2 + arm_of * effect(rows, modifier) + shared + rng.standard_t(5, PATIENTS)
    return RuleModel(rows, arm_of, outcome, **options)


@pytest.mark.parametrize("design", ["2:1", "clusters", "pairs", "unequal chances"])
def test_the_interval_covers_the_true_gain_and_rarely_claims_one_without_a_modifier(design):
    rng = np.random.default_rng(0)
    for modifier in (0, 1.5):
        found = []
        for _ in range(40):
            model = simulated(design, modifier, rng)
            difference = NEW @ np.diff(model.coefficients(model.whole.parameters[0]), axis=0)[0]
            true = np.mean(effect(NEW, modifier) * (1.0 * (difference > 0) - (difference.mean() > 0)))
            found.append((true, *cross_fitted_gain(model, False)))
        true, estimate, low, high = np.transpose(found)
        assert np.mean((low <= true) & (true <= high)) >= 0.85
        assert np.mean(estimate - true) == pytest.approx(0, abs=0.08)
        assert np.mean(low > 0) > 0.3 if modifier else np.mean(low > 0) <= 0.05
