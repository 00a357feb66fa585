from dataclasses import replace

import numpy as np
import pytest

from core import Balance
from core.problem.feasible import with_closest_sizes
from core.problem.problem import Problem
from core.problem.sampling import random_allocations
from core.problem.units import Quota
from core.solver.search import algebra, determinant, quadratic, seating, styles
from core.solver.search.layout import FORBIDDEN, NOBODY, Aim
from core.solver.search.many import short_searches
from core.solver.search.restarts import Search
from core.solver.search.state import State
from core.solver.search.walker import Terrain, Walker
from core.solver.settings import Settings
from core.solver.solve import solve

RULES = ["none", "strata", "households", "clinics"]


def cohort(patients, terms, seed=0):
    return np.column_stack((np.ones(patients), np.random.default_rng(seed).normal(size=(patients, terms - 1))))


def ruled(rules, patients=90):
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


def started(problem, seed=0):
    return State.of(problem, random_allocations(problem, 1, np.random.default_rng(seed))[0])


def walker_of(problem):
    terrain = Terrain(problem)
    return Walker(terrain, terrain.tally(started(problem)), np.random.default_rng(0))


def seated(problem):
    """The kernels' plain Python is the reference here, so that none is compiled just for a test."""
    walker = walker_of(problem)
    walker.bench.arms[:] = 0, 1
    for side in range(2):
        members = np.flatnonzero(walker.tally.arm == side)[: walker.terrain.seats - 2]
        walker.bench.units[side] = NOBODY
        walker.bench.units[side, : len(members), 0] = members
        walker.bench.marks[side, : len(members)] = walker.terrain.roster.marks[members]
    return walker


def after_exchange(walker, i, j):
    arm = walker.tally.arm.copy()
    for unit, taker in ((walker.bench.units[0, i, 0], 1), (walker.bench.units[1, j, 0], 0)):
        if unit != NOBODY:
            arm[unit] = taker
    return arm


def obeys(problem, arm_of_unit):
    units, held = problem.units, problem.units.held(arm_of_unit)
    return ((units.low <= held) & (held <= units.high)).all() and units.allowed[
        np.arange(len(units)), arm_of_unit
    ].all()


@pytest.fixture
def plain(monkeypatch):
    monkeypatch.setattr("core.compiled.Kernel.__call__", lambda self, *arguments: self.py_func(*arguments))


@pytest.mark.parametrize("style", [styles.CLIMBING, styles.WANDERING, styles.EXPLORING, styles.REFINING])
@pytest.mark.parametrize("rules", RULES)
def test_a_walk_obeys_the_rules_and_its_sums_match_a_recomputation(rules, style):
    problem = ruled(rules)
    walker = walker_of(problem)
    first = walker.best.values.min()
    for _ in range(20):
        walker.advance(Aim(30.0, 0.0, 0.1, 0.01), styles.fitted(style, walker.terrain), 2)
        assert obeys(problem, walker.tally.arm)
    for tally in (walker.tally, walker.best):
        fresh = walker.terrain.tally(State.of(problem, tally.arm[problem.units.unit_of]))
        assert (tally.held == fresh.held).all()
        assert tally.information == pytest.approx(fresh.information, abs=1e-8)
        assert tally.sums == pytest.approx(fresh.sums, abs=1e-8)
        assert tally.values == pytest.approx(fresh.values, abs=0.01 * (30 - first))
    assert walker.best.values.min() > first


def with_rare_levels(arms=5, patients=150):
    """Three levels, each with one patient for every arm, among households."""
    rare = np.arange(patients)[:, None] // arms == [6, 7, 8]
    problem = Problem.of(np.column_stack((cohort(patients, 3), rare)), arms)
    return replace(problem, blocks=np.arange(patients) % (patients - 25))


def test_a_walk_through_singular_allocations_keeps_every_arms_value_true():
    problem = with_rare_levels()
    walker = walker_of(problem)
    for _ in range(40):
        walker.advance(Aim(30.0), styles.usual(walker.terrain), 1)
        fresh = walker.terrain.tally(State.of(problem, walker.tally.arm[problem.units.unit_of]))
        assert walker.tally.values == pytest.approx(fresh.values, abs=0.3)


