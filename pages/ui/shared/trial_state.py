"""The trial that later arrivals join. Once it is stored, its file is authoritative and is reread on change."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from core.errors import EvenArmsError, Notice
from core.trial.alerts import handling_alerts
from core.trial.checkpoint import remember
from core.trial.record import Record
from core.trial.storage.passphrases import Role, hash_for

from .runs import Run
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
    record: Record | None = None  # a stored trial, or one with too few patients to be listed as a run
    admission: Admission | None = None
    file_state: object = None  # when `record` was read
    alerts: list[Notice] = field(default_factory=list)
    # Tabs, double clicks and a wave's job all share one workspace.
    lock: threading.RLock = field(default_factory=threading.RLock)


def role_of(workspace: Workspace) -> Role | None:
    admission = workspace.state(OpenTrial).admission
    return admission.role if admission else None


def current_record(workspace: Workspace) -> Record | None:
    """The open trial, with whatever other users and commands have added to it, or else the run in use."""
    trial = workspace.state(OpenTrial)
    run = workspace.runs.in_use
    with trial.lock:
        if trial.admission:
            _read_again(workspace, trial, trial.admission)
        return trial.record or (run.record if run else None)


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
    trial.alerts = []
    with handling_alerts(trial.alerts.append):
        remember(record)  # so that a restore is noticed even if other accounts made the changes
    if admission.role != "manager" or (run := workspace.runs.of_trial(record)) is None:
        return
    if not record.continues(run.record) or (record.access.blinded and record.table.rows > run.record.table.rows):
        workspace.runs.remove(run)  # an older file was restored, or showing the new arms must first be logged
    else:
        with suppress(EvenArmsError):  # too few to assess; the Enrol page says so
            workspace.runs.add_saved(record)


def kept_file(workspace: Workspace, coin_key: str, role: Role = "manager") -> Path:
    """The file to change. A button can remain on the page after signing out, so access is checked again."""
    record = current_record(workspace)
    admission = workspace.state(OpenTrial).admission
    if admission is None or admission.role not in (role, "manager") or record is None or record.coin_key != coin_key:
        raise EvenArmsError("That trial is no longer open here, so nothing was changed. Open it again from Home.")
    return admission.path


def another_run_is_in_use(workspace: Workspace) -> bool:
    record = workspace.state(OpenTrial).record
    run = workspace.runs.in_use
    return record is not None and run is not None and run.record.coin_key != record.coin_key


def switch_to(workspace: Workspace, record: Record | None, admission: Admission | None = None) -> None:
    """Makes this the trial on Enrol and Outcomes. Nothing can be lost: only a stored trial accepts new patients."""
    trial = workspace.state(OpenTrial)
    with trial.lock:
        trial.record = record
        trial.admission = admission
        trial.file_state = None
        if record is None:
            return
        if admission and (admission.role == "recruiter" or record.access.blinded):
            if run := workspace.runs.of_trial(record):
                workspace.runs.mark_saved(run)
        elif run := show_in_results(workspace, record):
            workspace.runs.picked_number = run.number
            trial.record = record if admission else None


def show_in_results(workspace: Workspace, record: Record) -> Run | None:
    """None if it has too few patients to assess. What the user has uploaded or typed stays."""
    try:
        run = workspace.runs.add_saved(record)
    except EvenArmsError:
        return None
    workspace.runs.shown_number = run.number
    if not workspace.has_own_choices:
        workspace.restore(run)
    return run
