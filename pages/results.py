"""Results: the verdict first, then the evidence."""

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
from pages.ui.results import tabs as evidence
from pages.ui.results.compare import compare_tab
from pages.ui.results.downloads import handover_tab, main_downloads
from pages.ui.results.draw import draw_tab, methods_tab
from pages.ui.results.verdict import show_verdict
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import Mend, show_notices
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Watching, latest_real_draw
from pages.ui.shared.widgets import empty_state, explained, next_step, plain, title_row
from pages.ui.shared.workspace import Workspace


def show_purpose(workspace: Workspace, allocation: Allocation) -> None:
    """What this result is for, and what comes next."""
    real = latest_real_draw(workspace)
    if allocation.stamp:
        text = plain(" ".join(allocation.stamp.sentences()))
        st.success(f"{text} Next, save the run: it is the record of this draw.", icon=":material/verified:")
    elif allocation.exploring:
        st.caption("Exploring, and the downloads say so. Next, to allocate for real, choose “A real trial” on Design.")
    if real and real.stamp and not allocation.stamp and st.button(f"Back to the real draw {real.stamp.fingerprint}"):
        workspace.show_result(real)
        st.rerun()


def show_own_notices(workspace: Workspace, allocation: Allocation, top: DeltaGenerator, running: bool) -> None:
    """Patients who may be under treatment are not invited to be allocated again."""
    is_settled = allocation.stamp or isinstance(allocation, RecordedAllocation)

    def buttons(notice: Notice) -> list[Mend]:
        return [] if is_settled or running or workspace.result_is_stale else mends(workspace, "results", notice)

    # The verdict says what is not a randomisation, and missing data has its summary.
    notices = (n for n in allocation.notices if not isinstance(n, MissingValues) and Remedy.POOL not in n.remedies)
    folded = st.container()
    with top:
        show_notices(notices, most_warnings=1, mends=buttons, fold_in=folded)


def render(workspace: Workspace) -> None:
    downloads = title_row("Results")
    with st.container():
        running = job_panel(workspace, JOB)
    workspace.state(Watching).waiting &= running
    allocation = workspace.result
    if allocation is None:
        if workspace.table is None:
            empty_state(
                "There is no allocation yet. It starts with a table of patients.", "Upload patients", "patients"
            )
        elif not running:
            empty_state("Your patients are loaded, but not yet allocated.", "Design the arms", "design")
        return

    prepared = allocation.prepared
    with downloads:
        main_downloads(workspace, allocation)
    with (top := st.container()):
        if running:
            st.info("A new run is under way. Below is the result of the one before.", icon=":material/history:")
        elif workspace.result_is_stale:
            text = f"This result, for {prepared.table.name}, is out of date: the table or the settings have changed."
            words, button = st.columns([4, 1], vertical_alignment="center")
            words.warning(plain(text), icon=":material/history:")
            with button:
                next_step("Run again", "design", width="stretch")
        show_purpose(workspace, allocation)
    with st.spinner("Comparing with random designs"):
        assessment = allocation.assessed()
    show_verdict(allocation)
    show_own_notices(workspace, allocation, top, running)

    pool = allocation.pool
    tabs: dict[str, Callable[[], None]] = {
        "Who goes where": lambda: evidence.allocation_tab(workspace, allocation),
        "Baseline balance": lambda: evidence.balance_tab(workspace, allocation),
        "Against chance": lambda: evidence.chance_tab(allocation, assessment),
    }
    if isinstance(assessment, Assessment):
        tabs["Weakest point"] = partial(evidence.weakest_tab, allocation, assessment)
    if pool:
        tabs["The draw"] = partial(draw_tab, allocation, pool, assessment)
    if not prepared.design.cluster_trial:
        tabs["Score another allocation"] = partial(compare_tab, workspace, allocation)
    tabs["Hand over"] = partial(handover_tab, workspace, allocation)
    tabs["Methods and settings"] = partial(methods_tab, allocation)
    for tab, draw in zip(st.tabs(list(tabs), key="results.tabs"), tabs.values(), strict=True):
        with tab, explained():
            draw()


show(render)
