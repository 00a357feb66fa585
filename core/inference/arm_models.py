"""The paper's model (2.4), one regression in each arm, and the decision (2.6) for a patient.

Each arm's coefficients have two covariance estimates. HC3 allows for heteroscedasticity, but where a covariate profile
is rare it depends on a few residuals and is often far too small. The model-based estimate is stable there. A difference
counts as significant only if it is so under both.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..aliases import with_aliases
from ..arrays import Bools, Floats, Ints
from .clusters import cluster_level_columns
from .estimates import LEVEL
from .regression import FULL_LEVERAGE, Family, Regression, expected, slope

DF_GRID = np.geomspace(1, 1e6, 200)  # interpolating on a grid is much faster than a quantile for each patient


@dataclass(frozen=True, eq=False)
class Decisions:
    """One row for each profile."""

    predicted: Floats  # profiles × arms
    se: Floats
    low: Floats  # of each prediction's own interval
    high: Floats
    best: Ints
    runner_up: Ints
    lead: Floats  # of the best arm's prediction over the runner-up's
    clear: Bools  # the best arm is significantly better than every other, simultaneously over all profiles
    lead_margin: Floats  # the lead over the runner-up that significance requires

    @property
    def margin(self) -> Floats:
        """Half the width of each prediction's interval."""
        return (self.high - self.low) / 2


@with_aliases
@dataclass(frozen=True, eq=False)
class ArmModels:
    family: Family
    coefficients: Floats  # arms × terms
    robust: Floats  # arms × terms × terms
    modelled: Floats
    arm_degrees_of_freedom: Floats
    residuals: Floats
    separated: Bools  # by arm
    roots: Floats  # arms × terms × terms; root @ root.T is the inverse of the arm's information matrix
    _alpha: float = LEVEL  # of the intervals and tests

    @classmethod
    def of(
        cls,
        rows: Floats,
        arm_of: Ints,
        outcome: Floats,
        family: Family = "linear",
        exposure: Floats | None = None,
        cluster_of: Ints | None = None,
    ) -> "ArmModels":
        """Every arm's rows must have full rank, and some arm must have more rows than terms."""
        exposure = np.ones(len(rows)) if exposure is None else exposure
        groups = [arm_of == arm for arm in range(int(arm_of.max()) + 1)]
        overall = float(outcome.sum() / exposure.sum())
        fits = [Regression.of(family, rows[own], outcome[own], exposure[own], overall) for own in groups]
        squares = np.array([(fit.residuals**2 / np.maximum(fit.weights, 1e-12)).sum() for fit in fits])
        residual_df = np.bincount(arm_of) - rows.shape[1]
        dispersion = np.where(residual_df > 0, squares / np.maximum(residual_df, 1), squares.sum() / residual_df.sum())
        dispersion = {"linear": dispersion, "logistic": np.ones(len(fits)), "poisson": np.maximum(dispersion, 1)}[
            family
        ]
        residuals = np.empty(len(rows))
        robust = []
        for fit, own, variance in zip(fits, groups, dispersion, strict=True):
            residuals[own] = fit.residuals
            robust.append(_hc3(fit, variance) if cluster_of is None else _cluster_hc3(fit, variance, cluster_of[own]))
        if cluster_of is not None:
            clusters = np.array([len(np.unique(cluster_of[own])) for own in groups])
            residual_df = np.minimum(residual_df, clusters - cluster_level_columns(rows, cluster_of).sum())
        return cls(
            family,
            np.array([fit.coefficients for fit in fits]),
            np.array(robust),
            np.array([fit.inverse_information for fit in fits]) * dispersion[:, None, None],
            np.maximum(residual_df, 1).astype(float),
            residuals,
            np.array([fit.divergence is not None for fit in fits]),
            np.array([fit._factors[1] for fit in fits]),
        )

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.residuals) - self.coefficients.size

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / self.degrees_of_freedom))

    @cached_property
    def critical(self) -> Floats:
        """For one interval in each arm."""
        from scipy.special import stdtrit

        return stdtrit(self.arm_degrees_of_freedom, 1 - self._alpha / 2)

    def estimate(self, rows: Floats) -> tuple[Floats, Floats]:
        """zᵀβ and its robust standard error, as profiles × arms."""
        return rows @ self.coefficients.T, np.sqrt(_variances(rows, self.robust))

    def decide(self, rows: Floats, lower_is_better: bool) -> Decisions:
        linear, se = self.estimate(rows)
        utility = -linear if lower_is_better else linear
        each = np.arange(len(rows))
        best, runner_up = np.argsort(-utility, axis=1, kind="stable")[:, :2].T
        shares = np.maximum(se**2, _variances(rows, self.modelled))
        variances = shares[each, best, None] + shares
        uncertainty = shares**2 / self.arm_degrees_of_freedom
        df = variances**2 / np.maximum(uncertainty[each, best, None] + uncertainty, 1e-300)
        arms, terms = self.coefficients.shape
        margins = np.interp(df, DF_GRID, _scheffe_multipliers(arms, terms, self._alpha)) * np.sqrt(variances)
        clear = (utility[each, best, None] - utility > margins).sum(axis=1) == len(self.arm_degrees_of_freedom) - 1
        predicted, low, high = (expected(self.family, linear + side * self.critical * se) for side in (0, -1, 1))
        lead = np.abs(predicted[each, best] - predicted[each, runner_up])
        # The runner-up's prediction at which the lead would just be significant.
        threshold = linear[each, best] + (1 if lower_is_better else -1) * margins[each, runner_up]
        lead_margin = np.abs(predicted[each, best] - expected(self.family, threshold))
        se = slope(self.family, predicted) * se
        return Decisions(predicted, se, low, high, best, runner_up, lead, clear, lead_margin)

    @cached_property
    def interaction_p(self) -> float:
        """Wald's test that all arms have the same slopes."""
        return float(np.max([self._equal_slopes_p(covariances) for covariances in (self.robust, self.modelled)]))

    def _equal_slopes_p(self, covariances: Floats) -> float:
        """As in Welch's test of equal means, each arm is weighted by its inverse variance."""
        from scipy.special import fdtrc

        slopes = self.coefficients[:, 1:]
        spreads = covariances[:, 1:, 1:]
        floor = 1e-12 * np.trace(spreads, axis1=1, axis2=2).max() * np.eye(slopes.shape[1])
        precisions = np.linalg.inv(spreads + floor)
        shares = np.linalg.solve(precisions.sum(axis=0), precisions)
        apart = slopes - np.einsum("kij,kj->i", shares, slopes)
        statistic = np.einsum("ki,kij,kj->", apart, precisions, apart)
        size = slopes[1:].size
        # Satterthwaite's degrees of freedom, from each arm's share of the variance of the comparison.
        supplied = (slopes.shape[1] - np.trace(shares, axis1=1, axis2=2)) / size
        return float(fdtrc(size, 1 / (supplied**2 / self.arm_degrees_of_freedom).sum(), max(statistic, 0) / size))


