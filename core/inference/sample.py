"""The primary analysis on arrays: the entry point for real and simulated trials alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .adjustment import AdjustedEstimates, AdjustmentSet, Model, UnfittableError
from .blocks import not_estimable, within_block_means
from .clusters import cluster_level_means
from .cox import log_hazards
from .estimates import LEVEL
from .regression import Family
from .sparse import SparseRates, SparseRisks, by_group_and_arm, dispersion_of, risk_sets
from .standardise import degenerate_arms, standardised_means
from .survival import FollowUp


@dataclass(frozen=True, eq=False)
class Sample:
    """The analysed patients. Every arm needs at least two."""

    arm_of: Ints
    outcome: Floats
    family: Family = "linear"
    exposure: Floats | None = None
    cluster_of: Ints | None = None
    follow_up: FollowUp | None = None  # makes the outcome a time to an event
    group_of: Ints | None = None  # the strata that the design requires, crossed and numbered from 0
    lost_cluster_of: Ints | None = None  # see `cluster_level_means`
    model: Model | None = None
    alpha: float = LEVEL

    @cached_property
    def sparse_arms(self) -> Ints:
        """The arms that need exact or score methods. The means of clusters need none for a risk."""
        if self.follow_up:
            return degenerate_arms(self.arm_of, self.follow_up.event, "poisson")
        is_clustered_risk = self.cluster_of is not None and self.family == "logistic"
        return degenerate_arms(self.arm_of, self.outcome, "linear" if is_clustered_risk else self.family)

    def estimates(self, rows: Floats) -> AdjustedEstimates:
        """Each arm's mean, risk, rate or log hazard, adjusted for the model matrix as far as the sample allows."""
        return self.fit(AdjustmentSet(rows, ("",) * rows.shape[1], ()))

    def fit(self, terms: AdjustmentSet) -> AdjustedEstimates:
        return replace(self._sparse(terms) if len(self.sparse_arms) else self._regression(terms), alpha=self.alpha)

    def _regression(self, terms: AdjustmentSet) -> AdjustedEstimates:
        arm_of = self.arm_of
        outcome = self.outcome
        family = self.family
        exposure = self.exposure
        model = None if self.model == "unadjusted" else self.model
        if self.follow_up:
            return log_hazards(terms.rows, self.follow_up, self.cluster_of, model)
        if self.cluster_of is not None:
            lost = self.lost_cluster_of
            return cluster_level_means(terms, arm_of, outcome, self.cluster_of, family, exposure, model, lost)
        if terms.block_of is None:
            return standardised_means(terms.rows, arm_of, outcome, family, exposure, terms.unobserved, model)
        return within_block_means(
            terms.rows, arm_of, outcome, terms.block_of, family, exposure, model, terms.is_required
        )

    def _sparse(self, terms: AdjustmentSet) -> AdjustedEstimates:
        if self.model in ("ancova", "per-arm") and terms.rows.shape[1] > 1:
            raise UnfittableError("every patient in arm {arm} had the same outcome", int(self.sparse_arms[0]))
        patients = len(self.arm_of)
        exposure = np.ones(patients) if self.exposure is None else self.exposure
        if self.follow_up:
            events, sizes = risk_sets(self.follow_up)
            dispersion = 1.0
            if self.cluster_of is not None:
                dispersion = dispersion_of(self.follow_up.event, self.follow_up.time, self.arm_of, self.cluster_of)
            base = not_estimable(sizes.shape[1])
            return SparseRates(**vars(base), events=events, sizes=sizes, dispersion=dispersion)
        group_of = np.zeros(patients, dtype=np.int64) if self.group_of is None else self.group_of
        only_groups = AdjustmentSet(terms.rows[:, :1], ("",), (), None, group_of if group_of.any() else None, True)
        base = replace(replace(self, model=None)._regression(only_groups), adjustment="none", within_blocks=False)
        events, sizes = (by_group_and_arm(each, group_of, self.arm_of) for each in (self.outcome, exposure))
        if self.family == "logistic":
            return SparseRisks(**vars(base), events=events, sizes=sizes)
        dispersion = dispersion_of(self.outcome, exposure, self.arm_of, self.cluster_of)
        return SparseRates(**vars(base), events=events, sizes=sizes, dispersion=dispersion)

    def adjust(self, candidates: Iterable[AdjustmentSet]) -> tuple[AdjustmentSet, AdjustedEstimates]:
        """The first of `adjustment_sets` that the sample is large enough for, or else the first, with its estimates."""
        fits = ((candidate, self.fit(candidate)) for candidate in candidates)
        first = next(fits)
        return next((fit for fit in fits if not fit[1].too_few), first) if first[1].too_few else first
