"""Scores many allocations of one problem at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import EvenArmsError
from ...problem.free_units import ArmTotals, FreeUnits
from ...problem.limits import MeanLimits
from ...problem.problem import Problem
from ...remedies import Remedy
from ..control import Control
from ..criterion import Criterion, Scores


@dataclass(frozen=True, eq=False)
class Scorer:
    """Allocations are rows in the short form of `FreeUnits`."""

    problem: Problem
    criterion: Criterion
    limits: MeanLimits

    @cached_property
    def free(self) -> FreeUnits:
        return FreeUnits(self.problem)

    @cached_property
    def limited(self) -> tuple[ArmTotals, ArmTotals]:
        """The limited covariates' values, and how many are known."""
        return self.free.totals(self.limits.values), self.free.totals(self.limits.known)

    @cached_property
    def _score(self) -> Callable[[Ints], tuple[Floats, Floats]]:
        return self.criterion.scorer(self.free)

    def distribution_penalty(self, rng: np.random.Generator) -> Floats | None:
        """The free units' features for the kernel term; None where the criterion has none."""
        features = self.criterion.distribution_penalty(self.problem, rng)
        return self.free.totals(features).free if features.size else None

    def gaps(self, rows: Ints) -> Floats:
        return self.limits.gaps(*(each.of(rows) for each in self.limited))

    def excess(self, rows: Ints) -> Floats:
        return self.limits.excess(self.gaps(rows)) if self.limits else np.zeros(len(rows))

    def scores(self, rows: Ints) -> Scores:
        return Scores(*self._score(rows), self.excess(rows))

    def limits_refusal(self, closest: Ints, control: Control, proved: bool = False) -> EvenArmsError:
        if control.cut_short:
            text = "The run ended before an allocation within the limits was found. Allow more time, or widen them."
            return EvenArmsError(text, Remedy.LIMITS)
        return self.limits.refusal(self.gaps(closest[None])[0], proved)
