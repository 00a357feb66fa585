"""The one question that is asked when it is unclear which rows belong to one patient."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from core.remedies import Remedy
from core.table import Table
from core.table.column_roles.patients import gathered, row_by_row
from core.table.column_roles.question import UnitQuestion
from core.table.column_roles.repeats import Repeats
from core.table.column_roles.unit import one_row_each
from core.wording import count, quote

from ..shared.widgets import plain, show_table
from ..shared.workspace import Workspace
from .rows import EACH_ROW

MEANINGS = {
    "together": "A group to keep together, in one arm",
    "apart": "A set to keep apart, in different arms",
    "strata": "A stratum, to share between the arms",
    "none": "Nothing for the allocation",
}
EXAMPLE_COLUMNS = 12


def _settled(table: Table) -> Table | UnitQuestion:
    try:
        return one_row_each(table)
    except UnitQuestion as question:
        return question


def unit_question(workspace: Workspace, table: Table) -> None:
    question = workspace.cached("question", table, lambda: _settled(table))
    if isinstance(question, Table):  # a correction has removed the doubt
        workspace.load(question, workspace.upload)
        st.rerun()
    with st.container(border=True):
        st.warning(plain(question.finding), icon=":material/help:")
        named = [question.id_column, *(name for each in question.readings for name in (each.within, each.column))]
        names = list(dict.fromkeys(filter(None, (*named, *table.names))))[:EXAMPLE_COLUMNS]
        rows = list(question.examples)
        examples = table.cells[names].iloc[rows].set_axis(table.source_rows[rows].tolist())
        show_table(examples.reset_index(names="Row in file", allow_duplicates=True), row_height=28)
        if question.id_column:
            _ask_about_duplicates(workspace, table, question.id_column)
        else:
            _ask_about_readings(workspace, table, question.readings)


def _ask_about_duplicates(workspace: Workspace, table: Table, id_column: str) -> None:
    with st.container(horizontal=True):
        merge = st.button("Merge the duplicates", type="primary")
        if st.button("They are different people") or merge:
            patients = one_row_each(table, id_column, merge_duplicates=merge)
            notices = tuple(notice for notice in patients.notices if Remedy.MERGE_DUPLICATES not in notice.remedies)
            workspace.load(replace(patients, notices=notices), workspace.upload)
            st.rerun()


def _ask_about_readings(workspace: Workspace, table: Table, readings: Sequence[Repeats]) -> None:
    def label(at: int) -> str:
        if at == len(readings):
            return f"{EACH_ROW}: {count(table.rows, 'patient')}"
        reading = readings[at]
        within = f" within its {quote(reading.within)}" if reading.within else ""
        return plain(f"Each {quote(reading.column)}{within} is one patient: {count(reading.patients, 'patient')}")

    has_row_id = any(each.patients == table.rows for each in readings)
    key = f"unit.{table.sha256}.{table.rows}"
    at = st.radio("Who is the patient?", range(len(readings) + (not has_row_id)), None, label, key=key)
    chosen = None if at is None or at == len(readings) else readings[at]
    wider = [] if at is None else _wider(readings, chosen)
    meanings = {
        name: st.radio(
            plain(f"What does a repeated {quote(name)} mean?"),
            MEANINGS,
            None,
            MEANINGS.__getitem__,
            key=f"{key}.{name}",
        )
        for name in wider
    }
    if st.button("Confirm", type="primary", disabled=at is None or None in meanings.values()):
        workspace.load(gathered(table, chosen) if chosen else row_by_row(table), workspace.upload)
        form = workspace.form
        form.id_column = chosen.column if chosen else None if form.id_column in wider else form.id_column
        for name, meaning in meanings.items():
            if meaning != "none":
                setattr(form, str(meaning), [name])
        form.covariates = [name for name in form.covariates if name not in (form.id_column, *wider)]
        st.rerun()


def _wider(readings: Sequence[Repeats], chosen: Repeats | None) -> list[str]:
    """The columns whose values still repeat between the chosen patients."""
    others = [each for each in readings if chosen is None or (each.column != chosen.column and each.contains(chosen))]
    return list(dict.fromkeys(each.column for each in others))
