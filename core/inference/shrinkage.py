"""Shrinks the differences between the arms' slopes towards none, by Bayesian model averaging.

The arms' means and common slopes have no penalty. Their departures from the common slopes have a prior that mixes
four patterns: none; all of a similar size; those of one covariate; and that of one covariate in one arm. Within a
pattern the departures are normal, with an SD that is one of `SCALES` times the residual SD. Each pattern and scale is
then a ridge regression with a closed-form marginal likelihood (Hoeting, Madigan, Raftery and Volinsky 1999).

Everything works on cross-products with a leading axis of fits, so that folds or simulated trials are fitted at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

SCALES = np.geomspace(0.12, 2, 7)
PRIOR = (1 / 3, 1 / 3, 1 / 6, 1 / 6)  # of the four patterns


def arm_contrasts(arms: int) -> Floats:
    """Arms × (arms − 1), with orthonormal columns that sum to zero."""
    from scipy.linalg import helmert

    return helmert(arms).T


def coefficient_map(arms: int, terms: int) -> Floats:
    """Arms × terms × parameters: each arm's intercept and slopes, from the means, common slopes and departures."""
    slopes = terms - 1
    mapping = np.zeros((arms, terms, arms * terms))
    mapping[:, 0, :arms] = np.eye(arms)
    mapping[:, 1:, arms : arms + slopes] = np.eye(slopes)
    departures = np.einsum("ij,kc->kijc", np.eye(slopes), arm_contrasts(arms))
    mapping[:, 1:, arms + slopes :] = departures.reshape(arms, slopes, -1)
    return mapping


class _Pattern(NamedTuple):
    """Alternative subspaces for the departures, each in the eigenbasis of its information."""

    bases: Floats  # subspaces × departures × rank
    rotations: Floats  # fits × subspaces × rank × rank
    means: Floats  # fits × subspaces × scales × rank
    variances: Floats  # the same, in residual variances
    log_weights: Floats  # fits × subspaces × scales, relative to no modifier


