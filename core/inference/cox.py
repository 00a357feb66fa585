"""Cox regression for the comparison of arms, and the test of its proportional hazards."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..covariates.terms import COLLINEAR, independent_columns
from .adjustment import AdjustedEstimates, Model, UnfittableError, cox_columns
from .blocks import group_means, not_estimable
from .clusters import cluster_level_columns
from .partial_likelihood import PartialLikelihood, RiskSets
from .survival import FollowUp

MANY_EVENTS = 100  # from this number on, Wald's test needs no t distribution
MANY_EVENTS_PER_TERM = 25  # and from this number on, no allowance for overfitting
MANY_CLUSTERS = 50  # beyond this number, the sandwich is as good as the jackknife
DIVERGENT_SE = 30  # on the log scale
MAX_STEPS = 40
SAFE_STEP = 0.3  # in any patient's log hazard


class ChiSquared(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False)
class CoxEstimates(AdjustedEstimates):
    likelihood: PartialLikelihood | None = None  # its columns are the arms but the first, then `columns`
    columns: tuple[int, ...] = ()  # of the model matrix


def log_hazards(
    rows: Floats, follow_up: FollowUp, cluster_of: Ints | None = None, model: Model | None = None
) -> AdjustedEstimates:
    """Stratified Cox regression. Every arm needs an event."""
    if model == "per-arm":
        raise UnfittableError("a hazard ratio comes from one Cox model for all arms")
    arms = int(follow_up.arm_of.max()) + 1
    events = float(follow_up.event.sum())
    cluster_level = (
        np.zeros(rows.shape[1], dtype=bool) if cluster_of is None else cluster_level_columns(rows, cluster_of)
    )
    residual_df = math.inf if cluster_of is None else int(cluster_of.max()) + 1 - arms
    terms = np.arange(1, rows.shape[1]) if model else cox_columns(cluster_level, events, residual_df)
    if model and len(terms) and (events < arms + len(terms) or residual_df <= cluster_level[terms].sum()):
        raise UnfittableError(f"there are too few events or clusters for {arms - 1 + len(terms)} coefficients")
    too_few = len(terms) < rows.shape[1] - 1
    if (fit := _fit(rows, terms, follow_up, fixed=model is not None)) is None:
        return replace(not_estimable(arms), too_few=too_few)
    likelihood, spread, terms, separating_column = fit

    df = math.inf if events >= MANY_EVENTS else events - len(spread)
    if cluster_of is not None:
        spread = _between_clusters(likelihood, spread, follow_up, cluster_of)
        df = min(residual_df - cluster_level[terms].sum(), df)
    elif events < MANY_EVENTS_PER_TERM * len(terms):
        # Fitted covariates inflate the coefficients, and the information does not show it. In simulations the variance
        # grows with the terms per event and per patient alike.
        spread = spread / (1 - len(terms) / math.sqrt(events * len(rows)))
    covariance = np.zeros((arms, arms))
    covariance[1:, 1:] = spread[: arms - 1, : arms - 1]
    # A term that is constant within strata is adjusted for by the strata themselves.
    varying = np.flatnonzero(_within_strata(rows, follow_up.stratum_of).std(axis=0) > COLLINEAR)
    return CoxEstimates(
        np.append(0, likelihood.coefficients[: arms - 1]),
        covariance,
        lambda _: float(max(df, 1)),
        "shared" if len(terms) or not len(varying) else "none",
        separating_column,
        frozenset(np.setdiff1d(varying, terms).tolist()),
        too_few,
        likelihood=likelihood,
        columns=tuple(terms.tolist()),
    )


def _fit(
    rows: Floats, terms: Ints, follow_up: FollowUp, fixed: bool
) -> tuple[PartialLikelihood, Floats, Ints, int | None] | None:
    """The fit, its covariance, the terms kept, and one that was omitted because its coefficient diverges."""
    sets = RiskSets(follow_up)
    indicators = np.eye(int(follow_up.arm_of.max()) + 1)[follow_up.arm_of][:, 1:]
    effects = indicators.shape[1]
    separating_column = None
    while True:
        design = _within_strata(np.column_stack((indicators, rows[:, terms])), follow_up.stratum_of)
        kept = independent_columns(design)
        if not np.isin(np.arange(effects), kept).all():
            return None
        terms = terms[kept[effects:] - effects]
        likelihood, spread = _maximise(PartialLikelihood(sets, design[sets.order][:, kept], np.zeros(len(kept))))
        uncertainty = np.nan_to_num(np.abs(np.diag(spread)), nan=np.inf)
        if uncertainty.max() < DIVERGENT_SE**2:
            return likelihood, spread, terms, separating_column
        if not len(terms):
            return None
        worst = int(uncertainty[effects:].argmax())
        separating_column = int(terms[worst])
        if fixed:
            raise UnfittableError("the hazard ratio of {term} has no finite estimate", column=separating_column)
        terms = np.delete(terms, worst)


def _within_strata(design: Floats, stratum_of: Ints) -> Floats:
    present = np.unique(stratum_of, return_inverse=True)[1]
    return design - group_means(design, present)[present]


def _maximise(at: PartialLikelihood) -> tuple[PartialLikelihood, Floats]:
    """Newton's method with step halving, as full steps diverge on a skewed covariate. NaN covariance marks failure."""

    def moved(step: Floats) -> PartialLikelihood:
        return replace(at, coefficients=at.coefficients + step)

    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            try:
                spread = np.asarray(np.linalg.inv(at.information()), dtype=float)
            except np.linalg.LinAlgError:
                break
            step = spread @ at.score
            if np.abs(step).max() < 1e-8 or np.abs(np.diag(spread)).max() >= DIVERGENT_SE**2:
                return at, spread
            while SAFE_STEP < np.abs(at.design @ step).max() < math.inf and not at.value <= moved(step).value < 0:
                step /= 2
            at = moved(step)
    return at, np.full((len(at.coefficients),) * 2, np.nan)


