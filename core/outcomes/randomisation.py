"""Whether a run was random enough, and its randomisation test: against its candidate set, or by re-randomisation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..allocation.pool import Pool
from ..arrays import Ints
from ..errors import Notice
from ..inference.randomisation import Randomisation, RandomisationTest, ShiftInterval, ShouldStop
from ..trial.cohort import batch_allocation
from ..trial.record import Record
from ..trial.rerandomisation import rerandomise
from ..trial.steps import Batch
from ..trial.timeline import segments
from .data.diagnostics import CriticalWarning
from .data.trial import ObservedTrial
from .primary import PrimaryAnalysis
from .structure import as_allocated


def has_test(trial: ObservedTrial) -> bool:
    return _with_arrivals(trial) is not None or (trial.allocation is not None and trial.allocation.pool is not None)


def _with_arrivals(trial: ObservedTrial) -> Record | None:
    record = trial.record
    return record if record and (record.waves or record.enrolments) else None


def unrandomised(trial: ObservedTrial) -> Notice | None:
    """The warning for patients who were given the best allocation found."""
    if (allocation := trial.allocation) is None:
        return None
    patients = allocation.prepared.table.rows
    chosen = 0 if allocation.pool else patients
    if record := trial.record:
        batches = [step for step in record.history if isinstance(step, Batch)]
        chosen = sum(step.stop - step.start for step in batches if step.pool_members is None)
    if not chosen:
        return None
    which = "This run" if chosen == patients else f"Part of this trial ({chosen:,} of its {patients:,} rows)"
    return CriticalWarning(
        f"{which} was not randomised: it used the best allocation found, not one selected at random from a set of "
        "candidates. The p-values and intervals therefore rest on the model alone, and the comparison is not "
        "protected against what was not measured.",
        "warning",
    )


def lacks_randomness(trial: ObservedTrial) -> Notice | None:
    """The warning for a candidate set below the floor of effective dimension."""
    if (pool := next((each for each in _pools(trial) if each.below_floor), None)) is None:
        return None
    return CriticalWarning(
        f"The candidate allocations were too much alike: the randomisation was worth about "
        f"{pool.effective_dimension:.1f} independent coin tosses (its effective dimension), where at least "
        f"{pool.dimension_floor:.1f} are needed. The model's p-values and intervals can then be far too confident. "
        "Rely on the randomisation test, which remains valid.",
        "warning",
    )


def _pools(trial: ObservedTrial) -> Iterator[Pool]:
    if record := _with_arrivals(trial) or (trial.record if trial.record and trial.record.amendments else None):
        for then, step in segments(record):
            if (
                isinstance(step, Batch)
                and step.pool_members is not None
                and (pool := batch_allocation(then, step).pool)
            ):
                yield pool
    elif trial.allocation and trial.allocation.pool:
        yield trial.allocation.pool


@dataclass(frozen=True, eq=False)
class RandomisationAnalysis:
    randomisation: Randomisation
    test: RandomisationTest
    shifts: dict[int, ShiftInterval]  # by arm; empty for counts and times, whose effects are not additive
    is_rerun: bool
    notices: tuple[Notice, ...]
    _allocations: Ints  # members × all the trial's patients, with the run's own numbers for the arms

    @classmethod
    def of(cls, primary: PrimaryAnalysis, should_stop: ShouldStop = None) -> "RandomisationAnalysis | None":
        """None if the run allows no test, or if stopped."""
        trial = primary.trial
        endpoint = primary.endpoint
        allocation = primary.trial.allocation
        if allocation is None or trial.run_rows is None:
            return None
        if record := _with_arrivals(trial):
            if (rerun := rerandomise(record, should_stop=should_stop)) is None:
                return None
            members = rerun.members
            drawn = 0
            notices = rerun.notices
        elif allocation.pool:
            members = allocation.pool.members
            drawn = allocation.pool.drawn
            notices = ()
        else:
            return None
        place_in_cohort = np.cumsum(allocation.arm_of_row >= 0) - 1
        arms, arm_of = as_allocated(trial)
        allocations = np.where(arm_of >= 0, members[:, place_in_cohort[trial.run_rows]], np.int8(-1))
        number = np.array([trial.arms.index(arm) if arm in trial.arms else -1 for arm in arms], dtype=np.int8)
        members = np.asarray(number[allocations[:, primary.fitted]], dtype=allocations.dtype)
        scores = primary.follow_up.scores() if primary.follow_up else endpoint.values
        rows = next(primary.candidates()).rows
        randomisation = Randomisation.of(
            rows, scores, members, drawn, endpoint.family, endpoint.exposure, primary.cluster_of
        )
        randomisation = replace(randomisation, alpha=primary.plan.alpha)
        if (test := randomisation.test(should_stop)) is None:
            return None
        shifts = randomisation.shifts(primary.control) if endpoint.type in ("continuous", "binary") else {}
        return cls(randomisation, test, shifts, record is not None, notices, allocations)
