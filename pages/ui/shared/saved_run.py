"""Save and Open. Neither can lose an assignment, as only a stored trial accepts new patients."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from core.allocation.stamp import marked_name
from core.errors import EvenArmsError
from core.trial.present import TooFewError
from core.trial.record import Record

from .runs import Run
from .trial_state import show_in_results, switch_to
from .widgets import download, explained, page_path
from .workspace import Workspace


@dataclass
class OpenRunState:
    handled: int = 0


def _file_name(record: Record) -> str:
    return marked_name(f"run-{record.table.rows}-patients.json", record.stamp, record.exploring)


def save_button(record: Record, key: str, label: str = "Save the run") -> None:
    download(label, record.to_bytes, _file_name(record), key=key, icon=":material/save:")


def save_run_button(workspace: Workspace, run: Run, key: str, label: str = "Save the run", **options: Any) -> None:
    """The run counts as saved once the browser has asked for the file."""

    def content() -> bytes:
        data = run.record.to_bytes()
        workspace.runs.mark_saved(run)
        return data

    download(label, content, _file_name(run.record), key=key, icon=":material/save:", **options)


def open_saved_run(workspace: Workspace, data: bytes, for_enrolment: bool = False) -> str:
    """Returns the page that shows it. Opening a run only to look at it does not displace a trial."""
    record = _opened(data)
    run = None if for_enrolment else show_in_results(workspace, record)
    if run is None or (run.is_trial and not workspace.runs.replacement_of(run)):
        switch_to(workspace, record)
    return "enrol" if run is None or record.enrolments else "results"


def open_panel(workspace: Workspace, stay: bool = False) -> None:
    """Moves on to the opened run's page, unless told to `stay`."""
    opening = workspace.state(OpenRunState)
    with st.expander("Open a saved run", icon=":material/folder_open:"):
        file = st.file_uploader("Saved run (.json)", key=f"open.{opening.handled}")
        if file is None:
            return
        with explained():
            page = open_saved_run(workspace, file.getvalue(), for_enrolment=stay)
            opening.handled += 1
            if stay:
                st.rerun()
            st.switch_page(page_path(page))


def _opened(data: bytes) -> Record:
    record = Record.open(data)
    try:
        _ = record.allocation
    except TooFewError:
        pass
    except EvenArmsError as error:
        raise error.within("The saved run is inconsistent.") from None
    return record
