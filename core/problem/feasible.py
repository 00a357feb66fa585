"""A first allocation that obeys the rules: by integer programming, or on a large table by min-conflicts repair."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError
from .integer_programme import solve_programme
from .min_conflicts import MinConflicts
from .problem import Problem
from .units import assign_counts, first_of_each

# Counted in nodes, not seconds, so that a faster machine finds the same start.
NODE_LIMIT = 20_000
# With more unknowns, the time of the integer programme grows much faster than the table.
MANY_UNKNOWNS = 2_000
SOLVED = 0
INFEASIBLE = 2
LOOSEN = "allow a tolerance on the arm sizes, use fewer strata, or drop a rule"
OUT_OF_TIME = (
    "No allocation that obeys every rule was found in time. That does not show that the rules conflict, "
    f"only that they are very tight. Allow more time, or {LOOSEN}."
)


class UndecidedError(EvenArmsError):
    """No allocation was found, and no proof that there is none: the rules are not known to conflict."""


class OutOfTimeError(UndecidedError):
    """The time limit or the user ended the search, so no other answer may be built on it."""

    def __init__(self, text: str = OUT_OF_TIME) -> None:
        super().__init__(text)


def never() -> bool:
    return False


def has_many_unknowns(problem: Problem) -> bool:
    return (int(problem.units.kind_of.max()) + 1) * problem.arms > MANY_UNKNOWNS


def find_start(problem: Problem, should_stop: Callable[[], bool] = never) -> Ints | None:
    """Any allocation that obeys every rule, or None if it is proved that there is none."""
    if has_many_unknowns(problem):
        arm_of = MinConflicts(problem.units, problem.weights).allocation(np.random.default_rng(0), should_stop)
        if arm_of is not None:
            return arm_of[problem.units.unit_of]
    programme = _Programme(problem, should_stop)
    return programme.allocation(programme.minimise(np.zeros(len(programme.most))))


def with_closest_sizes(problem: Problem, should_stop: Callable[[], bool] = never) -> Problem | None:
    """The problem with its size limits widened to take in every closest pattern of sizes that the rules allow."""
    programme = _Programme(problem, should_stop)
    distance = programme.stretch_sizes()
    closest = programme.minimise(distance)
    if (start := programme.allocation(closest)) is None:
        return None
    programme.require(distance, round(closest.fun))
    low, high = problem.low.copy(), problem.high.copy()
    for arm in np.unique(problem.arm_classes):
        alike = problem.arm_classes == arm
        size = programme.size_of(arm)
        low[alike] = min(low[arm], programme.least(size))
        high[alike] = max(high[arm], -programme.least(-size))
    return replace(problem, low=low, high=high, start=start, sizes_bent=True)


class _Programme:
    """The unknowns count the units of each kind in each arm, so a large table makes a small programme."""

    def __init__(self, problem: Problem, should_stop: Callable[[], bool]) -> None:
        from scipy import sparse

        self.problem = problem
        self.should_stop = should_stop
        units, arms = problem.units, problem.arms
        example = first_of_each(units.kind_of)
        supply = np.bincount(units.kind_of)
        self.kinds = kinds = len(supply)
        kind_index = np.repeat(np.arange(kinds), units.groups.shape[1])
        loads = sparse.coo_array(
            (units.loads[example].ravel(), (units.groups[example].ravel(), kind_index)), shape=(len(units.low), kinds)
        ).tocsr()[:-1]
        self.matrix = sparse.vstack(
            (sparse.kron(loads, sparse.eye_array(arms)), sparse.kron(sparse.eye_array(kinds), np.ones((1, arms))))
        ).tocsr()
        self.low = np.concatenate((units.low[:-1].ravel(), supply)).astype(float)
        self.high = np.concatenate((units.high[:-1].ravel(), supply)).astype(float)
        self.most = (units.allowed[example] * supply[:, None]).ravel().astype(float)

    def stretch_sizes(self) -> Floats:
        """Frees the sizes, with further unknowns: the largest shortfall, the largest excess, and each arm's miss.

        Returns the cost that measures the distance from the sizes asked for.
        """
        from scipy import sparse

        problem = self.problem
        arms = self.problem.arms
        sizes = self.matrix[:arms]
        each = sparse.eye_array(arms)
        ones = np.ones((arms, 1))
        self.matrix = sparse.block_array(
            [
                [self.matrix, None, None, None],
                [sizes, ones, None, None],
                [sizes, None, -ones, None],
                [sizes, None, None, each],
                [sizes, None, None, -each],
            ]
        ).tocsr()
        endless = np.full(arms, np.inf)
        self.low = np.concatenate((self.low, *[problem.low, -endless] * 2))
        self.high = np.concatenate((self.high, *[endless, problem.high] * 2))
        self.low[:arms] = problem.space.terms
        self.high[:arms] = problem.patients
        self.most = np.concatenate((self.most, np.full(arms + 2, problem.patients)))
        return np.concatenate((np.zeros(self.kinds * arms), [arms, arms], np.ones(arms)))

    def size_of(self, arm: int) -> Floats:
        return np.asarray(self.matrix[[arm]].toarray()[0], dtype=float)

    def require(self, cost: Floats, at_most: int) -> None:
        from scipy import sparse

        self.matrix = sparse.vstack((self.matrix, sparse.csr_array(cost[None]))).tocsr()
        self.low, self.high = np.append(self.low, -np.inf), np.append(self.high, at_most)

    def minimise(self, cost: Floats) -> Any:
        from scipy.optimize import Bounds, LinearConstraint

        arguments = {
            "c": cost,
            "constraints": LinearConstraint(self.matrix, self.low, self.high),
            "integrality": np.ones(len(cost)),
            "bounds": Bounds(0, self.most),
            "options": {"node_limit": NODE_LIMIT, "mip_rel_gap": 0},
        }
        answer = solve_programme(arguments, self.should_stop)
        if answer is None:
            raise OutOfTimeError
        if answer.x is None and answer.status != INFEASIBLE:
            raise UndecidedError(
                "The rules are so tight that no allocation obeying them all was found, nor a proof that there "
                f"is none. To continue, {LOOSEN}."
            )
        return answer

    def least(self, cost: Floats) -> int:
        """No solution costs less, even if the search was left unfinished."""
        answer = self.minimise(cost)
        return round(answer.fun) if answer.status == SOLVED else int(np.ceil(answer.mip_dual_bound - 1e-6))

    def allocation(self, answer: Any) -> Ints | None:
        if answer.status == INFEASIBLE:
            return None
        units, arms = self.problem.units, self.problem.arms
        counts = np.rint(answer.x[: self.kinds * arms]).astype(np.int64).reshape(self.kinds, arms)
        # The order within a kind is randomised again, from the run's seed, before any use.
        return assign_counts(units.kind_of, counts, np.random.default_rng(0))[units.unit_of]
