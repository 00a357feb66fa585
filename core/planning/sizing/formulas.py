"""The power of a planned trial, and the size or effect at which it reaches a target."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import fmean

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from ...errors import EvenArmsError
from ...remedies import Remedy
from .analysis_power import Comparison, t_power
from .endpoints import Endpoint, Hazards, Means

MAX_SAMPLE_SIZE = 10**9
MIN_UNITS = 2
SHOWN_DIGITS = 3
TOLERANCE = 0.01  # by which the textbook formula may exceed the power of the analysis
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
    covariate_count: int = 1
    _cluster_sizes: tuple[float, ...] = ()  # equally likely sizes, if they vary
    _formula_only: bool = False

    @property
    def clustered(self) -> bool:
        return self.cluster_size > 1

    @property
    def alpha_each(self) -> float:
        return self.alpha / (len(self.arms) - 1)

    @property
    def design_effect(self) -> float:
        """Dropout reduces the size of the clusters, but not their number."""
        sizes = self._cluster_sizes or (1,)
        left = max(self.cluster_size * (1 - self.dropout), 1)
        if isinstance(self.endpoint, Hazards):  # its patients have equal weight, and otherwise the clusters do
            return 1 + (left * fmean(size**2 for size in sizes) / fmean(sizes) ** 2 - 1) * self.icc
        return left * self.icc + (1 - self.icc) * fmean(sizes) * fmean(1 / size for size in sizes)

    @property
    def _variance_factor(self) -> float:
        """Patients' covariates are adjusted for within clusters, which leaves the variance between clusters."""
        between = max(self.cluster_size * (1 - self.dropout), 1) * self.icc
        return self.design_effect - self.explained * (self.design_effect - between)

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
            formula = self.comparison_power(control_left, treated_left, sum(independent))
            powers.append(formula if self._formula_only else _reconciled(formula, self._comparison.power(*independent)))
        return min(powers)

    @property
    def _tail(self) -> float:
        return self.alpha_each / (2 if self.endpoint.margin is None else 1)

    @property
    def _comparison(self) -> Comparison:
        sizes = (self._cluster_sizes or (self.cluster_size,)) if self.clustered else ()
        return Comparison(
            self.endpoint, self._tail, self.dropout, self.explained, self.covariate_count, sizes, self.icc
        )

    def comparison_power(self, control: float, treated: float, independent: float) -> float:
        """The textbook formula for a significant result in the correct direction, given two arms' patients."""
        distance, null_variance, variance = self.endpoint.signal(control, treated)
        shift = distance / math.sqrt(variance * self._variance_factor)
        tail = self._tail
        sd_ratio = math.sqrt(null_variance / variance)
        if not (self.clustered or isinstance(self.endpoint, Means)):
            return float(ndtr(shift + ndtri(tail) * sd_ratio))
        df = max(independent - 2 - (self.explained > 0), 1)
        return t_power(df, shift, -stdtrit(df, tail) * sd_ratio)

    def units_from(self, smallest: int) -> tuple[int, ...]:
        return tuple(math.ceil(smallest * share / min(self.shares)) for share in self.shares)

    def units_of(self, patients: int) -> tuple[int, ...]:
        """Whole units, by largest remainder."""
        total = patients // self.cluster_size
        units = [math.floor(total * share) for share in self.shares]
        by_remainder = sorted(range(len(units)), key=lambda arm: units[arm] - total * self.shares[arm])
        return tuple(size + (arm in by_remainder[: total - sum(units)]) for arm, size in enumerate(units))

    def units_needed(self, target: float) -> tuple[int, ...]:
        """Never fewer than the formula gives, so the search for the analysis's size can start from there."""
        most = int(MAX_SAMPLE_SIZE * min(self.shares) / self.cluster_size)
        low = 1 if self._formula_only else min(replace(self, _formula_only=True).units_needed(target))

        def is_enough(smallest: int) -> bool:
            return self.power(self.units_from(smallest)) >= target

        step = 1
        while low + step - 1 <= most and not is_enough(low + step - 1):
            low += step
            step *= 2
        tried = range(low, min(low + step, most + 1))
        at = bisect_left(tried, True, key=is_enough)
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

        # The power of a Wald test can fall again at an extreme effect, so the first crossing is sought.
        enough = next((reach for reach in (0.5, 0.7, 0.85, 0.95, 0.99, 1 - ROUNDING) if power_excess(reach) >= 0), None)
        if enough is None:
            raise EvenArmsError(
                "No effect can be detected with that power in so few patients. Increase the sample size.",
                Remedy.PATIENTS,
            )
        reach = brentq(power_excess, 0, enough, xtol=1e-14)
        return replace(self, endpoint=self.endpoint.stretched(reach).rounded(_round_away_from_zero))


def _reconciled(formula: float, analysis: float) -> float:
    """The formula's power, which others can reproduce, as long as the analysis comes within `TOLERANCE` of it.

    At twice that shortfall it is the analysis's own power. Between the two it is interpolated, to stay continuous.
    """
    shortfall = formula - analysis
    return formula - shortfall * min(max(shortfall / TOLERANCE - 1, 0), 1)


def _round_away_from_zero(value: float) -> float:
    places = SHOWN_DIGITS - 1 - math.floor(math.log10(abs(value)))
    return math.copysign(round(math.ceil(abs(value) * 10.0**places) / 10.0**places, places), value)
