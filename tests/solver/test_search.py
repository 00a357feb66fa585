from dataclasses import replace

import numpy as np
import pytest

from core import Balance
from core.problem.feasible import with_closest_sizes
from core.problem.problem import Problem
from core.problem.sampling import random_allocations
from core.problem.units import Quota
from core.solver.search.moves import PatientMoves
from core.solver.search.refine import Refinery
from core.solver.search.state import State
from core.solver.search.tabu_round import Walk
from core.solver.search.window import WindowMaker


def cohort(patients, terms, seed=0):
    return np.column_stack((np.ones(patients), np.random.default_rng(seed).normal(size=(patients, terms - 1))))


def started(problem, rng):
    return State.of(problem, random_allocations(problem, 1, rng)[0])


@pytest.mark.parametrize("rules", ["none", "strata", "households"])
def test_incremental_updates_match_a_full_recomputation(rules):
    rng = np.random.default_rng(1)
    problem = Problem.of(cohort(90, 4) * [1, 1, 30, 0.1], 3, Balance(ratio=(2, 1, 1), tolerance=3))
    if rules != "none":
        strata = Quota("strata", np.arange(90) % 3, np.tile([12, 5, 5], (3, 1)), np.tile([17, 9, 9], (3, 1)))
        blocks = rng.integers(60, size=90) if rules == "households" else None
        problem = with_closest_sizes(replace(problem, quotas=(strata,), blocks=blocks))
    start = started(problem, rng)
    walk = Walk(WindowMaker(problem), start, 30.0, rng)
    for step in range(300):
        walk.kick(3) if step % 50 == 0 else walk.step()
        assert ((problem.units.low <= walk.held) & (walk.held <= problem.units.high)).all()
    ended = walk.state(walk.snapshot())
    fresh = State.of(problem, ended.arm_of(problem))
    assert ended.information == pytest.approx(fresh.information, abs=1e-9)
    assert (ended.held == fresh.held).all()
    assert walk.value == pytest.approx(fresh.value, rel=1e-7)
    assert fresh.value > start.value


def test_swap_scores_are_the_ratios_of_determinants():
    problem, arm_of = Problem.of(cohort(24, 3), 2), np.arange(24) % 2
    rows = problem.space.rows
    shifted = problem.space.information(arm_of, 2) - 0.5 * np.eye(3)
    roots = np.linalg.cholesky(np.linalg.inv(shifted))
    ours, theirs = np.flatnonzero(arm_of == 0), np.flatnonzero(arm_of == 1)
    scores = PatientMoves(WindowMaker(problem), np.arange(24)).scores(ours[:, None], theirs[:, None], *roots, None)
    for (i, j), score in np.ndenumerate(scores):
        change = np.outer(rows[theirs[j]], rows[theirs[j]]) - np.outer(rows[ours[i]], rows[ours[i]])
        ratios = np.linalg.det([shifted[0] + change, shifted[1] - change]) / np.linalg.det(shifted)
        assert score == pytest.approx(ratios.prod(), abs=1e-4) if ratios.min() > 0 else score <= 0


def test_the_refinery_keeps_the_sizes_and_nears_the_even_split():
    rng, problem = np.random.default_rng(0), Problem.of(cohort(120, 4), 3)
    best = started(problem, rng)
    refinery = Refinery(problem, best, rng)
    for _ in range(12):
        best = max(best, refinery.advance(best), key=lambda state: state.value)
    assert np.bincount(best.arm_of_unit).tolist() == [40, 40, 40]
    assert 0.999 * 40 < best.value <= 40
