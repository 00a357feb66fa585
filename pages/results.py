"""Results: a summary, followed by the details in tabs."""

from collections.abc import Callable
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.allocation.result import Allocation
from core.assessment.assess import Assessment
from core.errors import MissingValues, Notice
from core.remedies import Remedy
from core.trial.record import RecordedAllocation
from pages.ui.patients.mending import mends
from pages.ui.results import tabs as details
from pages.ui.results.downloads import export_tab, main_downloads
from pages.ui.results.evaluation import evaluation_tab
from pages.ui.results.randomisation import methods_tab, randomisation_tab
from pages.ui.results.verdict import show_verdict
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import Mend, show_notices
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Redirect, latest_final_randomisation
from pages.ui.shared.widgets import empty_state, explained, next_step, plain, title_row
from pages.ui.shared.workspace import Workspace


def show_purpose(workspace: Workspace, allocation: Allocation) -> None:
    """Shows whether the result is exploratory or final, and the next step."""
    final = latest_final_randomisation(workspace)
    if allocation.stamp:
        text = plain(" ".join(allocation.stamp.sentences()))
        st.success(f"{text} Save the run now: it is the record of this randomisation.", icon=":material/verified:")
    elif allocation.exploring:
        st.caption(
            "This is an exploratory run, and its downloads say so. For a real trial, choose “Final randomisation” "
            "on the Design page."
        )
    if allocation.stamp or final is None or final.stamp is None:
        return
    if st.button(f"Return to final randomisation {final.stamp.fingerprint}"):
        workspace.show_result(final)
        st.rerun()


def show_run_notices(workspace: Workspace, allocation: Allocation, top: DeltaGenerator, running: bool) -> None:
    """No fix is offered if it would reallocate patients who may already be receiving treatment."""
    is_final = allocation.stamp or isinstance(allocation, RecordedAllocation)

    def buttons(notice: Notice) -> list[Mend]:
        return [] if is_final or running or workspace.result_is_stale else mends(workspace, "results", notice)

    # The summary already says if the allocation is not randomised, and missing data is reported in a tab.
    notices = (n for n in allocation.notices if not isinstance(n, MissingValues) and Remedy.POOL not in n.remedies)
    collapsed = st.container()
    with top:
        show_notices(notices, most_warnings=1, mends=buttons, fold_in=collapsed)


def render(workspace: Workspace) -> None:
    downloads = title_row("Results")
    with st.container():
        running = job_panel(workspace, JOB)
    workspace.state(Redirect).pending &= running
    allocation = workspace.result
    if allocation is None:
        if workspace.table is None:
            empty_state(
                "There is no allocation yet. Start by uploading a table of patients.", "Upload patients", "patients"
            )
        elif not running:
            empty_state("Your patients are loaded, but not yet allocated.", "Design the arms", "design")
        return

    prepared = allocation.prepared
    with downloads:
        main_downloads(workspace, allocation)
    with (top := st.container()):
        if running:
            st.info("A new run is in progress. The previous result is shown below.", icon=":material/history:")
        elif workspace.result_is_stale:
            text = f"This result, for {prepared.table.name}, is out of date: the table or the settings have changed."
            text_column, button_column = st.columns([4, 1], vertical_alignment="center")
            text_column.warning(plain(text), icon=":material/history:")
            with button_column:
                next_step("Run again", "design", width="stretch")
        show_purpose(workspace, allocation)
    with st.spinner("Comparing with random designs"):
        assessment = allocation.assessed()
    show_verdict(allocation)
    show_run_notices(workspace, allocation, top, running)

    pool = allocation.pool
    tabs: dict[str, Callable[[], None]] = {
        "Allocation": lambda: details.allocation_tab(workspace, allocation),
        "Baseline balance": lambda: details.balance_tab(workspace, allocation),
        "Random designs": lambda: details.random_designs_tab(allocation, assessment),
    }
    if isinstance(assessment, Assessment):
        tabs["Eigenvalues"] = partial(details.eigenvalues_tab, allocation, assessment)
    if pool:
        tabs["Randomisation"] = partial(randomisation_tab, allocation, pool, assessment)
    if not prepared.design.cluster_trial:
        tabs["Evaluate another allocation"] = partial(evaluation_tab, workspace, allocation)
    tabs["Export"] = partial(export_tab, workspace, allocation)
    tabs["Methods and settings"] = partial(methods_tab, allocation)
    for tab, show_tab in zip(st.tabs(list(tabs), key="results.tabs"), tabs.values(), strict=True):
        with tab, explained():
            show_tab()


show(render)
