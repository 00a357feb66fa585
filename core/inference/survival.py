"""Times to an event: Kaplan-Meier curves and the log-rank test."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints


class SurvivalCurve(NamedTuple):
    """One arm's Kaplan-Meier estimate, from time 0 to the end of its follow-up."""

    times: Floats
    survival: Floats
    se: Floats  # Greenwood's

    def at(self, time: float) -> float:
        """NaN past the end of follow-up, unless the curve has reached zero."""
        if time > self.times[-1] and self.survival[-1] > 0:
            return math.nan
        return float(self.survival[max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)])

    @property
    def median(self) -> float:
        """NaN if it is not reached. Where the curve equals one half over an interval, its midpoint."""
        reached = self.times[self.survival <= 0.5 + 1e-9]
        passed = self.times[self.survival < 0.5 - 1e-9]
        return float(reached[0] + (passed if len(passed) else reached)[0]) / 2 if len(reached) else math.nan


class LogRank(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False)
class FollowUp:
    time: Floats
    event: Floats  # 1, or 0 if censored
    arm_of: Ints
    stratum_of: Ints

    def take(self, which: Bools) -> "FollowUp":
        return FollowUp(self.time[which], self.event[which], self.arm_of[which], self.stratum_of[which])

    def curve(self, arm: int) -> SurvivalCurve:
        from statsmodels.duration.survfunc import SurvfuncRight

        own = self.take(self.arm_of == arm)
        with np.errstate(all="ignore"):
            fit = SurvfuncRight(own.time, own.event)
        survival = np.append(1, fit.surv_prob)
        se = np.nan_to_num(np.append(0, fit.surv_prob_se))
        times = np.concatenate(([0], fit.surv_times, [own.time.max()]))
        return SurvivalCurve(times, np.append(survival, survival[-1]), np.append(se, se[-1]))

    def log_rank(self) -> LogRank | None:
        """Stratified. None if some arm is never at risk together with another at an event time."""
        from scipy.special import chdtrc
        from statsmodels.duration.survfunc import survdiff

        df = len(np.unique(self.arm_of)) - 1
        try:
            with np.errstate(all="ignore"):
                statistic = float(survdiff(self.time, self.event, self.arm_of, strata=self.stratum_of)[0])
        except np.linalg.LinAlgError:
            return None
        return LogRank(statistic, df, float(chdtrc(df, statistic))) if statistic >= 0 else None

    def scores(self) -> Floats:
        """Log-rank scores: each patient's event indicator minus the cumulative hazard, pooled over the arms."""
        scores = self.event.copy()
        for stratum in np.unique(self.stratum_of):
            own = self.stratum_of == stratum
            rank = np.unique(self.time[own], return_inverse=True)[1]
            at_risk = np.bincount(rank)[::-1].cumsum()[::-1]
            scores[own] -= (np.bincount(rank, self.event[own]) / at_risk).cumsum()[rank]
        return scores