def _between_clusters(fit: PartialLikelihood, spread: Floats, follow_up: FollowUp, cluster_of: Ints) -> Floats:
    """A jackknife that omits each cluster in turn, with one Newton step for each refit. With many clusters, Lin and
    Wei's sandwich, as in R's `coxph(cluster=)`, corrected for the number of coefficients."""
    clusters = int(cluster_of.max()) + 1
    shifts = np.zeros((clusters, len(spread)))
    if clusters > MANY_CLUSTERS and not _has_dominant_cluster(follow_up.arm_of, cluster_of):
        np.add.at(shifts, cluster_of[fit.sets.order], fit.score_residuals @ spread)
        return shifts.T @ shifts * clusters / max(clusters - len(spread), 1)
    design = fit.design[np.argsort(fit.sets.order)]
    for cluster in range(clusters):
        others = cluster_of != cluster
        if follow_up.event[others].any():
            sets = RiskSets(follow_up.take(others))
            refit = PartialLikelihood(sets, design[others][sets.order], fit.coefficients)
            shifts[cluster] = np.linalg.lstsq(refit.information(), refit.score, rcond=1e-10)[0]
    return shifts.T @ shifts * (clusters - 1) / clusters


def _has_dominant_cluster(arm_of: Ints, cluster_of: Ints) -> bool:
    """Whether a cluster holds over a tenth of its arm, so that the sandwich would be too small."""
    return bool((np.bincount(cluster_of)[cluster_of] > np.bincount(arm_of)[arm_of] / 10).any())


def proportional_hazards(fit: PartialLikelihood, follow_up: FollowUp, terms: list[list[int]]) -> list[ChiSquared]:
    """For each list of columns, the score test that their coefficients do not change with time (Grambsch and Therneau
    1994). Time is on the Kaplan-Meier scale, as in R's `cox.zph`."""
    from scipy.special import chdtrc

    times, rank = np.unique(follow_up.time, return_inverse=True)
    at_risk = np.bincount(rank)[::-1].cumsum()[::-1]
    just_before = np.append(1, np.cumprod(1 - np.bincount(rank, follow_up.event) / at_risk))
    scale = 1 - just_before[np.searchsorted(times, fit.sets.time[fit.sets.is_event])]
    scale -= scale.mean()
    score = scale @ fit.schoenfeld_residuals
    crossed = fit.information(scale)
    variance = fit.information(scale**2) - crossed @ np.linalg.solve(fit.information(), crossed)
    tests = []
    for columns in terms:
        solution, _, df, _ = np.linalg.lstsq(variance[np.ix_(columns, columns)], score[columns], rcond=1e-10)
        statistic = float(solution @ score[columns]) if df else math.nan
        tests.append(ChiSquared(statistic, int(df), float(chdtrc(df, statistic))))
    return tests
