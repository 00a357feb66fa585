"""The panel that uploads or simulates the outcomes."""

import streamlit as st

from core.allocation.result import Allocation
from core.errors import EvenArmsError
from core.outcomes.example import BASELINE, simulated_outcomes, simulated_trial

from ..patients.corrected_copy import is_corrected_copy
from ..shared.reading import pasted_table, reading_details, refusal
from ..shared.trial_state import OpenTrial
from ..shared.workspace import Upload, Workspace
from .run import allocation_in_use
from .state import JOINED, Outcomes


def _read(state: Outcomes, upload: Upload, run: Allocation | None) -> None:
    state.uploads += 1  # a new key empties the uploader
    try:
        table = upload.read()
    except EvenArmsError as error:
        state.refused = upload
        state.error = error.worded("dashboard")
        return
    before = state.table
    is_same_file = before is not None and (before.sha256, before.names) == (table.sha256, table.names)
    if before is not None and (is_same_file or is_corrected_copy(table, before)):
        state.load_again(table, upload)
    else:
        state.load(table, run, upload)


def source_panel(workspace: Workspace) -> None:
    state = workspace.state(Outcomes)
    run = allocation_in_use(workspace)
    label = "Outcomes by patient id or blinded code, or a finished trial's table" if run else "A finished trial's table"
    hint = "It is held in memory and never written to disk."
    file = st.file_uploader(label, key=f"outcomes.{state.uploads}", help=hint)
    pasted = pasted_table(f"outcomes.{state.uploads}") if state.table is None else None
    if upload := Upload(file.name, file.getvalue()) if file else pasted:
        _read(state, upload, run)
        st.rerun()
    if state.refused:
        refusal(state.refused, state.error, state.table, state.uploads, lambda again: _read(state, again, run))
    elif state.table and state.upload:
        reading_details(state.table, state.upload, state.uploads, lambda again: _read(state, again, run))
    with st.container(horizontal=True):
        if workspace.table is not None and st.button("Use the table on the Patients page"):
            state.load(workspace.table, run)
            st.rerun()
        if run and st.button("Simulate outcomes for this run"):
            state.load(simulated := simulated_outcomes(run), run)
            state.choices.mode = JOINED
            state.choices.arm_column = None
            state.choices.choose_outcome(simulated, simulated.names[-1])
            st.rerun()
        if st.button("Try a simulated trial"):
            state.load(simulated_trial(), None)
            state.choices.covariates = list(BASELINE)
            st.rerun()
    if run is None and workspace.state(OpenTrial).record is None:
        st.caption("The table needs the arms, an outcome and any covariates. To match by id, open a saved run first.")
