"""Fits the shrunken treatment rule to a trial of any design, or to subsets of its patients."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from .regression import Family, expected, slope
from .shrinkage import Posterior, arm_contrasts, coefficient_map

MIN_ABSORBED_LEVELS = 10
MAX_LEVELS = 200  # of any other factor; ignoring a finer one costs only precision
FIXED_VARIANCE = 1e4  # in residual variances: so large that the blocks' effects are as good as fixed
CORRELATIONS = np.linspace(0.03, 0.97, 32) ** 2  # the intracluster correlations that are averaged over
LINK_SD = 2.5  # a weak prior on the log odds or log rate keeps a fit finite under separation (Gelman et al. 2008)
MAX_LINK = 15
MAX_ITERATIONS = 12
TOLERANCE = 1e-3


class RuleFits(NamedTuple):
    parameters: Floats  # fits × columns of the model matrix
    posterior: Posterior


@dataclass(frozen=True, eq=False)
class RuleModel:
    """A generalised linear model with shrunken slopes in each arm, fitted by iteratively reweighted least squares.

    Clusters have random intercepts, by penalised quasi-likelihood (Breslow and Clayton 1993). Blocks have fixed ones.
    """

    rows: Floats  # an intercept and standardised terms
    arm_of: Ints
    outcome: Floats
    family: Family = "linear"
    exposure: Floats | None = None
    cluster_of: Ints | None = None
    group_of: Ints | None = None  # the patients of a group had the same chance of each arm
    blocks: tuple[Ints, ...] = ()  # each factor that the randomisation was blocked on

    @cached_property
    def arms(self) -> int:
        return int(self.arm_of.max()) + 1

    @cached_property
    def times(self) -> Floats:
        """The times at risk, or ones."""
        return np.ones(len(self.rows)) if self.exposure is None else self.exposure

    @cached_property
    def factors(self) -> list[Ints]:
        """The groups and the blocking factors, numbered from 0, with the most levels first."""
        given = (*self.blocks, *(() if self.group_of is None else (self.group_of,)))
        return sorted((np.unique(codes, return_inverse=True)[1] for codes in given), key=lambda codes: -codes.max())

    @cached_property
    def block_of(self) -> Ints | None:
        """A factor with many levels, which is absorbed instead of having a column for each."""
        has_many = self.cluster_of is None and self.factors and self.factors[0].max() + 1 >= MIN_ABSORBED_LEVELS
        return self.factors[0] if has_many else None

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Absorbed levels × patients. It has no rows if there are neither clusters nor many blocks."""
        codes = self.block_of if self.cluster_of is None else self.cluster_of
        patients = len(self.rows)
        if codes is None:
            return sparse.csr_array((0, patients))
        return sparse.csr_array((np.ones(patients), (codes, np.arange(patients))))

    @cached_property
    def _nuisance(self) -> Floats:
        """A standardised basis for the other factors, less what the covariates already span."""
        factors = [codes for codes in self.factors[self.block_of is not None :] if 0 < codes.max() < MAX_LEVELS]
        if not factors:
            return self.rows[:, :0]
        dummies = np.hstack([np.eye(codes.max() + 1)[codes] for codes in factors])
        dummies -= self.rows @ np.linalg.lstsq(self.rows, dummies)[0]
        values, vectors = np.linalg.eigh(dummies.T @ dummies)
        kept = values > 1e-6
        return dummies @ (vectors[:, kept] * np.sqrt(len(dummies) / values[kept]))

    @cached_property
    def _matrix(self) -> Floats:
        """The nuisance terms, and then the parameters of `coefficient_map`."""
        terms = self.rows[:, 1:]
        departures = terms[:, :, None] * arm_contrasts(self.arms)[self.arm_of, None]
        return np.hstack((self._nuisance, np.eye(self.arms)[self.arm_of], terms, departures.reshape(len(terms), -1)))

    @cached_property
    def _common(self) -> int:
        return self._nuisance.shape[1] + self.arms + self.rows.shape[1] - 1

    @cached_property
    def _overall(self) -> float:
        return float(self.outcome.sum() / self.times.sum())

    @cached_property
    def _origin(self) -> float:
        """The overall mean on the scale of the link. The parameters are relative to it."""
        return float(self._link(np.array(self._overall)))

    def _link(self, mean: Floats) -> Floats:
        if self.family == "linear":
            return mean
        return np.log(mean.clip(1e-12) / ((1 - mean).clip(1e-12) if self.family == "logistic" else 1))

    @cached_property
    def _unit_weight(self) -> float:
        """The weight of an average patient, which puts the prior's scales in residual SDs for every family."""
        return max(float(self.times.mean() * slope(self.family, np.array(self._overall))), 1e-12)

    def _working(self, linear: Floats) -> tuple[Floats, Floats]:
        """The weights and the working outcome at these values of the linear predictor."""
        if self.family == "linear":
            return np.ones_like(linear), np.broadcast_to(self.outcome - self._origin, linear.shape)
        linear = linear.clip(-MAX_LINK, MAX_LINK)
        mean = expected(self.family, self._origin + linear)
        weights = np.maximum(self.times * slope(self.family, mean), 1e-6 * self._unit_weight)
        return weights / self._unit_weight, linear + (self.outcome - self.times * mean) / weights

    def _products(self, weights: Floats, working: Floats, variance: float) -> Floats:
        """For one fit, with the absorbed intercepts integrated out. `variance` is theirs, in residual variances."""
        columns = np.column_stack((self._matrix, working))
        weighted = columns * weights[:, None]
        products = columns.T @ weighted
        if self._members.shape[0]:
            sums = self._members @ weighted
            products -= sums.T @ (sums / (self._members @ weights + 1 / variance)[:, None])
        common = np.arange(self._common)
        products[common, common] += 1e-7 if self.family == "linear" else 1 / (LINK_SD**2 * self._unit_weight)
        return products

    @cached_property
    def _absorbed_variance(self) -> float:
        """For clusters, from the posterior mean of their correlation, by the restricted likelihood of common slopes.

        With few clusters its maximum is often at 0, which would treat their patients as independent.
        """
        if self.cluster_of is None:
            return FIXED_VARIANCE if self.family == "linear" else self._unit_weight
        weights, working = self._working(np.zeros(len(self.rows)))
        columns = np.column_stack((self._matrix[:, : self._common], working))
        weighted = columns * weights[:, None]
        total = columns.T @ weighted + np.diag(np.append(np.full(self._common, 1e-7), 0))
        sums = self._members @ weighted
        sizes = self._members @ weights
        deviances = []
        for variance in CORRELATIONS / (1 - CORRELATIONS):
            products = total - sums.T @ (sums / (sizes + 1 / variance)[:, None])
            of_terms = np.linalg.slogdet(products[:-1, :-1])[1]
            log_squares = np.linalg.slogdet(products)[1] - of_terms
            deviances.append(np.log1p(variance * sizes).sum() + of_terms + (len(columns) - self._common) * log_squares)
        correlation = np.average(CORRELATIONS, weights=np.exp((min(deviances) - np.array(deviances)) / 2))
        return float(correlation / (1 - correlation))

    def fit(self, included: Bools) -> RuleFits:
        """One fit to each subset of the patients (fits × patients)."""
        variance = self._absorbed_variance
        df = included.sum(axis=1) - float(self._common)
        if self.block_of is not None and self.family == "linear":
            df -= ((self._members @ included.T) > 0).sum(axis=0) - 1
        start = self._link((self.outcome / self.times + 3 * self._overall) / 4) - self._origin
        linear = np.broadcast_to(start, included.shape)
        for _ in range(MAX_ITERATIONS):
            weights, working = self._working(linear)
            weights = weights * included
            products = np.array([self._products(*each, variance) for each in zip(weights, working, strict=True)])
            posterior = Posterior(products, np.maximum(df, 1), self.arms, self.rows.shape[1] - 1)
            if self.family == "linear":
                break
            fixed = posterior.mean @ self._matrix.T
            intercepts = self._members @ (weights * (working - fixed)).T / (self._members @ weights.T + 1 / variance)
            step = fixed + (self._members.T @ intercepts).T - linear
            if np.abs(step[included]).max() < TOLERANCE:
                break
            linear = linear + step.clip(-2, 2)  # a full step can overshoot far for a count
        return RuleFits(posterior.estimate, posterior)

    @cached_property
    def whole(self) -> RuleFits:
        return self.fit(np.ones((1, len(self.rows)), dtype=bool))

    @cached_property
    def _mapping(self) -> Floats:
        mapping = coefficient_map(self.arms, self.rows.shape[1])
        return np.pad(mapping, ((0, 0), (0, 0), (self._nuisance.shape[1], 0)))

    def coefficients(self, parameters: Floats) -> Floats:
        """One fit's intercept and slopes in each arm (arms × terms), averaged over the blocks."""
        coefficients = self._mapping @ parameters
        coefficients[:, 0] += self._origin
        return coefficients

    def covariances(self) -> Floats:
        """Of each arm's coefficients less the arms' average, in the fit to all patients: arms × terms × terms."""
        relative = self._mapping - self._mapping.mean(axis=0)
        return relative @ self.whole.posterior.covariance(0) @ relative.swapaxes(1, 2)

    def predictions(self, parameters: Floats) -> Floats:
        """One fit's mean, risk or rate for the trial's own patients on every arm: patients × arms."""
        nuisance = self._nuisance @ parameters[: self._nuisance.shape[1]]
        linear = self.rows @ self.coefficients(parameters).T + nuisance[:, None]
        if self.family == "poisson":  # one extreme covariate value must not predict a rate far beyond any observed
            linear = np.minimum(linear, np.log(max(2 * (self.outcome / self.times).max(), 1e-12)))
        return expected(self.family, linear)


def best_allowed(utility: Floats, allowed: Bools) -> Ints:
    """Each patient's best arm among those allowed. `utility` is for each patient and arm, or for each arm."""
    return np.where(allowed, utility, -np.inf).argmax(axis=-1)
