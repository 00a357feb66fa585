"""Covariate-adjusted means by standardisation (g-computation): predict every patient under each arm, and average.

The variance is that of Ye, Shao, Yi and Zhao (2023), summed from the influence function so that it cannot be negative.
A patient's influence has two parts: their residual, which gives the sandwich estimator, and their predictions, which
carry the variance of the covariate means. Neither assumes a correct model or equal variances.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .adjustment import (
    AdjustedEstimates,
    Adjustment,
    Model,
    UnfittableError,
    check_arm_models,
    common_slope_columns,
    effective_events,
    supports_arm_models,
)
from .degrees_of_freedom import DegreesOfFreedom, HatMatrix
from .regression import FULL_LEVERAGE, Family, Regression, expected, slope


def standardised_means(
    rows: Floats,
    arm_of: Ints,
    outcome: Floats,
    family: Family = "linear",
    exposure: Floats | None = None,
    unobserved: Floats | None = None,
    model: Model | None = None,
) -> AdjustedEstimates:
    """Uses the fixed `model`, or else the largest that the sample supports. Every arm needs at least two outcomes.

    The predictions are averaged over `rows` and `unobserved`, the rows of the patients without an outcome.
    """
    exposure = np.ones(len(rows)) if exposure is None else exposure
    everyone = rows if unobserved is None else np.vstack((rows, unobserved))
    terms = rows.shape[1] - 1
    events = effective_events(outcome, family)
    if not terms or len(degenerate_arms(arm_of, outcome, family)):
        return _unadjusted(arm_of, outcome, family, exposure)
    if model == "per-arm":
        check_arm_models(rows, arm_of)
    if model == "per-arm" or (model is None and supports_arm_models(rows, arm_of, events, family)):
        each = _standardise("each arm", everyone, arm_of, outcome, family, exposure)
        if each.separating_column is None:
            return each
        if model:
            raise UnfittableError("{term} predicts an arm's outcomes perfectly", column=each.separating_column)
    if (kept := common_slope_columns(rows, arm_of, events, fixed=model is not None)) is None:
        return replace(_unadjusted(arm_of, outcome, family, exposure), too_few=True)
    shared = _standardise("shared", everyone[:, kept], arm_of, outcome, family, exposure)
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
    adjustment: Adjustment, everyone: Floats, arm_of: Ints, outcome: Floats, family: Family, exposure: Floats
) -> AdjustedEstimates:
    """`everyone` begins with the rows of the patients with an outcome. With common slopes it has no column of ones,
    because each arm has its own intercept."""
    patients = len(arm_of)
    rows = everyone[:patients]
    arms = int(arm_of.max()) + 1
    overall = float(outcome.sum() / exposure.sum())
    shared = adjustment == "shared"
    indicators = np.eye(arms)
    design = np.column_stack((rows, indicators[arm_of])) if shared else rows
    groups = [np.ones(patients, dtype=bool)] if shared else [arm_of == arm for arm in range(arms)]
    fits = [Regression.of(family, design[own], outcome[own], exposure[own], overall) for own in groups]

    predicted = np.empty((len(everyone), arms))
    weight_on_mean = np.zeros((patients, arms))
    for arm in range(arms):
        fit, own = fits[0 if shared else arm], groups[0 if shared else arm]
        counterfactual = np.column_stack((everyone, indicators[np.full(len(everyone), arm)])) if shared else everyone
        predicted[:, arm] = expected(family, counterfactual @ fit.coefficients)
        gradient = slope(family, predicted[:, arm]) @ counterfactual / len(everyone)
        weight_on_mean[own, arm] = fit.rows @ (fit.inverse_information @ gradient)
    residuals, leverage, variances = np.empty((3, patients))
    for fit, own in zip(fits, groups, strict=True):
        residuals[own], leverage[own], variances[own] = fit.residuals, fit.leverage, fit.weights

    # HC2 is unbiased for a linear model. Logistic and Poisson fits follow their data more closely, and need HC3.
    inflation = np.where(leverage < FULL_LEVERAGE, 1 - leverage, 1) ** (-0.5 if family == "linear" else -1)
    influence = (predicted - predicted.mean(axis=0)) / len(everyone)
    influence[:patients] += weight_on_mean * (residuals * inflation)[:, None]
    # An arm's residuals sum to zero, unless the fit was shrunk.
    values = predicted.mean(axis=0) + np.bincount(arm_of, residuals) / np.bincount(arm_of, exposure)

    hats = [HatMatrix(own, fit.basis, fit.leverage, fit.weights) for fit, own in zip(fits, groups, strict=True)]
    tails = _kurtosis_of_counts(residuals, variances, leverage) if family == "poisson" else 3
    freedom = DegreesOfFreedom(hats, arm_of, weight_on_mean, influence[:patients], tails)
    divergence = next((fit.divergence[: rows.shape[1]] for fit in fits if fit.divergence is not None), None)
    cause = int(np.abs(divergence).argmax()) if divergence is not None and len(divergence) else None
    means = AdjustedEstimates(values, influence.T @ influence, freedom, adjustment, cause)
    return with_agresti_caffo_variance(means, np.bincount(arm_of)) if family == "logistic" else means


def _kurtosis_of_counts(residuals: Floats, means: Floats, leverage: Floats) -> float:
    """Of the residuals scaled by a negative binomial variance. Without overdispersion, no allowance is needed."""
    means = np.maximum(means, 1e-12)
    overdispersion = (residuals**2 / (1 - leverage) - means).sum() / (means @ means)
    return kurtosis(residuals / np.sqrt(means + overdispersion * means**2)) if overdispersion > 0 else 3.0


def kurtosis(residuals: Floats) -> float:
    variance = np.mean(residuals**2)
    return float(np.mean(residuals**4) / variance**2) if variance else 3.0
