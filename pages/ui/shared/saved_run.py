"""Save and Open, and the warning about assignments that are in no file yet."""

import threading
from dataclasses import dataclass

import streamlit as st

from core.allocation.stamp import marked_name
from core.errors import EvenArmsError
from core.trial.record import Record
from core.wording import count

from .trial_state import OpenTrial, mark_saved, record_of, switch_to
from .widgets import download, explained, page_path, plain
from .workspace import Workspace

SAVE_WAIT_SECONDS = 3


@dataclass
class Opening:
    handled: int = 0
    waiting: Record | None = None  # opened, but it would replace assignments that it lacks


def save_button(workspace: Workspace, record: Record, key: str, label: str = "Save the run", **options: object) -> None:
    """Assignments count as saved once the browser has been handed a file that holds them."""
    handed_over = threading.Event()

    def make() -> bytes:
        data = record.to_bytes()
        mark_saved(workspace, record)
        handed_over.set()
        return data

    def redraw_afterwards() -> None:
        handed_over.wait(SAVE_WAIT_SECONDS)

    name = marked_name(f"run-{record.table.rows}-patients.json", record.stamp, record.exploring)
    download(label, make, name, key=key, on_click=redraw_afterwards, icon=":material/save:", **options)


def save_panel(workspace: Workspace) -> None:
    if workspace.result is None:
        return
    with explained():
        st.markdown(
            "**Saved run.** One file with the data, settings and arms, to verify this run or add patients later. "
            "It shows every arm, so keep it from anyone who recruits or is blinded."
        )
        save_button(workspace, record_of(workspace, workspace.result), "save.result")


def unsaved_warning(workspace: Workspace) -> None:
    trial = workspace.state(OpenTrial)
    if (record := trial.record) is None or not trial.unsaved:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(
            f"**{count(trial.unsaved, 'assignment')} not saved yet.** Closing the browser or stopping EvenArms "
            "loses whatever is not saved.",
            icon=":material/warning:",
        )
        save_button(workspace, record, "save.unsaved", "Save now", type="primary")


def open_panel(workspace: Workspace, stay: bool = False) -> None:
    """Moves on to the opened run's page, unless told to `stay`."""
    opening = workspace.state(Opening)
    with st.expander("Open a saved run", expanded=opening.waiting is not None, icon=":material/folder_open:"):
        file = st.file_uploader("The file that Save wrote (.json)", key=f"open.{opening.handled}")
        with explained():
            if file is not None:
                opening.waiting = None
                opening.waiting = _opened(file.getvalue())
                opening.handled += 1
            if (record := opening.waiting) is not None and _may_replace(workspace, record):
                switch_to(workspace, record, saved=True)
                opening.waiting = None
                if stay:
                    st.rerun()
                st.switch_page(page_path("enrol" if record.enrolments or not record.history else "results"))


def _opened(data: bytes) -> Record:
    record = Record.open(data)
    if record.history and record.history[-1] not in record.enrolments:
        try:
            _ = record.allocation
        except EvenArmsError as error:
            raise error.within("The saved run does not hold together.") from None
    return record


def _may_replace(workspace: Workspace, record: Record) -> bool:
    trial = workspace.state(OpenTrial)
    present = trial.record
    if present is None or record.continues(present):
        return True
    if present.coin_key == record.coin_key:
        risk = "This file is another copy of the open trial, and lacks some of its assignments. Use the newest copy."
    elif trial.unsaved:
        risk = f"Opening this file discards {count(trial.unsaved, 'unsaved assignment')} of the open trial."
    else:
        return True
    st.warning(plain(risk), icon=":material/warning:")
    with st.container(horizontal=True):
        if st.button("Keep the open trial", type="primary"):
            workspace.state(Opening).waiting = None
            st.rerun()
        return st.button("Open it anyway")
