"""The effective dimension of a set of allocations: roughly, how many independent coin tosses it is worth.

An allocation's P is the projection onto its arms' indicators, less that onto the constant. With C the mean of P over
the set, the effective dimension is (tr C)² / ‖C‖². It is n - 1 for complete randomisation, n / 2 for matched pairs, and
K - 1 for one fixed split. Allocations are rows in the short form of `FreeUnits`, so groups and clusters count once, and
patients with a fixed arm not at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...problem.free_units import FreeUnits
from ...problem.sampling import random_allocations

# The variance of an estimate, for an arbitrary outcome, is about χ²(d) / d times its average: within 45% of it for
# nine outcomes in ten at this d.
USUAL_FLOOR = 32
CELLS_AT_ONCE = 4_000_000
MOST_SAMPLED = 200
FEWEST_SAMPLED = 16
SAMPLED_CELLS = 400_000


def _contrast_values(rows: Ints, arms: int) -> NDArray[Any]:
    """Allocations × contrasts × arms. Each arm against all later ones (Helmert) is an orthonormal basis of P."""
    sizes = np.column_stack([np.count_nonzero(rows == arm, axis=1) for arm in range(arms)])
    own = sizes[:, :-1, None]
    later = rows.shape[1] - np.cumsum(own, axis=1)
    place = np.arange(arms) - np.arange(arms - 1)[:, None]
    return (((place == 0) * later - (place > 0) * own) / np.sqrt(np.maximum(own * later * (own + later), 1.0))).astype(
        np.float32
    )


def _contrasts(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """A row for each contrast of each allocation."""
    at = rows + values.shape[2] * np.arange(len(rows))[:, None]
    return np.concatenate([values[:, contrast].ravel()[at] for contrast in range(values.shape[1])])


def _by_allocations(rows: Ints, arms: int) -> Iterator[NDArray[Any]]:
    at_once = max(1, CELLS_AT_ONCE // (arms * rows.shape[1]))
    for start in range(0, len(rows), at_once):
        part = rows[start : start + at_once]
        yield _contrasts(_contrast_values(part, arms), part)


def _by_units(rows: Ints, arms: int, at_once: int) -> Iterator[NDArray[Any]]:
    values = _contrast_values(rows, arms)
    for start in range(0, rows.shape[1], at_once):
        yield _contrasts(values, rows[:, start : start + at_once])


def projected(rows: Ints, arms: int, columns: Floats) -> Floats:
    """The sum of P over the allocations, times `columns`."""
    single = columns.astype(np.float32)
    return sum((each.T @ (each @ single) for each in _by_allocations(rows, arms)), np.zeros(columns.shape))


def overlap(rows: Ints, others: Ints, arms: int) -> float:
    """The sum of tr(P P′) over every pair of one allocation from each set. For one pair it is χ² / n of their table."""
    units = rows.shape[1]
    if not (len(rows) and len(others) and units):
        return 0.0
    if units * (len(rows) + len(others)) < (arms - 1) * len(rows) * len(others):
        one, other = (sum(part.T @ part for part in _by_allocations(each, arms)) for each in (rows, others))
        return float(np.sum(one * other, dtype=float))
    at_once = max(1, CELLS_AT_ONCE // (arms * max(len(rows), len(others))))
    parts = _by_units(rows, arms, at_once)
    if others is rows:
        products = sum(part @ part.T for part in parts)
    else:
        products = sum(a @ b.T for a, b in zip(parts, _by_units(others, arms, at_once), strict=True))
    return float(np.sum(np.square(products), dtype=float))


def trace(rows: Ints, arms: int) -> int:
    """The sum of tr P. A small wave can leave an arm empty, so it is not always K - 1 for each."""
    return int(sum((rows == arm).any(axis=1).sum() for arm in range(arms))) - len(rows) * bool(rows.shape[1])


def effective_dimension(rows: Ints, arms: int) -> float:
    total = trace(rows, arms)
    return total**2 / overlap(rows, rows, arms) if total else 0.0


@dataclass(frozen=True)
class RandomReference:
    """What random allocations reach under the same rules."""

    units: int
    trace: float  # of one allocation's P, on average
    overlap: float  # of two independent allocations

    @classmethod
    def of(cls, free: FreeUnits) -> "RandomReference":
        """Under rules it is estimated, from a fixed seed, so that a saved run always has the same floor."""
        problem = free.problem
        units = len(free.index)
        if not problem.has_rules:
            return cls(units, problem.arms - 1, (problem.arms - 1) ** 2 / (units - 1))
        count = int(np.clip(SAMPLED_CELLS // problem.patients, FEWEST_SAMPLED, MOST_SAMPLED))
        rows = free.shorten(random_allocations(problem, count, np.random.default_rng(0)))
        total = trace(rows, problem.arms)
        return cls(units, total / count, (overlap(rows, rows, problem.arms) - total) / (count * (count - 1)))

    def dimension(self, size: int) -> float:
        """Of a set of `size` of them."""
        return self.trace**2 * size / (self.trace + (size - 1) * self.overlap) if self.trace else 0.0

    def floor(self, size: int) -> float:
        """The default for a candidate set of this size."""
        return min(USUAL_FLOOR, self.units / 3, self.dimension(size) / 2)
