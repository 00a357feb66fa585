"""Home: what EvenArms does, and simulated examples."""

import streamlit as st

from core.simulated import EXAMPLES, Example
from pages.ui.enrol.sign_in import sign_in_panel
from pages.ui.shared.form import Form
from pages.ui.shared.saved_run import open_panel
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, start_allocation
from pages.ui.shared.widgets import explained, next_step, page_path, plain
from pages.ui.shared.workspace import Workspace


def run_example(workspace: Workspace, example: Example) -> None:
    workspace.form = Form()
    workspace.load(example.table())
    workspace.form.adopt(example.design)
    start_allocation(workspace)
    st.switch_page(page_path("design"))


def render(workspace: Workspace) -> None:
    st.title("Trial arms that are alike where it counts")
    st.markdown(
        "EvenArms takes a spreadsheet of patients and divides them among your treatment arms. "
        "It chooses the split that makes the least certain estimate of *which treatment suits which patient* as "
        "precise as it can be. "
        "It also proves how much better any other split could be, and your data stays on the computer that runs it."
    )
    next_step("Upload your patients", "patients")
    sign_in_panel(workspace)

    st.subheader("Or try a simulated cohort")
    blocked = workspace.is_running(JOB)
    if workspace.upload is not None and workspace.result is not None:
        blocked |= not st.checkbox(f"Let an example replace {plain(workspace.upload.name)} and the result")
    elif workspace.table is not None:
        st.caption("Running an example replaces the table and the result that you have now.")
    for column, example in zip(st.columns(len(EXAMPLES), border=True), EXAMPLES, strict=True):
        with column, explained():
            st.markdown(f"**{example.title}** :gray-badge[simulated]")
            st.markdown(example.summary)
            if st.button(
                "Allocate this cohort", key=f"example.{example.title}", icon=":material/play_arrow:", disabled=blocked
            ):
                run_example(workspace, example)

    open_panel(workspace)
    st.caption(
        "The method is that of Li, Zhang, Khademi and Yang (2023), New England Journal of Statistics in Data Science "
        "1(3). EvenArms is not a certified medical device or trial system: have a statistician review the design."
    )


show(render)
