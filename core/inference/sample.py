"""The primary analysis on arrays: the entry point for real and simulated trials alike."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..arrays import Floats, Ints
from .adjustment import AdjustedEstimates, AdjustmentSet
from .clusters import cluster_level_means
from .regression import Family
from .standardise import standardised_means
from .survival import FollowUp, log_hazards


@dataclass(frozen=True, eq=False)
class Sample:
    """The analysed patients. Every arm needs at least two."""

    arm_of: Ints
    outcome: Floats
    family: Family = "linear"
    exposure: Floats | None = None
    cluster_of: Ints | None = None
    follow_up: FollowUp | None = None  # makes the outcome a time to an event

    def estimates(self, rows: Floats) -> AdjustedEstimates:
        """Each arm's mean, risk, rate or log hazard, adjusted for the model matrix as far as the sample allows."""
        if self.follow_up:
            return log_hazards(rows, self.follow_up, self.cluster_of)
        if self.cluster_of is not None:
            return cluster_level_means(rows, self.arm_of, self.outcome, self.cluster_of, self.family, self.exposure)
        return standardised_means(rows, self.arm_of, self.outcome, self.family, self.exposure)

    def adjust(self, candidates: Iterable[AdjustmentSet]) -> tuple[AdjustmentSet, AdjustedEstimates]:
        """The first of `adjustment_sets` that the sample is large enough for, or else the first, with its estimates."""
        fits = ((candidate, self.estimates(candidate.rows)) for candidate in candidates)
        first = next(fits)
        return next((fit for fit in fits if not fit[1].too_few), first) if first[1].too_few else first
