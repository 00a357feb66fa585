"""Covariate-adjusted means: every patient's outcome is predicted under each arm, and the predictions are averaged.

The variance is that of Ye, Shao, Yi and Zhao (2023), summed from each patient's influence so that it cannot be
negative. Influence has two parts: the patient's residual, which is the plain sandwich, and their own predictions, which
carry the variance of the covariate means. Neither needs the model to be right or the arms' variances to be equal.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import independent_columns
from .estimates import Estimates
from .regression import ALONE, Family, Regression, expected, slope

Adjustment = Literal["each arm", "shared", "none"]  # a model in each arm, slopes that the arms share, or no covariates
UNITS_PER_TERM = 5
EVENTS_PER_TERM = 10
LEAST_FREEDOM = 4
MOST_LEVERAGE = 0.99


@dataclass(frozen=True, eq=False)
class Adjusted(Estimates):
    adjustment: Adjustment = "none"
    runaway: int | None = None  # the column of the rows that most nearly separates the outcomes
    dropped: frozenset[int] = frozenset()  # the columns of the rows that could not be allowed for
    too_few: bool = False  # some were dropped for want of data


def standardised_means(
    rows: Floats, arm_of: Ints, outcome: Floats, family: Family = "linear", exposure: Floats | None = None
) -> Adjusted:
    """`rows` is a column of ones and then independent, standardised terms. Every arm needs two outcomes.

    The richest model that the data can carry is used. That is judged without comparing the arms' outcomes.
    """
    exposure = np.ones(len(rows)) if exposure is None else exposure
    held, terms = np.bincount(arm_of), rows.shape[1] - 1
    rarer = min(outcome.sum(), len(rows) - outcome.sum()) if family == "logistic" else outcome.sum()
    events = np.inf if family == "linear" else rarer
    if not terms or len(flat_arms(arm_of, outcome, family)):
        return _plain(arm_of, outcome, family, exposure)
    roomy = min(held.min() / UNITS_PER_TERM, events * held.min() / len(rows) / EVENTS_PER_TERM) >= terms + 1
    if roomy and family != "poisson" and all(_is_firm(rows[arm_of == arm]) for arm in range(len(held))):
        each = _standardise("each arm", rows, arm_of, outcome, family, exposure)
        if each.runaway is None:
            return each
    # A term that the arms determine, as can happen in a tiny trial, would take their effect for its own.
    kept = independent_columns(np.column_stack((np.eye(len(held))[arm_of], rows[:, 1:])))[len(held) :] - len(held) + 1
    if len(rows) - len(held) - len(kept) < max(LEAST_FREEDOM, len(kept)) or events < 2 * len(kept) + len(held):
        return replace(_plain(arm_of, outcome, family, exposure), too_few=True)
    shared = _standardise("shared", rows[:, kept], arm_of, outcome, family, exposure)
    runaway = None if shared.runaway is None else int(kept[shared.runaway])
    return replace(shared, runaway=runaway, dropped=frozenset(range(1, terms + 1)) - set(kept.tolist()))


def flat_arms(arm_of: Ints, outcome: Floats, family: Family) -> Ints:
    """Those in which nobody has an event, or everybody has."""
    means = np.bincount(arm_of, outcome) / np.bincount(arm_of)
    return np.flatnonzero(((means == 0) & (family != "linear")) | ((means == 1) & (family == "logistic")))


def with_two_more_patients(means: Adjusted, patients: Ints) -> Adjusted:
    """For risks. As in Agresti and Caffo's interval, each arm's variance gains one event and one non-event, without
    which an arm that has few events by chance would seem to be known all the better for it."""
    risks = means.values.clip(0, 1)
    return replace(means, covariance=means.covariance + np.diag((risks**2 + (1 - risks) ** 2) / patients**2))


def _plain(arm_of: Ints, outcome: Floats, family: Family, exposure: Floats) -> Adjusted:
    working: Family = "poisson" if family == "poisson" else "linear"
    means = _standardise("none", np.ones((len(arm_of), 1)), arm_of, outcome, working, exposure)
    means = replace(means, values=np.bincount(arm_of, outcome) / np.bincount(arm_of, exposure), runaway=None)
    return with_two_more_patients(means, np.bincount(arm_of)) if family == "logistic" else means


def _is_firm(rows: Floats) -> bool:
    """Whether every term can be estimated with any one row left out."""
    basis, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    return bool(sizes[-1] > 1e-6 * sizes[0] and (basis**2).sum(axis=1).max() < MOST_LEVERAGE)


def _standardise(
    adjustment: Adjustment, rows: Floats, arm_of: Ints, outcome: Floats, family: Family, exposure: Floats
) -> Adjusted:
    """Shared slopes take rows without the column of ones, as each arm brings its own."""
    patients, arms, overall = len(rows), int(arm_of.max()) + 1, float(outcome.sum() / exposure.sum())
    shared, indicators = adjustment == "shared", np.eye(arms)
    design = np.column_stack((rows, indicators[arm_of])) if shared else rows
    groups = [np.ones(patients, dtype=bool)] if shared else [arm_of == arm for arm in range(arms)]
    fits = [Regression.of(family, design[own], outcome[own], exposure[own], overall) for own in groups]

    predicted, pull = np.empty((patients, arms)), np.zeros((patients, arms))  # pull: of each outcome on each mean
    for arm in range(arms):
        fit, own = fits[0 if shared else arm], groups[0 if shared else arm]
        as_if = np.column_stack((rows, indicators[np.full(patients, arm)])) if shared else rows
        predicted[:, arm] = expected(family, as_if @ fit.coefficients)
        pull[own, arm] = fit.rows @ (fit.inverse_information @ (slope(family, predicted[:, arm]) @ as_if)) / patients
    residuals, leverage = np.empty(patients), np.empty(patients)
    for fit, own in zip(fits, groups, strict=True):
        residuals[own], leverage[own] = fit.residuals, fit.leverage

    # HC2 is unbiased for a linear model. Logistic and Poisson fits follow their data more closely, and need HC3.
    inflation = np.where(leverage < ALONE, 1 - leverage, 1) ** (-0.5 if family == "linear" else -1)
    influence = pull * (residuals * inflation)[:, None] + (predicted - predicted.mean(axis=0)) / patients
    # An arm's residuals sum to zero, unless the fit was shrunk.
    values = predicted.mean(axis=0) + np.bincount(arm_of, residuals) / np.bincount(arm_of, exposure)

    def freedom(weights: Floats) -> float:
        """Bell and McCaffrey's, which allows for leverage, or Welch's if that is less. Arms of one size need no
        allowance for unequal variances, and so get the t-test."""
        pulls, variances = pull @ weights, np.bincount(arm_of, (influence @ weights) ** 2)
        whole, by_arm = np.zeros(2), np.zeros((arms, 2))
        for fit, own in zip(fits, groups, strict=True):
            loads = pulls[own] ** 2 * fit.weights / (1 - fit.leverage)
            whole += _moments(fit, loads, np.ones(len(loads), dtype=bool))
            for arm in np.unique(arm_of[own]):
                by_arm[arm] = _moments(fit, loads, arm_of[own] == arm)
        counted = by_arm[:, 0] > 1e-12 * whole[0]
        spread = (variances[counted] ** 2 * by_arm[counted, 1] / by_arm[counted, 0] ** 2).sum()
        welch = variances.sum() ** 2 / spread if spread and np.ptp(np.bincount(arm_of)) else np.inf
        return float(max(1, min(whole[0] ** 2 / whole[1], welch))) if whole[1] else 1.0

    runaway = next((fit.runaway[: rows.shape[1]] for fit in fits if fit.runaway is not None), None)
    cause = int(np.abs(runaway).argmax()) if runaway is not None and len(runaway) else None
    means = Adjusted(values, influence.T @ influence, freedom, adjustment, cause)
    return with_two_more_patients(means, np.bincount(arm_of)) if family == "logistic" else means


def _moments(fit: Regression, loads: Floats, which: Bools) -> Floats:
    """The mean and half the variance of Σ load × residual² over some rows, for errors of variance 1."""
    firm = which & (fit.leverage < ALONE)  # a row that is fitted exactly has no residual
    basis, leverage, loads = fit.basis[firm], fit.leverage[firm], loads[firm]
    crossed = ((basis.T * loads) @ basis) ** 2
    return np.array([loads @ (1 - leverage), loads**2 @ (1 - 2 * leverage) + crossed.sum()])
