"""Which rows are used, and which of them belong to one patient."""

from dataclasses import dataclass, replace

import streamlit as st

from core.errors import EvenArmsError
from core.table import Table
from core.table.column_roles.patients import row_by_row
from core.table.column_roles.repeats import repeats_of
from core.table.column_roles.unit import one_row_each, stated_id
from core.table.column_roles.visits import FIRST, LAST, Visits
from core.table.filling import fill_down
from core.table.selection import before_selection, select_rows

from ..shared.other_tabs import unless_outdated
from ..shared.selection import row_selection
from ..shared.widgets import kept, message
from ..shared.workspace import Workspace

EACH_ROW = "Each row is a patient"
ENDS = {"": "Detect", FIRST: "Each patient's first row", LAST: "Each patient's last row"}


@dataclass
class RowsProblem:
    error: EvenArmsError | None = None


def regroup_rows(workspace: Workspace, id_column: str | None, baseline: str | None = None) -> None:
    """Reduce the file's rows to patients again. If the patients change, so do the suggested covariates."""
    before = workspace.table
    assert before is not None
    rows = replace(before.as_read, by_patient=False, _id_site=None, _id_column=None)
    try:
        table = one_row_each(rows, id_column, baseline)
    except EvenArmsError as error:
        workspace.state(RowsProblem).error = error
        return
    if table.rows != before.rows or not before.by_patient:
        workspace.load(table, workspace.upload)
    workspace.table = table
    _use_id(workspace, table.file_rows.id_column if table.file_rows else table._id_column or id_column)


def _use_id(workspace: Workspace, name: str | None) -> None:
    workspace.form.id_column = name
    workspace.form.covariates = [other for other in workspace.form.covariates if other != name]


def use_rows(workspace: Workspace, rows: Table) -> None:
    """Other rows of the same file, or a corrected copy of it, with the choices that still apply."""
    before = workspace.table
    form = workspace.form
    assert before is not None
    rows = replace(rows, by_patient=False, _id_site=None, _id_column=None)
    # An id that was only suggested is not a statement that its repeats are one patient.
    stated = stated_id(before, None) if form.id_column in rows.names else None
    try:
        baseline = before.file_rows.baseline if before.file_rows and stated else None
        table = one_row_each(rows, stated, baseline, groups=(*form.together, *form.apart, *form.strata))
    except EvenArmsError:
        table = rows
    workspace.load(table, workspace.upload)
    assert workspace.table is not None
    if before.by_patient and workspace.table.by_patient:
        names = workspace.table.names
        fixed = {each.column for each in rows.reading.where if workspace.table.column(each.column).distinct < 2}
        workspace.form.covariates = [name for name in form.covariates if name in names and name not in fixed]
        own = workspace.table.file_rows or workspace.table._id_column or form.id_column not in (None, *names)
        _use_id(workspace, workspace.form.id_column if own else form.id_column)


def read_like(table: Table, before: Table) -> Table:
    """A table that has just been read, with the columns filled down and the rows selected as before."""
    reading = before.reading
    table = fill_down(table, [name for name in reading.filled_down if name in table.names])
    return select_rows(table, [each for each in reading.where if each.column in table.names])


def fill_column_down(workspace: Workspace, name: str) -> None:
    before = workspace.table
    assert before is not None
    whole = before_selection(before)
    use_rows(workspace, select_rows(fill_down(whole, [name]), before.reading.where[len(whole.reading.where) :]))
    if name == workspace.form.id_column:
        regroup_rows(workspace, name)


def _separate(workspace: Workspace) -> None:
    assert workspace.table is not None
    workspace.load(row_by_row(workspace.table), workspace.upload)


def _id_choice(workspace: Workspace, table: Table) -> None:
    """Changing the id column can change which rows belong to one patient."""

    def choose() -> None:
        name = shown["id"] or None
        if table.file_rows or table._id_site or (name and repeats_of(table, name)):
            regroup_rows(workspace, name)
        else:
            _use_id(workspace, name)

    shown = {"id": workspace.form.id_column or ""}
    binding = kept(shown, "id", "Form.id_column", choose)
    st.selectbox("Patient id", ["", *table.names], format_func=lambda name: name or "No column", width=200, **binding)


def _baseline_choice(workspace: Workspace, table: Table) -> None:
    origin = table.file_rows
    assert origin is not None
    shown = {"baseline": origin.baseline or ""}
    choices = workspace.cached(
        "visits", origin, lambda: Visits(origin.table, origin.patient_of_row, origin.id_column).choices()
    )

    def choose() -> None:
        regroup_rows(workspace, stated_id(table, None), shown["baseline"] or None)

    st.selectbox(
        "Baseline row",
        list(dict.fromkeys(["", *choices, shown["baseline"]])),
        format_func=lambda choice: ENDS.get(choice) or choice.replace("=", " is ", 1),
        help="The row that a patient's covariates come from.",
        width=240,
        **kept(shown, "baseline", "rows.baseline", choose),
    )


def rows_panel(workspace: Workspace, table: Table) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if table.by_patient:
            _id_choice(workspace, table)
        if table.file_rows:
            _baseline_choice(workspace, table)
        row_selection(table, "patients.where", lambda rows: use_rows(workspace, rows))
        if table.file_rows:
            undo = unless_outdated(workspace, _separate)
            st.button(EACH_ROW, type="tertiary", icon=":material/undo:", on_click=undo, args=(workspace,))
    problem = workspace.state(RowsProblem)
    if problem.error:
        st.error(message(problem.error), icon=":material/error:")
        problem.error = None
