"""The rules in one form: units that move as a whole, and limits on what each arm holds of each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints

UNLIMITED = 2**40


@dataclass(frozen=True)
class Quota:
    """Each arm holds between `low` and `high` (groups × arms) of each group's patients."""

    rule: str
    group_of: Ints  # -1 for a patient in no group
    low: Ints
    high: Ints
    labels: Sequence[str] = ()
    optional: bool = False  # given up, with a notice, where it clashes with other rules
    kind: Literal["sizes", "strata", "apart", "spread"] = "sizes"


@dataclass(frozen=True)
class Units:
    """A unit is one patient, or all those who must share an arm.

    The groups of all quotas are numbered in one run. The first is everyone; the last has no limits and pads
    the rows of `groups`. Unit u brings `loads[u, j]` patients of group `groups[u, j]`.
    """

    unit_of: Ints
    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    allowed: Bools

    @classmethod
    def of(cls, quotas: Sequence[Quota], allowed: Bools | None, blocks: Ints | None) -> "Units":
        patients = len(quotas[0].group_of)
        arms = quotas[0].low.shape[1]
        offsets = np.cumsum([0, *(len(quota.low) for quota in quotas)])
        spare = int(offsets[-1])
        groups = np.column_stack(
            [
                np.where(quota.group_of < 0, spare, quota.group_of + offset)
                for quota, offset in zip(quotas, offsets, strict=False)
            ]
        )
        low = np.vstack([*(quota.low for quota in quotas), np.full(arms, -UNLIMITED)])
        high = np.vstack([*(quota.high for quota in quotas), np.full(arms, UNLIMITED)])
        if allowed is None:
            allowed = np.broadcast_to(True, (patients, arms))
        if blocks is None:
            return cls(np.arange(patients), groups, (groups != spare).astype(np.int64), low, high, allowed)

        unit_of = np.unique(blocks, return_inverse=True)[1]
        count = int(unit_of.max()) + 1
        pairs, pair_loads = np.unique((unit_of[:, None] * spare + groups)[groups != spare], return_counts=True)
        unit, group = np.divmod(pairs, spare)
        slot = np.arange(len(unit)) - np.searchsorted(unit, unit)
        unit_groups = np.full((count, int(slot.max()) + 1), spare)
        loads = np.zeros_like(unit_groups)
        unit_groups[unit, slot] = group
        loads[unit, slot] = pair_loads
        unit_allowed = np.ones((count, arms), dtype=bool)
        np.logical_and.at(unit_allowed, unit_of, allowed)
        return cls(unit_of, unit_groups, loads, low, high, unit_allowed)

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def are_patients(self) -> bool:
        return len(self) == len(self.unit_of)

    @cached_property
    def first_patient(self) -> Ints:
        return first_of_each(self.unit_of)

    @cached_property
    def kind_of(self) -> Ints:
        """Units of one kind are alike under every rule."""
        allowed_bits = self.allowed @ (1 << np.arange(self.allowed.shape[1]))
        return number_rows(np.column_stack((self.groups, self.loads, allowed_bits)))

    def held(self, arm_of_unit: Ints) -> Ints:
        """What each arm holds of each group."""
        cells = self.groups * self.low.shape[1] + arm_of_unit[:, None]
        counts = np.bincount(cells.ravel(), self.loads.ravel(), self.low.size)
        return counts.astype(np.int64).reshape(self.low.shape)

    def sums(self, values: Floats) -> Floats:
        """The patients' rows added up unit by unit."""
        totals = np.zeros((len(self), *values.shape[1:]))
        np.add.at(totals, self.unit_of, values)
        return totals


def number_rows(matrix: NDArray[Any]) -> Ints:
    """Numbers from 0 that are equal just where the rows are. Far quicker than `unique(axis=0)`."""
    numbers = np.zeros(len(matrix), dtype=np.int64)
    for column in matrix.T:
        if numbers.max() == len(matrix) - 1:
            break
        if (column != column[0]).any():
            values, codes = np.unique(column, return_inverse=True)
            numbers = np.unique(numbers * len(values) + codes, return_inverse=True)[1]
    return numbers


def first_of_each(numbers: Ints) -> Ints:
    """Where each of 0, 1, 2, … first occurs."""
    first = np.empty(int(numbers.max()) + 1, dtype=np.int64)
    first[numbers[::-1]] = np.arange(len(numbers))[::-1]
    return first


def assign_counts(kind_of: Ints, counts: Ints, rng: np.random.Generator) -> Ints:
    """Gives each arm its count (kinds × arms) of each kind, choosing who at random."""
    order = np.lexsort((rng.random(len(kind_of)), kind_of))
    arm_of = np.empty(len(kind_of), dtype=np.int64)
    arm_of[order] = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())
    return arm_of
