"""Converts a problem into the arrays that the kernels use, and estimates the cost of searching it."""

import numpy as np

from ...arrays import Floats, Ints, for_kernels
from ...problem.problem import Problem
from .neighbourhood import EMPTY_SLOTS
from .structures import ProblemData, ScoredAllocation, SearchState, Strategy
from .working_set import WorkingSetSampler

# Up to this many terms the quadratic surrogate does better in the same time; above it, the determinant does.
FEW_TERMS = 12
MAX_SLOTS = 96
MAX_SLOTS_MANY_TERMS = 256
MAX_SLOTS_GROUPS = 48
# The number of parallel trajectories is fixed, so that the result does not depend on the number of cores.
MAX_TRAJECTORIES = 4
MANY_PATIENTS = 50_000


def _unit_rows(problem: Problem) -> tuple[Floats, Ints]:
    """The rows of all units, and where each unit starts. A large group's rows are replaced by their QR factor."""
    rows = problem.space.rows
    units = problem.units
    if units.are_patients:
        return rows if problem.blocks is None else rows[units.first_patient], np.arange(len(rows) + 1)
    rows, sizes, terms = rows[np.argsort(units.unit_of, kind="stable")], units.loads[:, 0], rows.shape[1]
    kept = np.ones(len(rows), dtype=bool)
    ends = np.cumsum(sizes)
    for unit in np.flatnonzero(sizes > 2 * terms):
        start = ends[unit] - sizes[unit]
        rows[start : start + terms] = np.linalg.qr(rows[start : ends[unit]], mode="r")
        kept[start + terms : ends[unit]] = False
    return rows[kept], np.concatenate(([0], np.cumsum(kept)[ends - 1]))


class SearchContext:
    """What all trajectories on one problem share. It is read-only, so threads can share it too."""

    def __init__(self, problem: Problem, penalty: Floats | None = None) -> None:
        self.problem = problem
        units = problem.units
        space = problem.space
        columns = np.zeros((problem.patients, 0)) if problem.baseline is None else problem.baseline
        # A generic projection gives equal hashes to identical units only. An empty slot's hash is 0.
        hashes = 1 + np.einsum("ij,j->i", space.rows, np.sqrt(np.arange(space.terms) + np.pi)) ** 2
        leverage = space.leverage
        if problem.blocks is not None:
            columns = units.sums(columns)
            hashes = units.sums(hashes)
            leverage = units.sums(leverage)
        self.working_sets = WorkingSetSampler(units, leverage)
        rows, starts = _unit_rows(problem)
        self.data = ProblemData(
            rows=for_kernels(rows, np.float64),
            starts=for_kernels(starts, np.int64),
            metric=for_kernels(space.metric, np.float64),
            weights=for_kernels(problem.weights, np.float64),
            covariate_sums=for_kernels(columns, np.float64),
            penalty=for_kernels(np.zeros((len(units), 0)) if penalty is None else penalty, np.float32),
            hashes=for_kernels(hashes, np.float64),
            leverage=for_kernels(leverage, np.float64),
            allowed=for_kernels(units.allowed, np.bool_),
            groups=for_kernels(units.groups, np.int64),
            loads=for_kernels(units.loads, np.int64),
            low=for_kernels(units.low, np.int64),
            high=for_kernels(units.high, np.int64),
            even_split=problem.patients / problem.arms,
            are_patients=units.are_patients,
            stratified=self.working_sets.stratum_of is not None,
        )
        largest_arm = min(
            int(problem.high.max()), int(len(self.working_sets.movable) * problem.weights.max() / problem.arms) + 2
        )
        self.has_few_terms = space.terms <= FEW_TERMS
        most = MAX_SLOTS if self.has_few_terms else MAX_SLOTS_MANY_TERMS
        most = most if units.are_patients else MAX_SLOTS_GROUPS
        self.slots = min(most, -(-(largest_arm + EMPTY_SLOTS) // 16) * 16)
        # With many terms or patients, longer trajectories help more than additional ones.
        self.trajectory_count = MAX_TRAJECTORIES if self.has_few_terms and problem.patients <= MANY_PATIENTS else 2
        self.arms = np.arange(problem.arms)

    def phase_cost(self, strategy: Strategy) -> float:
        """In units of work: about a microsecond of one core, but estimated, never timed."""
        slots = self.slots
        terms = len(self.data.metric)
        rules = self.data.groups.shape[1] - 1
        if strategy.by_determinant:
            step = 3 + 0.0011 * slots**2 + 0.008 * slots * terms
        else:
            step = 2 + 0.0003 * slots**2 + 0.00075 * slots * terms * (terms + 1)
        step += 0.015 * terms**2 + 0.0004 * terms**3
        if self.data.are_patients:
            step += rules * (1.5 + 0.0002 * slots**2)
        else:
            step += slots**2 * (0.004 + 0.004 * rules)
        # Filling the candidate list costs about as much as eight steps.
        return (strategy.steps + 8) * step + 0.004 * min(self.working_sets.size, len(self.working_sets.movable))

    def phases_in(self, work: float, strategy: Strategy) -> int:
        return max(1, round(work / self.phase_cost(strategy)))

    def search_state(self, scored: ScoredAllocation) -> SearchState:
        problem = self.problem
        columns = self.data.covariate_sums
        arm = scored.arm_of_unit
        sums = np.array([(arm == each) @ columns for each in range(problem.arms)])
        totals = ((arm == self.arms[:, None]) @ self.data.penalty).astype(float) / np.sqrt(problem.weights)[:, None]
        values = problem.space.smallest(scored.information) / problem.weights
        return SearchState(arm.copy(), scored.information.copy(), scored.held.copy(), sums, totals, values)

    def scored(self, state: SearchState) -> ScoredAllocation:
        value = float(self.problem.score(state.information))
        return ScoredAllocation(state.arm.copy(), state.information.copy(), state.held.copy(), value)
