"""Outcomes: each arm against the control, and the individualised treatment rule."""

from collections.abc import Callable

import streamlit as st

from core.outcomes.analysis import Analysis
from core.trial.record import RecordedAllocation
from core.wording import count
from pages.ui.enrol.disclosure import arms_are_open
from pages.ui.outcomes import primary, treatment_rule
from pages.ui.outcomes.choices import chosen_analysis
from pages.ui.outcomes.run import allocation_in_use, name_the_run
from pages.ui.outcomes.source import source_panel
from pages.ui.outcomes.state import JOINED, Outcomes
from pages.ui.shared.selection import row_selection
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import explained, plain, title_row
from pages.ui.shared.workspace import Workspace


def show_tabs(workspace: Workspace, analysis: Analysis) -> None:
    tabs: dict[str, Callable[[Workspace, Analysis], None]] = {
        "Average effects": primary.averages_tab,
        "Patient flow": primary.flow_tab,
        "Randomisation test": primary.randomisation_tab,
        "Treatment rule": treatment_rule.patients_tab,
    }
    if analysis.advice:
        tabs |= {"New patient": treatment_rule.profile_tab, "Coefficients": treatment_rule.coefficients_tab}
    for tab, render_tab in zip(st.tabs(list(tabs), key="outcomes.tabs"), tabs.values(), strict=True):
        with tab, explained():
            render_tab(workspace, analysis)


def render(workspace: Workspace) -> None:
    heading = title_row("Outcomes")
    state = workspace.state(Outcomes)
    name_the_run(workspace)
    if (table := state.table) is None:
        st.markdown(
            "When the outcomes are available, **upload them here** and choose the outcome column. EvenArms compares "
            "each arm with the control, and estimates which arm is best for each patient."
        )
        source_panel(workspace)
        return
    label = f"{plain(table.name)}: {count(table.rows, 'row')}. Use another table"
    left, right = st.columns((7, 3))
    with left.expander(label, bool(state.refused), icon=":material/upload:"):
        source_panel(workspace)
    with right.container(horizontal=True, horizontal_alignment="right"):
        row_selection(table, "outcomes.where", lambda selected: setattr(state, "table", selected))
    if state.note:
        st.caption(plain(state.note))
    run = allocation_in_use(workspace) if state.choices.mode == JOINED else None
    if isinstance(run, RecordedAllocation) and not arms_are_open(workspace, run.record):
        return
    if analysis := chosen_analysis(workspace, table):
        primary.show_conclusions(analysis)
        with heading:
            primary.downloads(analysis)
        show_tabs(workspace, analysis)


show(render)
