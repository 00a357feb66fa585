"""Scores many allocations at once, and ranks them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...covariates.means import balance_score
from ..prepare import Prepared
from .choices import CELLS_AT_ONCE, Choices, Totals


class Marks(NamedTuple):
    """One value of each for every allocation. Lower is better in all."""

    loss: Floats  # -λ, or the balance score
    imbalance: Floats  # the largest standardised difference of means
    excess: Floats  # over the limits

    @classmethod
    def joined(cls, parts: list["Marks"]) -> "Marks":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Judge:
    prepared: Prepared
    choices: Choices

    @classmethod
    def of(cls, prepared: Prepared) -> "Judge":
        return cls(prepared, Choices(prepared.problem))

    @cached_property
    def _outer(self) -> Totals | None:
        rows = self.prepared.problem.space.rows
        if rows.size * rows.shape[1] > CELLS_AT_ONCE:
            return None
        return self.choices.totals((rows[:, :, None] * rows[:, None]).reshape(len(rows), -1))

    @cached_property
    def _baseline(self) -> Totals:
        problem = self.prepared.problem
        assert problem.baseline is not None
        return self.choices.totals(np.column_stack((np.ones(problem.patients), problem.baseline)))

    @cached_property
    def _score_columns(self) -> Totals:
        assert self.prepared.score_columns is not None
        return self.choices.totals(self.prepared.score_columns)

    @cached_property
    def limited(self) -> tuple[Totals, Totals]:
        return self.choices.totals(self.prepared.limits.values), self.choices.totals(self.prepared.limits.known)

    def information(self, rows: Ints) -> Floats:
        space, arms = self.prepared.problem.space, self.prepared.problem.arms
        if self._outer is None:
            return np.array([space.information(self.choices.expand(row), arms) for row in rows])
        return self._outer.of(rows).reshape(len(rows), arms, space.terms, space.terms)

    def scores(self, rows: Ints) -> Floats:
        return balance_score(self._score_columns.of(rows), self.choices.shares)

    def gaps(self, rows: Ints) -> Floats:
        return self.prepared.limits.gaps(*(each.of(rows) for each in self.limited))

    def excess(self, rows: Ints) -> Floats:
        return self.prepared.limits.excess(self.gaps(rows)) if self.prepared.limits else np.zeros(len(rows))

    def imbalance(self, rows: Ints) -> Floats:
        totals = self._baseline.of(rows)
        return np.ptp(totals[..., 1:] / totals[..., :1], axis=1).max(axis=1)

    def marks(self, rows: Ints) -> Marks:
        if not self.prepared.design.has_model:
            return Marks(self.scores(rows), np.zeros(len(rows)), self.excess(rows))
        return Marks(-self.prepared.problem.score(self.information(rows)), self.imbalance(rows), self.excess(rows))


def ranking(marks: Marks, rng: np.random.Generator) -> Ints:
    """Those within the limits, the best first. λ alone can leave the means as uneven as chance does, so an
    allocation is as good as the worse of its two ranks. Ties go by lot, so the order of the rows favours nobody."""
    fit = rng.permutation(np.flatnonzero(marks.excess == 0))
    ranks = [np.searchsorted(np.sort(values), values) for values in (marks.loss[fit], marks.imbalance[fit])]
    return fit[np.lexsort((ranks[0] + ranks[1], np.maximum(*ranks)))]
