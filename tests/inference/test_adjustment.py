import numpy as np
import pytest

from core.inference.adjustment import adjustment_sets, supports_treatment_rule
from core.inference.sample import Sample


def chosen(patients, covariates, strata):
    rng = np.random.default_rng(0)
    position = np.arange(patients)
    columns = [(f"x{at}", rng.normal(size=patients)) for at in range(covariates)]
    candidates = adjustment_sets(patients, columns, {"site": position // 2 % strata})
    terms, estimates = Sample(position % 2, rng.normal(size=patients)).adjust(candidates)
    return estimates.adjustment, terms.names


@pytest.mark.parametrize(
    ("patients", "covariates", "strata", "expected"),
    [
        (30, 1, 2, ("each arm", ("x0", "site"))),
        (28, 1, 2, ("shared", ("x0", "site"))),
        (10, 4, 2, ("shared", ("site",))),
        (12, 1, 6, ("shared", ("x0", "site"))),
        (8, 1, 4, ("shared", ("site",))),
        (4, 1, 2, ("none", ("x0", "site"))),
    ],
)
def test_the_adjustment_shrinks_with_the_trial(patients, covariates, strata, expected):
    assert chosen(patients, covariates, strata) == expected


def test_a_treatment_rule_needs_full_rank_in_every_arm_and_a_residual_degree_of_freedom():
    rows = np.column_stack((np.ones(5), [-1, 1, 0, 1, 1]))
    assert supports_treatment_rule(rows, np.array([0, 0, 1, 1, 1]), 2)
    assert not supports_treatment_rule(rows, np.array([0, 0, 0, 1, 1]), 2)
    assert not supports_treatment_rule(rows[:4], np.array([0, 0, 1, 1]), 2)
    assert not supports_treatment_rule(rows, np.zeros(5, dtype=int), 2)
