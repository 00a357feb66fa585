"""Enrol: store a trial, add patients to it, and amend it."""

import streamlit as st

from pages.ui.enrol.form import enrol_form
from pages.ui.enrol.manager import manager_tabs, trial_summary
from pages.ui.enrol.randomisation_list import list_panel
from pages.ui.enrol.recovery import STOPPED, conflicts_of
from pages.ui.enrol.sign_in import sign_in_panel
from pages.ui.enrol.start import start_panel
from pages.ui.enrol.storage import store_panel
from pages.ui.shared.glossary import term
from pages.ui.shared.run_picker import run_in_use
from pages.ui.shared.saved_run import open_panel
from pages.ui.shared.shell import show
from pages.ui.shared.trial_state import OpenTrial, current_record
from pages.ui.shared.widgets import plain
from pages.ui.shared.workspace import Workspace


def render(workspace: Workspace) -> None:
    st.title("Enrol")
    record = current_record(workspace)
    admission = workspace.state(OpenTrial).admission
    if record is None:
        st.markdown(
            f"Randomise patients as they arrive: one at a time, or as a {term('wave')} from a file. Start a new trial, "
            f"or continue from a {term('saved run')}. Earlier assignments never change."
        )
    else:
        with st.container():
            if workspace.state(OpenTrial).record is None:
                run_in_use(workspace)
            trial_summary(workspace, record, admission.path.stem if admission else record.table.name)
        if admission:
            manager_tabs(workspace, record)
            return
        store_panel(workspace, record)
    any_stored = sign_in_panel(workspace, is_main=record is None)
    start_panel(workspace, is_main=record is None and not any_stored)
    list_panel(workspace)
    open_panel(workspace, stay=True)


def render_for_recruiter(workspace: Workspace) -> None:
    st.title("Enrol a patient")
    if (record := current_record(workspace)) and (admission := workspace.state(OpenTrial).admission):
        st.markdown(f"Trial: **{plain(admission.path.stem)}**")
        if conflicts_of(workspace, record):
            st.error(f"{STOPPED} Please tell them.", icon=":material/block:")
        else:
            enrol_form(workspace, record)


show(render, render_for_recruiter)