@cache
def _scheffe_multipliers(arms: int, terms: int, alpha: float) -> Floats:
    """Scheffé's band over all covariate profiles: joint over the arms, or Bonferroni over pairs if narrower."""
    from scipy.special import fdtri

    ways = (((arms - 1) * terms, alpha), (terms, alpha / math.comb(arms, 2)))
    return np.min([np.sqrt(size * fdtri(size, DF_GRID, 1 - level)) for size, level in ways], axis=0)


def _variances(rows: Floats, covariances: Floats) -> Floats:
    return np.column_stack([((rows @ each) * rows).sum(axis=1) for each in covariances]).clip(0)


def _hc3(fit: Regression, variance: float) -> Floats:
    """A patient with leverage 1 has no residual, so the model-based variance is used instead."""
    sizes = np.where(fit.leverage < FULL_LEVERAGE, fit.residuals / (1 - fit.leverage), np.sqrt(variance * fit.weights))
    shifts = (fit.rows * sizes[:, None]) @ fit.inverse_information
    return shifts.T @ shifts


def _cluster_hc3(fit: Regression, variance: float, cluster_of: Ints) -> Floats:
    """The cluster jackknife (CR3): the change in the coefficients as each cluster is omitted.

    In a direction that one cluster determines alone, its mean is given a single patient's variance, the worst case.
    """
    root = np.linalg.cholesky(fit.inverse_information)
    whitened = fit.rows @ root
    total = np.zeros_like(root)
    order = np.argsort(cluster_of, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(cluster_of[order])) + 1):
        leverages, directions = np.linalg.eigh((whitened[own].T * fit.weights[own]) @ whitened[own])
        estimable = directions[:, leverages < FULL_LEVERAGE]
        saturated = directions[:, leverages >= FULL_LEVERAGE]
        shift = estimable @ (
            estimable.T @ (whitened[own].T @ fit.residuals[own]) / (1 - leverages[leverages < FULL_LEVERAGE])
        )
        total += np.outer(shift, shift) + variance * len(own) * saturated @ saturated.T
    return root @ total @ root.T
