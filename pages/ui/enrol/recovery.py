"""Stops enrolment while the trial's file may be a restored backup or a copy, and lets the manager repair it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from core.errors import EvenArmsError, Notice
from core.reading import read_table
from core.trial import recovery
from core.trial.conflicts import Conflict, Conflicts
from core.trial.identity import blinded_codes
from core.trial.joining import entered_columns
from core.trial.record import Record
from core.wording import count

from ..shared.trial_state import OpenTrial, current_record
from ..shared.widgets import plain
from ..shared.workspace import Workspace
from .actions import Action, ActionForm, ActionState, action_panel
from .fields import places, value_field

STOPPED = "Enrolment is stopped until the trial manager has resolved a problem with the trial's file."


@dataclass
class RecoveryState(ActionState):
    pass


def refuse_conflicts(notice: Notice) -> None:
    """A handler of alerts. It runs under the file's lock, so no restore can slip in after the page was drawn."""
    if isinstance(notice, Conflict):
        raise EvenArmsError(STOPPED)


def conflicts_of(workspace: Workspace, record: Record) -> Conflicts:
    admission = workspace.state(OpenTrial).admission
    path = admission.path if admission else None
    found = Conflicts.of(record, path)
    # Someone else may have enrolled a patient since the record was read.
    return Conflicts.of(current_record(workspace) or record, path) if found else found


def _warnings(record: Record, patients: int) -> str:
    notices = (notice for step in record.history[-patients:] for notice in step.notices if notice.level == "warning")
    return " ".join(dict.fromkeys(notice.text for notice in notices))


def _reenter(record: Record, state: ActionState) -> Action:
    st.caption(
        "Enter the patients in their original order, each as they were first entered. Nobody is randomised again. The "
        "computer that issued an assignment can confirm it, and then needs only the id and the values."
    )
    columns = places()
    who = next(columns).text_input("Patient id", autocomplete="off")
    values = {}
    for name in entered_columns(record):
        with next(columns):
            values[name] = value_field(record, name, f"reenter.{state.serial}.{name}", "", True, autocomplete="off")
    arm = next(columns).selectbox("Arm issued", record.open_arms, None, placeholder="If known")
    code = next(columns).text_input("Blinded code issued", placeholder="If known", autocomplete="off").strip()

    def act(path: Path, signed: dict[str, Any]) -> str:
        later = recovery.reenter_patient(path, who, values, arm=arm, code=code or None, **signed)
        step = later.enrolments[-1]
        told = f"with the code {blinded_codes(later)[-1]}" if later.access.blinded else f"in arm {step.arm}"
        return f"{step.patient_id} was re-entered {told}. {_warnings(later, 1)}"

    return act


def _reenter_file(record: Record, _: ActionState) -> Action:
    about = (
        "It needs the id and every covariate, and where known a column arm or blinded_code. Patients who are in the "
        "trial are skipped, so a later export of the allocation will do."
    )
    file = st.file_uploader("A table of the lost patients")
    st.caption(plain(about))

    def act(path: Path, signed: dict[str, Any]) -> str:
        if file is None:
            raise EvenArmsError("Choose the table of the lost patients.")
        later = recovery.reenter_patients(path, read_table(file.getvalue(), name=file.name), **signed)
        patients = later.table.rows - record.table.rows
        return f"Re-entered {count(patients, 'patient')}. {_warnings(later, patients)}"

    return act


def _accept(_: Record, __: ActionState) -> Action:
    st.caption("Do this only for steps that were never acted on, such as a test in a copy, or that cannot be traced.")
    return lambda path, signed: f"{recovery.accept_losses(path, **signed).log().details.iloc[-1]}."


def _set_aside(_: Record, __: ActionState) -> Action:
    st.caption("The other file is renamed, not deleted. Any assignment that only it holds must then be re-entered.")
    return lambda path, signed: f"{recovery.set_copies_aside(path, **signed).log().details.iloc[-1]}."


def recovery_panel(workspace: Workspace, record: Record) -> None:
    conflicts = conflicts_of(workspace, record)
    with st.container():
        if conflicts:
            lines = "".join(f"\n- {plain(notice.text)}" for notice in conflicts.notices)
            where = "\n\nUse the Access tab for passphrases and blinding." * conflicts.concern_access
            st.error(f"**Enrolment is stopped until this is resolved.**\n{lines}{where}", icon=":material/block:")
        else:
            st.markdown(
                "This computer knows of nothing that the trial lacks. If a backup was restored from another computer, "
                "re-enter any assignments made after that backup, and change any passphrase that was revoked since."
            )
    actions: dict[str, ActionForm] = {"Set the other file aside": _set_aside} if conflicts.copies else {}
    actions |= {"Re-enter a patient": _reenter, "Re-enter from a table": _reenter_file}
    actions |= {"Accept the loss": _accept} if conflicts.missing else {}
    action_panel(workspace, record, actions, workspace.state(RecoveryState))
