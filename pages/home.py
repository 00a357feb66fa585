"""Home: what EvenArms does, and simulated examples."""

import streamlit as st

from core.simulated import EXAMPLES, Example
from pages.ui.enrol.sign_in import sign_in_panel
from pages.ui.shared.form import Form
from pages.ui.shared.glossary import term
from pages.ui.shared.saved_run import open_panel
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, start_allocation
from pages.ui.shared.widgets import explained, next_step, page_path, plain
from pages.ui.shared.workspace import Workspace

OTHER_TASKS = (
    ("sample_size", "Calculate a sample size", "calculate"),
    ("enrol", "Randomise patients one at a time", "person_add"),
    ("outcomes", "Analyse a completed trial", "monitoring"),
    ("learn", "Why balance?", "school"),
)


def run_example(workspace: Workspace, example: Example) -> None:
    workspace.form = Form()
    workspace.load(example.table())
    workspace.form.adopt(example.design)
    workspace.mark_as_preset()
    start_allocation(workspace, workspace.inputs())
    st.switch_page(page_path("design"))


def render(workspace: Workspace) -> None:
    st.title("Randomise patients into balanced arms")
    st.markdown(
        "EvenArms allocates a spreadsheet of patients to treatment arms that are balanced on age, sex and any other "
        "baseline covariates. It generates many well-balanced allocations and selects one at random "
        f"({term('constrained randomisation')}), so that the trial can better estimate which treatment suits which "
        "patient. Your data stays on the computer that runs EvenArms."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        next_step("Upload your patients", "patients")
        st.caption("Then set up the arms and download the allocation.")
    sign_in_panel(workspace)

    st.header("Or try a simulated cohort", anchor=False)
    blocked = workspace.is_running(JOB)
    if workspace.table is not None and workspace.has_own_choices:
        blocked |= not st.checkbox(f"Let an example replace {plain(workspace.table.name)} and its settings")
    for column, example in zip(st.columns(len(EXAMPLES), border=True), EXAMPLES, strict=True):
        with column, explained():
            st.markdown(f"**{example.title}** :gray-badge[simulated]")
            st.container(height="stretch").markdown(example.summary)
            if st.button(
                "Allocate this cohort", key=f"example.{example.title}", icon=":material/play_arrow:", disabled=blocked
            ):
                run_example(workspace, example)

    with st.container(horizontal=True):
        for page, label, symbol in OTHER_TASKS:
            st.page_link(page_path(page), label=label, icon=f":material/{symbol}:")
    open_panel(workspace)
    st.caption(
        "The method is that of Li, Zhang, Khademi and Yang (2023), New England Journal of Statistics in Data Science "
        "1(3). EvenArms is not a certified medical device or trial system: have a statistician review the design."
    )


show(render)
