"""What-if: try other designs before committing to one."""

from collections.abc import Callable

import streamlit as st

from core.planning.scenario import Scenario
from core.simulated import EXAMPLES
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import explained, kept, page_path, plain
from pages.ui.shared.workspace import Workspace
from pages.ui.what_if.pinned import pinned_tab
from pages.ui.what_if.questions import costs_tab, decisions_tab, extra_patients_tab
from pages.ui.what_if.state import LOADED, Planning, describe
from pages.ui.what_if.sweep import sweep_tab

SIMULATED = {f"{example.title} (simulated)": example for example in EXAMPLES}


def starting_point(workspace: Workspace) -> Scenario:
    state, table = workspace.state(Planning), workspace.table
    sources = [*([LOADED] if table else []), *SIMULATED]
    if state.source not in sources or (table is not None and state.seen_table != table.sha256):
        state.source = sources[0]
    state.seen_table = table.sha256 if table else ""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("Patients", sources, width=280, **kept(state, "source"))
        hint = "The same seed gives the same answers. Try another to see how much they owe to chance."
        st.number_input("Seed", 0, 10**9, help=hint, width=140, **kept(state, "seed"))
        if state.source == LOADED:
            st.page_link(page_path("design"), label="Change the design", icon=":material/tune:")
    if table is not None and state.source == LOADED:
        return Scenario(table, workspace.form.design(), table.rows, state.seed)
    example = SIMULATED[str(state.source)]
    simulated = workspace.cached(f"what-if {example.title}", None, example.table)
    return Scenario(simulated, example.design, simulated.rows, state.seed)


def render(workspace: Workspace) -> None:
    st.title("What-if")
    st.markdown(
        "Try other designs, and see what each gains over randomisation. Your own design changes only if you adopt one."
    )
    base = starting_point(workspace)
    st.caption(plain(f"Starting from {describe(base)}"))
    tabs: dict[str, Callable[[], None]] = {
        "Sweep": lambda: sweep_tab(workspace, base),
        "Pinned runs": lambda: pinned_tab(workspace),
        "Patients saved": lambda: extra_patients_tab(workspace, base),
        "Cost of each covariate": lambda: costs_tab(workspace, base),
        "Right decisions": lambda: decisions_tab(workspace, base),
    }
    for tab, draw in zip(st.tabs(list(tabs), key="what_if.tabs"), tabs.values(), strict=True):
        with tab, explained():
            draw()


show(render)