@dataclass(frozen=True, eq=False)
class Posterior:
    """`products` is fits × (columns + 1) × (columns + 1): the weighted cross-products of the model matrix and outcome.

    The unpenalised columns come first, then `slopes` × (arms − 1) departures of standardised terms, then the outcome.
    """

    products: Floats
    residual_df: Floats  # for each fit, with common slopes
    arms: int
    slopes: int

    @cached_property
    def _common(self) -> int:
        return self.products.shape[-1] - 1 - self.slopes * (self.arms - 1)

    @cached_property
    def _projection(self) -> Floats:
        common = self._common
        return np.linalg.solve(self.products[:, :common, :common], self.products[:, :common, common:]).astype(float)

    @cached_property
    def _reduced(self) -> Floats:
        """The cross-products of the departures and the outcome, after regression on the unpenalised columns."""
        common = self._common
        return self.products[:, common:, common:] - self.products[:, common:, :common] @ self._projection

    def _subspaces(self) -> Iterator[Floats]:
        size = self.slopes * (self.arms - 1)
        by_covariate = np.eye(size).reshape(self.slopes, self.arms - 1, size).swapaxes(1, 2)
        yield np.eye(size)[None]
        yield by_covariate
        yield (by_covariate @ arm_contrasts(self.arms).T).swapaxes(1, 2).reshape(-1, size, 1)

    def _pattern(self, bases: Floats, prior: float) -> _Pattern:
        reduced = self._reduced
        # One product for all subspaces is much faster than one for each.
        stacked = np.tensordot(reduced[:, :, :-1], bases, axes=(2, 1)).swapaxes(1, 2)
        values, rotations = np.linalg.eigh(bases.swapaxes(1, 2) @ stacked[:, :, :-1])
        scores = stacked[:, :, -1:] @ rotations
        variances = 1 / (values.clip(0)[:, :, None] + SCALES[:, None] ** -2)
        means = variances * scores
        explained = (means * scores).sum(axis=-1) / np.maximum(reduced[:, -1, -1], 1e-300)[:, None, None]
        # The residual variance is integrated out under Jeffreys' prior.
        evidence = np.log(variances / SCALES[:, None] ** 2).sum(axis=-1)
        evidence -= self.residual_df[:, None, None] * np.log1p(-explained.clip(0, 1 - 1e-12))
        prior_odds = prior / PRIOR[0] / (len(bases) * len(SCALES))
        return _Pattern(bases, rotations, means, variances, evidence / 2 + np.log(prior_odds))

    @cached_property
    def _patterns(self) -> list[_Pattern]:
        return [self._pattern(*each) for each in zip(self._subspaces(), PRIOR[1:], strict=True)]

    @cached_property
    def _log_total(self) -> Floats:
        each = [pattern.log_weights.reshape(len(self.products), -1) for pattern in self._patterns]
        return np.logaddexp(0, np.logaddexp.reduce(np.hstack(each), axis=1))

    def _weights(self, pattern: _Pattern) -> Floats:
        return np.exp(pattern.log_weights - self._log_total[:, None, None])

    @property
    def probability_of_none(self) -> Floats:
        return np.exp(-self._log_total)

    @cached_property
    def _departures(self) -> Floats:
        total = np.zeros((len(self.products), self.slopes * (self.arms - 1)))
        for pattern in self._patterns:
            mean = pattern.rotations @ (self._weights(pattern)[..., None] * pattern.means).sum(axis=2)[..., None]
            total += np.tensordot(mean[..., 0], pattern.bases, axes=((1, 2), (0, 2)))
        return total

    def _with_common(self, departures: Floats) -> Floats:
        common = self._projection[..., -1] - (self._projection[..., :-1] @ departures[..., None])[..., 0]
        return np.hstack((common, departures))

    @property
    def mean(self) -> Floats:
        """Fits × columns."""
        return self._with_common(self._departures)

    @property
    def without_departures(self) -> Floats:
        return self._with_common(np.zeros_like(self._departures))

    @property
    def estimate(self) -> Floats:
        """The mean, but with common slopes if those are more probable than not.

        Otherwise negligible departures would divide the patients between two arms that are nearly tied.
        """
        return self._with_common(self._departures * (self.probability_of_none <= 0.5)[:, None])

    def covariance(self, fit: int) -> Floats:
        """Columns × columns. It includes the uncertainty about the pattern and the scale."""
        mean = self._departures[fit]
        reduced = self._reduced[fit]
        variance = max(reduced[-1, -1] - reduced[-1, :-1] @ mean, 0) / max(self.residual_df[fit] - 2, 1)
        spread = -np.outer(mean, mean)
        for pattern in self._patterns:
            weighted = self._weights(pattern)[fit, ..., None]
            moments = (weighted * pattern.means[fit]).swapaxes(1, 2) @ pattern.means[fit]
            moments += variance * (weighted * pattern.variances[fit]).sum(axis=1)[..., None] * np.eye(moments.shape[1])
            directions = pattern.bases @ pattern.rotations[fit]
            spread += np.tensordot(directions @ moments, directions, axes=((0, 2), (0, 2)))
        common = self._common
        lift = np.vstack((-self._projection[fit, :, :-1], np.eye(len(mean))))
        covariance = lift @ spread @ lift.T
        covariance[:common, :common] += variance * np.linalg.inv(self.products[fit, :common, :common])
        return covariance


class RuleCoefficients(NamedTuple):
    """Trials × arms × terms."""

    shrunken: Floats
    common: Floats  # with common slopes (ANCOVA), which gives everyone the same arm


def rule_coefficients(information: Floats, scores: Floats, squares: Floats, patients: int) -> RuleCoefficients:
    """For trials with a continuous outcome and no blocking.

    From each arm's ZᵀZ (trials × arms × terms × terms) and Zᵀy (trials × arms × terms), and each trial's yᵀy.
    """
    trials, arms, terms = scores.shape
    mapping = coefficient_map(arms, terms)
    flat = mapping.reshape(arms * terms, -1)
    products = np.empty((trials, arms * terms + 1, arms * terms + 1))
    products[:, :-1, :-1] = flat.T @ (information @ mapping).reshape(-1, *flat.shape) + 1e-9 * np.eye(arms * terms)
    products[:, -1, :-1] = products[:, :-1, -1] = scores.reshape(trials, -1) @ flat
    products[:, -1, -1] = squares
    posterior = Posterior(products, np.full(trials, max(patients - arms - terms + 1.0, 1)), arms, terms - 1)
    fits = posterior.estimate, posterior.without_departures
    return RuleCoefficients(*((each @ flat.T).reshape(scores.shape) for each in fits))
