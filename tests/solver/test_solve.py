from itertools import count

import numpy as np
import pytest

from core import Balance, EvenArmsError
from core.problem.problem import Problem
from core.solver.control import Control
from core.solver.settings import Settings
from core.solver.solve import solve


def problem_of(patients=90, terms=6, arms=3, balance=None):
    x = np.random.default_rng(0).lognormal(size=(patients, terms - 1))
    z = np.column_stack((np.ones(patients), np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(patients)))
    return Problem.of(z, arms, balance)


def test_a_seed_repeats_a_run_and_another_seed_does_not():
    first, again, other = (solve(problem_of(), Settings(0.005, 0.15, seed=seed)) for seed in (7, 7, 8))
    assert (first.arm_of == again.arm_of).all()
    assert (first.bound, first.spent) == (again.bound, again.spent)
    assert (first.arm_of != other.arm_of).any()


def test_each_run_gets_a_new_seed_and_reports_it():
    first, second = (solve(problem_of(), Settings(effort=0.005)) for _ in range(2))
    assert first.seed != second.seed
    assert (solve(problem_of(), Settings(effort=0.005, seed=first.seed)).arm_of == first.arm_of).all()


@pytest.mark.parametrize("checks", [0, 3, 45])
@pytest.mark.slow
def test_a_stopped_run_has_an_allocation_and_can_be_replayed(checks):
    problem, settings, calls = problem_of(), Settings(0.005, 10, seed=1), count()
    stopped = solve(problem, settings, control=Control(should_stop=lambda: next(calls) >= checks))
    assert (stopped.stop_reason, stopped.status) == ("stopped", "feasible")
    assert np.bincount(stopped.arm_of).tolist() == [30, 30, 30]
    replayed = solve(problem, settings, control=Control(replay=stopped.spent))
    assert (replayed.arm_of == stopped.arm_of).all()
    assert replayed.bound == stopped.bound


def test_the_time_limit_is_named_when_it_cuts_the_run():
    solution = solve(problem_of(), Settings(effort=1000, time_limit=0.05))
    assert solution.stop_reason == "time_limit"
    assert 0 < solution.objective < solution.bound


def test_the_polish_balances_the_means_within_its_slack():
    problem = problem_of()
    plain, polished = (solve(problem, Settings(slack, 0.05, seed=2)) for slack in (0, 0.02))

    def spread(arm_of):
        return np.ptp([problem.baseline[arm_of == arm].mean(axis=0) for arm in range(3)], axis=0).max()

    assert polished.objective >= 0.98 * plain.objective
    assert spread(polished.arm_of) < spread(plain.arm_of)
    assert polished.gap == pytest.approx(1 - problem.objective(polished.arm_of) / polished.bound)


def test_labels_of_interchangeable_arms_are_shuffled():
    problem = problem_of(12, 2, 3, Balance(ratio=(2, 1, 1)))
    runs = np.array([solve(problem, Settings(gap=0, seed=seed)).arm_of for seed in range(12)])
    assert (runs == 0).sum(axis=1).tolist() == [6] * 12
    assert {frozenset(arms) for arms in runs.T if 0 not in arms} == {frozenset({1, 2})}


def test_the_result_says_when_no_sdp_node_fits():
    solution = solve(problem_of(100, 32, 3), Settings(effort=0.4, seed=0))
    assert solution.sdp_nodes == 0
    assert "could not finish in time" in solution.notes[0]


@pytest.mark.parametrize(
    "wrong",
    [{"gap": -1}, {"slack": 1}, {"effort": 0}, {"time_limit": np.nan}, {"seed": -1}, {"solver": "x"}, {"pool": 1}],
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(EvenArmsError):
        Settings(**wrong)
