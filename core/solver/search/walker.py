"""Lays a problem out for the kernels, and drives one walk through it."""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints, for_kernels
from ...problem.generator import new_generator
from ...problem.problem import Problem
from .bout import run_bouts
from .layout import AT_ONCE, Aim, Bench, Determinant, Quadratic, Roster, Style, Tally
from .merit import merit
from .seating import EMPTY_SEATS
from .state import State
from .window import WindowMaker

# Up to here the quadratic guide finds more in the same time; beyond, the determinant does.
FEW_TERMS = 12
MOST_SEATS, MOST_SEATS_FOR_MANY_TERMS, MOST_SEATS_FOR_GROUPS = 96, 256, 48
LONGEST_BOUT = 64
# Walks side by side. Their number is fixed, so that the result does not depend on the cores.
LANES = 4
MANY_PATIENTS = 50_000


def _unit_rows(problem: Problem) -> tuple[Floats, Ints]:
    """Each unit's rows, and where they start. A large group needs no more rows than there are terms."""
    rows, units = problem.space.rows, problem.units
    if units.are_patients:
        return rows if problem.blocks is None else rows[units.first_patient], np.arange(len(rows) + 1)
    rows, sizes, terms = rows[np.argsort(units.unit_of, kind="stable")], units.loads[:, 0], rows.shape[1]
    kept, ends = np.ones(len(rows), dtype=bool), np.cumsum(sizes)
    for unit in np.flatnonzero(sizes > 2 * terms):
        start = ends[unit] - sizes[unit]
        rows[start : start + terms] = np.linalg.qr(rows[start : ends[unit]], mode="r")
        kept[start + terms : ends[unit]] = False
    return rows[kept], np.concatenate(([0], np.cumsum(kept)[ends - 1]))


