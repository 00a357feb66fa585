"""The trial that later arrivals join. Once it is stored, its file is authoritative and is reread on change."""

import threading
from dataclasses import dataclass, field
from pathlib import Path

from core.allocation.result import Allocation
from core.errors import EvenArmsError
from core.trial.record import Record, RecordedAllocation
from core.trial.storage.passphrases import Role, hash_for

from .workspace import Workspace


@dataclass(frozen=True)
class Admission:
    """The access that a passphrase granted. It expires when that passphrase is changed."""

    path: Path
    role: Role
    passphrase_hash: str | None


class LapsedError(EvenArmsError):
    pass


@dataclass
class OpenTrial:
    record: Record | None = None  # None until one is opened, started or stored
    admission: Admission | None = None
    file_state: object = None  # when `record` was read
    # Tabs, double clicks and a wave's job all share one workspace.
    lock: threading.RLock = field(default_factory=threading.RLock)


def role_of(workspace: Workspace) -> Role | None:
    admission = workspace.state(OpenTrial).admission
    return admission.role if admission else None


def record_of(workspace: Workspace, allocation: Allocation) -> Record:
    return workspace.cached("record", allocation, lambda: Record.of(allocation))


def current_record(workspace: Workspace) -> Record | None:
    """Includes whatever other users and commands have added to a stored trial."""
    trial = workspace.state(OpenTrial)
    result = workspace.result
    with trial.lock:
        if trial.admission:
            _read_again(workspace, trial, trial.admission)
        return trial.record or (None if result is None else record_of(workspace, result))


def _read_again(workspace: Workspace, trial: OpenTrial, admission: Admission) -> None:
    try:
        found = admission.path.stat()
        state: object = (found.st_ino, found.st_size, found.st_mtime_ns)
    except OSError:
        state = object()  # opening it says what is wrong
    if state == trial.file_state:
        return
    record = Record.open(admission.path)
    if hash_for(record.access, admission.role) != admission.passphrase_hash:
        raise LapsedError("The trial's passphrase has changed. Open the trial again from Home.")
    trial.record = record
    trial.file_state = state
    if admission.role == "manager" and workspace.result is not None and not result_is_another_run(workspace):
        show_in_results(workspace, record, keep_table=workspace.result_is_stale)


def kept_file(workspace: Workspace, coin_key: str, role: Role = "manager") -> Path:
    """The file to change. A button can remain on the page after signing out, so access is checked again."""
    record = current_record(workspace)
    admission = workspace.state(OpenTrial).admission
    if admission is None or admission.role not in (role, "manager") or record is None or record.coin_key != coin_key:
        raise EvenArmsError("That trial is no longer open here, so nothing was changed. Open it again from Home.")
    return admission.path


def result_is_another_run(workspace: Workspace) -> bool:
    record = workspace.state(OpenTrial).record
    result = workspace.result
    return record is not None and result is not None and record_of(workspace, result).coin_key != record.coin_key


def switch_to(workspace: Workspace, record: Record | None, admission: Admission | None = None) -> None:
    """Nothing can be lost: only a stored trial accepts new patients."""
    trial = workspace.state(OpenTrial)
    with trial.lock:
        trial.record = record
        trial.admission = admission
        trial.file_state = None
        if record and not (admission and (admission.role == "recruiter" or record.access.blinded)):
            show_in_results(workspace, record)


def show_in_results(workspace: Workspace, record: Record, keep_table: bool = False) -> None:
    try:
        if keep_table:
            workspace.result = record.allocation
        else:
            workspace.show_result(record.allocation)
    except EvenArmsError:  # too few to assess; the Enrol page says so
        if isinstance(workspace.result, RecordedAllocation):
            workspace.result = None
