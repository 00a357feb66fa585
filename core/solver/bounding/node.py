"""A branch-and-bound node: limits on each count and tally."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from .counts import CountModel


class Branch(NamedTuple):
    """Holds a row (patterns first, then tallies) at or above, or at or below, a limit in some arms."""

    row: int
    arms: tuple[int, ...]
    at_least: bool
    limit: int


@dataclass(frozen=True)
class Box:
    low: Ints
    high: Ints

    @classmethod
    def of(cls, model: CountModel, branches: tuple[Branch, ...], threshold: float) -> "Box | None":
        """None where whole-number reasoning alone shows that nothing here beats the threshold."""
        tally_low, tally_high = model.tally_limits(threshold)
        low = np.vstack((np.zeros(model.allowed.shape, dtype=np.int64), tally_low))
        high = np.vstack((model.allowed * model.supply[:, None], tally_high))
        for row, arms, at_least, limit in branches:
            side, tighter = (low, np.maximum) if at_least else (high, np.minimum)
            side[row, arms] = tighter(side[row, arms], limit)

        patterns, totals = len(model.supply), model.totals[:, None]
        for _ in range(2):
            low[patterns:] = np.maximum(low[patterns:], model.tallies @ low[:patterns])
            high[patterns:] = np.minimum(high[patterns:], model.tallies @ high[:patterns])
            high = np.minimum(high, totals - low.sum(axis=1, keepdims=True) + low)
            low = np.maximum(low, totals - high.sum(axis=1, keepdims=True) + high)
            if (low > high).any():
                return None
        return cls(low, high)

    def twins_of(self, arm: int, arm_classes: Ints) -> tuple[int, ...]:
        """The arms that nothing at this node tells apart from this one, itself included."""
        same = (self.low == self.low[:, [arm]]) & (self.high == self.high[:, [arm]])
        return tuple(np.flatnonzero(same.all(axis=0) & (arm_classes == arm_classes[arm])).tolist())
