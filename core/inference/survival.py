"""Times to an event: Kaplan-Meier curves, the log-rank test and Cox's model."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import independent_columns
from .adjustment import AdjustedEstimates, cox_columns
from .clusters import arm_of_cluster, cluster_level_columns, cluster_means

MANY_EVENTS = 100  # from this number on, Wald's test needs no small-sample correction
DIVERGENT_SE = 30  # on the log scale
MAX_STEPS = 40
SAFE_STEP = 0.3  # in any patient's log hazard
MAX_FOLDS = 30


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


def log_hazards(rows: Floats, follow_up: FollowUp, cluster_of: Ints | None = None) -> AdjustedEstimates:
    """Stratified Cox regression with Efron's method for ties. An arm without events has no estimate."""
    arms = int(follow_up.arm_of.max()) + 1
    events = follow_up.event.sum()
    arms_with_events = np.flatnonzero(np.bincount(follow_up.arm_of, follow_up.event))
    used = np.isin(follow_up.arm_of, arms_with_events)
    cluster_level = (
        np.zeros(rows.shape[1], dtype=bool) if cluster_of is None else cluster_level_columns(rows, cluster_of)
    )
    residual_df = math.inf if cluster_of is None else int(cluster_of.max()) + 1 - arms
    terms = cox_columns(cluster_level, events, residual_df)
    values = np.full(arms, np.nan)
    covariance = np.zeros((arms, arms))
    found = AdjustedEstimates(values, covariance, lambda _: math.inf, too_few=len(terms) < rows.shape[1] - 1)
    if len(arms_with_events) < 2:
        return found

    follow_up = follow_up.take(used)
    effects = len(arms_with_events) - 1
    indicators = (follow_up.arm_of[:, None] == arms_with_events[1:]).astype(float)
    while True:
        design = np.column_stack((indicators, rows[used][:, terms]))
        kept = independent_columns(_within_strata(design, follow_up.stratum_of))
        if not np.isin(np.arange(effects), kept).all():
            return found
        design = design[:, kept]
        terms = terms[kept[effects:] - effects]
        coefficients, spread = _cox(design, follow_up)
        uncertainty = np.nan_to_num(np.abs(np.diag(spread)), nan=np.inf)
        if uncertainty.max() < DIVERGENT_SE**2:
            break
        if not len(terms):
            return found
        worst = int(uncertainty[effects:].argmax())
        found = replace(found, separating_column=int(terms[worst]))
        terms = np.delete(terms, worst)

    df = math.inf if events >= MANY_EVENTS else max(events - design.shape[1], 1)
    if cluster_of is not None:
        spread = _jackknife(design, follow_up, np.unique(cluster_of[used], return_inverse=True)[1], coefficients)
        df = min(residual_df, MAX_FOLDS - 1) - cluster_level[terms].sum()
    values[arms_with_events] = np.append(0, coefficients[:effects])
    covariance[np.ix_(arms_with_events[1:], arms_with_events[1:])] = spread[:effects, :effects]
    found = replace(found, dropped=frozenset(range(1, rows.shape[1])) - set(terms.tolist()))
    return replace(found, freedom=lambda _: float(max(df, 1)), adjustment="shared" if len(terms) else "none")


def _within_strata(design: Floats, stratum_of: Ints) -> Floats:
    present = np.unique(stratum_of, return_inverse=True)[1]
    return design - cluster_means(design, present)[present]


def _cox_model(design: Floats, follow_up: FollowUp) -> Any:
    from statsmodels.duration.hazard_regression import PHReg

    # Only the order of the times matters, and statsmodels would drop a time of 0.
    order = 1.0 + np.unique(follow_up.time, return_inverse=True)[1]
    return PHReg(order, design, follow_up.event, strata=follow_up.stratum_of, ties="efron")


def _cox(design: Floats, follow_up: FollowUp) -> tuple[Floats, Floats]:
    """The coefficients and the inverse of their information; NaN where the fit breaks down.

    Uses step halving: statsmodels takes full Newton steps, which diverge on a highly skewed covariate.
    """
    model = _cox_model(design, follow_up)
    coefficients = np.zeros(design.shape[1])
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            try:
                spread = np.linalg.inv(-model.hessian(coefficients))
            except np.linalg.LinAlgError:
                break
            step = spread @ model.score(coefficients)
            if np.abs(step).max() < 1e-5 or np.abs(np.diag(spread)).max() >= DIVERGENT_SE**2:
                return coefficients + step, spread
            if SAFE_STEP < np.abs(design @ step).max() < math.inf:
                reached = model.loglike(coefficients)
                while np.abs(design @ step).max() > SAFE_STEP and not reached <= model.loglike(coefficients + step) < 0:
                    step /= 2
            coefficients = coefficients + step
    return coefficients * np.nan, np.full((len(coefficients),) * 2, np.nan)


def _jackknife(design: Floats, follow_up: FollowUp, cluster_of: Ints, coefficients: Floats) -> Floats:
    """One-step jackknife: each refit is approximated by a Newton step from the full fit.

    It omits one cluster at a time or, if there are many, one fold of clusters that is balanced over the arms.
    """
    in_arm_order = np.argsort(arm_of_cluster(follow_up.arm_of, cluster_of), kind="stable")
    fold_of = (np.argsort(in_arm_order) % MAX_FOLDS)[cluster_of]
    shifts = np.zeros((fold_of.max() + 1, len(coefficients)))
    for fold in range(len(shifts)):
        others = fold_of != fold
        if follow_up.event[others].any():
            model = _cox_model(design[others], follow_up.take(others))
            shifts[fold] = np.linalg.lstsq(model.hessian(coefficients), model.score(coefficients), rcond=1e-10)[0]
    return shifts.T @ shifts * (len(shifts) - 1) / len(shifts)
