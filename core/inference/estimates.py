"""An estimate for each arm, and the comparisons that follow from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats

LEVEL = 0.05
Scale = Literal["difference", "ratio", "odds", "log"]  # "log": the values are logarithms already


def t_critical(df: float, alpha: float = LEVEL) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, 1 - alpha / 2))


class Effect(NamedTuple):
    """With its interval and two-sided p-value. The `se` of a ratio is that of its logarithm. NaN: undefined."""

    estimate: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


@dataclass(frozen=True, eq=False)
class Estimates:
    values: Floats  # a mean, risk, rate or log hazard for each arm
    covariance: Floats
    freedom: Callable[[Floats], float]  # for the combination of the values with these weights
    alpha: float = field(default=LEVEL, kw_only=True)  # two-sided, of tests and intervals

    def _effect(self, estimate: float, weights: Floats) -> Effect:
        from scipy.special import stdtr

        se = math.sqrt(max(float(weights @ self.covariance @ weights), 0))
        if not se > 1e-12 * abs(estimate):
            return Effect(estimate)
        df = self.freedom(weights)
        margin = t_critical(df, self.alpha) * se
        p_value = float(2 * stdtr(df, -abs(estimate) / se))
        return Effect(estimate, se, estimate - margin, estimate + margin, p_value)

    def of_arm(self, arm: int) -> Effect:
        return self._effect(float(self.values[arm]), np.eye(len(self.values))[arm])

    def compare(self, arm: int, control: int, scale: Scale = "difference") -> Effect:
        return self.combine(against(arm, control, len(self.values)), scale)

    def _linearised(self, weights: Floats, scale: Scale) -> tuple[float, Floats]:
        """The contrast, on the log scale unless it is a difference, and its gradient for the delta method."""
        used = weights != 0
        values = self.values[used]
        slopes = np.ones(len(values))
        with np.errstate(all="ignore"):
            if scale == "ratio":
                values, slopes = np.log(values), 1 / values
            elif scale == "odds":
                values, slopes = np.log(values / (1 - values)), 1 / (values * (1 - values))
        gradient = np.zeros(len(weights))
        gradient[used] = slopes * weights[used]
        return float(weights[used] @ values) if np.isfinite(values).all() else math.nan, gradient

    def combine(self, weights: Floats, scale: Scale = "difference") -> Effect:
        """A contrast of the arms. For a ratio, the weights apply to the logarithms."""
        estimate, gradient = self._linearised(weights, scale)
        if math.isnan(estimate):
            return Effect()
        effect = self._effect(estimate, gradient)
        if scale == "difference":
            return effect
        with np.errstate(all="ignore"):
            estimate, low, high = np.exp([effect.estimate, effect.low, effect.high]).tolist()
        return effect._replace(estimate=estimate, low=low, high=high)

    def p_below(self, arm: int, control: int, scale: Scale, null: float) -> float:
        """The one-sided p-value for the alternative that the arm's difference or ratio is less than `null`."""
        from scipy.special import stdtr

        if math.isnan(se := self.compare(arm, control, scale).se):
            return math.nan
        estimate, gradient = self._linearised(against(arm, control, len(self.values)), scale)
        return float(
            stdtr(self.freedom(gradient), (estimate - (null if scale == "difference" else math.log(null))) / se)
        )

    def is_clearly_first(self, best: int) -> bool:
        """The Games-Howell test. It is simultaneous over all pairs, so it allows for having selected the best arm."""
        arms = len(self.values)
        return all(self.differs(best, other, "difference", arms) for other in range(arms) if other != best)

    def differs(self, arm: int, other: int, scale: Scale, arms: int) -> bool:
        """Whether two arms differ significantly, allowing for every pair among that many arms."""
        from scipy.stats import studentized_range

        lead = self.compare(arm, other, scale)
        if lead.p_value * math.comb(arms, 2) <= self.alpha:  # even the stricter Bonferroni test passes
            return True
        if not lead.p_value <= self.alpha or math.isnan(lead.se):
            return False
        estimate, gradient = self._linearised(against(arm, other, len(self.values)), scale)
        statistic = math.sqrt(2) * abs(estimate) / lead.se
        return bool(studentized_range.sf(statistic, arms, self.freedom(gradient)) <= self.alpha)


def against(arm: int, control: int, arms: int) -> Floats:
    """The weights of one arm against another."""
    return np.eye(arms)[arm] - np.eye(arms)[control]


def games_howell_margin(estimates: Estimates, arm: int, other: int) -> float:
    """The half-width of the simultaneous interval for the difference between two arms."""
    from scipy.stats import studentized_range

    arms = len(estimates.values)
    alpha = estimates.alpha
    df = estimates.freedom(against(arm, other, arms))
    critical = t_critical(df, alpha) if arms == 2 else studentized_range.ppf(1 - alpha, arms, df) / math.sqrt(2)
    return float(critical * estimates.compare(arm, other).se)


def holm(p_values: Floats) -> Floats:
    """Holm-adjusted p-values. An undefined p-value counts as a comparison and stays undefined."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
