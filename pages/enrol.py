"""Later arrivals: a new wave, or one patient at a time."""

import streamlit as st

from core.errors import EvenArmsError
from core.export.spreadsheet import to_csv
from core.trial.record import Record
from pages.ui.enrol.form import answer_panel, enrol_form
from pages.ui.enrol.start import start_panel
from pages.ui.enrol.tabs import TABS, OpenTab
from pages.ui.enrol.wave import JOB, wave_panel
from pages.ui.shared.saved_run import open_panel, save_button
from pages.ui.shared.shell import show
from pages.ui.shared.trial_state import OpenTrial, current_record, result_is_another_run, switch_to
from pages.ui.shared.widgets import download, explained, kept, next_step, plain, show_table
from pages.ui.shared.workspace import Workspace


def standing(workspace: Workspace, record: Record) -> None:
    sizes = ", ".join(f"{name}: {size:,}" for name, size in record.sizes.items())
    try:
        assessed = f"Efficiency {record.allocation.efficiency:.1%}."
    except EvenArmsError:
        assessed = "Too few patients to assess the arms yet."
    st.markdown(f"**{plain(record.table.name)}.** {plain(record.describe())}")
    st.caption(plain(f"{sizes}. {assessed}"))
    if result_is_another_run(workspace):
        st.info("The Results page shows another run. Patients added here join the trial above.", icon=":material/info:")
        unsaved = bool(workspace.state(OpenTrial).unsaved)
        hint = "Save this trial first." if unsaved else None
        if st.button("Close this trial and add to that run", disabled=unsaved, help=hint):
            switch_to(workspace, None, saved=False)
            st.rerun()


def one_at_a_time(workspace: Workspace, record: Record) -> None:
    if workspace.is_running(JOB):
        st.info("A wave is being allocated. Enrolment goes on when it is in.", icon=":material/hourglass:")
        return
    form, answer = st.columns([3, 2], gap="medium")
    with form:
        enrol_form(workspace, record)
    with answer:
        answer_panel(workspace, record)


def files(workspace: Workspace, record: Record) -> None:
    with st.container(horizontal=True):
        save_button(workspace, record, "save.trial")
        download("Download everyone's arms", lambda: to_csv(record.to_frame()), "allocation.csv")
        if workspace.result is not None and not result_is_another_run(workspace):
            next_step("See the results", "results", type="secondary")
    st.caption("Each save is a new file. Always carry on from the newest, and keep it from anyone who recruits.")


def render(workspace: Workspace) -> None:
    st.title("Later arrivals")
    record = current_record(workspace)
    if record is None:
        st.markdown(
            "Add patients to a trial without changing anyone's arm: a whole wave from a file, or one at a time "
            "as they arrive. Carry on from a saved run, or start with nobody."
        )
    else:
        with st.container():
            standing(workspace, record)
        single, wave, history = st.tabs(TABS, **kept(workspace.state(OpenTab), "name"))
        with single, explained():
            one_at_a_time(workspace, record)
        with wave, explained():
            wave_panel(workspace, record)
        with history, explained():
            show_table(record.log()[::-1])
        if workspace.is_running(JOB):
            return
        files(workspace, record)
    open_panel(workspace, stay=True)
    start_panel(workspace)


show(render)
