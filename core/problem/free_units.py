"""Allocations in short form: a row of arms for just the units that the rules leave a choice."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .chances import random_chances
from .problem import Problem

CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class ArmTotals:
    """Columns to add up by arm: each free unit's own, and the fixed units' totals."""

    free: Floats
    fixed: Floats

    def of(self, rows: Ints) -> Floats:
        """Allocations × arms × columns."""
        totals = np.empty((len(rows), *self.fixed.shape))
        at_once = max(1, CELLS_AT_ONCE // max(1, rows.shape[1]))
        for start in range(0, len(rows), at_once):
            for arm, fixed in enumerate(self.fixed):
                totals[start : start + at_once, arm] = (rows[start : start + at_once] == arm) @ self.free + fixed
        return totals


@dataclass(frozen=True, eq=False)
class FreeUnits:
    problem: Problem

    @cached_property
    def index(self) -> Ints:
        return np.flatnonzero(self.problem.units.allowed.sum(axis=1) > 1)

    @cached_property
    def fixed_arm(self) -> Ints:
        """For every unit; -1 for a free one."""
        allowed = self.problem.units.allowed
        return np.where(allowed.sum(axis=1) > 1, -1, allowed.argmax(axis=1)).astype(np.int8)

    @cached_property
    def fixed_counts(self) -> Ints:
        units = self.problem.units
        fixed = self.fixed_arm >= 0
        held = np.zeros_like(units.low)
        np.add.at(held, (units.groups[fixed], self.fixed_arm[fixed, None]), units.loads[fixed])
        return held

    @property
    def arms_are_exchangeable(self) -> bool:
        """Whether every relabelling of an allocation obeys the rules too."""
        return not self.problem.arm_classes.any()

    @property
    def are_restricted(self) -> bool:
        """Whether some have a choice of arms, but not of all."""
        return not self.problem.units.allowed[self.index].all()

    @property
    def shares(self) -> Floats:
        return self.problem.weights / self.problem.arms

    @cached_property
    def target_chances(self) -> Floats:
        """Free units × arms."""
        return random_chances(self.problem, self.index, self.fixed_counts)

    def shorten(self, allocations: NDArray[np.integer[Any]]) -> Ints:
        return np.take(allocations, self.problem.units.first_patient[self.index], axis=-1).astype(np.int8)

    def of_units(self, rows: Ints) -> Ints:
        if len(self.index) == len(self.fixed_arm):
            return rows
        arms = np.broadcast_to(self.fixed_arm, (*rows.shape[:-1], len(self.fixed_arm))).copy()
        arms[..., self.index] = rows
        return arms

    def expand(self, rows: Ints) -> Ints:
        return np.take(self.of_units(rows), self.problem.units.unit_of, axis=-1)

    def totals(self, columns: Floats) -> ArmTotals:
        """`columns` has a row for each patient."""
        sums = self.problem.units.sums(columns)
        return ArmTotals(sums[self.index], (self.fixed_arm == np.arange(self.problem.arms)[:, None]) @ sums)

    def obeys(self, row: Ints) -> bool:
        units = self.problem.units
        arms = self.of_units(row).astype(np.int64)
        held = units.held(arms)
        return bool(units.allowed[self.index, row].all() and (units.low <= held).all() and (held <= units.high).all())
