"""Results: the verdict first, then the evidence."""

from collections.abc import Callable

import streamlit as st

from core.allocation.result import Allocation
from core.assessment import verdict
from core.assessment.assess import Assessment, assess
from pages.ui.results import tabs as evidence
from pages.ui.results.compare import compare_tab
from pages.ui.results.downloads import handover_downloads, main_downloads
from pages.ui.shared.job_panel import job_panel
from pages.ui.shared.saved_run import save_panel
from pages.ui.shared.shell import show
from pages.ui.shared.solving import JOB, Watching
from pages.ui.shared.widgets import empty_state, explained, next_step, plain, show_notices
from pages.ui.shared.workspace import Workspace


def show_verdict(allocation: Allocation, assessment: Assessment) -> None:
    efficiency, chance, solution = allocation.efficiency, assessment.chance, allocation.solution
    with st.container(border=True):
        with st.container(horizontal=True, gap="medium"):
            for label, value, meaning in (
                (
                    "Efficiency",
                    f"{efficiency:.1%}",
                    "100% is a perfectly even split, which whole patients rarely allow.",
                ),
                ("By chance", f"{chance.median_efficiency:.1%}", "The median efficiency of random allocations."),
                (
                    "From the best possible",
                    f"≤ {verdict.gap_text(allocation.gap)}" if allocation.gap else "Optimal",
                    "Proved, not estimated.",
                ),
                (
                    "Largest difference",
                    f"{allocation.max_smd:.3f}",
                    "Between arms, in standard deviations. Under 0.1 is negligible. Being missing does not count.",
                ),
            ):
                st.metric(label, value, help=meaning, width="content")
        sentences = [
            verdict.efficiency_sentence(efficiency),
            verdict.chance_sentence(efficiency, chance),
            verdict.proof_sentence(solution),
        ]
        st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
        sizes = ", ".join(f"{name}: {size:,}" for name, size in allocation.sizes.items())
        st.caption(plain(f"{sizes} patients. {verdict.ending_sentence(solution)}"))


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
    with st.spinner("Comparing with random designs"):
        assessment = workspace.cached(
            "assessment",
            allocation,
            lambda: assess(
                prepared.problem, prepared.covariates, prepared.design.arms, allocation.solution.arm_of, allocation.seed
            ),
        )
    show_verdict(allocation, assessment)
    with st.container():
        show_notices(allocation.notices, most_warnings=2)
    main_downloads(workspace, allocation, assessment)
    with st.expander("For a real trial: save the run, blinded list, REDCap", icon=":material/save:"):
        save_panel(workspace)
        handover_downloads(workspace, allocation)

    pool = allocation.pool
    tabs: dict[str, Callable[[], None]] = {
        "Who goes where": lambda: evidence.allocation_tab(workspace, allocation),
        "Baseline balance": lambda: evidence.balance_tab(assessment),
        "Against chance": lambda: evidence.chance_tab(allocation, assessment),
        "Weakest point": lambda: evidence.weakest_tab(allocation, assessment),
        **({"The draw": lambda: evidence.pool_tab(allocation, pool)} if pool else {}),
        "Score another allocation": lambda: compare_tab(workspace, allocation),
        "Methods and settings": lambda: evidence.details_tab(allocation),
    }
    for tab, draw in zip(st.tabs(list(tabs), key="results.tabs"), tabs.values(), strict=True):
        with tab, explained():
            draw()


show(render)
