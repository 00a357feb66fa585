"""Any two or more runs side by side, on Results and on What-if."""

from dataclasses import dataclass

import streamlit as st

from core.allocation.stamp import readable
from core.planning.comparison import Compared, Comparison
from core.wording import some

from .runs import MOST_BYTES, MOST_POINTS, MOST_RUNS, Run, RunList, WhatIfRun
from .widgets import download, kept, plain, show_chart, show_text_table
from .workspace import Workspace

Entry = Run | WhatIfRun


@dataclass
class Selection:
    names: list[str] | None = None  # None until the user chooses, which means the latest two


def _entries(runs: RunList) -> dict[str, Entry]:
    entries: list[Entry] = [*reversed(runs.allocations), *sorted(runs.points, key=lambda point: -point.number)]
    return {entry.name: entry for entry in entries}


def add_to_comparison(workspace: Workspace, entry: Entry) -> None:
    """A first choice is compared with the run on Results, if there is one."""
    selection = workspace.state(Selection)
    shown = workspace.runs.shown
    names = selection.names if selection.names is not None else [shown.name] if shown else []
    selection.names = list(dict.fromkeys((*names, entry.name)))


def _compared(entry: Entry) -> Compared:
    about = (entry.name, entry.fingerprint, readable(entry.time))
    if isinstance(entry, Run):
        return Compared.of_allocation(*about, entry.allocation)
    return Compared.of_point(*about, entry.point)


def show_dropped(runs: RunList) -> None:
    if runs.dropped:
        limits = (
            f"The list holds {MOST_RUNS} runs and {MOST_POINTS} What-if designs, within {MOST_BYTES // 2**20} MB. "
            "An unsaved final randomisation is never dropped."
        )
        st.caption(f"Dropped to save memory: {some(runs.dropped[::-1])}.", help=limits)


def _choose(workspace: Workspace, entries: dict[str, Entry]) -> list[Entry]:
    selection = workspace.state(Selection)
    names = list(entries)[:2][::-1] if selection.names is None else selection.names
    shown = [[name for name in names if name in entries]]
    key = f"compare.{hash(tuple(entry.title for entry in entries.values()))}"
    binding = kept(shown, 0, key, lambda: setattr(selection, "names", shown[0]))
    st.multiselect("Runs to compare", entries, format_func=lambda name: entries[name].title, wrap=True, **binding)
    return [entries[name] for name in shown[0]]


def compare_runs(workspace: Workspace) -> list[Entry]:
    """Returns the runs that the user has chosen."""
    entries = _entries(workspace.runs)
    if len(entries) < 2:
        st.markdown("There is nothing to compare yet. Every run, and every design that What-if tries, is listed here.")
        return list(entries.values())
    chosen = _choose(workspace, entries)
    show_dropped(workspace.runs)
    if len(chosen) < 2:
        st.markdown("Choose at least two runs.")
        return chosen
    comparison = workspace.cached("comparison", chosen, lambda: Comparison([_compared(entry) for entry in chosen]))
    with st.container(horizontal=True):
        download("Comparison report", comparison.report_html, "comparison.html")
        download("Comparison for Excel", comparison.workbook, "comparison.xlsx")
    if len(differing := comparison.settings(differing=True)):
        show_text_table(differing.rename(columns={"Setting": "Settings that differ"}))
    else:
        st.markdown("Their settings are the same.")
    show_text_table(comparison.figures)
    charts = comparison.charts()
    for place, (title, caption, chart) in zip(st.columns(2), charts, strict=False):
        with place:
            st.markdown(f"**{title}**")
            show_chart(chart, f"comparison.{title}")
            st.caption(plain(caption))
    with st.expander("Fingerprints, times and shared settings"):
        show_text_table(comparison.identities)
        shared = comparison.settings(differing=False).iloc[:, :2]
        show_text_table(shared.set_axis(["Shared setting", "Value"], axis=1))
    return chosen
