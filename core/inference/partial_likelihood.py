"""Cox's stratified partial likelihood, with Efron's method for ties.

statsmodels has no score residuals or time-weighted information under Efron's method, which the cluster variance and the
test of proportional hazards need, and it loops over strata, which are thousands in a matched trial.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .survival import FollowUp


class RiskSets:
    """The patients in order of stratum, and of decreasing time. A tie is a set of patients with the same of both."""

    def __init__(self, follow_up: FollowUp) -> None:
        self.order = np.lexsort((-follow_up.time, follow_up.stratum_of))
        self.time = follow_up.time[self.order]
        self.is_event = follow_up.event[self.order] > 0
        stratum_of = follow_up.stratum_of[self.order]
        is_first = np.append(True, (np.diff(stratum_of) != 0) | (np.diff(self.time) != 0))
        self.starts = np.flatnonzero(is_first)
        self.tie_of = np.cumsum(is_first) - 1
        self.stratum_of_tie = stratum_of[self.starts]
        self.tie_of_event = self.tie_of[self.is_event]
        self.tied_events = np.bincount(self.tie_of_event, minlength=len(self.starts))
        rank = np.arange(len(self.tie_of_event)) - np.searchsorted(self.tie_of_event, self.tie_of_event)
        self.removed = (rank / self.tied_events[self.tie_of_event])[:, None]  # the share of the tied events' risk

    def over_risk_set(self, values: Floats) -> Floats:
        """For each event, the sum of the patients' values over those at risk."""
        at_risk = _running_sums(np.add.reduceat(values, self.starts), self.stratum_of_tie)
        tied = np.add.reduceat(values * self.is_event[:, None], self.starts)
        return at_risk[self.tie_of_event] - self.removed * tied[self.tie_of_event]

    def by_tie(self, of_events: Floats) -> Floats:
        values = np.zeros((len(self.time), of_events.shape[1]))
        values[self.is_event] = of_events
        return np.add.reduceat(values, self.starts)

    def over_follow_up(self, of_events: Floats) -> Floats:
        """For each patient, the sum of the events' values over those for which the patient was at risk."""
        so_far = _running_sums(self.by_tie(of_events)[::-1], self.stratum_of_tie[::-1])[::-1]
        return so_far[self.tie_of] - self.is_event[:, None] * self.by_tie(of_events * self.removed)[self.tie_of]


def _running_sums(values: Floats, segment_of: Ints) -> Floats:
    """Within each segment. A scan by doubling (Hillis and Steele 1986) avoids taking the difference of large sums."""
    if segment_of[0] == segment_of[-1]:
        return values.cumsum(axis=0)
    sums = values.copy()
    reach = 1
    while (same := segment_of[reach:] == segment_of[:-reach]).any():
        sums[reach:] += np.where(same[:, None], sums[:-reach], 0)
        reach *= 2
    return sums


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """At these coefficients. The rows of `design` are in the order of the risk sets."""

    sets: RiskSets
    design: Floats
    coefficients: Floats

    @cached_property
    def _risks(self) -> Floats:
        return np.exp(self.design @ self.coefficients)[:, None]

    @cached_property
    def _totals(self) -> Floats:
        return self.sets.over_risk_set(self._risks)

    @cached_property
    def _means(self) -> Floats:
        return self.sets.over_risk_set(self._risks * self.design) / self._totals

    @property
    def value(self) -> float:
        return float(np.log(self._risks[self.sets.is_event] / self._totals).sum())

    @property
    def schoenfeld_residuals(self) -> Floats:
        return self.design[self.sets.is_event] - self._means

    @property
    def score(self) -> Floats:
        return self.schoenfeld_residuals.sum(axis=0)

    def information(self, weights: Floats | None = None) -> Floats:
        """With a weight for each event."""
        weights = np.ones_like(self._totals) if weights is None else weights[:, None]
        expected = self._risks * self.sets.over_follow_up(weights / self._totals)
        return (self.design * expected).T @ self.design - (self._means * weights).T @ self._means

    @property
    def score_residuals(self) -> Floats:
        """Each patient's share of the score (Lin and Wei 1989)."""
        sets = self.sets
        own_mean = (sets.by_tie(self._means) / np.maximum(sets.tied_events, 1)[:, None])[sets.tie_of]
        expected = self.design * sets.over_follow_up(1 / self._totals) - sets.over_follow_up(self._means / self._totals)
        return sets.is_event[:, None] * (self.design - own_mean) - self._risks * expected
