"""The working set: the units that one round of search may move. Its size, and so a round's cost, is bounded."""

import numpy as np

from ...arrays import Floats, Ints
from ...problem.units import Units

UNITS_PER_ARM = 600
HIGH_LEVERAGE_PER_ARM = 8
SEGMENTS = 8


class WorkingSetSampler:
    """Takes every movable unit of a small cohort, and a random sample of a large one."""

    def __init__(self, units: Units, leverage: Floats) -> None:
        arms = units.low.shape[1]
        self.size = UNITS_PER_ARM * arms
        self.stratum_of = _finest_strata(units)
        self.movable = np.flatnonzero(units.allowed.sum(axis=1) > 1)
        if self.stratum_of is not None:
            self.movable = self.movable[np.argsort(self.stratum_of[self.movable], kind="stable")]
        self.high_leverage = self.movable[:0]
        if not self.covers_all:
            count = HIGH_LEVERAGE_PER_ARM * arms
            self.high_leverage = self.movable[np.argpartition(-leverage[self.movable], count)[:count]]

    @property
    def covers_all(self) -> bool:
        return len(self.movable) <= self.size

    def sample(self, rng: np.random.Generator) -> Ints:
        """With many strata, the units of a stratum are adjacent, because only they can be exchanged freely."""
        working_set = self.movable.copy() if self.covers_all else self.high_leverage
        count = len(self.movable)
        if self.stratum_of is None:
            if self.covers_all:
                return working_set
            return np.union1d(working_set, self.movable[rng.integers(count, size=self.size)])
        if not self.covers_all:
            positions = rng.integers(count, size=(SEGMENTS, 1)) + np.arange(self.size // SEGMENTS)
            working_set = np.unique(self.movable[positions % count])
        strata, stratum = np.unique(self.stratum_of[working_set], return_inverse=True)
        return working_set[np.argsort(rng.permutation(len(strata))[stratum] + rng.random(len(working_set)))]


def _finest_strata(units: Units) -> Ints | None:
    """Each unit's group under the finest constraint that covers most units, if it has more than eight groups."""
    unconstrained = len(units.low) - 1
    wide = [column for column in units.groups.T[1:] if (column != unconstrained).mean() > 0.5]
    counts = [len(np.unique(column)) for column in wide]
    return wide[int(np.argmax(counts))] if counts and max(counts) > 8 else None
