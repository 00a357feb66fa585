"""Controls for the patient id and the baseline row, where a table may have several rows for each patient."""

from dataclasses import dataclass, replace

import streamlit as st

from core.errors import EvenArmsError
from core.table import Table
from core.table.column_roles.patients import describe_repeats, one_row_each, row_by_row
from core.table.column_roles.repeats import Repeats, find_repeats, repeats_of
from core.table.column_roles.visits import FIRST, LAST, Visits

from ..shared.widgets import kept, message, plain
from ..shared.workspace import Workspace

EACH_ROW = "Each row is a patient"
ENDS = {"": "Detect", FIRST: "Each patient's first row", LAST: "Each patient's last row"}


@dataclass
class RowsProblem:
    error: EvenArmsError | None = None


def regroup_rows(workspace: Workspace, id_column: str | None, baseline: str | None = None) -> None:
    """Reduce the file's rows to patients again. If the patients change, so do the suggested covariates."""
    before = workspace.table
    problem = workspace.state(RowsProblem)
    assert before is not None
    try:
        table = one_row_each(replace(before.as_read, by_patient=False), id_column, baseline)
    except EvenArmsError as error:
        problem.error = error
        workspace.form.id_column = before.file_rows.id_column if before.file_rows else None
        return
    if table.rows != before.rows or not before.by_patient:
        workspace.load(table, workspace.upload)
    workspace.table = table
    workspace.form.id_column = table.file_rows.id_column if table.file_rows else id_column


def id_choice(workspace: Workspace, table: Table) -> None:
    """Changing the id column can change which rows belong to one patient."""

    def choose() -> None:
        name = shown["id"] or None
        if table.file_rows or (name and repeats_of(table, name)):
            regroup_rows(workspace, name)
        else:
            workspace.form.id_column = name

    shown = {"id": workspace.form.id_column or ""}
    binding = kept(shown, "id", "Form.id_column", choose)
    st.selectbox("Patient id", ["", *table.names], format_func=lambda name: name or "No column", **binding)


def _separate(workspace: Workspace, together: str | None = None) -> None:
    assert workspace.table is not None
    workspace.load(row_by_row(workspace.table), workspace.upload)
    form = workspace.form
    if together:
        form.together, form.covariates = [together], [name for name in form.covariates if name != together]
        form.id_column = None if form.id_column == together else form.id_column


def _ask(workspace: Workspace, table: Table, repeats: Repeats) -> None:
    is_mistake = repeats.verdict == "doubled"
    advice = "If these are typing errors, correct the file and upload it again. If not, what" if is_mistake else "What"
    with st.container(border=True):
        st.warning(plain(f"{describe_repeats(table, repeats)} {advice} are these rows?"), icon=":material/help:")
        with st.container(horizontal=True):
            st.button("One patient with several rows", on_click=regroup_rows, args=(workspace, repeats.column))
            if not is_mistake:
                st.button("A household or site to keep together", on_click=_separate, args=(workspace, repeats.column))
            st.button(EACH_ROW, on_click=_separate, args=(workspace,))


def rows_panel(workspace: Workspace, table: Table) -> None:
    problem = workspace.state(RowsProblem)
    if problem.error:
        st.error(message(problem.error), icon=":material/error:")
        problem.error = None
    if not table.by_patient:
        if repeats := workspace.cached("repeats", table, lambda: find_repeats(table)):
            _ask(workspace, table, repeats)
        else:  # a correction has resolved the ambiguity
            workspace.load(table, workspace.upload)
            st.rerun()
    elif origin := table.file_rows:
        name = origin.id_column
        shown = {"baseline": origin.baseline or ""}
        choices = workspace.cached(
            "visits", origin, lambda: Visits(origin.table, origin.patient_of_row, name).choices()
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox(
                "Baseline row",
                list(dict.fromkeys(["", *choices, shown["baseline"]])),
                format_func=lambda choice: ENDS.get(choice) or choice.replace("=", " is ", 1),
                help="The row that a patient's covariates come from.",
                width=320,
                **kept(
                    shown, "baseline", "rows.baseline", lambda: regroup_rows(workspace, name, shown["baseline"] or None)
                ),
            )
            st.button(EACH_ROW, type="tertiary", icon=":material/undo:", on_click=_separate, args=(workspace,))