class Terrain:
    """All that walks through one problem share. Nothing in it changes, so threads can share it too."""

    def __init__(self, problem: Problem) -> None:
        self.problem, units, space = problem, problem.units, problem.space
        columns = np.zeros((problem.patients, 0)) if problem.baseline is None else problem.baseline
        # A generic projection gives identical units, and only those, the same mark. An empty seat's is 0.
        marks = 1 + np.einsum("ij,j->i", space.rows, np.sqrt(np.arange(space.terms) + np.pi)) ** 2
        leverage = space.leverage
        if problem.blocks is not None:
            columns, marks, leverage = units.sums(columns), units.sums(marks), units.sums(leverage)
        self.windows = WindowMaker(units, leverage)
        rows, starts = _unit_rows(problem)
        self.roster = Roster(
            rows=for_kernels(rows, np.float64),
            starts=for_kernels(starts, np.int64),
            metric=for_kernels(space.metric, np.float64),
            weights=for_kernels(problem.weights, np.float64),
            columns=for_kernels(columns, np.float64),
            marks=for_kernels(marks, np.float64),
            leverage=for_kernels(leverage, np.float64),
            allowed=for_kernels(units.allowed, np.bool_),
            groups=for_kernels(units.groups, np.int64),
            loads=for_kernels(units.loads, np.int64),
            low=for_kernels(units.low, np.int64),
            high=for_kernels(units.high, np.int64),
            even=problem.patients / problem.arms,
            are_patients=units.are_patients,
            clustered=self.windows.cluster_of is not None,
        )
        largest_arm = min(
            int(problem.high.max()), int(len(self.windows.movable) * problem.weights.max() / problem.arms) + 2
        )
        self.has_few_terms = space.terms <= FEW_TERMS
        most = MOST_SEATS if self.has_few_terms else MOST_SEATS_FOR_MANY_TERMS
        most = most if units.are_patients else MOST_SEATS_FOR_GROUPS
        self.seats = min(most, -(-(largest_arm + EMPTY_SEATS) // 16) * 16)
        # With many terms or patients, depth counts for more than variety.
        self.lanes = LANES if self.has_few_terms and problem.patients <= MANY_PATIENTS else 2
        self.arms = np.arange(problem.arms)

    def bout_cost(self, style: Style) -> float:
        """In units of work: about a microsecond of one core, but never read off a clock."""
        seats, terms, rules = self.seats, len(self.roster.metric), self.roster.groups.shape[1] - 1
        if style.by_determinant:
            step = 3 + 0.0011 * seats**2 + 0.008 * seats * terms
        else:
            step = 2 + 0.0003 * seats**2 + 0.00075 * seats * terms * (terms + 1)
        step += 0.015 * terms**2 + 0.0004 * terms**3
        if self.roster.are_patients:
            step += rules * (1.5 + 0.0002 * seats**2)
        else:
            step += seats**2 * (0.004 + 0.004 * rules)
        # Seating costs about as much as eight steps.
        return (style.steps + 8) * step + 0.004 * min(self.windows.size, len(self.windows.movable))

    def bouts_in(self, work: float, style: Style) -> int:
        return max(1, round(work / self.bout_cost(style)))

    def tally(self, state: State) -> Tally:
        problem, columns, arm = self.problem, self.roster.columns, state.arm_of_unit
        sums = np.array([(arm == each) @ columns for each in range(problem.arms)])
        values = problem.space.smallest(state.information) / problem.weights
        return Tally(arm.copy(), state.information.copy(), state.held.copy(), sums, values)

    def state(self, tally: Tally) -> State:
        value = float(self.problem.score(tally.information))
        return State(tally.arm.copy(), tally.information.copy(), tally.held.copy(), value)


def copied(tally: Tally) -> Tally:
    return Tally._make(array.copy() for array in tally)


class Walker:
    """One walk, with its own random numbers and room to work."""

    def __init__(self, terrain: Terrain, start: Tally, rng: np.random.Generator) -> None:
        self.terrain, self.rng, self.generator = terrain, rng, new_generator(rng)
        self.steps = 0
        roster, seats = terrain.roster, terrain.seats
        arms, terms = len(roster.weights), len(roster.metric)
        features = roster.columns.shape[1] + terms * (terms + 1) // 2 + AT_ONCE
        padded_terms = -(-terms // AT_ONCE) * AT_ONCE

        def singles(*shape: int) -> Any:
            return np.zeros(shape, dtype=np.float32)

        def whole(*shape: int, dtype: type = np.int64) -> Any:
            return np.zeros(shape, dtype=dtype)

        self.bench = Bench(
            arms=whole(2),
            units=whole(2, seats, 2),
            marks=np.zeros((2, seats)),
            barred_until=whole(2, seats),
            resting=whole(len(roster.marks) + 1),
            groups=whole(2, seats, dtype=np.int32),
            stuck=whole(2, seats, dtype=np.int32),
            net=whole(len(roster.low)),
            moves=whole(LONGEST_BOUT, 4),
            pull=singles(2, seats),
            cost=singles(seats, seats),
            least=singles(seats),
            scratch=np.zeros((4, terms, terms)),
        )
        self.quadratic = Quadratic(
            features=singles(2, features, seats),
            excess=np.zeros(features),
            scales=np.zeros(terms),
            distance=singles(seats, seats),
            vector=singles(features),
            line=singles(seats),
            targets=np.zeros((arms, terms, terms)),
            debts=np.zeros((arms, terms, terms)),
        )
        self.determinant = Determinant(
            roots=singles(2, 2, padded_terms, seats),
            lengths=singles(2, 2, seats),
            cross=singles(2, seats, seats),
            vector=singles(padded_terms),
            lines=singles(2, 2, seats),
            solved=np.zeros((terms, seats)),
        )
        self.restart(start)

    def restart(self, start: Tally) -> None:
        self.go_to(start)
        self.quadratic.targets[:] = self.terrain.roster.even * np.eye(len(self.quadratic.scales))
        self.quadratic.debts[:] = 0

    def go_to(self, start: Tally) -> None:
        self.tally, self.best = copied(start), copied(start)

    def advance(self, aim: Aim, style: Style, bouts: int, arms: Ints | None = None) -> None:
        """One round, among all arms or these. `best` is then the best point since the last start."""
        terrain, room = self.terrain, (self.bench, self.quadratic, self.determinant, self.generator)
        if not terrain.windows.holds_all:
            self.tally = copied(self.best)
        arms, window = terrain.arms if arms is None else arms, terrain.windows.draw(self.rng)
        run_bouts(terrain.roster, self.tally, self.best, window, arms, Aim(*map(float, aim)), style, bouts, *room)
        self.steps += bouts * style.steps


def merit_of(tally: Tally, aim: Aim) -> float:
    return merit(tally, Aim(*map(float, aim)), np.arange(len(tally.values)))


def waiting_time(works: list[float]) -> float:
    """The work that walks side by side are charged: as on two cores, so that it is the same on every machine."""
    return max(*works, sum(works) / 2) + 200
