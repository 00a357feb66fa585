"""The run that outcomes are joined to: the open trial, or else the run in use."""

import streamlit as st

from core.allocation.result import Allocation
from core.errors import EvenArmsError
from core.trial.record import Record, allocation_to_analyse

from ..shared.run_picker import run_in_use
from ..shared.trial_state import OpenTrial, another_run_is_in_use
from ..shared.widgets import kept, plain
from ..shared.workspace import Workspace
from .state import JOINED, Outcomes


def _unlisted_trial(workspace: Workspace) -> Record | None:
    """The open trial, if the list of runs lacks it or is behind: it is blinded, or an arm is still small."""
    record = workspace.state(OpenTrial).record
    listed = record and workspace.runs.of_trial(record)
    if listed and (listed.record is record or another_run_is_in_use(workspace)):
        return None
    return record


def _trial_in_use(workspace: Workspace) -> Record | None:
    is_set_aside = workspace.state(Outcomes).use_another_run and another_run_is_in_use(workspace)
    return None if is_set_aside else _unlisted_trial(workspace)


def _analysable(record: Record) -> Allocation | None:
    try:
        return allocation_to_analyse(record)
    except EvenArmsError:
        return None


def allocation_in_use(workspace: Workspace) -> Allocation | None:
    if record := _trial_in_use(workspace):
        return workspace.cached("trial to analyse", record, lambda: _analysable(record))
    run = workspace.runs.in_use
    return run.allocation if run else None


def name_the_run(workspace: Workspace) -> None:
    """A table that is analysed with its own arms has no run to name."""
    state = workspace.state(Outcomes)

    def accept() -> None:
        state.run = allocation_in_use(workspace)

    with st.container():
        record = _trial_in_use(workspace)
        if record and allocation_in_use(workspace) is None:
            text = f"The open trial has too few patients to compare its arms yet. {record.describe()}"
            st.info(text, icon=":material/info:")
        elif state.table is not None and state.choices.mode != JOINED:
            return
        elif record:
            admission = workspace.state(OpenTrial).admission
            name = f" “{admission.path.stem}”" if admission else ""
            st.caption(plain(f"The open trial{name}, with {record.describe()}"))
        else:
            run_in_use(workspace, then=accept)
        if _unlisted_trial(workspace) and another_run_is_in_use(workspace):
            st.toggle("Use another run instead of the open trial", **kept(state, "use_another_run", then=accept))
