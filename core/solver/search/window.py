"""The units that one round of search may move. Its size, and so a round's cost, does not grow with n."""

import numpy as np

from ...arrays import Floats, Ints
from ...problem.units import Units

UNITS_PER_ARM = 600
HEAVIEST_PER_ARM = 8
STRETCHES = 8


class WindowMaker:
    def __init__(self, units: Units, leverage: Floats) -> None:
        arms = units.low.shape[1]
        self.size, self.cluster_of = UNITS_PER_ARM * arms, _tightest_grouping(units)
        self.movable = np.flatnonzero(units.allowed.sum(axis=1) > 1)
        if self.cluster_of is not None:
            self.movable = self.movable[np.argsort(self.cluster_of[self.movable], kind="stable")]
        self.heaviest = self.movable[:0]
        if not self.holds_all:
            count = HEAVIEST_PER_ARM * arms
            self.heaviest = self.movable[np.argpartition(-leverage[self.movable], count)[:count]]

    @property
    def holds_all(self) -> bool:
        return len(self.movable) <= self.size

    def draw(self, rng: np.random.Generator) -> Ints:
        """Under many strata, those of one stratum stand side by side, as only they can swap freely."""
        window, count = self.movable.copy() if self.holds_all else self.heaviest, len(self.movable)
        if self.cluster_of is None:
            return window if self.holds_all else np.union1d(window, self.movable[rng.integers(count, size=self.size)])
        if not self.holds_all:
            places = rng.integers(count, size=(STRETCHES, 1)) + np.arange(self.size // STRETCHES)
            window = np.unique(self.movable[places % count])
        clusters, cluster = np.unique(self.cluster_of[window], return_inverse=True)
        return window[np.argsort(rng.permutation(len(clusters))[cluster] + rng.random(len(window)))]


def _tightest_grouping(units: Units) -> Ints | None:
    """The groups of the rule that covers most units in the most groups, if they are many."""
    spare = len(units.low) - 1
    wide = [column for column in units.groups.T[1:] if (column != spare).mean() > 0.5]
    counts = [len(np.unique(column)) for column in wide]
    return wide[int(np.argmax(counts))] if counts and max(counts) > 8 else None
