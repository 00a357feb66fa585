"""Results: the verdict first, then the evidence."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from core.allocation.result import Allocation
from core.allocation.shortcomings import NOT_A_RANDOMISATION
from core.allocation.wording import arms_sentence, chances_sentence, ending_sentence, lot_sentence, verdict_sentences
from core.assessment.assess import Assessment
from core.assessment.means import MeansAssessment
from core.assessment.verdict import gap_text
from pages.ui.results import tabs as evidence
from pages.ui.results.compare import compare_tab
from pages.ui.results.downloads import handover_downloads, main_downloads
from pages.ui.results.draw import draw_tab, methods_tab
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.notices import show_notices
from pages.ui.shared.saved_run import save_panel
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Watching, latest_real_draw
from pages.ui.shared.widgets import empty_state, explained, next_step, plain
from pages.ui.shared.workspace import Workspace


def headline_figures(allocation: Allocation, assessment: Assessment | MeansAssessment) -> list[tuple[str, str, str]]:
    difference = (
        "Largest difference",
        f"{allocation.max_smd:.3f}",
        "Between arms, in standard deviations. Under 0.1 is negligible. Being missing does not count.",
    )
    if isinstance(assessment, MeansAssessment):
        return [
            difference,
            ("Balance score", f"{assessment.score:.3g}", "The squared differences of the means. Lower is better."),
            ("A random allocation", f"{assessment.median:.3g}", "The median score of random allocations."),
        ]
    gap = f"≤ {gap_text(allocation.gap)}" if allocation.gap else "Optimal"
    return [
        ("Efficiency", f"{allocation.efficiency:.1%}", "100% is a perfectly even split, which is rarely possible."),
        ("By chance", f"{assessment.chance.median_efficiency:.1%}", "The median efficiency of random allocations."),
        ("From the best possible", gap, "Proved, not estimated."),
        difference,
    ]


def show_verdict(allocation: Allocation, assessment: Assessment | MeansAssessment) -> None:
    pool = allocation.pool
    with st.container(border=True):
        with st.container(horizontal=True, gap="medium"):
            for label, value, meaning in headline_figures(allocation, assessment):
                st.metric(label, value, help=meaning, width="content")
        sentences = verdict_sentences(allocation, assessment)
        if pool:
            sentences.append(f"{lot_sentence(pool)} {chances_sentence(pool)}")
        elif allocation.search:
            sentences.append(NOT_A_RANDOMISATION)
        st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
        st.caption(plain(f"{arms_sentence(allocation)} {ending_sentence(allocation)}"))


def show_purpose(workspace: Workspace, allocation: Allocation) -> None:
    real = latest_real_draw(workspace)
    if allocation.stamp:
        text = plain(" ".join(allocation.stamp.sentences()))
        st.success(f"{text} Keep the saved run: it is the record of this draw.", icon=":material/verified:")
    elif allocation.exploring:
        st.caption("Exploring: the downloads say so. To allocate for real, choose “A real trial” on the Design page.")
    if real and real.stamp and not allocation.stamp and st.button(f"Back to the real draw {real.stamp.fingerprint}"):
        workspace.show_result(real)
        st.rerun()


def render(workspace: Workspace) -> None:
    st.title("Results")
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
    with st.container():
        if running:
            st.info("A new run is under way. Below is the result of the one before.", icon=":material/history:")
        elif workspace.result_is_stale:
            text = f"This result, for {prepared.table.name}, is out of date: the table or the settings have changed."
            st.warning(plain(text), icon=":material/history:")
            next_step("Run again", "design")
        show_purpose(workspace, allocation)
    with st.spinner("Comparing with random designs"):
        assessment = workspace.cached("assessment", allocation, allocation.assessed)
    show_verdict(allocation, assessment)
    with st.container():
        said = verdict_sentences(allocation)
        show_notices((notice for notice in allocation.notices if notice.text not in said), most_warnings=2)
    main_downloads(workspace, allocation, assessment)
    with st.expander(
        "For a real trial: save the run, blinded list, REDCap", bool(allocation.stamp), icon=":material/save:"
    ):
        save_panel(workspace)
        handover_downloads(workspace, allocation)

    pool = allocation.pool
    tabs: dict[str, Callable[[], None]] = {
        "Who goes where": lambda: evidence.allocation_tab(workspace, allocation),
        "Baseline balance": lambda: evidence.balance_tab(assessment),
        "Against chance": lambda: evidence.chance_tab(allocation, assessment),
    }
    if isinstance(assessment, Assessment):
        tabs["Weakest point"] = partial(evidence.weakest_tab, allocation, assessment)
    if pool:
        tabs["The draw"] = partial(draw_tab, allocation, pool, assessment)
    if not prepared.design.cluster_trial:
        tabs["Score another allocation"] = partial(compare_tab, workspace, allocation)
    tabs["Methods and settings"] = partial(methods_tab, allocation)
    for tab, draw in zip(st.tabs(list(tabs), key="results.tabs"), tabs.values(), strict=True):
        with tab, explained():
            draw()


show(render)
