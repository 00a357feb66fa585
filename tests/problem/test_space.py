from fractions import Fraction

import numpy as np
import pytest

from core.problem.problem import Problem
from tests import oracle


def test_lambda_keeps_its_digits_when_units_differ_a_billionfold():
    rng = np.random.default_rng(0)
    z = np.column_stack((np.ones(40), rng.normal([3e6, 140, 0], [1e6, 4, 1e-3], (40, 3))))
    arm_of = np.arange(40) % 2
    value = Fraction(Problem.of(z, 2).objective(arm_of))
    exact = np.vectorize(Fraction, otypes=[object])(z)

    def is_below_every_arm(level):
        shifted = (exact[arm_of == arm].T @ exact[arm_of == arm] - level * np.eye(4, dtype=int) for arm in (0, 1))
        return oracle.are_positive_definite(np.array(list(shifted))).all()

    assert is_below_every_arm(value * (1 - Fraction(1, 10**10)))
    assert not is_below_every_arm(value * (1 + Fraction(1, 10**10)))


@pytest.mark.parametrize("scale", [1, 1e6])
def test_a_singular_arm_scores_exactly_zero(scale):
    z = np.column_stack((np.ones(12), np.arange(12) < 3, scale * np.arange(12.0) ** 2))
    assert Problem.of(z, 2).objective((np.arange(12) < 6).astype(int)) == 0
