"""The table of columns: whether each is a covariate, what it holds, why it was or was not suggested, and its fixes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import streamlit as st

from core.errors import Notice, needs_a_decision
from core.table import COLUMN_TYPES, Column, ColumnEdit, Table
from core.table.column_roles.checks import column_notices
from core.table.column_roles.suggest import Suggestion, suggestion
from core.wording import quote, some

from ..shared.widgets import explained, kept, plain
from ..shared.workspace import Workspace
from .columns import ColumnChoice, correct, corrections
from .mending import column_fixes

MAX_ROWS = 50
BARS = 12
WIDTHS = {"Covariates": 175, "Type": 125, "Values": 125, "Missing": 80}
STYLE = """<style>
.st-key-columns { gap: 0; }
[class*="st-key-column-"], .st-key-columns-header {
  padding: 0.25rem 0; gap: 0.25rem 0.75rem; border-bottom: 1px solid color-mix(in srgb, currentColor 15%, transparent);
}
.st-key-columns [data-testid="stCaptionContainer"] p, .st-key-columns [data-testid="stMarkdownContainer"] p {
  margin: 0; font-size: 0.875rem; overflow-wrap: anywhere;
}
.st-key-columns :is([data-testid="stCaptionContainer"], [data-testid="stMarkdownContainer"]) { margin-bottom: 0; }
.st-key-columns-header p { font-weight: 600; }
.st-key-columns button { min-height: 2rem; }
div:has(> [class*="st-key-notes-"]) { flex: 1 1 15rem; min-width: 15rem; }
[class*="st-key-correct-"] button p {
  position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%);
}
.histogram { display: flex; align-items: end; gap: 1px; height: 20px; }
.histogram i { flex: 1; max-width: 24px; background: currentColor; opacity: 0.45; }
.column-values { font-size: 0.75rem; line-height: 1.3; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
@media (max-width: 900px) { div:has(> .st-key-columns-header) { display: none; } }
</style>"""


@dataclass
class ColumnSearch:
    text: str = ""


@dataclass
class ColumnOrder:
    """The covariates at the time of loading come first. Rows do not move as they are ticked or corrected."""

    table: object = None
    first: Sequence[str] = ()


def columns_table(workspace: Workspace, table: Table) -> None:
    form = workspace.form
    asked = (table, form.arm_count, form.id_column)
    suggested = workspace.cached("suggestion", asked, lambda: suggestion(*asked))
    names = _listed(workspace, table)
    st.html(STYLE)
    with st.container(key="columns"):
        with st.container(key="columns-header", horizontal=True):
            for title, width in WIDTHS.items():
                st.markdown(title, width=width)
            st.markdown("Suggestion and checks", width="stretch")
            st.markdown("Correct a column", width="content")
        for name in names:
            _row(workspace, table, table.column(name), suggested)
    if len(names) < len(table.names):
        st.caption(f"Showing {len(names):,} of {len(table.names):,} columns.")


def _listed(workspace: Workspace, table: Table) -> list[str]:
    order = workspace.state(ColumnOrder)
    covariates = workspace.form.covariates
    if order.table != (loaded := (table.sha256, table.rows, table.names)):
        order.table = loaded
        order.first = tuple(covariates)
    names = list(dict.fromkeys([*order.first, *table.names]))
    if len(names) <= MAX_ROWS:
        return names
    search = workspace.state(ColumnSearch)
    st.text_input("Find a column", width=320, **kept(search, "text"))
    wanted = search.text.strip().casefold()
    found = [name for name in names if wanted in f"{name} {table.labels.get(name, '')}".casefold()][:MAX_ROWS]
    always = [] if wanted else [name for name in (*covariates, workspace.state(ColumnChoice).name) if name in names]
    return list(dict.fromkeys([*found, *always]))


def _row(workspace: Workspace, table: Table, column: Column, suggested: Suggestion) -> None:
    form = workspace.form
    name = column.name
    at = table.names.index(name)
    is_used = name in form.covariates
    chosen = workspace.state(ColumnChoice)
    shown: dict[str, Any] = {"use": is_used, "type": column.type}

    def use() -> None:
        # The form is the one that this page showed, so a tab with an earlier file changes nothing.
        others = [other for other in form.covariates if other != name]
        form.covariates = [*others, name] if shown["use"] else others

    def set_type() -> None:
        if workspace.form is form:
            correct(workspace, name, replace(table.edits.get(name, ColumnEdit()), type=shown["type"]))

    with st.container(key=f"column-{at}", horizontal=True, vertical_alignment="center"):
        label = f"{name}: {table.labels[name][:60]}" if name in table.labels else name
        is_id = name == form.id_column
        st.checkbox(
            plain(label),
            disabled=is_id,
            width=WIDTHS["Covariates"],
            wrap=True,
            **kept(shown, "use", f"use.{name}", use),
        )
        st.selectbox(
            plain(f"Type of {name}"),
            COLUMN_TYPES,
            label_visibility="collapsed",
            width=WIDTHS["Type"],
            **kept(shown, "type", f"type.{name}", set_type),
        )
        st.html(_values(column), width=WIDTHS["Values"])
        missing = int(column.missing.sum())
        st.caption(f"{missing:,} missing" if missing else "–", width=WIDTHS["Missing"])
        with st.container(key=f"notes-{at}", gap="xxsmall"):
            st.caption(plain(_reason(workspace, name, suggested)))
            for notice in [] if is_id else column_notices(table, name, is_used):
                _notice(workspace, column, notice, is_used)
        if st.button(plain(f"Correct {name}"), f"correct-{at}", type="tertiary", icon=":material/edit:"):
            chosen.name = None if chosen.name == name else name
            st.rerun()
    if chosen.name == name:
        with st.container(border=True), explained():
            corrections(workspace, table, column)
            st.button("Done", on_click=setattr, args=(chosen, "name", None), icon=":material/check:")


def _reason(workspace: Workspace, name: str, suggested: Suggestion) -> str:
    form = workspace.form
    roles: dict[str, Sequence[str | None]] = {
        "Patient id": [form.id_column],
        "Stratum": form.strata,
        "Kept together": form.together,
        "Kept apart": form.apart,
    }
    if role := next((role for role, names in roles.items() if name in names), None):
        return role
    if name in suggested.left_out:
        return f"Not suggested: {suggested.left_out[name]}"
    return f"Suggested: {suggested.reasons.get(name, 'usable')}"


def _notice(workspace: Workspace, column: Column, notice: Notice, is_used: bool) -> None:
    """Only a covariate's warnings stand out. Notes that ask for nothing are shown with the corrections."""
    fixes = list(column_fixes(workspace, column, notice))
    if not (fixes or notice.level == "warning"):
        return
    text = notice.text.removeprefix(f"{quote(column.name)} ")
    text = plain(text[0].upper() + text[1:])
    if is_used and needs_a_decision(notice):
        st.markdown(f":orange[:material/warning:] **Check:** {text}")
    else:
        st.caption(text)
    if fixes:
        with st.container(horizontal=True, gap="xsmall"):
            for fix in fixes:
                if st.button(plain(fix.label), f"fix.{column.name}.{notice.text}.{fix.label}", wrap=True):
                    fix.change()
                    st.rerun()


def _values(column: Column) -> str:
    """A small histogram, with the range or the first levels under it."""
    counts = np.zeros(0, np.int64)
    if column.missing.all():
        text = "empty"
    elif column.needs_date_order or column.needs_decimal:
        text = "ambiguous"
    elif column.type in ("number", "date"):
        numbers = column.numbers[~column.missing]
        low = float(numbers.min())
        high = float(numbers.max())
        bars = min(BARS, int(high - low) + 1) if high - low < BARS and not (numbers % 1).any() else BARS
        counts = np.bincount(
            np.minimum((numbers / 2 - low / 2) / (high / 2 - low / 2 or 1) * bars, bars - 1).astype(int)
        )
        ends = (f"{end:.6g}" if column.type == "number" else str(np.datetime64(int(end), "D")) for end in (low, high))
        text = f"{' to '.join(dict.fromkeys(ends))} {column.rules.unit}".strip()
    elif column.type == "category":
        counts = np.bincount(column.codes[~column.missing])[: 2 * BARS]
        text = some([level[:16] for level in column.levels[:4]], column.distinct)
    else:
        text = f"{column.distinct:,} distinct values"
    drawn = "".join(f'<i style="height:{max(100 * each / counts.max(), 8 * bool(each)):.0f}%"></i>' for each in counts)
    histogram = f'<div class="histogram" aria-hidden="true">{drawn}</div>' if drawn else ""
    return f'{histogram}<div class="column-values" title="{escape(text)}">{escape(text)}</div>'
