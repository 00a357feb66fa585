"""A new wave: only the new rows are allocated, to balance the whole cohort."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ..allocation.api import SolverOptions, solver_settings
from ..allocation.design import quoted
from ..allocation.final import USUAL_POOL
from ..allocation.notices import run_notices
from ..allocation.prepare import Prepared
from ..allocation.result import Allocation
from ..allocation.rules import group_codes
from ..allocation.run import run_design
from ..arguments import callback
from ..errors import EvenArmsError, Notice
from ..files import FilePath
from ..problem.limits import LimitsError
from ..reading import PatientData, as_table
from ..remedies import Remedy
from ..solver.control import Control
from ..solver.result import Progress, StopReason
from ..solver.settings import Settings
from ..table import Table
from ..table.selection import Where
from ..wording import row_list
from .alerts import alert
from .checks import Entries
from .cohort import prepare_batch
from .joining import joined, new_patients
from .later_rows import gathered_like, wave_warnings
from .record import Record, updated
from .steps import Batch
from .timeline import began_empty, concurrent, shifted

FEW_PER_ARM = 2


@dataclass(frozen=True, eq=False)
class Wave:
    """New patients who have passed every check, ready for the solver."""

    record: Record
    source: Table
    table: Table
    prepared: Prepared
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, record: Record, source: Table, control: Control | None = None) -> "Wave":
        later, notices = new_patients(record, gathered_like(record, source))
        table = joined(record, later)
        design = record.design
        notices += wave_warnings(record, later, table)
        notices += Entries(record, table, "file").check()
        if record.table.rows and later.rows < FEW_PER_ARM * len(record.open_arms):
            text = "The best allocation of so few new patients is predictable. Enrol them one at a time instead."
            notices.append(Notice(text, "warning"))
        if record.table.rows and design.balance.sizes:
            notices.append(Notice(f"The exact {design.balance.describe()} of the first run carry over as a ratio."))
        view = concurrent(record)
        if not view.is_everyone:
            _check_groups_are_new(table, record)
            notices.append(Notice("The wave balances only the patients who joined since the arms last changed."))
        prepared = prepare_batch(view.table(table), view.design, view.arms(record.arm_of_row), control)
        return cls(record, source, table, prepared, tuple(notices))

    @property
    def patients(self) -> int:
        return self.table.rows - self.record.table.rows

    def allocate(
        self, settings: Settings, on_progress: Callable[[Progress], None] | None = None, control: Control | None = None
    ) -> Record:
        record = self.record
        start = self.record.table.rows
        notices = self.notices
        control = control or Control(settings.time_limit)
        try:
            allocation = run_design(self.prepared, settings, on_progress, control)
        except LimitsError as error:
            advice = "Wait for a larger wave, or enrol these patients one at a time, which ignores the limits."
            raise EvenArmsError(f"{error.finding} {advice}") from None
        if _is_real(record):
            _check_complete(allocation, control)
        view = concurrent(record)
        first = record.period.first_row
        arm_of_row = np.append(record.arm_of_row[:first], view.whole_arms(allocation.arm_of_row))
        if not np.array_equal(arm_of_row[:start], record.arm_of_row):
            raise EvenArmsError("This wave would change an earlier assignment, so it was not added. Nothing is lost.")
        if not allocation.pool and any(isinstance(step, Batch) and step.settings.pool for step in record.history):
            text = (
                "Earlier patients were randomised, but this wave was not. Use constrained randomisation for waves too."
            )
            notices += (Notice(text, "warning", remedies=(Remedy.POOL,)),)
        if not view.is_everyone:  # the whole trial's figures will not show how this wave was chosen
            notices += tuple(run_notices(self.prepared, settings, allocation.solution, allocation.pool, None))
        batch = shifted(Batch.of(allocation, start - first, self.source, notices), first)
        if self.table._id_site and record._coded_with_site_from is None:  # the ids are now known to restart
            record = replace(record, _coded_with_site_from=start)
        return replace(record, table=self.table, arm_of_row=arm_of_row, history=(*record.history, batch))


def _is_real(record: Record) -> bool:
    return bool(record.stamp or record.access.passphrase or record.enrolments or began_empty(record))


def _check_complete(allocation: Allocation, control: Control) -> None:
    """A wave cannot be undone, and an incomplete candidate set may hold a single allocation."""
    if StopReason.STOPPED in (control.cut_short, allocation.solution.stop_reason):
        raise EvenArmsError("The wave was stopped, so nobody was randomised and the trial is unchanged.")
    if allocation.pool and control.cut_short:
        raise EvenArmsError(
            "The time limit ended the wave before its candidate set was complete, so nobody was randomised and the "
            "trial is unchanged. Allow more time, or give no limit."
        )


def wave_settings(record: Record, settings: Settings) -> Settings:
    """After a final randomisation, waves use constrained randomisation too."""
    return replace(settings, pool=settings.pool or USUAL_POOL) if record.stamp else settings


def _check_groups_are_new(table: Table, record: Record) -> None:
    """The wave's search does not see the patients from before the arms changed."""
    for name in filter(None, (record.design.rules.together, record.design.rules.apart)):
        codes = group_codes(table, name)
        earlier, later = codes[: record.period.first_row], codes[record.table.rows :]
        if (shared := (later >= 0) & np.isin(later, earlier)).any():
            rows = row_list(table.source_rows[record.table.rows :][shared])
            raise EvenArmsError(
                f"Some new patients ({rows}) share {quoted(name)} with one from before the arms changed. "
                "Remove them from the wave, and enrol them one at a time."
            )


def add_wave(
    record: Record | FilePath,
    data: PatientData,
    *,
    where: Where = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Unpack[SolverOptions],
) -> Record:
    """Allocates a wave of new patients, to balance the whole cohort. No earlier assignment changes.

    Parameters
    ----------
    record
        The trial so far, or the path of a saved one, which is then updated under its lock.
    data
        The new patients, with or without the earlier ones: a data frame, a table or a file.
    where, on_progress, should_stop, **options
        As for `allocate`: `effort`, `pool`, `seed` and so on. The design is the record's. After a final
        randomisation, `pool` defaults to 1,000. If the wave of a real trial is cut short, nobody is randomised.

    Returns
    -------
    Record
        With the wave as its last step.

    Examples
    --------
    >>> wave = pd.DataFrame({"patient_id": range(12), "age": range(40, 52)})
    >>> add_wave(start_trial({"age": "number"}), wave).sizes
    {'A': 6, 'B': 6}
    """
    settings = solver_settings(options, "add_wave")
    control = Control(settings.time_limit, callback("should_stop", should_stop))

    def change(record: Record) -> Record:
        wave = Wave.of(record, as_table(data, where=where), control)
        alert(notice for notice in wave.notices if notice.level == "warning")
        later = wave.allocate(wave_settings(record, settings), callback("on_progress", on_progress), control)
        added = (notice for step in later.history[-1:] if isinstance(step, Batch) for notice in step.notices)
        alert(notice for notice in added if notice.level == "warning" and notice not in wave.notices)
        return later

    return updated(record, change)
