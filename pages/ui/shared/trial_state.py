"""The trial that later arrivals join. It is held apart from the result, so a new table or run cannot lose it."""

import threading
from dataclasses import dataclass, field

from core.allocation.result import Allocation
from core.errors import EvenArmsError
from core.trial.record import Record, RecordedAllocation
from core.trial.steps import Enrolment, Step

from .workspace import Workspace


@dataclass
class OpenTrial:
    record: Record | None = None  # None until one is opened, started or added to
    saved_rows: int = 0
    latest: Enrolment | None = None
    repeated: bool = False
    # Tabs, double clicks and a wave's job all share one workspace.
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def unsaved(self) -> int:
        """Later arrivals whose arms are in no saved file."""
        if self.record is None:
            return 0
        later: tuple[Step, ...] = (*self.record.waves, *self.record.enrolments)
        return sum(step.stop - step.start for step in later if step.stop > self.saved_rows)


def record_of(workspace: Workspace, allocation: Allocation) -> Record:
    return workspace.cached("record", allocation, lambda: Record.of(allocation))


def current_record(workspace: Workspace) -> Record | None:
    record, result = workspace.state(OpenTrial).record, workspace.result
    return record or (None if result is None else record_of(workspace, result))


def result_is_another_run(workspace: Workspace) -> bool:
    record, result = workspace.state(OpenTrial).record, workspace.result
    return record is not None and result is not None and record_of(workspace, result).coin_key != record.coin_key


def advance(workspace: Workspace, earlier: Record, record: Record) -> None:
    """Takes on a record that was made from `earlier`, unless the trial has moved on meanwhile."""
    trial = workspace.state(OpenTrial)
    with trial.lock:
        if current_record(workspace) is not earlier:
            raise EvenArmsError("The trial changed while these patients were being added, so they were not. Try again.")
        trial.record = record
        _show(workspace, record)


def switch_to(workspace: Workspace, record: Record | None, saved: bool) -> None:
    """The caller has made sure that nothing unsaved is lost, or that the user agrees."""
    trial = workspace.state(OpenTrial)
    with trial.lock:
        trial.record, trial.latest = record, None
        trial.saved_rows = record.table.rows if record and saved else 0
        if record:
            _show(workspace, record)


def mark_saved(workspace: Workspace, record: Record) -> None:
    trial = workspace.state(OpenTrial)
    if trial.record is not None and trial.record.coin_key == record.coin_key:
        trial.saved_rows = max(trial.saved_rows, record.table.rows)


def _show(workspace: Workspace, record: Record) -> None:
    try:
        workspace.show_result(record.allocation)
    except EvenArmsError:  # too few to assess; the Later arrivals page says so
        if isinstance(workspace.result, RecordedAllocation):
            workspace.result = None
