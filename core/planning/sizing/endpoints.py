"""Continuous, binary and time-to-event endpoints: each one's effect size, variance and protocol wording."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self


class Signal(NamedTuple):
    """The distance from the null hypothesis, and the estimate's variance under the null and the alternative."""

    distance: float
    null_variance: float
    variance: float


def percent(share: float) -> str:
    return f"{100 * share:.7g}%"


def figures(value: float) -> str:
    """Six significant figures, without an exponent for any realistic value."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def _distance(difference: float, margin: float | None, lower_is_better: bool) -> float:
    if margin is None:
        return abs(difference)
    return margin + (-difference if lower_is_better else difference)


@dataclass(frozen=True)
class Means:
    sd: float
    difference: float = 0.0  # treatment minus control
    margin: float | None = None
    lower_is_better: bool = False

    def signal(self, control: float, treated: float) -> Signal:
        distance = _distance(self.difference, self.margin, self.lower_is_better)
        variance = 1 / control + 1 / treated
        return Signal(distance / self.sd, variance, variance)

    def stretched(self, reach: float) -> Self:
        """A copy whose effect grows from zero to the largest possible as `reach` goes from 0 to 1."""
        return replace(self, difference=(-1 if self.lower_is_better else 1) * self.sd * reach / (1 - reach))

    def rounded(self, outwards: Callable[[float], float]) -> Self:
        return replace(self, difference=outwards(self.difference))

    def effect(self) -> str:
        return f"a difference in means of {figures(self.difference)}"

    def aim(self) -> str:
        spread = f"a standard deviation of {figures(self.sd)}"
        if self.margin is None:
            return f"detect {self.effect()}, assuming {spread}"
        truth = "no true difference"
        if self.difference:
            truth = f"a true difference of {figures(self.difference)} (treatment minus control)"
            truth += f", that {'lower' if self.lower_is_better else 'higher'} is better,"
        return f"show non-inferiority with a margin of {figures(self.margin)}, assuming {truth} and {spread}"

    def test(self) -> str:
        return "t-test (noncentral t)"


@dataclass(frozen=True)
class Proportions:
    control: float
    treated: float
    margin: float | None = None
    lower_is_better: bool = False

    def signal(self, control: float, treated: float) -> Signal:
        variance = self.control * (1 - self.control) / control + self.treated * (1 - self.treated) / treated
        pooled = (control * self.control + treated * self.treated) / (control + treated)
        # Under a margin the null hypothesis has no common proportion to pool.
        null_variance = pooled * (1 - pooled) * (1 / control + 1 / treated) if self.margin is None else variance
        distance = _distance(self.treated - self.control, self.margin, self.lower_is_better)
        return Signal(distance, null_variance, variance)

    def stretched(self, reach: float) -> Self:
        return replace(self, treated=self.control + reach * ((0 if self.lower_is_better else 1) - self.control))

    def rounded(self, outwards: Callable[[float], float]) -> Self:
        treated = self.control + outwards(self.treated - self.control)
        return replace(self, treated=round(treated, 12)) if 0 < treated < 1 else self

    def effect(self) -> str:
        return f"{percent(self.treated)} on treatment against {percent(self.control)} on control"

    def aim(self) -> str:
        if self.margin is None:
            return f"detect a proportion of {self.effect()}"
        better = f", and that the event is {'bad' if self.lower_is_better else 'good'}"
        return (
            f"show non-inferiority with a margin of {100 * self.margin:.4g} percentage points, assuming a true "
            f"proportion of {self.effect()}{better if self.treated != self.control else ''}"
        )

    def test(self) -> str:
        variance = "pooled" if self.margin is None else "unpooled"
        return f"test of two proportions ({variance} variance, no continuity correction)"


@dataclass(frozen=True)
class Hazards:
    """A time-to-event endpoint, by Schoenfeld's formula."""

    event_share: float
    hazard_ratio: float = 1.0  # treatment over control
    margin: float | None = None
    lower_is_better: bool = True

    def signal(self, control: float, treated: float) -> Signal:
        log_margin = None if self.margin is None else abs(math.log(self.margin))
        distance = _distance(math.log(self.hazard_ratio), log_margin, self.lower_is_better)
        variance = (1 / control + 1 / treated) / self.event_share
        return Signal(distance, variance, variance)

    def stretched(self, reach: float) -> Self:
        return replace(self, hazard_ratio=1 - reach if self.lower_is_better else 1 / (1 - reach))

    def rounded(self, outwards: Callable[[float], float]) -> Self:
        ratio = round(1 + outwards(self.hazard_ratio - 1), 12)
        return replace(self, hazard_ratio=ratio) if ratio > 0 else self

    def effect(self) -> str:
        return f"a hazard ratio of {figures(self.hazard_ratio)}"

    def aim(self) -> str:
        who = "every patient has" if self.event_share == 1 else f"{percent(self.event_share)} of all patients have"
        assuming = f"proportional hazards and that {who} the event during follow-up"
        if self.margin is None:
            return f"detect {self.effect()} (treatment to control), assuming {assuming}"
        return (
            f"show non-inferiority with a margin of {figures(self.margin)} on the hazard ratio (treatment to "
            f"control; the event is {'bad' if self.lower_is_better else 'good'}), assuming a true ratio of "
            f"{figures(self.hazard_ratio)}, {assuming}"
        )

    def test(self) -> str:
        return f"{'log-rank' if self.margin is None else 'Cox model'} test (Schoenfeld's formula)"


Endpoint = Means | Proportions | Hazards
