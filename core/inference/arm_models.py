"""The paper's model (2.4), one regression in each arm, and the decision (2.6) for a patient.

Each arm's coefficients have two covariances. HC3 holds when the noise differs between patients, but rests on a few
residuals where a kind of patient is rare, and is then often far too small. The model's own is steady there. A
difference is called real only if it is so by both.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .clusters import describes_clusters
from .estimates import LEVEL, t_critical
from .regression import ALONE, Family, Regression, expected, slope

FREEDOMS = np.geomspace(1, 1e6, 200)  # the band is read off this grid, as a quantile for each patient would be slow


@dataclass(frozen=True, eq=False)
class Decisions:
    """One row for each profile."""

    predicted: Floats  # profiles × arms
    se: Floats
    low: Floats  # of each prediction's own 95% interval
    high: Floats
    best: Ints
    runner_up: Ints
    lead: Floats  # of the best arm's prediction over the runner-up's
    clear: Bools  # the best arm is ahead of every other by more than noise, though every patient was looked at


@dataclass(frozen=True, eq=False)
class ArmModels:
    family: Family
    coefficients: Floats  # arms × terms
    robust: Floats  # arms × terms × terms
    modelled: Floats
    freedoms: Floats  # of each arm's covariances
    residuals: Floats
    separated: Bools  # by arm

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
        """Every arm's rows must have full rank, and some arm more rows than terms."""
        exposure = np.ones(len(rows)) if exposure is None else exposure
        groups = [arm_of == arm for arm in range(int(arm_of.max()) + 1)]
        overall = float(outcome.sum() / exposure.sum())
        fits = [Regression.of(family, rows[own], outcome[own], exposure[own], overall) for own in groups]
        squares = np.array([(fit.residuals**2 / np.maximum(fit.weights, 1e-12)).sum() for fit in fits])
        spare = np.bincount(arm_of) - rows.shape[1]
        noise = np.where(spare > 0, squares / np.maximum(spare, 1), squares.sum() / spare.sum())
        noise = {"linear": noise, "logistic": np.ones(len(fits)), "poisson": np.maximum(noise, 1)}[family]
        residuals, robust = np.empty(len(rows)), []
        for fit, own, variance in zip(fits, groups, noise, strict=True):
            residuals[own] = fit.residuals
            robust.append(_hc3(fit, variance) if cluster_of is None else _by_cluster(fit, variance, cluster_of[own]))
        if cluster_of is not None:
            clusters = np.array([len(np.unique(cluster_of[own])) for own in groups])
            spare = np.minimum(spare, clusters - describes_clusters(rows, cluster_of).sum())
        return cls(
            family,
            np.array([fit.coefficients for fit in fits]),
            np.array(robust),
            np.array([fit.inverse_information for fit in fits]) * noise[:, None, None],
            np.maximum(spare, 1).astype(float),
            residuals,
            np.array([fit.runaway is not None for fit in fits]),
        )

    @property
    def freedom(self) -> int:
        return len(self.residuals) - self.coefficients.size

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / self.freedom))

    @cached_property
    def critical(self) -> Floats:
        """For one 95% interval in each arm."""
        return np.array([t_critical(freedom) for freedom in self.freedoms])

    def estimate(self, rows: Floats) -> tuple[Floats, Floats]:
        """zᵀβ and its robust standard error, as profiles × arms."""
        return rows @ self.coefficients.T, np.sqrt(_variances(rows, self.robust))

    def decide(self, rows: Floats, lower_is_better: bool) -> Decisions:
        linear, se = self.estimate(rows)
        merit, each = -linear if lower_is_better else linear, np.arange(len(rows))
        best, runner_up = np.argsort(-merit, axis=1, kind="stable")[:, :2].T
        shares = np.maximum(se**2, _variances(rows, self.modelled))
        variances = shares[each, best, None] + shares
        unsteady = shares**2 / self.freedoms
        freedoms = variances**2 / np.maximum(unsteady[each, best, None] + unsteady, 1e-300)
        margins = np.interp(freedoms, FREEDOMS, _band(*self.coefficients.shape)) * np.sqrt(variances)
        clear = (merit[each, best, None] - merit > margins).sum(axis=1) == len(self.freedoms) - 1
        predicted, low, high = (expected(self.family, linear + side * self.critical * se) for side in (0, -1, 1))
        lead = np.abs(predicted[each, best] - predicted[each, runner_up])
        return Decisions(predicted, slope(self.family, predicted) * se, low, high, best, runner_up, lead, clear)

    @cached_property
    def interaction_p(self) -> float:
        """Wald's test that all arms have the same slopes."""
        return float(np.max([self._same_slopes(covariances) for covariances in (self.robust, self.modelled)]))

    def _same_slopes(self, covariances: Floats) -> float:
        """As in Welch's test of equal means, each arm is weighted by its own precision."""
        from scipy.special import fdtrc

        slopes, spreads = self.coefficients[:, 1:], covariances[:, 1:, 1:]
        floor = 1e-12 * np.trace(spreads, axis1=1, axis2=2).max() * np.eye(slopes.shape[1])
        precisions = np.linalg.inv(spreads + floor)
        shares = np.linalg.solve(precisions.sum(axis=0), precisions)
        apart = slopes - np.einsum("kij,kj->i", shares, slopes)
        statistic, size = np.einsum("ki,kij,kj->", apart, precisions, apart), slopes[1:].size
        # Satterthwaite's freedom, by how much of the comparison's variance each arm supplies.
        supplied = (slopes.shape[1] - np.trace(shares, axis1=1, axis2=2)) / size
        return float(fdtrc(size, 1 / (supplied**2 / self.freedoms).sum(), max(statistic, 0) / size))


@cache
def _band(arms: int, terms: int) -> Floats:
    """Scheffé's band covers every possible patient: for all arms at once, or pair by pair if that is narrower."""
    from scipy.special import fdtri

    ways = (((arms - 1) * terms, LEVEL), (terms, LEVEL / math.comb(arms, 2)))
    return np.min([np.sqrt(size * fdtri(size, FREEDOMS, 1 - level)) for size, level in ways], axis=0)


def _variances(rows: Floats, covariances: Floats) -> Floats:
    return np.column_stack([((rows @ each) * rows).sum(axis=1) for each in covariances]).clip(0)


def _hc3(fit: Regression, variance: float) -> Floats:
    """A patient who fixes a coefficient alone has no residual, so the model's variance stands in."""
    sizes = np.where(fit.leverage < ALONE, fit.residuals / (1 - fit.leverage), np.sqrt(variance * fit.weights))
    shifts = (fit.rows * sizes[:, None]) @ fit.inverse_information
    return shifts.T @ shifts


def _by_cluster(fit: Regression, variance: float, cluster_of: Ints) -> Floats:
    """HC3 for clusters: how far the coefficients move as each is left out.

    In a direction that one cluster fixes alone, it is taken to be as noisy as a single patient, the worst case.
    """
    root = np.linalg.cholesky(fit.inverse_information)
    whitened, total = fit.rows @ root, np.zeros_like(root)
    order = np.argsort(cluster_of, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(cluster_of[order])) + 1):
        leverages, directions = np.linalg.eigh((whitened[own].T * fit.weights[own]) @ whitened[own])
        firm, alone = directions[:, leverages < ALONE], directions[:, leverages >= ALONE]
        shift = firm @ (firm.T @ (whitened[own].T @ fit.residuals[own]) / (1 - leverages[leverages < ALONE]))
        total += np.outer(shift, shift) + variance * len(own) * alone @ alone.T
    return root @ total @ root.T
