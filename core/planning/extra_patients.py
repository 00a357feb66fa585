"""The sample size at which simple randomisation matches the design's standard errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..assessment.chance import affordable_designs
from ..errors import EvenArmsError
from .comparators import simple_comparator
from .measures import Measures, Median, Score, measures_of
from .scenario import MAX_PATIENTS, Scenario
from .sweep import ShouldStop, design_information, never

GROWTH = (1, 1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10)
COHORTS = 8
REPLICATES = 50


@dataclass(frozen=True)
class ExtraPatients:
    """Total sample sizes for simple randomisation. A size is infinite if no simulated cohort was large enough."""

    patients: int
    worst_se: float
    average_se: float
    sizes: tuple[int, ...] = ()
    worst: tuple[Median, ...] = ()
    average: tuple[Median, ...] = ()

    @property
    def for_worst_case(self) -> Median:
        return self._needed(self.worst, self.worst_se)

    @property
    def for_average_patient(self) -> Median:
        return self._needed(self.average, self.average_se)

    def _needed(self, curve: tuple[Median, ...], target: float) -> Median:
        sides = (np.array([getattr(each, side) for each in curve]) for side in ("value", "low", "high"))
        return Median(*(crossing(self.sizes, errors, target) for errors in sides))


def crossing(sizes: tuple[int, ...], errors: Floats, target: float) -> float:
    """The first size at which the SE falls to the target. 1 / SE² is nearly linear in size, so it is interpolated."""
    reached = np.flatnonzero(errors <= target)
    if not len(reached):
        return math.inf
    if (at := int(reached[0])) == 0:
        return sizes[0]
    return math.ceil(np.interp(target**-2, errors[at - 1 : at + 1] ** -2.0, sizes[at - 1 : at + 1]))


def extra_patients(scenario: Scenario, should_stop: ShouldStop = never) -> Iterator[ExtraPatients]:
    """Yields the updated estimate after each larger cohort size."""
    prepared = scenario.prepare()
    rng = np.random.default_rng([scenario.seed, 12])
    ours = Score.of(measures_of(prepared.problem, design_information(scenario, prepared, should_stop)))
    if math.isinf(ours.worst_se.value) and not should_stop():
        raise EvenArmsError(
            "This design has an arm in which the model cannot be estimated. Use fewer covariates or arms."
        )
    answer = ExtraPatients(scenario.patients, ours.worst_se.value, ours.average_se.value)
    cohort = replace(scenario, table=scenario.cohort())
    for size in sorted({min(math.ceil(scenario.patients * growth), MAX_PATIENTS) for growth in GROWTH}):
        batches = []
        for seed in rng.integers(2**62, size=COHORTS).tolist():
            if should_stop():
                return
            try:
                comparator = simple_comparator(replace(cohort.with_patients(size), seed=seed).prepare())
            except EvenArmsError as error:
                raise error.within(f"A cohort resampled to {size:,} patients cannot be allocated.") from None
            draws = min(REPLICATES, max(affordable_designs(comparator.problem) // COHORTS, 5))
            batches.append(measures_of(comparator.problem, comparator.information(draws, rng)))
        answer = replace(
            answer,
            sizes=(*answer.sizes, size),
            worst=(*answer.worst, _over_cohorts(batches, "worst_se")),
            average=(*answer.average, _over_cohorts(batches, "average_se")),
        )
        yield answer
        if max(answer.for_worst_case.high, answer.for_average_patient.high) < math.inf:
            return


def _over_cohorts(batches: list[Measures], name: str) -> Median:
    """Replicates within a cohort are correlated, so the interval is widened to a t interval of cohort medians."""
    from scipy.special import stdtrit

    draws = np.array([getattr(batch, name)[: min(len(each.worst_se) for each in batches)] for batch in batches])
    pooled = Median.of(draws.ravel())
    medians = np.median(draws, axis=1)
    if not np.isfinite(medians).all():
        return pooled
    margin = float(stdtrit(COHORTS - 1, 0.975) * medians.std(ddof=1) / math.sqrt(COHORTS))
    return Median(
        pooled.value, max(min(pooled.low, pooled.value - margin), 1e-9), max(pooled.high, pooled.value + margin)
    )
