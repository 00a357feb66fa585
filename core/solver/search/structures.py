"""The search's data structures. Each array has one type and layout, so that each kernel is compiled only once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints
from ...problem.problem import Problem

# Single precision is enough to rank exchanges. The chosen ones are evaluated in double precision.
Floats32 = NDArray[np.float32]

EMPTY = -1
# The innermost loops are unrolled over this many rows, so arrays are padded with zeros to a multiple of it.
UNROLL = 4
# The cost of a forbidden exchange is infinite, because near a singular arm a surrogate can predict any gain.
FORBIDDEN = np.float32(np.inf)
ALLOWED = np.float32(0)


class ProblemData(NamedTuple):
    """The read-only problem, by unit. Unit u's information is that of rows[starts[u] : starts[u + 1]]."""

    rows: Floats  # (rows, terms)
    starts: Ints  # (units + 1,)
    metric: Floats  # (terms,): the diagonal of B
    weights: Floats  # (arms,)
    covariate_sums: Floats  # (units, columns): the centred columns whose means are balanced
    penalty: Floats32  # (units, features): centred columns, whose squared totals are deducted from log λ
    hashes: Floats  # (units,): equal for identical units
    leverage: Floats  # (units,)
    allowed: Bools  # (units, arms)
    groups: Ints  # (units, entries): the groups to which a unit belongs; the first is the whole cohort
    loads: Ints  # (units, entries): its number of patients in each of those groups
    low: Ints  # (groups, arms)
    high: Ints  # (groups, arms)
    even_split: float  # the λ of a perfectly even split
    are_patients: bool  # every unit is a single patient
    stratified: bool  # the working set is ordered by stratum, and must not be shuffled


class SearchState(NamedTuple):
    """An allocation, with the sums that each move updates in place."""

    arm: Ints  # (units,)
    information: Floats  # (arms, terms, terms)
    held: Ints  # (groups, arms): patient counts; row 0 holds the arm sizes
    sums: Floats  # (arms, columns)
    penalty_totals: Floats  # (arms, features): each over the root of its arm's weight
    values: Floats  # (arms,): each arm's λ

    @property
    def value(self) -> float:
        return float(self.values.min())


class Objective(NamedTuple):
    """The parameters of the penalised objective; see `objective.py`."""

    upper_bound: float  # on λ; sets the scale of temperatures and tolerances
    min_value: float = 0.0  # a state with a lower λ may be visited, but is never returned
    imbalance_penalty: float = 0.0  # the share of λ deducted for each standard deviation of mean imbalance
    mean_weight: float = 0.0  # the typical weight of the means in the surrogate


class Strategy(NamedTuple):
    """The parameters of the tabu search."""

    by_determinant: bool  # which surrogate ranks the exchanges: the determinant or the quadratic
    steps: int  # in each phase
    temperature: float = 0.0  # Metropolis acceptance of a phase's best step, as a share of the gap
    follows_determinant: bool = False  # the next phase starts from the step with the largest determinant
    dual_step: float = 0.0  # the step size for the quadratic surrogate's targets; 0 fixes them


class CandidateList(NamedTuple):
    """The units of two arms (the two sides) that one phase may exchange.

    A slot is empty, or holds one unit, or holds two groups that move together. Exchanging slot i of side 0 with slot j
    of side 1 costs cost[i, j] + linear_cost[0, i] + linear_cost[1, j].
    """

    arms: Ints  # (2,)
    units: Ints  # (2, slots, 2)
    hashes: Floats  # (2, slots)
    tabu_until: Ints  # (2, slots): the step of this phase at which the slot may move again
    unit_tabu_until: Ints  # (units + 1,): the same across phases; the last entry counts the steps so far
    groups: NDArray[np.int32]  # (2, slots): the group under the constraint being checked
    at_limit: NDArray[np.int32]  # (2, slots): 1 if the unit can be exchanged only within that group
    net_change: Ints  # (groups,): the first arm's gain in each group; zero between uses
    moves: Ints  # (steps, 4): the units that changed sides
    linear_cost: Floats32  # (2, slots)
    cost: Floats32  # (slots, slots)
    column_minima: Floats32  # (slots,)
    scratch: Floats  # (4, terms, terms)


class QuadraticSurrogate(NamedTuple):
    """The workspace of `quadratic.py`."""

    features: Floats32  # (2, features, slots)
    residual: Floats  # (features,): the first arm's excess over its target
    scales: Floats  # (terms,)
    distance: Floats32  # (slots, slots): squared distances between the two sides' features
    vector: Floats32  # (features,)
    buffer: Floats32  # (slots,)
    targets: Floats  # (arms, terms, terms)
    duals: Floats  # (arms, terms, terms): ADMM's scaled dual variables


class DeterminantSurrogate(NamedTuple):
    """The workspace of `determinant.py`. The first axis is the arm whose A = M - t w B is used; terms are padded."""

    whitened: Floats32  # (2, 2 sides, terms, slots): the rows, in the basis where A is the identity
    variances: Floats32  # (2, 2 sides, slots): xᵀA⁻¹x
    covariances: Floats32  # (2, slots, slots): xᵀA⁻¹y between the sides
    vector: Floats32  # (terms,)
    buffers: Floats32  # (2 updates, 2 sides, slots)
    solved: Floats  # (terms, slots), unpadded and in double precision


@dataclass(frozen=True)
class ScoredAllocation:
    """An allocation and its λ, as the search exchanges it with the rest of the solver. It is never modified."""

    arm_of_unit: Ints  # (units,)
    information: Floats  # (arms, terms, terms)
    held: Ints  # (groups, arms)
    value: float

    @classmethod
    def of(cls, problem: Problem, arm_of: Ints) -> "ScoredAllocation":
        information = problem.space.information(arm_of, problem.arms)
        arm_of_unit = arm_of[problem.units.first_patient].astype(np.int64)
        held = problem.units.held(arm_of_unit)
        return cls(arm_of_unit, information, held, float(problem.score(information)))

    def arm_of(self, problem: Problem) -> Ints:
        return self.arm_of_unit[problem.units.unit_of]
