"""An estimate for each arm, and the comparisons that follow from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats

LEVEL = 0.05
Scale = Literal["difference", "ratio", "odds", "log"]  # "log": the values are logarithms already


def t_critical(df: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, 1 - LEVEL / 2))


class Effect(NamedTuple):
    """With its 95% interval and two-sided p-value. The `se` of a ratio is that of its logarithm. NaN: undefined."""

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

    def _effect(self, estimate: float, weights: Floats) -> Effect:
        from scipy.special import stdtr

        se = math.sqrt(max(float(weights @ self.covariance @ weights), 0))
        if not se > 1e-12 * abs(estimate):
            return Effect(estimate)
        df = self.freedom(weights)
        margin = t_critical(df) * se
        p_value = float(2 * stdtr(df, -abs(estimate) / se))
        return Effect(estimate, se, estimate - margin, estimate + margin, p_value)

    def of_arm(self, arm: int) -> Effect:
        return self._effect(float(self.values[arm]), np.eye(len(self.values))[arm])

    def compare(self, arm: int, control: int, scale: Scale = "difference") -> Effect:
        """Tests and intervals for ratios are computed on the log scale, by the delta method."""
        pair = self.values[[arm, control]]
        weights = np.zeros(len(self.values))
        with np.errstate(all="ignore"):
            if scale == "ratio":
                pair, slopes = np.log(pair), 1 / pair
            elif scale == "odds":
                pair, slopes = np.log(pair / (1 - pair)), 1 / (pair * (1 - pair))
            else:
                slopes = np.ones(2)
            if not np.isfinite(pair).all():
                return Effect()
            weights[[arm, control]] = slopes * (1, -1)
            effect = self._effect(float(pair[0] - pair[1]), weights)
            if scale == "difference":
                return effect
            estimate, low, high = np.exp([effect.estimate, effect.low, effect.high]).tolist()
        return effect._replace(estimate=estimate, low=low, high=high)

    def is_clearly_first(self, best: int) -> bool:
        """The Games-Howell test. It is simultaneous over all pairs, so it allows for having selected the best arm."""
        from scipy.stats import studentized_range

        arms = len(self.values)
        for other in set(range(arms)) - {best}:
            lead = self.compare(best, other)
            if not lead.p_value <= LEVEL:
                return False
            if lead.p_value * math.comb(arms, 2) > LEVEL:  # otherwise even the stricter Bonferroni test passes
                df = self.freedom(np.eye(arms)[best] - np.eye(arms)[other])
                if studentized_range.sf(math.sqrt(2) * abs(lead.estimate) / lead.se, arms, df) > LEVEL:
                    return False
        return True


def games_howell_margin(estimates: Estimates, arm: int, other: int) -> float:
    """The half-width of the simultaneous 95% interval for the difference between two arms."""
    from scipy.stats import studentized_range

    arms = len(estimates.values)
    df = estimates.freedom(np.eye(arms)[arm] - np.eye(arms)[other])
    critical = t_critical(df) if arms == 2 else studentized_range.ppf(1 - LEVEL, arms, df) / math.sqrt(2)
    return float(critical * estimates.compare(arm, other).se)


def holm(p_values: Floats) -> Floats:
    """Holm-adjusted p-values. An undefined p-value counts as a comparison and stays undefined."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
