"""The control that keeps only some of a table's rows."""

from collections.abc import Callable, Sequence

import streamlit as st

from core.errors import EvenArmsError
from core.table import Table
from core.table.options import Condition
from core.table.selection import before_selection, select_rows

from .widgets import message, plain

MAX_VALUES = 500


def row_selection(table: Table, key: str, use: Callable[[Table], None]) -> None:
    """Calls `use` with the newly selected rows, which keep their corrections but are not yet grouped by patient."""
    whole = before_selection(table)
    conditions = table.reading.where[len(whole.reading.where) :]

    def apply(chosen: Sequence[Condition]) -> None:
        try:
            use(select_rows(whole, chosen))
        except EvenArmsError as error:
            st.error(message(error), icon=":material/error:")
        else:
            st.rerun()

    label = f"Select rows ({table.as_read.rows:,} of {whole.rows:,})" if conditions else "Select rows"
    with st.popover(label, icon=":material/filter_alt:"):
        for condition in conditions:
            if st.button(plain(f"Remove: {condition.describe()}"), f"{key}.{condition}", icon=":material/close:"):
                apply([other for other in conditions if other != condition])
        # The number of conditions is in the keys, so that the controls are empty again once one is added.
        key = f"{key}.{table.sha256}.{sum(len(condition.values) for condition in conditions)}"
        name = st.selectbox(
            "Keep the rows where", whole.names, None, placeholder="Choose a column", key=f"{key}.column"
        )
        if name is None:
            st.caption("For example, to leave out screen failures, or to keep one visit or endpoint.")
            return
        column = whole.column(name)
        negated = st.radio("Comparison", ("is", "is not"), horizontal=True, key=f"{key}.sign") == "is not"
        values = st.multiselect(
            "Any of these values",
            [*column.levels[:MAX_VALUES], *([""] if column.missing.any() else [])],
            format_func=lambda value: value or "(missing)",
            accept_new_options=column.distinct > MAX_VALUES,
            select_all=False,
            key=f"{key}.values.{name}",
        )
        if st.button("Keep these rows", f"{key}.apply", type="primary", disabled=not values):
            apply([*conditions, Condition(name, tuple(values), negated)])
