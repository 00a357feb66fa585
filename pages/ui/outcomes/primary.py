"""The primary analysis on the page: the verdict, and the evidence behind it."""

from collections.abc import Iterable

import numpy as np
import streamlit as st

from core.export.spreadsheet import EXCEL_ROWS, to_csv
from core.jobs import Job
from core.outcomes.analysis import Analysis
from core.outcomes.export import decisions_csv, decisions_workbook
from core.outcomes.present import tables, wording
from core.outcomes.present.charts import forest_plot, survival_chart
from core.outcomes.present.methods import methods_paragraph
from core.outcomes.randomisation import RandomisationAnalysis, has_test
from core.remedies import Remedy

from ..shared.glossary import term
from ..shared.job_panel import job_panel
from ..shared.notices import show_notices
from ..shared.widgets import download, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .state import Outcomes

JOB = "randomisation"
NULL_TRIALS = 4000
MAX_ROWS_SHOWN = 20_000
CRITICAL_REMEDIES = {Remedy.EVENT, Remedy.CLUSTER}  # a warning with such a way out puts the verdict itself in doubt


def show_sentences(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))


def show_conclusions(analysis: Analysis) -> None:
    # The page assumes no direction, so the notice that one was assumed does not apply.
    notices = [notice for notice in analysis.notices if Remedy.WHICH_IS_BETTER not in notice.remedies]
    critical = [notice for notice in notices if notice.level == "warning" and CRITICAL_REMEDIES & set(notice.remedies)]
    with st.container():
        show_notices(critical)
    with st.container(border=True):
        words, chart = st.columns((6, 5))
        with words:
            show_sentences(wording.conclusions(analysis))
            st.caption(f"{plain(wording.population_sentence(analysis))} What is a {term('confidence interval')}?")
            if analysis.plan.lower_is_better is None:
                st.markdown("Next, say above **which is better**, to see which arm this favours.")
        with chart:
            show_chart(forest_plot(analysis), "forest")
    with st.container():
        show_notices(notice for notice in notices if notice not in critical)


def downloads(analysis: Analysis) -> None:
    download("Download report", analysis.report_html, "analysis.html", type="primary")
    if analysis.plan.lower_is_better is None:
        return
    if analysis.advice:
        download("Download decisions", lambda: decisions_csv(analysis), "decisions.csv")
    too_long = len(analysis.trial.sheet) >= EXCEL_ROWS
    download("Excel", lambda: decisions_workbook(analysis), "decisions.xlsx", disabled=too_long)


def averages_tab(workspace: Workspace, analysis: Analysis) -> None:
    if analysis.primary.curves:
        show_chart(survival_chart(analysis), "survival")
    st.markdown(f"**Each arm against {plain(analysis.control)}**")
    show_text_table(tables.contrast_table(analysis))
    st.markdown("**Each arm**")
    show_text_table(tables.arm_table(analysis))
    with st.expander("How this was worked out", icon=":material/functions:"):
        st.markdown(plain(methods_paragraph(analysis)))


def flow_tab(workspace: Workspace, analysis: Analysis) -> None:
    show_text_table(tables.flow_table(analysis))
    listed = workspace.cached("left out", analysis, lambda: analysis.left_out)
    if listed.empty:
        st.markdown("Nobody is left out: every patient has an arm and an outcome.")
        return
    st.markdown(
        "These rows are left out. If the reason for a missing outcome is tied to how the patient was doing, the "
        "results can be biased."
    )
    show_table(listed.head(MAX_ROWS_SHOWN).rename(columns=str.capitalize))
    download("Download the list", lambda: to_csv(listed), "left-out.csv")


def randomisation_tab(workspace: Workspace, analysis: Analysis) -> None:
    state = workspace.state(Outcomes)
    if not has_test(analysis.trial):
        st.markdown(f"{wording.NO_TEST} Open the saved run on the Home page, and then give its outcomes here.")
        return

    def work(job: Job) -> None:
        job.report(0, "Comparing with the allocations that could have been drawn")
        if (tested := RandomisationAnalysis.of(analysis.primary, job.should_stop)) is None:
            return
        found = [*wording.randomisation_sentences(analysis, tested), *(notice.text for notice in tested.notices)]
        job.report(0, "Checking the test by simulation", found)
        for level in tested.randomisation.simulate_level(NULL_TRIALS, np.random.default_rng(1), job.should_stop):
            so_far = [*found, wording.level_sentence(level)]
            job.report(level.trials / NULL_TRIALS, "Checking the test by simulation", so_far)

    st.markdown(
        f"A {term('randomisation test')} compares the allocation that was drawn with others that could have been. "
        "It rests on the draw alone, so it holds even if the model is wrong. Decide beforehand which of its two "
        "p-values counts."
    )
    if st.button("Run the test", icon=":material/play_arrow:", disabled=workspace.is_running(JOB)):
        workspace.start(JOB, "Randomisation test", work)
        state.tested = analysis
        st.rerun()
    current = state.tested is analysis
    if not job_panel(workspace, JOB, show_sentences if current else None) and current:
        show_sentences(workspace.jobs[JOB].snapshot.partial or ["Stopped before there was an answer."])
