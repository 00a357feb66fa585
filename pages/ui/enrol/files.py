"""The trial's lists and files, which are available from its first patient."""

import streamlit as st

from core.errors import EvenArmsError
from core.export.handover import blinded_list, blinding_key, identifying_columns
from core.export.spreadsheet import to_csv
from core.trial.record import Record
from core.trial.steps import Disclosed

from ..shared.saved_run import save_button
from ..shared.trial_state import show_in_results
from ..shared.widgets import download, page_path, plain
from ..shared.workspace import Workspace
from .disclosure import LABELS, disclosure_form, is_open


def _lists(workspace: Workspace, record: Record) -> None:
    try:
        identifying_columns(record)
    except EvenArmsError:
        text = "The lists of codes need a unique id for every patient. Correct the blank or repeated ones first."
        st.warning(text, icon=":material/warning:")
        return
    with st.container(horizontal=True):
        hint = "Each patient's id and code, with no arm. For site staff."
        download("Download the blinded list", lambda: blinded_list(record), "blinded-list.csv", help=hint)
        if is_open(workspace, record, "key"):
            hint = "The arm of each code. Only for whoever prepares the treatments."
            download("Download the pharmacy's key", lambda: blinding_key(record), "blinding-key.csv", help=hint)


def _with_arms(workspace: Workspace, record: Record, assessable: bool) -> None:
    with st.container(horizontal=True):
        if st.button("See the results", icon=":material/arrow_forward:", type="primary", disabled=not assessable):
            show_in_results(workspace, record)
            st.switch_page(page_path("results"))
        download("Download the allocation", lambda: to_csv(record.to_frame()), "allocation.csv")
        save_button(record, "save.trial", "Download a copy of the run")
    too_few = "" if assessable else "The results need more patients in each arm. "
    st.caption(plain(f"{too_few}A copy is only a backup: never enrol into it, or share it with recruiters."))


def files_panel(workspace: Workspace, record: Record, assessable: bool) -> None:
    with st.container():
        _lists(workspace, record)
    closed: list[Disclosed] = [what for what in LABELS if not is_open(workspace, record, what)]
    with st.container():
        if closed:
            disclosure_form(workspace, record, closed)
        else:
            _with_arms(workspace, record, assessable)
    st.page_link(
        page_path("outcomes"), label="When the trial ends: analyse the outcomes", icon=":material/arrow_forward:"
    )
