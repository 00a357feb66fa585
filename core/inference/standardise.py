"""Covariate-adjusted means by standardisation (g-computation): predict every patient under each arm, and average.

The variance is that of Ye, Shao, Yi and Zhao (2023), summed from the influence function so that it cannot be negative.
A patient's influence has two parts: their residual, which gives the sandwich estimator, and their predictions, which
carry the variance of the covariate means. Neither assumes a correct model or equal variances.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from .adjustment import AdjustedEstimates, Adjustment, common_slope_columns, effective_events, supports_arm_models
from .regression import FULL_LEVERAGE, Family, Regression, expected, slope


def standardised_means(
    rows: Floats, arm_of: Ints, outcome: Floats, family: Family = "linear", exposure: Floats | None = None
) -> AdjustedEstimates:
    """Uses the largest model that the sample supports. Every arm needs at least two outcomes."""
    exposure = np.ones(len(rows)) if exposure is None else exposure
    terms = rows.shape[1] - 1
    events = effective_events(outcome, family)
    if not terms or len(degenerate_arms(arm_of, outcome, family)):
        return _unadjusted(arm_of, outcome, family, exposure)
    if supports_arm_models(rows, arm_of, events, family):
        each = _standardise("each arm", rows, arm_of, outcome, family, exposure)
        if each.separating_column is None:
            return each
    if (kept := common_slope_columns(rows, arm_of, events)) is None:
        return replace(_unadjusted(arm_of, outcome, family, exposure), too_few=True)
    shared = _standardise("shared", rows[:, kept], arm_of, outcome, family, exposure)
    separating_column = None if shared.separating_column is None else int(kept[shared.separating_column])
    return replace(
        shared, separating_column=separating_column, dropped=frozenset(range(1, terms + 1)) - set(kept.tolist())
    )


def degenerate_arms(arm_of: Ints, outcome: Floats, family: Family) -> Ints:
    """The arms in which no patient, or every patient, has the event."""
    means = np.bincount(arm_of, outcome) / np.bincount(arm_of)
    return np.flatnonzero(((means == 0) & (family != "linear")) | ((means == 1) & (family == "logistic")))


def with_agresti_caffo_variance(means: AdjustedEstimates, patients: Ints) -> AdjustedEstimates:
    """Adds one event and one non-event to each arm's variance of a risk, as in Agresti and Caffo's interval.

    Otherwise an arm with few events by chance would have a misleadingly small variance.
    """
    risks = means.values.clip(0, 1)
    return replace(means, covariance=means.covariance + np.diag((risks**2 + (1 - risks) ** 2) / patients**2))


def _unadjusted(arm_of: Ints, outcome: Floats, family: Family, exposure: Floats) -> AdjustedEstimates:
    working: Family = "poisson" if family == "poisson" else "linear"
    means = _standardise("none", np.ones((len(arm_of), 1)), arm_of, outcome, working, exposure)
    means = replace(means, values=np.bincount(arm_of, outcome) / np.bincount(arm_of, exposure), separating_column=None)
    return with_agresti_caffo_variance(means, np.bincount(arm_of)) if family == "logistic" else means


def _standardise(
    adjustment: Adjustment, rows: Floats, arm_of: Ints, outcome: Floats, family: Family, exposure: Floats
) -> AdjustedEstimates:
    """With common slopes, `rows` has no column of ones, because each arm has its own intercept."""
    patients = len(rows)
    arms = int(arm_of.max()) + 1
    overall = float(outcome.sum() / exposure.sum())
    shared = adjustment == "shared"
    indicators = np.eye(arms)
    design = np.column_stack((rows, indicators[arm_of])) if shared else rows
    groups = [np.ones(patients, dtype=bool)] if shared else [arm_of == arm for arm in range(arms)]
    fits = [Regression.of(family, design[own], outcome[own], exposure[own], overall) for own in groups]

    predicted, weight_on_mean = np.empty((patients, arms)), np.zeros((patients, arms))
    for arm in range(arms):
        fit, own = fits[0 if shared else arm], groups[0 if shared else arm]
        counterfactual = np.column_stack((rows, indicators[np.full(patients, arm)])) if shared else rows
        predicted[:, arm] = expected(family, counterfactual @ fit.coefficients)
        weight_on_mean[own, arm] = (
            fit.rows @ (fit.inverse_information @ (slope(family, predicted[:, arm]) @ counterfactual)) / patients
        )
    residuals, leverage = np.empty(patients), np.empty(patients)
    for fit, own in zip(fits, groups, strict=True):
        residuals[own], leverage[own] = fit.residuals, fit.leverage

    # HC2 is unbiased for a linear model. Logistic and Poisson fits follow their data more closely, and need HC3.
    inflation = np.where(leverage < FULL_LEVERAGE, 1 - leverage, 1) ** (-0.5 if family == "linear" else -1)
    influence = weight_on_mean * (residuals * inflation)[:, None] + (predicted - predicted.mean(axis=0)) / patients
    # An arm's residuals sum to zero, unless the fit was shrunk.
    values = predicted.mean(axis=0) + np.bincount(arm_of, residuals) / np.bincount(arm_of, exposure)

    def freedom(weights: Floats) -> float:
        """Bell and McCaffrey's degrees of freedom, which allow for leverage, or Welch's if those are fewer.

        Equal arms need no allowance for unequal variances, so their unadjusted comparison is Student's t-test.
        """
        contrast_weights = weight_on_mean @ weights
        variances = np.bincount(arm_of, (influence @ weights) ** 2)
        whole = np.zeros(2)
        by_arm = np.zeros((arms, 2))
        for fit, own in zip(fits, groups, strict=True):
            loads = contrast_weights[own] ** 2 * fit.weights / (1 - fit.leverage)
            whole += _moments(fit, loads, np.ones(len(loads), dtype=bool))
            for arm in np.unique(arm_of[own]):
                by_arm[arm] = _moments(fit, loads, arm_of[own] == arm)
        counted = by_arm[:, 0] > 1e-12 * whole[0]
        spread = (variances[counted] ** 2 * by_arm[counted, 1] / by_arm[counted, 0] ** 2).sum()
        welch = variances.sum() ** 2 / spread if spread and np.ptp(np.bincount(arm_of)) else np.inf
        return float(max(1, min(whole[0] ** 2 / whole[1], welch))) if whole[1] else 1.0

    divergence = next((fit.divergence[: rows.shape[1]] for fit in fits if fit.divergence is not None), None)
    cause = int(np.abs(divergence).argmax()) if divergence is not None and len(divergence) else None
    means = AdjustedEstimates(values, influence.T @ influence, freedom, adjustment, cause)
    return with_agresti_caffo_variance(means, np.bincount(arm_of)) if family == "logistic" else means


def _moments(fit: Regression, loads: Floats, which: Bools) -> Floats:
    """The mean and half the variance of Σ load × residual² over some rows, for errors of variance 1."""
    estimable = which & (fit.leverage < FULL_LEVERAGE)  # a row that is fitted exactly has no residual
    basis = fit.basis[estimable]
    leverage = fit.leverage[estimable]
    loads = loads[estimable]
    crossed = ((basis.T * loads) @ basis) ** 2
    return np.array([loads @ (1 - leverage), loads**2 @ (1 - 2 * leverage) + crossed.sum()])
