"""Save and Open. Neither can lose an assignment, as only a stored trial accepts new patients."""

from dataclasses import dataclass

import streamlit as st

from core.allocation.stamp import marked_name
from core.errors import EvenArmsError
from core.trial.present import TooFewError
from core.trial.record import Record

from .trial_state import record_of, switch_to
from .widgets import download, explained, page_path
from .workspace import Workspace


@dataclass
class OpenRunState:
    handled: int = 0


def save_button(record: Record, key: str, label: str = "Save the run") -> None:
    name = marked_name(f"run-{record.table.rows}-patients.json", record.stamp, record.exploring)
    download(label, record.to_bytes, name, key=key, icon=":material/save:")


def save_panel(workspace: Workspace) -> None:
    if workspace.result is None:
        return
    with explained():
        st.markdown(
            "**Saved run.** One file with the data, settings and arms, to verify this run or add patients later. "
            "It shows every arm, so do not share it with recruiters or blinded staff."
        )
        save_button(record_of(workspace, workspace.result), "save.result")


def open_panel(workspace: Workspace, stay: bool = False) -> None:
    """Moves on to the opened run's page, unless told to `stay`."""
    opening = workspace.state(OpenRunState)
    with st.expander("Open a saved run", icon=":material/folder_open:"):
        file = st.file_uploader("Saved run (.json)", key=f"open.{opening.handled}")
        if file is None:
            return
        with explained():
            switch_to(workspace, record := _opened(file.getvalue()))
            opening.handled += 1
            if stay:
                st.rerun()
            st.switch_page(page_path("enrol" if record.enrolments or not record.table.rows else "results"))


def _opened(data: bytes) -> Record:
    record = Record.open(data)
    try:
        _ = record.allocation
    except TooFewError:
        pass
    except EvenArmsError as error:
        raise error.within("The saved run is inconsistent.") from None
    return record
