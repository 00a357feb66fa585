from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh

from core.lesson.board import Board

SHAPES = [(1, 2), (1, 3), (2, 2), (2, 3)]


def matrix(board):
    return np.column_stack((np.ones(len(board.values)), board.values))


def objective(z, arm_of, arms):
    cohort = z.T @ z / len(z)
    return min(eigh(z[arm_of == arm].T @ z[arm_of == arm], cohort, eigvals_only=True)[0] for arm in range(arms))


@pytest.mark.parametrize(("covariates", "arms"), SHAPES)
def test_lambda_is_whitened_and_its_circle_touches_the_weakest_ellipse(covariates, arms):
    board = Board.simulated(12, covariates, arms, 3).shuffled(np.random.default_rng(1))
    assert board.objective == pytest.approx(objective(matrix(board), board.arm_of, arms))
    assert (board.ellipses(20_001) ** 2).sum(axis=1).min() == pytest.approx(board.objective, rel=1e-4)


def test_a_band_holds_95_percent_of_fitted_lines():
    rng = np.random.default_rng(0)
    board = Board.simulated(12, 2, 2, 0).shuffled(rng)
    bands, z = board.bands(weight=60), matrix(board)[board.arm_of == 1]
    errors = np.linalg.lstsq(z, rng.standard_normal((len(z), 20_000)))[0]
    profiles = np.column_stack((np.ones(101), bands.ages, np.full(101, 60)))
    assert (np.abs(profiles @ errors) < bands.margin[1][:, None]).mean(axis=1) == pytest.approx(0.95, abs=0.006)


def test_the_solver_finds_what_brute_force_finds_and_makes_the_choice_clearer():
    board = Board.simulated(10, 1, 2, 0)
    solution = board.solved()
    best = max(objective(matrix(board), np.array((0, *rest)), 2) for rest in product((0, 1), repeat=9))
    assert solution.objective == pytest.approx(best)
    solved = replace(board, arm_of=solution.arm_of)
    assert not board.standing(solution)[0]
    assert solved.standing(solution) == (
        True,
        "This matches the solver, which has proved that no allocation does better.",
    )
    assert "You beat" in solved.standing(replace(solution, objective=0.9 * best))[1]
    assert solved.bands().clear.mean() > board.bands().clear.mean()


def test_an_emptied_arm_predicts_nothing():
    board = Board.simulated(12, 1, 2, 0)
    for patient in range(6):
        board = board.moved(patient)
    assert board.objective == 0
    assert np.isinf(board.bands().margin[0]).all()
    assert not board.bands().clear.any()
    assert "Arm A cannot be fitted" in board.standing(board.solved())[1]
