"""The units that one round of search may move. Its size, and so a step's cost, does not grow with n."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...problem.problem import Problem
from ...problem.units import Units

Scalar = TypeVar("Scalar", bound=np.generic)

UNITS_PER_ARM = 600
GRAM_CELLS = 4_000_000


class WindowMaker:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        units, space = problem.units, problem.space
        self.movable = np.flatnonzero(units.allowed.sum(axis=1) > 1)
        self.size = UNITS_PER_ARM * problem.arms
        # A generic projection gives identical units, and only those, the same mark.
        marks = (space.rows * np.sqrt(np.arange(2, space.terms + 2) + np.pi)).sum(axis=1) ** 2
        self.marks, self.leverage = np.round(units.sums(marks), 9), units.sums(space.leverage)
        self.heaviest = self.movable[np.argsort(-self.leverage[self.movable])[: 8 * problem.arms]]
        if not units.are_patients:
            self.size = min(self.size, GRAM_CELLS // space.terms**2)
            self.members = np.split(np.argsort(units.unit_of), np.cumsum(units.loads[:-1, 0]))
        self.cluster_of = _tightest_grouping(units)

    def draw(self, rng: np.random.Generator) -> Ints:
        """Units in random order, but with those of one stratum side by side, as only they can swap freely."""
        if self.cluster_of is not None:
            rank = rng.permutation(len(self.problem.units.low))[self.cluster_of[self.movable]]
            order = self.movable[np.argsort(rank + rng.random(len(rank)))]
            return np.roll(order, rng.integers(max(len(order), 1)))[: self.size]
        if len(self.movable) <= self.size:
            return rng.permutation(self.movable)
        sample = self.movable[rng.integers(len(self.movable), size=self.size)]
        return rng.permutation(np.union1d(sample, self.heaviest))

    def grams(self, window: Ints) -> Floats:
        rows = self.problem.space.rows
        return np.array([rows[self.members[unit]].T @ rows[self.members[unit]] for unit in window])


def _tightest_grouping(units: Units) -> Ints | None:
    """The groups of the rule that covers most units in the most groups, if they are many."""
    spare = len(units.low) - 1
    wide = [column for column in units.groups.T[1:] if (column != spare).mean() > 0.5]
    counts = [len(np.unique(column)) for column in wide]
    return wide[int(np.argmax(counts))] if counts and max(counts) > 8 else None


def padded(values: NDArray[Scalar], filler: float) -> NDArray[Scalar]:
    """One more row, for nobody: swapping with nobody moves a unit and changes the arm sizes."""
    return np.concatenate((values, np.full((1, *values.shape[1:]), filler, dtype=values.dtype)))
