"""Results: a summary, followed by the details in tabs."""

from collections.abc import Callable
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from core.assessment.assess import Assessment
from core.errors import MissingValues, Notice
from core.remedies import Remedy
from pages.ui.enrol.disclosure import arms_are_open
from pages.ui.patients.mending import mends
from pages.ui.results import tabs as details
from pages.ui.results.downloads import export_tab, main_downloads
from pages.ui.results.evaluation import evaluation_tab
from pages.ui.results.randomisation import methods_tab, randomisation_tab
from pages.ui.results.verdict import show_verdict
from pages.ui.shared.comparison import compare_runs, show_dropped
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import Mend, show_notices
from pages.ui.shared.run_picker import shown_run
from pages.ui.shared.runs import Run
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Started
from pages.ui.shared.widgets import empty_state, explained, next_step, page_path, plain, title_row
from pages.ui.shared.workspace import Workspace


def show_purpose(workspace: Workspace, run: Run) -> None:
    """Says what to do next with a final randomisation, or what has changed since an exploratory run."""
    runs = workspace.runs
    if run in runs.unsaved:
        st.warning("Save the run now: it is the only record of this final randomisation.", icon=":material/save:")
    elif changes := workspace.changes_since(run):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(plain(f"Since this run, {' and '.join(changes)}."), icon=":material/history:")
            next_step("Run again", "design", type="secondary")
    show_dropped(runs)
    if run.allocation.stamp and run.allocation.stamp.replaced:
        st.caption(plain(" ".join(run.allocation.stamp.sentences()[1:])))


def show_run_notices(workspace: Workspace, run: Run, top: DeltaGenerator, running: bool) -> None:
    """No fix is offered if it would reallocate patients who may already be receiving treatment."""
    may_fix = run.inputs is not None and not (run.is_final or running or workspace.changes_since(run))

    def buttons(notice: Notice) -> list[Mend]:
        return mends(workspace, "results", notice) if may_fix else []

    # The summary already says if the allocation is not randomised, and missing data is reported in a tab.
    notices = [
        notice
        for notice in run.allocation.notices
        if not isinstance(notice, MissingValues) and (notice.level == "warning" or Remedy.POOL not in notice.remedies)
    ]
    # A warning about the randomisation itself is never collapsed.
    about_data = run.allocation.prepared.notices
    warnings = (notice for notice in notices if notice.level == "warning" and notice not in about_data)
    about_run = [notice for notice in warnings if notice.remedies != (Remedy.EFFORT,)]
    collapsed = st.container()
    with top:
        show_notices(about_run, most_warnings=len(about_run), about="the run", mends=buttons)
        rest = (notice for notice in notices if notice not in about_run)
        show_notices(rest, most_warnings=1, mends=buttons, fold_in=collapsed)


def show_job(workspace: Workspace) -> bool:
    """A failure is reported once, and not above the run shown here, which it does not concern."""
    started = workspace.state(Started)
    with st.container():
        running = workspace.is_running(JOB) and job_panel(workspace, JOB)
    if started.redirect and (job := workspace.jobs.get(JOB)) and job.snapshot.error:
        st.toast("The new run did not finish. The Design page says why.", icon=":material/info:")
    started.redirect &= running
    return running


def settings_tab(workspace: Workspace, run: Run) -> None:
    hint = "Replaces the table and the choices on the Patients and Design pages. No run is changed."
    if st.button("Start a new design from this run", icon=":material/edit:", help=hint):
        workspace.restore(run)
        st.switch_page(page_path("design"))
    methods_tab(run.allocation)


def compare_tab(workspace: Workspace, run: Run) -> None:
    with st.container(), explained():
        compare_runs(workspace)
    if not run.allocation.prepared.design.cluster_trial:
        with st.expander("Evaluate an allocation that is already in the table"):
            evaluation_tab(workspace, run.allocation)


def render(workspace: Workspace) -> None:
    downloads = title_row("Results")
    running = show_job(workspace)
    with st.container():
        run = shown_run(workspace)
    if run is None:
        if workspace.table is None:
            empty_state(
                "There is no allocation yet. Start by uploading a table of patients.", "Upload patients", "patients"
            )
        elif not running:
            empty_state("Your patients are loaded, but not yet allocated.", "Design the arms", "design")
        return
    if not arms_are_open(workspace, run.record):
        return

    allocation = run.allocation
    with downloads:
        main_downloads(workspace, run)
    with (top := st.container()):
        show_purpose(workspace, run)
    with st.spinner("Comparing with random designs"):
        assessment = allocation.assessed()
    show_verdict(allocation)
    show_run_notices(workspace, run, top, running)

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
    tabs["Compare"] = partial(compare_tab, workspace, run)
    tabs["Export"] = partial(export_tab, workspace, run)
    tabs["Methods and settings"] = partial(settings_tab, workspace, run)
    for tab, show_tab in zip(st.tabs(list(tabs), key="results.tabs"), tabs.values(), strict=True):
        with tab, explained():
            show_tab()


show(render)
