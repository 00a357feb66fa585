"""Outcomes: each arm against the control, and the best arm for each patient."""

from collections.abc import Callable

import streamlit as st

from core.outcomes.analysis import Analysis
from core.wording import count
from pages.ui.outcomes import primary, treatment_rule
from pages.ui.outcomes.choices import chosen_analysis
from pages.ui.outcomes.source import source_panel
from pages.ui.outcomes.state import Outcomes
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import explained, plain, title_row
from pages.ui.shared.workspace import Workspace


def show_tabs(workspace: Workspace, analysis: Analysis) -> None:
    tabs: dict[str, Callable[[Workspace, Analysis], None]] = {
        "On average": primary.averages_tab,
        "Flow of patients": primary.flow_tab,
        "Randomisation test": primary.randomisation_tab,
        "Each patient": treatment_rule.patients_tab,
    }
    if analysis.advice:
        tabs |= {"A new patient": treatment_rule.profile_tab, "Coefficients": treatment_rule.coefficients_tab}
    for tab, render_tab in zip(st.tabs(list(tabs), key="outcomes.tabs"), tabs.values(), strict=True):
        with tab, explained():
            render_tab(workspace, analysis)


def render(workspace: Workspace) -> None:
    heading = title_row("Outcomes")
    state = workspace.state(Outcomes)
    if (table := state.table) is None:
        st.markdown(
            "Once the outcomes are in, **upload them here**. You then say which column is the outcome, and see how "
            "each arm did against the control, and which is best for whom."
        )
        source_panel(workspace)
        return
    label = f"{plain(table.name)}: {count(table.rows, 'row')}. Use another table"
    with st.expander(label, bool(state.refused), icon=":material/upload:"):
        source_panel(workspace)
    if analysis := chosen_analysis(workspace, table):
        primary.show_conclusions(analysis)
        with heading:
            primary.downloads(analysis)
        show_tabs(workspace, analysis)


show(render)
