"""Exact and score methods, for an arm in which no patient, or every patient, had the event.

Such an arm's estimate has no usable standard error, so Wald's method gives no interval or one that is far too narrow.
Two arms are compared within the groups that the design requires, without covariates.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from .adjustment import AdjustedEstimates
from .estimates import LEVEL, Effect, Scale, against
from .survival import FollowUp

LOG_RATIO_LIMIT = 30.0
DIFFERENCE_LIMIT = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class SparseEstimates(AdjustedEstimates):
    events: Floats = field(kw_only=True)  # groups × arms
    sizes: Floats = field(kw_only=True)  # groups × arms: patients, or time at risk

    def _pair(self, arm: int, control: int, scale: Scale) -> Effect:
        raise NotImplementedError

    def combine(self, weights: Floats, scale: Scale = "difference") -> Effect:
        if sorted(weights[weights != 0]) == [-1, 1]:
            return self._pair(int(weights.argmax()), int(weights.argmin()), scale)
        return super().combine(weights, scale) if scale == "difference" else Effect()

    def _inverted(self, arm: int, control: int, scale: Scale, estimate: float) -> Effect:
        """The interval of the values that neither one-sided test rejects."""
        is_difference = scale == "difference"
        reach = DIFFERENCE_LIMIT if is_difference else LOG_RATIO_LIMIT

        def p_below(first: int, second: int) -> Callable[[float], float]:
            return lambda null: self.p_below(first, second, scale, null if is_difference else math.exp(null))

        tests = p_below(control, arm), p_below(arm, control)
        low, high = (
            side * _upper_limit(test, self.alpha / 2, reach) for side, test in zip((-1, 1), tests, strict=True)
        )
        low, high = (max(low, -1), min(high, 1)) if is_difference else (math.exp(low), math.exp(high))
        return Effect(estimate, math.nan, low, high, min(2 * min(test(0) for test in tests), 1))


def _upper_limit(p_below: Callable[[float], float], level: float, reach: float) -> float:
    from scipy.optimize import brentq

    if p_below(reach) > level:
        return math.inf
    return -reach if p_below(-reach) < level else float(brentq(lambda null: p_below(null) - level, -reach, reach))


@dataclass(frozen=True, eq=False)
class SparseRisks(SparseEstimates):
    """Miettinen and Nurminen's (1985) stratified score test, and Clopper and Pearson's interval for one risk."""

    def of_arm(self, arm: int) -> Effect:
        events = self.events[:, arm].sum()
        patients = self.sizes[:, arm].sum()
        if 0 < events < patients:
            return super().of_arm(arm)
        limit = float((self.alpha / 2) ** (1 / patients))
        return Effect(1.0, math.nan, limit, 1.0) if events else Effect(0.0, math.nan, 0.0, 1 - limit)

    def _tables(self, arm: int, control: int) -> tuple[Floats, Floats, Floats]:
        """The two arms' risks and sizes in the groups that hold both, and those groups' Mantel-Haenszel weights."""
        sizes = self.sizes[:, [arm, control]]
        both = sizes.all(axis=1)
        sizes = sizes[both].T
        return self.events[both][:, [arm, control]].T / sizes, sizes, sizes.prod(axis=0) / sizes.sum(axis=0)

    def _pair(self, arm: int, control: int, scale: Scale) -> Effect:
        risks, _, weights = self._tables(arm, control)
        if scale == "odds" or not len(weights):
            return Effect()
        own, other = risks @ weights / weights.sum()
        if scale == "difference":
            se = super(SparseEstimates, self).combine(against(arm, control, len(self.values))).se
            return self._inverted(arm, control, scale, float(own - other))._replace(se=se)
        return self._inverted(arm, control, scale, _ratio(own, other))

    def p_below(self, arm: int, control: int, scale: Scale, null: float) -> float:
        from scipy.special import ndtr

        risks, sizes, weights = self._tables(arm, control)
        factor, shift = (1.0, null) if scale == "difference" else (null, 0.0)
        fitted = (_given_difference if scale == "difference" else _given_ratio)(risks, sizes, null).clip(0, 1)
        total = sizes.sum(axis=0)
        variances = [1, factor**2] @ (fitted * (1 - fitted) / sizes) * total / (total - 1)
        variance = weights**2 @ variances
        score = weights @ (risks[0] - factor * risks[1] - shift)
        return float(ndtr(score / math.sqrt(variance))) if variance > 0 else 0.5

    def differs(self, arm: int, other: int, scale: Scale, arms: int) -> bool:
        return self.compare(arm, other, scale).p_value * math.comb(arms, 2) <= self.alpha


def _given_difference(risks: Floats, sizes: Floats, difference: float) -> Floats:
    """The maximum-likelihood risks with this difference, as the root of a cubic (Farrington and Manning 1990)."""
    ratio = sizes[1] / sizes[0]
    a = 1 + ratio
    b = -(1 + ratio + risks[0] + ratio * risks[1] + difference * (ratio + 2))
    c = difference**2 + difference * (2 * risks[0] + ratio + 1) + risks[0] + ratio * risks[1]
    d = -risks[0] * difference * (1 + difference)
    v = b**3 / (3 * a) ** 3 - b * c / (6 * a**2) + d / (2 * a)
    u = np.copysign(np.sqrt(np.maximum(b**2 / (3 * a) ** 2 - c / (3 * a), 1e-30)), v)
    first = 2 * u * np.cos((np.pi + np.arccos((v / u**3).clip(-1, 1))) / 3) - b / (3 * a)
    return np.array([first, first - difference])


def _given_ratio(risks: Floats, sizes: Floats, ratio: float) -> Floats:
    """The maximum-likelihood risks with this ratio, as the smaller root of a quadratic."""
    events = risks * sizes
    b = ratio * (sizes[0] + events[1]) + events[0] + sizes[1]
    c = events.sum(axis=0)
    second = 2 * c / (b + np.sqrt(np.maximum(b**2 - 4 * ratio * sizes.sum(axis=0) * c, 0)))
    return np.array([ratio * second, second])


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.inf if numerator else math.nan


@dataclass(frozen=True, eq=False)
class SparseRates(SparseEstimates):
    """The exact conditional test: each event falls in an arm in proportion to its rate and its time at risk.

    For a time to an event, each risk set is a group. Overdispersed or clustered events count for less than one each.
    """

    dispersion: float = field(kw_only=True)

    def of_arm(self, arm: int) -> Effect:
        if self.events[:, arm].any():
            return super().of_arm(arm)
        return Effect(0.0, math.nan, 0.0, float(-math.log(self.alpha / 2) * self.dispersion / self.sizes[:, arm].sum()))

    def _pair(self, arm: int, control: int, scale: Scale) -> Effect:
        own, other = self.events[:, [arm, control]].sum(axis=0)
        if own and other:
            return super(SparseEstimates, self).combine(against(arm, control, len(self.values)), scale)
        return self._inverted(arm, control, "ratio", _ratio(own, other))

    def p_below(self, arm: int, control: int, scale: Scale, null: float) -> float:
        if self.events[:, arm].any():
            return 1.0 if not self.events[:, control].any() else super().p_below(arm, control, scale, null)
        used = self.events[:, control] > 0
        odds = null * self.sizes[used, arm] / self.sizes[used, control]
        return math.exp(-self.events[used, control] @ np.log1p(odds) / self.dispersion)


def by_group_and_arm(values: Floats, group_of: Ints, arm_of: Ints) -> Floats:
    totals = np.zeros((int(group_of.max()) + 1, int(arm_of.max()) + 1))
    np.add.at(totals, (group_of, arm_of), values)
    return totals


def risk_sets(follow_up: FollowUp) -> tuple[Floats, Floats]:
    """For each time in each stratum, every arm's events and number at risk."""
    moments, moment_of = np.unique(
        np.column_stack((follow_up.stratum_of, -follow_up.time)), axis=0, return_inverse=True
    )
    leaving = by_group_and_arm(np.ones(len(moment_of)), moment_of, follow_up.arm_of)
    running = leaving.cumsum(axis=0)
    first = np.searchsorted(moments[:, 0], moments[:, 0])
    return by_group_and_arm(follow_up.event, moment_of, follow_up.arm_of), running - (running - leaving)[first]


def dispersion_of(events: Floats, exposure: Floats, arm_of: Ints, cluster_of: Ints | None) -> float:
    """Pearson's, among the arms with events. Independent patients are taken as Poisson unless that is rejected."""
    from scipy.special import chdtrc

    means = exposure * (np.bincount(arm_of, events) / np.maximum(np.bincount(arm_of, exposure), 1e-300))[arm_of]
    fitted_arms = np.count_nonzero(np.bincount(arm_of, events))
    if cluster_of is not None:
        events, means = (np.bincount(cluster_of, each).astype(float) for each in (events, means))
    used = means > 0
    if (df := int(used.sum()) - fitted_arms) < 1:
        return 1.0
    statistic = float(((events - means)[used] ** 2 / means[used]).sum())
    return max(statistic / df, 1) if cluster_of is not None or chdtrc(df, statistic) <= LEVEL else 1.0
