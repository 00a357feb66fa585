"""The controls that correct how one column is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from core.table import DECIMALS, Column, ColumnEdit, Table
from core.table.column_roles.unit import stated_id

from ..shared.other_tabs import shows_another_table
from ..shared.widgets import kept, message, plain, show_table
from ..shared.workspace import Workspace
from .rows import regroup_rows

MAX_LEVELS = 200
DATE_ORDERS = {"dmy": "Day first (31/12/2024)", "mdy": "Month first (12/31/2024)"}

# Gives the arguments that bind a widget to one field of the column's edit, and shows a value in it.
_Bind = Callable[[str, Any], dict[str, Any]]


@dataclass
class ColumnChoice:
    """The column whose corrections are open."""

    name: str | None = None


def correct(workspace: Workspace, name: str, edit: ColumnEdit, overwrite: bool = True) -> None:
    assert workspace.table is not None
    if shows_another_table(workspace):  # the page then says what has changed
        return
    before = workspace.table
    workspace.table = workspace.table.with_edits({name: edit}, overwrite=overwrite)
    if (names := workspace.table.names) != before.names:  # the parts of a split column take its place
        kept_names = [other for other in workspace.form.covariates if other in names and other != name]
        workspace.form.covariates = [*kept_names, *(part for part in names if part not in before.names)]
    if origin := workspace.table.file_rows:  # a value now missing may be on another of the patient's rows
        regroup_rows(workspace, stated_id(workspace.table, None), origin.baseline)


def corrections(workspace: Workspace, table: Table, column: Column) -> None:
    edit = table.edits.get(column.name, ColumnEdit())
    apply = partial(correct, workspace, column.name)

    def bind_field(field: str, shown: Any) -> dict[str, Any]:
        value = {field: shown}
        return kept(value, field, f"edit.{column.name}.{field}", lambda: apply(replace(edit, **value)))

    levels = list(column.levels[:MAX_LEVELS]) if column.type == "category" else []
    _notation_controls(column, edit, bind_field)
    _missing_controls(column, edit, levels, bind_field)
    _merge_controls(column, edit, levels, apply)
    for notice in column.notices:
        st.caption(message(notice))
    if len(column.odd_cells) > 6:
        show_table(pd.DataFrame(column.odd_cells[:5000], columns=["Row", "Unreadable cell"]), height=180)
    if edit != ColumnEdit():
        st.button("Undo the corrections to this column", on_click=apply, args=(ColumnEdit(),), icon=":material/undo:")


def _notation_controls(column: Column, edit: ColumnEdit, bind_field: _Bind) -> None:
    if column.type == "date":
        order = edit.date_order or column.rules.date_order
        st.radio(
            "Date order", DATE_ORDERS, None, format_func=DATE_ORDERS.__getitem__, **bind_field("date_order", order)
        )
    if column.needs_decimal or edit.decimal:
        marks = {mark: f"1{mark}234 has a decimal {word}" for word, mark in DECIMALS.items()}
        st.radio("Decimal mark", marks, None, format_func=marks.__getitem__, **bind_field("decimal", edit.decimal))
    if column.can_split or edit.split:
        st.checkbox("Split into a column for each part", **bind_field("split", bool(edit.split)))


def _missing_controls(column: Column, edit: ColumnEdit, levels: list[str], bind_field: _Bind) -> None:
    suspects = [suspect.value for suspect in column.suspects]
    st.multiselect(
        "Values that mean missing",
        list(dict.fromkeys([*edit.missing, *suspects, *levels])),
        accept_new_options=True,
        placeholder="Choose or type, such as -99",
        **bind_field("missing", list(edit.missing)),
    )
    if column.type == "category" and (words := list(dict.fromkeys([*edit.keep, *column.missing_words]))):
        st.multiselect("Values to keep as levels, not as missing", words, **bind_field("keep", list(edit.keep)))


def _merge_controls(column: Column, edit: ColumnEdit, levels: list[str], apply: Callable[[ColumnEdit], None]) -> None:
    flagged = list(dict.fromkeys(cell.text for cell in (*column.odd_cells, *column.stand_ins)))[:MAX_LEVELS]
    if len(levels) > 1 or flagged:
        with st.form(f"merge.{column.name}", border=False, clear_on_submit=True):
            left, right = st.columns(2)
            old = left.selectbox("Count this value", levels or flagged, None)
            new = right.selectbox("as this one", levels, None) if levels else right.text_input("as this number")
            if (submitted := st.form_submit_button("Merge")) and old and new and old != new:
                earlier = {source: new if target == old else target for source, target in edit.merge.items()}
                apply(replace(edit, merge={**earlier, old: new}))
                st.rerun()
            if submitted:
                st.warning("Choose two different values to merge.", icon=":material/warning:")
    if edit.merge:
        st.caption(plain("Merged: " + "; ".join(f"{old} as {new}" for old, new in edit.merge.items())))
