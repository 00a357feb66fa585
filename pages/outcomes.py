"""Outcomes: which arm is best, on average and for each patient."""

from collections.abc import Callable

import streamlit as st

from core.export.spreadsheet import EXCEL_ROWS
from core.outcomes import wording
from core.outcomes.analysis import Analysis
from core.outcomes.export import decisions_csv, decisions_workbook
from pages.ui.outcomes import tabs as evidence
from pages.ui.outcomes.source import Outcomes, chosen_analysis, source_panel
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import download, explained, plain, show_notices
from pages.ui.shared.workspace import Workspace


def show_verdict(analysis: Analysis) -> None:
    with st.container(border=True):
        sentences = (wording.average_sentence(analysis), wording.personal_sentence(analysis))
        st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
        st.caption(f"From {analysis.fitted.sum():,} of {len(analysis.fitted):,} patients.")
        st.info(wording.EXPLORATORY, icon=":material/science:")
    with st.container():
        show_notices(analysis.notices)
    with st.container(horizontal=True):
        download("Download decisions (CSV)", lambda: decisions_csv(analysis), "decisions.csv", type="primary")
        too_long = len(analysis.trial.sheet) >= EXCEL_ROWS
        download("Download Excel", lambda: decisions_workbook(analysis), "decisions.xlsx", disabled=too_long)


def render(workspace: Workspace) -> None:
    st.title("Outcomes")
    state = workspace.state(Outcomes)
    table = state.table
    if table is None:
        st.markdown("Once the outcomes are in, see which arm is best on average, and which for each patient.")
    with (
        st.container()
        if table is None
        else st.expander("Use another table", bool(state.refused), icon=":material/upload:")
    ):
        source_panel(workspace)
    if table is None or (analysis := chosen_analysis(workspace, table)) is None:
        return
    show_verdict(analysis)
    tabs: dict[str, Callable[[], None]] = {
        "On average": lambda: evidence.averages_tab(analysis),
        "Each patient": lambda: evidence.patients_tab(workspace, analysis),
        "A new patient": lambda: evidence.profile_tab(workspace, analysis),
        "Coefficients": lambda: evidence.coefficients_tab(workspace, analysis),
        "Left out": lambda: evidence.left_out_tab(workspace, analysis),
        "Randomisation test": lambda: evidence.randomisation_tab(workspace, analysis),
    }
    for tab, draw in zip(st.tabs(list(tabs), key="outcomes.tabs"), tabs.values(), strict=True):
        with tab, explained():
            draw()


show(render)
