from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh

from core.lesson.manual import ManualAllocation

SHAPES = [(1, 2), (1, 3), (2, 2), (2, 3)]


def matrix(allocation):
    return np.column_stack((np.ones(len(allocation.values)), allocation.values))


def objective(z, arm_of, arms):
    cohort = z.T @ z / len(z)
    return min(eigh(z[arm_of == arm].T @ z[arm_of == arm], cohort, eigvals_only=True)[0] for arm in range(arms))


@pytest.mark.parametrize(("covariates", "arms"), SHAPES)
def test_lambda_is_whitened_and_its_circle_touches_the_weakest_ellipse(covariates, arms):
    allocation = ManualAllocation.simulated(12, covariates, arms, 3).shuffled(np.random.default_rng(1))
    assert allocation.objective == pytest.approx(objective(matrix(allocation), allocation.arm_of, arms))
    assert (allocation.ellipses(20_001) ** 2).sum(axis=1).min() == pytest.approx(allocation.objective, rel=1e-4)


def test_a_band_holds_95_percent_of_fitted_lines():
    rng = np.random.default_rng(0)
    allocation = ManualAllocation.simulated(12, 2, 2, 0).shuffled(rng)
    bands, z = allocation.bands(weight=60), matrix(allocation)[allocation.arm_of == 1]
    errors = np.linalg.lstsq(z, rng.standard_normal((len(z), 20_000)))[0]
    profiles = np.column_stack((np.ones(101), bands.ages, np.full(101, 60)))
    assert (np.abs(profiles @ errors) < bands.margin[1][:, None]).mean(axis=1) == pytest.approx(0.95, abs=0.006)


def test_the_solver_finds_what_brute_force_finds_and_makes_the_choice_clearer():
    allocation = ManualAllocation.simulated(10, 1, 2, 0)
    solution = allocation.solved()
    best = max(objective(matrix(allocation), np.array((0, *rest)), 2) for rest in product((0, 1), repeat=9))
    assert solution.objective == pytest.approx(best)
    solved = replace(allocation, arm_of=solution.arm_of)
    assert not allocation.feedback(solution)[0]
    assert solved.feedback(solution) == (
        True,
        "This matches the solver, which has proved that no allocation does better.",
    )
    assert "You beat" in solved.feedback(replace(solution, objective=0.9 * best))[1]
    assert solved.bands().clear.mean() > allocation.bands().clear.mean()


def test_an_emptied_arm_predicts_nothing():
    allocation = ManualAllocation.simulated(12, 1, 2, 0)
    for patient in range(6):
        allocation = allocation.moved(patient)
    assert allocation.objective == 0
    assert np.isinf(allocation.bands().margin[0]).all()
    assert not allocation.bands().clear.any()
    assert "Arm A cannot be fitted" in allocation.feedback(allocation.solved())[1]
