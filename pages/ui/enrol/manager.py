"""The trial manager's view of a stored trial."""

from dataclasses import dataclass

import streamlit as st

from core.errors import EvenArmsError
from core.trial.record import Record

from ..shared.glossary import term
from ..shared.trial_state import OpenTrial, another_run_is_in_use, switch_to
from ..shared.widgets import explained, kept, plain
from ..shared.workspace import Workspace
from .amend import amend_panel
from .audit_trail import audit_trail_panel
from .files import files_panel
from .form import enrol_form
from .recovery import RecoveryState, conflicts_of, recovery_panel
from .storage import access_panel
from .wave import JOB, wave_panel


@dataclass
class OpenTab:
    name: str = "One patient"


def _efficiency(record: Record) -> float | None:
    try:
        return record.allocation.efficiency
    except EvenArmsError:
        return None


def trial_summary(workspace: Workspace, record: Record, name: str) -> None:
    stamp = f" Final randomisation {record.stamp.fingerprint}." if record.stamp else ""
    st.markdown(f"**{plain(name)}.** {plain(record.describe())}{stamp}")
    if record.access.blinded:  # a change in the sizes would reveal the last patient's arm
        st.caption(plain(f"Blinded. {record.period.describe_shares(record.design)}. {record.period.method.label}."))
    else:
        sizes = (f"{arm}: {n:,}{'' if arm in record.open_arms else ' (closed)'}" for arm, n in record.sizes.items())
        efficiency = workspace.cached("efficiency", record, lambda: _efficiency(record))
        assessed = f" {term('Efficiency')} {efficiency:.1%}." if efficiency is not None and efficiency >= 0 else ""
        st.caption(f"{plain(', '.join(sizes))}.{assessed} {plain(record.period.method.label)}.")
    for notice in workspace.state(OpenTrial).alerts:
        st.warning(plain(notice.text), icon=":material/warning:")
    if another_run_is_in_use(workspace) and (run := workspace.runs.in_use):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(plain(f"Patients added here join the trial above, not {run.title}."))
            if st.button("Close this trial and add to that run"):
                switch_to(workspace, None)
                st.rerun()


def _one_at_a_time(workspace: Workspace, record: Record) -> None:
    if workspace.is_running(JOB):
        st.info("A wave is being allocated. Enrolment resumes when it has finished.", icon=":material/hourglass:")
    else:
        enrol_form(workspace, record)


def _files(workspace: Workspace, record: Record) -> None:
    files_panel(workspace, record, workspace.cached("efficiency", record, lambda: _efficiency(record)) is not None)


def manager_tabs(workspace: Workspace, record: Record) -> None:
    panels = {
        "One patient": _one_at_a_time,
        "A new wave": wave_panel,
        "Amend or unblind": amend_panel,
        "Audit trail": audit_trail_panel,
        "Results and files": _files,
        "Access": access_panel,
        "Recovery": recovery_panel,
    }
    if conflicts_of(workspace, record) or workspace.state(RecoveryState).done:
        panels |= dict.fromkeys(("One patient", "A new wave"), recovery_panel)
    state = workspace.state(OpenTab)
    for tab, panel in zip(st.tabs(list(panels), **kept(state, "name")), panels.values(), strict=True):
        if tab.open:
            with tab, explained():
                panel(workspace, record)