def test_short_searches_go_on_until_every_arm_has_each_rare_level():
    members = np.vstack(list(short_searches(with_rare_levels(), 40, 150, seed=0)))
    assert (np.sort(members[:, 30:45].reshape(-1, 5), axis=1) == np.arange(5)).all()


@pytest.mark.usefixtures("plain")
def test_the_small_algebra_agrees_with_numpy():
    rows, metric = cohort(30, 5), np.array([1, 0.5, 0.1, 1e-4, 1e-9])
    matrix, room = rows.T @ rows, np.zeros((5, 5))
    least = 1 / np.linalg.eigvals(np.linalg.solve(matrix, np.diag(metric))).real.max()
    assert least - 1e-6 <= algebra.smallest(matrix, metric, 0.0, 1e-6, room) <= least
    assert algebra.smallest(np.ones((5, 5)), metric, 0.0, 0.0, room) == 0
    diagonal = matrix.copy()
    algebra.diagonalise(diagonal, room)
    assert np.sort(np.diag(diagonal)) == pytest.approx(np.linalg.eigvalsh(matrix), rel=1e-3)
    assert room.T @ diagonal @ room == pytest.approx(matrix)


@pytest.mark.usefixtures("plain")
def test_the_determinant_guide_gives_the_ratios_of_determinants_after_an_exchange_too():
    problem = Problem.of(cohort(24, 3), 2)
    walker = seated(problem)
    bench, guide = walker.bench, walker.determinant

    def determinants(arm):
        return np.linalg.det(problem.space.information(arm, 2) - 0.5 * np.eye(3))

    for side, matrix in enumerate(walker.tally.information):
        determinant.set_basis(walker.terrain.roster, bench, guide, side, np.linalg.cholesky(matrix - 0.5 * np.eye(3)))
    walker.tally.arm[:] = after_exchange(walker, 2, 3)
    seating.change_seats(bench, 2, 3, 0, 1)
    determinant.exchange_rows(guide, 2, 3)
    determinant.add_determinant_costs(guide, np.zeros_like(bench.cost), bench.cost)
    for (i, j), cost in np.ndenumerate(bench.cost):
        ratios = determinants(after_exchange(walker, i, j)) / determinants(walker.tally.arm)
        assert -cost == pytest.approx(ratios.prod(), abs=1e-3) if ratios.min() > 0 else cost == FORBIDDEN


