"""A branch-and-bound node's branching decisions, and the variable bounds that they imply."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from .counts import CountModel


class Branch(NamedTuple):
    """A lower or upper limit, in some arms, on one row of a `Box`."""

    row: int
    arms: tuple[int, ...]
    at_least: bool
    limit: int


@dataclass(frozen=True)
class Box:
    """Integer limits of shape (patterns + aggregates, arms)."""

    low: Ints
    high: Ints

    @classmethod
    def of(cls, model: CountModel, branches: tuple[Branch, ...], threshold: float) -> "Box | None":
        """Applies the branches and propagates the limits. None if nothing within them can exceed the threshold."""
        aggregate_low, aggregate_high = model.aggregate_limits(threshold)
        low = np.vstack((np.zeros(model.allowed.shape, dtype=np.int64), aggregate_low))
        high = np.vstack((model.allowed * model.multiplicity[:, None], aggregate_high))
        for row, arms, at_least, limit in branches:
            side, tighter = (low, np.maximum) if at_least else (high, np.minimum)
            side[row, arms] = tighter(side[row, arms], limit)

        patterns = len(model.multiplicity)
        totals = model.totals[:, None]
        for _ in range(2):
            low[patterns:] = np.maximum(low[patterns:], model.aggregates @ low[:patterns])
            high[patterns:] = np.minimum(high[patterns:], model.aggregates @ high[:patterns])
            high = np.minimum(high, totals - low.sum(axis=1, keepdims=True) + low)
            low = np.maximum(low, totals - high.sum(axis=1, keepdims=True) + high)
            if (low > high).any():
                return None
        return cls(low, high)

    def orbit_of(self, arm: int, arm_classes: Ints) -> tuple[int, ...]:
        """The arms that are interchangeable with this one at this node, itself included."""
        same = (self.low == self.low[:, [arm]]) & (self.high == self.high[:, [arm]])
        return tuple(np.flatnonzero(same.all(axis=0) & (arm_classes == arm_classes[arm])).tolist())
