"""A new wave: only the new rows are allocated, for the good of the whole cohort."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ..allocation.api import SolverOptions
from ..allocation.prepare import Prepared
from ..allocation.run import run_design
from ..errors import EvenArmsError, Notice
from ..reading import PatientData, as_table
from ..remedies import Remedy
from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Settings
from ..table import Table
from .cohort import prepare_batch
from .joining import gathered_like, joined, new_patients
from .record import Record
from .steps import Batch
from .unfamiliar import unfamiliar_values

FEW_PER_ARM = 2


@dataclass(frozen=True, eq=False)
class Wave:
    """New patients who have passed every check, and wait for the solver."""

    record: Record
    source: Table
    table: Table
    prepared: Prepared
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, record: Record, source: Table) -> "Wave":
        later, notices = new_patients(record, gathered_like(record, source))
        table, design = joined(record, later), record.design
        notices += unfamiliar_values(table, record.table.rows, design)
        if record.table.rows and later.rows < FEW_PER_ARM * len(design.arms):
            text = "The best arms for so few new patients can be foreseen. Enrolling them one at a time adds chance."
            notices.append(Notice(text, "warning"))
        if record.table.rows and design.balance.sizes:
            notices.append(Notice(f"The exact {design.balance.describe()} of the first run carry over as a ratio."))
        return cls(record, source, table, prepare_batch(table, design, record.arm_of_row), tuple(notices))

    @property
    def patients(self) -> int:
        return self.table.rows - self.record.table.rows

    def allocate(
        self, settings: Settings, on_progress: Callable[[Progress], None] | None = None, control: Control | None = None
    ) -> Record:
        record, start, notices = self.record, self.record.table.rows, self.notices
        allocation = run_design(self.prepared, settings, on_progress, control)
        arm_of_row = allocation.arm_of_row
        if not np.array_equal(arm_of_row[:start], record.arm_of_row):
            raise EvenArmsError("This wave would change an earlier assignment, so it was not added. Nothing is lost.")
        if not allocation.pool and any(isinstance(step, Batch) and step.settings.pool for step in record.history):
            text = "An earlier pool does not cover this wave. For a randomisation test, draw it from a pool."
            notices += (Notice(text, "warning", remedies=(Remedy.POOL,)),)
        batch = Batch.of(allocation, start, self.source, notices)
        return replace(record, table=self.table, arm_of_row=arm_of_row, history=(*record.history, batch))


def add_wave(
    record: Record,
    data: PatientData,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Unpack[SolverOptions],
) -> Record:
    """The record with the new patients in `data` allocated. `options` are those of `allocate`."""
    settings = Settings(**options)
    control = Control(settings.time_limit, should_stop)
    with control.preparing():
        wave = Wave.of(record, as_table(data))
    return wave.allocate(settings, on_progress, control)
