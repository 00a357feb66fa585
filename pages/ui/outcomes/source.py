"""Where the outcomes come from, and which column is which."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from core.allocation.result import Allocation
from core.allocation.rules import arms_in_cell
from core.errors import EvenArmsError
from core.outcomes.analysis import Analysis
from core.outcomes.api import analyze
from core.outcomes.example import simulated_outcomes, simulated_trial
from core.outcomes.join import likely_id_column, run_id_column
from core.table import ColumnEdit, Table, suggest_covariates, suggest_id
from core.table.purpose.roles import looks_like_allocation, looks_like_outcome
from core.wording import count

from ..shared.form import SUGGESTION_CAVEAT
from ..shared.reading import reading_details, refusal
from ..shared.widgets import kept, plain
from ..shared.workspace import Upload, Workspace

JOINED, FINISHED = "Outcomes for the current run", "A finished trial, with its own arms"
HIGHER, LOWER = "Higher", "Lower"


@dataclass
class Outcomes:
    table: Table | None = None
    upload: Upload | None = None
    uploads: int = 0
    refused: Upload | None = None
    error: str = ""
    mode: str = FINISHED
    outcome: str | None = None
    arm_column: str | None = None
    id_column: str | None = None
    covariates: list[str] = field(default_factory=list)
    categorical: list[str] = field(default_factory=list)
    missing_codes: str = ""
    better: str = HIGHER
    exclude_missing: bool = False
    term: str = ""
    tested: Analysis | None = None
    run: Allocation | None = None  # the one that the table was loaded beside


def _load(state: Outcomes, table: Table, run: Allocation | None, upload: Upload | None = None) -> None:
    """Suggests each column. An outcome is suggested only where there is little doubt."""
    state.table, state.upload, state.refused, state.categorical = table, upload, None, []
    state.run = run
    arms = [column for column in table.columns if looks_like_allocation(column)]
    state.arm_column = max(arms, key=lambda column: column.distinct).name if arms else None
    if run and run.arm_column in table.names:
        state.arm_column = run.arm_column
    state.id_column = (run and likely_id_column(run, table)) or suggest_id(table)
    known = (*(run.prepared.table.names if run else ()), state.id_column, state.arm_column)
    numbers = [column for column in table.columns if column.type == "number" and column.name not in known]
    likely = numbers if len(numbers) == 1 else [column for column in numbers if looks_like_outcome(column)]
    state.outcome = likely[0].name if len(likely) == 1 else None
    arm_count = table.column(state.arm_column).distinct if state.arm_column else 2
    state.covariates = [name for name in suggest_covariates(table, arm_count, state.id_column) if name != state.outcome]
    state.mode = JOINED if run and _is_for_the_run(table, run, state.arm_column) else FINISHED


def _is_for_the_run(table: Table, run: Allocation, arm_column: str | None) -> bool:
    """A table that names other arms than the run's is another trial, even if the patients are the same."""
    cells = table.cells[arm_column].unique() if arm_column else ()
    return all(arms_in_cell(text, run.prepared.design.arms, several=False) is not None for text in cells)


def _read(state: Outcomes, upload: Upload, run: Allocation | None) -> None:
    state.uploads += 1  # a new key empties the uploader
    try:
        table = upload.read()
    except EvenArmsError as error:
        state.refused, state.error = upload, error.worded("dashboard")
        return
    if state.table is not None and (state.table.sha256, state.table.names) == (table.sha256, table.names):
        state.table, state.upload, state.refused = table, upload, None
    else:
        _load(state, table, run, upload)


def _arms_changed(before: Allocation | None, now: Allocation) -> bool:
    """Later arrivals add arms, but change none."""
    earlier = now.arm_of_row if before is None else before.arm_of_row
    return not np.array_equal(earlier, now.arm_of_row[: len(earlier)])


