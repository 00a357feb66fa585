"""The power of a planned trial, and the size or effect at which it reaches a target."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from scipy.optimize import brentq
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from ...errors import EvenArmsError
from ...remedies import Remedy
from .endpoints import Endpoint, Hazards, Means

MAX_SAMPLE_SIZE = 10**9
MIN_UNITS = 2
SHOWN_DIGITS = 3
# Keeps 100 × (1 - 0.34), which is 65.99999999999999, from losing a patient.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Assumptions:
    """Every arm is compared with the first. Sizes count units: patients, or clusters in a cluster trial."""

    endpoint: Endpoint
    arms: tuple[str, ...]
    shares: tuple[Fraction, ...]
    alpha: float  # for all comparisons together; one-sided under a margin, otherwise two-sided
    dropout: float = 0.0
    explained: float = 0.0
    cluster_size: int = 1
    icc: float = 0.0

    @property
    def clustered(self) -> bool:
        return self.cluster_size > 1

    @property
    def alpha_each(self) -> float:
        return self.alpha / (len(self.arms) - 1)

    @property
    def design_effect(self) -> float:
        """Dropout reduces the size of the clusters, but not their number."""
        return 1 + (max(self.cluster_size * (1 - self.dropout), 1) - 1) * self.icc

    def analysed(self, units: int) -> float:
        left = units * self.cluster_size * (1 - self.dropout)
        return left if self.clustered else math.floor(left + ROUNDING)

    def power(self, units: Sequence[int]) -> float:
        """The lowest power of any comparison with the control."""
        powers = []
        for treated in set(units[1:]):
            control_left = self.analysed(units[0])
            treated_left = self.analysed(treated)
            independent = (units[0], treated) if self.clustered else (control_left, treated_left)
            if min(independent) < MIN_UNITS:
                return 0.0
            powers.append(self.comparison_power(control_left, treated_left, sum(independent)))
        return min(powers)

    def comparison_power(self, control: float, treated: float, independent: float) -> float:
        """The probability of a significant result in the correct direction, given the patients analysed in two arms."""
        distance, null_variance, variance = self.endpoint.signal(control, treated)
        shift = distance / math.sqrt(variance * self.design_effect * (1 - self.explained))
        tail = self.alpha_each / (2 if self.endpoint.margin is None else 1)
        sd_ratio = math.sqrt(null_variance / variance)
        if not (self.clustered or isinstance(self.endpoint, Means)):
            return float(ndtr(shift + ndtri(tail) * sd_ratio))
        df = independent - 2 - (self.explained > 0)
        critical = -stdtrit(df, tail) * sd_ratio
        type_two_error = nctdtr(df, shift, critical)
        # SciPy returns NaN in the extreme tails, where the power is effectively 0 or 1.
        return float(shift > critical) if math.isnan(type_two_error) else float(1 - type_two_error)

    def units_from(self, smallest: int) -> tuple[int, ...]:
        return tuple(math.ceil(smallest * share / min(self.shares)) for share in self.shares)

    def units_of(self, patients: int) -> tuple[int, ...]:
        """Whole units, by largest remainder."""
        total = patients // self.cluster_size
        units = [math.floor(total * share) for share in self.shares]
        by_remainder = sorted(range(len(units)), key=lambda arm: units[arm] - total * self.shares[arm])
        return tuple(size + (arm in by_remainder[: total - sum(units)]) for arm, size in enumerate(units))

    def units_needed(self, target: float) -> tuple[int, ...]:
        tried = range(1, int(MAX_SAMPLE_SIZE * min(self.shares) / self.cluster_size) + 1)
        at = bisect_left(tried, True, key=lambda smallest: self.power(self.units_from(smallest)) >= target)
        if at == len(tried):
            raise EvenArmsError(
                f"No trial of up to {MAX_SAMPLE_SIZE:,} patients reaches that power. Check that the effect and the "
                "other inputs are in the same units, and that the ratio is not extreme."
            )
        return self.units_from(tried[at])

    def events(self, units: Sequence[int], target: float | None = None) -> int | None:
        """Total events: the minimum that reaches the target power or, without a target, the expected number."""
        endpoint = self.endpoint
        analysed = sum(map(self.analysed, units))
        if not isinstance(endpoint, Hazards):
            return None
        expected = analysed * endpoint.event_share
        if target is None:
            return math.floor(expected + ROUNDING)

        def enough(events: int) -> bool:
            return replace(self, endpoint=replace(endpoint, event_share=events / analysed)).power(units) >= target

        return 1 + bisect_left(range(1, math.ceil(expected)), True, key=enough)

    def with_detectable_effect(self, units: Sequence[int], target: float) -> "Assumptions":
        """The effect is rounded away from zero, so that the value shown reaches the target power."""

        def power_excess(reach: float) -> float:
            return replace(self, endpoint=self.endpoint.stretched(reach)).power(units) - target

        if power_excess(1 - ROUNDING) < 0:
            raise EvenArmsError(
                "No effect can be detected with that power in so few patients. Increase the sample size.",
                Remedy.PATIENTS,
            )
        reach = brentq(power_excess, 0, 1 - ROUNDING, xtol=1e-14)
        return replace(self, endpoint=self.endpoint.stretched(reach).rounded(_round_away_from_zero))


def _round_away_from_zero(value: float) -> float:
    places = SHOWN_DIGITS - 1 - math.floor(math.log10(abs(value)))
    return math.copysign(round(math.ceil(abs(value) * 10.0**places) / 10.0**places, places), value)
