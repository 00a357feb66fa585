from dataclasses import replace

import numpy as np
import pytest

from core import Balance
from core.problem.feasible import with_closest_sizes
from core.problem.problem import Problem
from core.problem.sampling import random_allocations
from core.problem.units import Quota
from core.solver.search import algebra, determinant, neighbourhood, quadratic
from core.solver.search.context import SearchContext
from core.solver.search.many import short_searches
from core.solver.search.parallel_tabu import ParallelTabuSearch
from core.solver.search.structures import EMPTY, FORBIDDEN, Objective, ScoredAllocation
from core.solver.search.trajectory import (
    ADAPTIVE_TARGETS,
    DETERMINANT_ASCENT,
    DETERMINANT_EXCHANGE,
    FIXED_TARGETS,
    Trajectory,
    adapt_strategy,
    default_strategy,
)
from core.solver.settings import Settings
from core.solver.solve import solve

RULES = ["none", "strata", "households", "clinics"]


def cohort(patients, terms, seed=0):
    return np.column_stack((np.ones(patients), np.random.default_rng(seed).normal(size=(patients, terms - 1))))


def constrained_problem(rules, patients=90):
    rng = np.random.default_rng(1)
    problem = Problem.of(cohort(patients, 4) * [1, 1, 30, 0.1], 3, Balance(ratio=(2, 1, 1), tolerance=3))
    if rules == "none":
        return problem
    low, high = (np.tile(np.array(each) * patients // 90, (3, 1)) for each in ([12, 5, 5], [17, 9, 9]))
    blocks = {"households": rng.integers(60, size=patients), "clinics": np.arange(patients) % 90 // 9}.get(rules)
    allowed = np.ones((patients, 3), dtype=bool)
    allowed[:3, 0] = allowed[0, 1] = False
    quotas = (Quota("strata", np.arange(patients) % 3, low, high),)
    return with_closest_sizes(replace(problem, quotas=quotas, blocks=blocks, allowed=allowed))


def random_start(problem, seed=0):
    return ScoredAllocation.of(problem, random_allocations(problem, 1, np.random.default_rng(seed))[0])


def trajectory_of(problem):
    context = SearchContext(problem)
    return Trajectory(context, context.search_state(random_start(problem)), np.random.default_rng(0))


def with_candidates(problem):
    """The kernels' plain Python is the reference here, so that none is compiled just for a test."""
    trajectory = trajectory_of(problem)
    trajectory.candidates.arms[:] = 0, 1
    for side in range(2):
        members = np.flatnonzero(trajectory.current.arm == side)[: trajectory.context.slots - 2]
        trajectory.candidates.units[side] = EMPTY
        trajectory.candidates.units[side, : len(members), 0] = members
        trajectory.candidates.hashes[side, : len(members)] = trajectory.context.data.hashes[members]
    return trajectory


def after_exchange(trajectory, i, j):
    arm = trajectory.current.arm.copy()
    for unit, destination in ((trajectory.candidates.units[0, i, 0], 1), (trajectory.candidates.units[1, j, 0], 0)):
        if unit != EMPTY:
            arm[unit] = destination
    return arm


def obeys(problem, arm_of_unit):
    units, held = problem.units, problem.units.held(arm_of_unit)
    return ((units.low <= held) & (held <= units.high)).all() and units.allowed[
        np.arange(len(units)), arm_of_unit
    ].all()


@pytest.fixture
def plain(monkeypatch):
    monkeypatch.setattr("core.compiled.Kernel.__call__", lambda self, *arguments: self.py_func(*arguments))


@pytest.mark.parametrize(
    "strategy",
    [
        DETERMINANT_EXCHANGE,
        DETERMINANT_ASCENT,
        ADAPTIVE_TARGETS,
        FIXED_TARGETS,
    ],
)
@pytest.mark.parametrize("rules", RULES)
def test_a_trajectory_obeys_the_rules_and_its_sums_match_a_recomputation(rules, strategy):
    problem = constrained_problem(rules)
    trajectory = trajectory_of(problem)
    first = trajectory.best.values.min()
    for _ in range(20):
        trajectory.advance(Objective(30.0, 0.0, 0.1, 0.01), adapt_strategy(strategy, trajectory.context), 2)
        assert obeys(problem, trajectory.current.arm)
    for state in (trajectory.current, trajectory.best):
        fresh = trajectory.context.search_state(ScoredAllocation.of(problem, state.arm[problem.units.unit_of]))
        assert (state.held == fresh.held).all()
        assert state.information == pytest.approx(fresh.information, abs=1e-8)
        assert state.sums == pytest.approx(fresh.sums, abs=1e-8)
        assert state.values == pytest.approx(fresh.values, abs=0.01 * (30 - first))
    assert trajectory.best.values.min() > first


def with_rare_levels(arms=5, patients=150):
    """Three levels, each with one patient for every arm, among households."""
    rare = np.arange(patients)[:, None] // arms == [6, 7, 8]
    problem = Problem.of(np.column_stack((cohort(patients, 3), rare)), arms)
    return replace(problem, blocks=np.arange(patients) % (patients - 25))


def test_arm_values_stay_correct_through_singular_allocations():
    problem = with_rare_levels()
    trajectory = trajectory_of(problem)
    for _ in range(40):
        trajectory.advance(Objective(30.0), default_strategy(trajectory.context), 1)
        fresh = trajectory.context.search_state(
            ScoredAllocation.of(problem, trajectory.current.arm[problem.units.unit_of])
        )
        assert trajectory.current.values == pytest.approx(fresh.values, abs=0.3)


def test_short_searches_go_on_until_every_arm_has_each_rare_level():
    members = np.vstack(list(short_searches(with_rare_levels(), 40, 150, seed=0)))
    assert (np.sort(members[:, 30:45].reshape(-1, 5), axis=1) == np.arange(5)).all()


@pytest.mark.usefixtures("plain")
def test_the_linear_algebra_kernels_agree_with_numpy():
    rows, metric = cohort(30, 5), np.array([1, 0.5, 0.1, 1e-4, 1e-9])
    matrix, workspace = rows.T @ rows, np.zeros((5, 5))
    least = 1 / np.linalg.eigvals(np.linalg.solve(matrix, np.diag(metric))).real.max()
    assert least - 1e-6 <= algebra.smallest_eigenvalue(matrix, metric, 0.0, 1e-6, workspace) <= least
    assert algebra.smallest_eigenvalue(np.ones((5, 5)), metric, 0.0, 0.0, workspace) == 0
    diagonal = matrix.copy()
    algebra.jacobi_diagonalise(diagonal, workspace)
    assert np.sort(np.diag(diagonal)) == pytest.approx(np.linalg.eigvalsh(matrix), rel=1e-3)
    assert workspace.T @ diagonal @ workspace == pytest.approx(matrix)


@pytest.mark.usefixtures("plain")
def test_the_determinant_surrogate_gives_exact_ratios_after_an_update():
    problem = Problem.of(cohort(24, 3), 2)
    trajectory = with_candidates(problem)
    candidates, surrogate = trajectory.candidates, trajectory.determinant

    def determinants(arm):
        return np.linalg.det(problem.space.information(arm, 2) - 0.5 * np.eye(3))

    for side, matrix in enumerate(trajectory.current.information):
        determinant.set_basis(
            trajectory.context.data, candidates, surrogate, side, np.linalg.cholesky(matrix - 0.5 * np.eye(3))
        )
    trajectory.current.arm[:] = after_exchange(trajectory, 2, 3)
    neighbourhood.record_exchange(candidates, 2, 3, 0, 1)
    determinant.exchange_rows(surrogate, 2, 3)
    determinant.add_determinant_costs(surrogate, np.zeros_like(candidates.cost), candidates.cost)
    for (i, j), cost in np.ndenumerate(candidates.cost):
        ratios = determinants(after_exchange(trajectory, i, j)) / determinants(trajectory.current.arm)
        assert -cost == pytest.approx(ratios.prod(), abs=1e-3) if ratios.min() > 0 else cost == FORBIDDEN


@pytest.mark.usefixtures("plain")
def test_the_quadratic_surrogate_picks_the_exchange_that_brings_the_arms_closest(monkeypatch):
    problem = replace(Problem.of(cohort(40, 3), 2), blocks=np.minimum(np.arange(40), 30) // 2)
    monkeypatch.setattr(f"{__name__}.random_start", lambda problem: ScoredAllocation.of(problem, problem.start))
    problem = replace(problem, space=problem.space.whitened(), start=np.arange(40) // 20)
    trajectory = with_candidates(problem)
    data, candidates, surrogate = trajectory.context.data, trajectory.candidates, trajectory.quadratic
    surrogate.scales[:] = 1
    count = quadratic.set_distances(
        candidates, surrogate, quadratic.add_moment_features(data, trajectory.current, candidates, surrogate, 0)
    )
    quadratic.set_linear_costs(candidates, surrogate, count)

    def misfit(arm):
        return ((problem.space.information(arm[problem.units.unit_of], 2)[0] - 20 * np.eye(3)) ** 2).sum()

    costs, slots = (
        surrogate.distance + candidates.linear_cost[0][:, None] + candidates.linear_cost[1],
        range(trajectory.context.slots),
    )
    changes = np.array([[misfit(after_exchange(trajectory, i, j)) for j in slots] for i in slots]) - misfit(
        trajectory.current.arm
    )
    real = costs < FORBIDDEN
    assert real.sum() > 100
    assert costs[real] == pytest.approx(changes[real], abs=0.01)
    assert changes[
        neighbourhood.best_exchange(surrogate.distance, candidates.linear_cost, candidates.column_minima)
    ] == pytest.approx(changes[real].min())


@pytest.mark.usefixtures("plain")
@pytest.mark.parametrize("predicted_cost", [-1e38, -np.inf, np.nan])
def test_no_predicted_gain_outweighs_a_rule(predicted_cost):
    cost, pull = np.full((4, 4), FORBIDDEN), np.full((2, 4), predicted_cost, dtype=np.float32)
    with np.errstate(all="ignore"):
        assert neighbourhood.best_exchange(cost, pull, np.zeros(4, dtype=np.float32))[0] == EMPTY
        cost[:], pull[0], pull[1] = predicted_cost, 0, FORBIDDEN
        assert neighbourhood.best_exchange(cost, pull, np.zeros(4, dtype=np.float32))[0] == EMPTY


@pytest.mark.usefixtures("plain")
@pytest.mark.parametrize("rules", ["strata", "households"])
def test_exactly_the_exchanges_that_break_a_limit_are_forbidden(rules, monkeypatch):
    problem = constrained_problem(rules)
    monkeypatch.setattr(f"{__name__}.random_start", lambda problem: ScoredAllocation.of(problem, problem.start))
    trajectory, units = with_candidates(problem), problem.units
    forbid = neighbourhood.forbid_for_patients if rules == "strata" else neighbourhood.forbid_for_groups
    forbid(trajectory.context.data, trajectory.current, trajectory.candidates)
    neighbourhood.forbid_tabu_slots(trajectory.context.data, trajectory.current, trajectory.candidates, 0)
    costs = (
        trajectory.candidates.cost
        + trajectory.candidates.linear_cost[0][:, None]
        + trajectory.candidates.linear_cost[1]
    )
    assert 0 < (costs > 0).mean() < 1
    for (i, j), cost in np.ndenumerate(costs):
        if max(trajectory.candidates.units[0, i, 0], trajectory.candidates.units[1, j, 0]) != EMPTY:
            held = units.held(after_exchange(trajectory, i, j))
            assert (cost == 0) == ((units.low <= held) & (held <= units.high)).all()


@pytest.mark.parametrize(
    ("patients", "terms", "arms", "share"), [(120, 4, 3, 0.999), (5000, 3, 2, 0.9999), (400, 13, 8, 0.8)]
)
def test_the_search_keeps_the_sizes_and_nears_the_even_split(patients, terms, arms, share):
    problem = Problem.of(cohort(patients, terms), arms)
    best, even = random_start(problem), patients // arms
    search = ParallelTabuSearch(problem, best, np.random.default_rng(0))
    for _ in range(12):
        best = search.advance(best, even)[0]
    assert np.bincount(best.arm_of_unit).tolist() == [even] * arms
    assert best.value == pytest.approx(problem.value(best.arm_of(problem)))
    assert share * even < best.value <= even


@pytest.mark.slow
def test_the_number_of_cores_changes_nothing(monkeypatch):
    problem, answers = constrained_problem("strata"), []
    for cores in (1, 3):
        monkeypatch.setattr("core.parallel.cores", lambda cores=cores: cores)
        solved = solve(problem, Settings(seed=5, effort=0.04, slack=0.005, gap=0))
        randomised = random_allocations(problem, 1500, np.random.default_rng(0))
        answers.append(np.vstack((solved.arm_of, *short_searches(problem, 70, 20, seed=5), randomised)))
    assert (answers[0] == answers[1]).all()


@pytest.mark.parametrize("rules", RULES)
def test_short_searches_obey_the_rules_beat_chance_and_do_not_depend_on_the_count(rules):
    problem = constrained_problem(rules)
    members = np.vstack(list(short_searches(problem, 40, 30, seed=3)))
    assert members.shape == (40, 90)
    assert all(obeys(problem, member[problem.units.first_patient].astype(int)) for member in members)
    randomised = random_allocations(problem, 40, np.random.default_rng(0))
    assert np.median([*map(problem.value, members)]) > np.quantile([*map(problem.value, randomised)], 0.75)
    assert (np.vstack(list(short_searches(problem, 35, 30, seed=3))) == members[:35]).all()


def test_stopped_short_searches_yield_only_finished_members():
    problem, seen = constrained_problem("none"), []
    for batch in short_searches(problem, 1000, 30, seed=3, should_stop=lambda: bool(seen)):
        seen.extend(batch)
    assert 0 < len(seen) < 1000
    assert (np.vstack(list(short_searches(problem, len(seen), 30, seed=3))) == seen).all()