def source_panel(workspace: Workspace) -> None:
    state, run = workspace.state(Outcomes), workspace.result
    label = "A table of outcomes with patient ids, or a finished trial's table" if run else "A finished trial's table"
    hint = "One row for each patient. It is held in memory and never written to disk."
    if (file := st.file_uploader(label, key=f"outcomes.{state.uploads}", help=hint)) is not None:
        _read(state, Upload(file.name, file.getvalue()), run)
        st.rerun()
    if state.refused:
        refusal(state.refused, state.error, state.table, state.uploads, lambda again: _read(state, again, run))
    with st.container(horizontal=True):
        if workspace.table is not None and st.button("Use the table on the Patients page"):
            _load(state, workspace.table, run)
            st.rerun()
        if run and st.button("Simulate outcomes for this run"):
            _load(state, simulated := simulated_outcomes(run), run)
            state.mode, state.outcome, state.arm_column = JOINED, simulated.names[-1], None
            st.rerun()
        if st.button("Try a simulated trial"):
            _load(state, simulated_trial(), None)
            st.rerun()
    if run is None:
        st.caption(
            "It needs the covariates, the arms and an outcome. To join outcomes by id, allocate or open a saved run."
        )


def _as_corrected(table: Table, state: Outcomes) -> Table:
    codes = tuple(code.strip() for code in state.missing_codes.split(";") if code.strip())
    if codes and state.outcome:
        table = table.with_edits({state.outcome: ColumnEdit(missing=codes)})
    return table


def chosen_analysis(workspace: Workspace, table: Table) -> Analysis | None:
    """Asks which column is which. None until the choices are complete."""
    state, names = workspace.state(Outcomes), table.names
    st.markdown(f"**{plain(table.name)}**: {count(table.rows, 'row')}")
    if state.upload:
        reading_details(table, state.upload, state.uploads, lambda again: _read(state, again, workspace.result))
    if workspace.result:
        st.radio("This table holds", (JOINED, FINISHED), horizontal=True, **kept(state, "mode"))
    run = workspace.result if state.mode == JOINED else None
    if run and _arms_changed(state.run, run):
        st.warning(
            "The run has changed since these outcomes were loaded. They belong with the arms that the patients "
            "really got: open that saved run on the Home page.",
            icon=":material/warning:",
        )
        st.button("The present run is the right one", on_click=setattr, args=(state, "run", run))
        return None
    with st.container(horizontal=True):
        st.selectbox("Outcome", names, None, width=240, **kept(state, "outcome"))
        if run is None:
            st.selectbox("Arm column", names, None, width=240, **kept(state, "arm_column"))
        elif run_id_column(run):
            st.selectbox("Patient id", names, None, width=240, **kept(state, "id_column"))
        st.radio("Which is better?", (HIGHER, LOWER), horizontal=True, **kept(state, "better"))
    if run is None:
        offered = [name for name in names if name not in (state.outcome, state.arm_column)]
        state.covariates = [name for name in state.covariates if name in offered]
        label = "Covariates: only what was known before treatment"
        st.multiselect(label, offered, select_all=False, **kept(state, "covariates"))
        st.caption(SUGGESTION_CAVEAT)
    else:
        used = ", ".join(run.prepared.design.covariates or ())
        st.caption(plain(f"The arms and covariates come from the run on {run.prepared.table.name}: {used}."))
    state.categorical = [name for name in state.categorical if name in state.covariates]
    with st.expander("Missing values and coded categories", icon=":material/settings:"):
        hint = "Separate several with semicolons."
        st.text_input("Outcome values that mean missing", placeholder="-99", help=hint, **kept(state, "missing_codes"))
        st.toggle("Leave patients with a missing covariate out of the fit", **kept(state, "exclude_missing"))
        if run is None:
            st.multiselect("Numbers that are codes for categories", state.covariates, **kept(state, "categorical"))
    if state.outcome is None or (run is None and state.arm_column is None):
        st.info("Choose the outcome." if state.outcome is None else "Choose the arm column.", icon=":material/info:")
        return None

    outcome = state.outcome
    options: dict[str, Any] = {"lower_is_better": state.better == LOWER, "exclude_missing": state.exclude_missing}
    if run is None:
        options |= {
            "arm_column": state.arm_column,
            "covariates": [*state.covariates],
            "categorical": [*state.categorical],
        }
    else:
        options |= {"allocation": run, "id_column": state.id_column, "arm_column": state.arm_column}
    key = (table, outcome, state.missing_codes, options)
    return workspace.cached("analysis", key, lambda: analyze(_as_corrected(table, state), outcome, **options))
