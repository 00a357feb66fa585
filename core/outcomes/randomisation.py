"""The randomisation test of a run: against its candidate set, or by re-randomisation."""

from dataclasses import dataclass

import numpy as np

from ..errors import Notice
from ..inference.randomisation import Randomisation, RandomisationTest, ShiftInterval, ShouldStop
from ..trial.record import Record
from ..trial.rerandomisation import rerandomise
from .data.trial import ObservedTrial
from .primary import PrimaryAnalysis


def has_test(trial: ObservedTrial) -> bool:
    return _with_arrivals(trial) is not None or (trial.allocation is not None and trial.allocation.pool is not None)


def _with_arrivals(trial: ObservedTrial) -> Record | None:
    record = trial.record
    return record if record and (record.waves or record.enrolments) else None


@dataclass(frozen=True, eq=False)
class RandomisationAnalysis:
    randomisation: Randomisation
    test: RandomisationTest
    shifts: dict[int, ShiftInterval]  # by arm; empty for counts and times, whose effects are not additive
    is_rerun: bool
    notices: tuple[Notice, ...]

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
        members = members[:, place_in_cohort[trial.run_rows[primary.fitted]]]
        scores = primary.follow_up.scores() if primary.follow_up else endpoint.values
        rows = next(primary.candidates()).rows
        randomisation = Randomisation.of(
            rows, scores, members, drawn, endpoint.family, endpoint.exposure, primary.cluster_of
        )
        if (test := randomisation.test(should_stop)) is None:
            return None
        shifts = randomisation.shifts(primary.control) if endpoint.type in ("continuous", "binary") else {}
        return cls(randomisation, test, shifts, record is not None, notices)