@pytest.mark.usefixtures("plain")
def test_the_quadratic_guide_picks_the_exchange_that_brings_the_arms_closest(monkeypatch):
    problem = replace(Problem.of(cohort(40, 3), 2), blocks=np.minimum(np.arange(40), 30) // 2)
    monkeypatch.setattr(f"{__name__}.started", lambda problem: State.of(problem, problem.start))
    problem = replace(problem, space=problem.space.whitened(), start=np.arange(40) // 20)
    walker = seated(problem)
    roster, bench, guide = walker.terrain.roster, walker.bench, walker.quadratic
    guide.scales[:] = 1
    count = quadratic.measure_all(bench, guide, quadratic.add_moments(roster, walker.tally, bench, guide, 0))
    quadratic.set_pulls(bench, guide, count)

    def misfit(arm):
        return ((problem.space.information(arm[problem.units.unit_of], 2)[0] - 20 * np.eye(3)) ** 2).sum()

    costs, seats = guide.distance + bench.pull[0][:, None] + bench.pull[1], range(walker.terrain.seats)
    changes = np.array([[misfit(after_exchange(walker, i, j)) for j in seats] for i in seats]) - misfit(
        walker.tally.arm
    )
    real = costs < FORBIDDEN
    assert real.sum() > 100
    assert costs[real] == pytest.approx(changes[real], abs=0.01)
    assert changes[seating.cheapest(guide.distance, bench.pull, bench.least)] == pytest.approx(changes[real].min())


@pytest.mark.usefixtures("plain")
@pytest.mark.parametrize("promise", [-1e38, -np.inf, np.nan])
def test_no_promise_of_a_guide_outweighs_a_rule(promise):
    cost, pull = np.full((4, 4), FORBIDDEN), np.full((2, 4), promise, dtype=np.float32)
    with np.errstate(all="ignore"):
        assert seating.cheapest(cost, pull, np.zeros(4, dtype=np.float32))[0] == NOBODY
        cost[:], pull[0], pull[1] = promise, 0, FORBIDDEN
        assert seating.cheapest(cost, pull, np.zeros(4, dtype=np.float32))[0] == NOBODY


@pytest.mark.usefixtures("plain")
@pytest.mark.parametrize("rules", ["strata", "households"])
def test_just_the_exchanges_that_break_a_limit_are_forbidden(rules, monkeypatch):
    problem = ruled(rules)
    monkeypatch.setattr(f"{__name__}.started", lambda problem: State.of(problem, problem.start))
    walker, units = seated(problem), problem.units
    forbid = seating.forbid_for_patients if rules == "strata" else seating.forbid_for_groups
    forbid(walker.terrain.roster, walker.tally, walker.bench)
    seating.bar_seats(walker.terrain.roster, walker.tally, walker.bench, 0)
    costs = walker.bench.cost + walker.bench.pull[0][:, None] + walker.bench.pull[1]
    assert 0 < (costs > 0).mean() < 1
    for (i, j), cost in np.ndenumerate(costs):
        if max(walker.bench.units[0, i, 0], walker.bench.units[1, j, 0]) != NOBODY:
            held = units.held(after_exchange(walker, i, j))
            assert (cost == 0) == ((units.low <= held) & (held <= units.high)).all()


@pytest.mark.parametrize(
    ("patients", "terms", "arms", "share"), [(120, 4, 3, 0.999), (5000, 3, 2, 0.9999), (400, 13, 8, 0.8)]
)
def test_the_search_keeps_the_sizes_and_nears_the_even_split(patients, terms, arms, share):
    problem = Problem.of(cohort(patients, terms), arms)
    best, even = started(problem), patients // arms
    search = Search(problem, best, np.random.default_rng(0))
    for _ in range(12):
        best = search.advance(best, even)[0]
    assert np.bincount(best.arm_of_unit).tolist() == [even] * arms
    assert best.value == pytest.approx(problem.value(best.arm_of(problem)))
    assert share * even < best.value <= even


@pytest.mark.slow
def test_the_number_of_cores_changes_nothing(monkeypatch):
    problem, answers = ruled("strata"), []
    for cores in (1, 3):
        monkeypatch.setattr("core.parallel.cores", lambda cores=cores: cores)
        solved = solve(problem, Settings(seed=5, effort=0.04, slack=0.005, gap=0))
        chance = random_allocations(problem, 1500, np.random.default_rng(0))
        answers.append(np.vstack((solved.arm_of, *short_searches(problem, 70, 20, seed=5), chance)))
    assert (answers[0] == answers[1]).all()


@pytest.mark.parametrize("rules", RULES)
def test_short_searches_obey_the_rules_beat_chance_and_do_not_depend_on_the_count(rules):
    problem = ruled(rules)
    members = np.vstack(list(short_searches(problem, 40, 30, seed=3)))
    assert members.shape == (40, 90)
    assert all(obeys(problem, member[problem.units.first_patient].astype(int)) for member in members)
    chance = random_allocations(problem, 40, np.random.default_rng(0))
    assert np.median([*map(problem.value, members)]) > np.quantile([*map(problem.value, chance)], 0.75)
    assert (np.vstack(list(short_searches(problem, 35, 30, seed=3))) == members[:35]).all()


def test_stopped_short_searches_yield_only_finished_members():
    problem, seen = ruled("none"), []
    for batch in short_searches(problem, 1000, 30, seed=3, should_stop=lambda: bool(seen)):
        seen.extend(batch)
    assert 0 < len(seen) < 1000
    assert (np.vstack(list(short_searches(problem, len(seen), 30, seed=3))) == seen).all()
