"""The primary analysis on the page: its conclusions, tables and randomisation test."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import streamlit as st

from core.export.spreadsheet import EXCEL_ROWS, to_csv
from core.jobs import Job
from core.outcomes.analysis import Analysis
from core.outcomes.data.diagnostics import CriticalWarning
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
from .choices import adjustment_source, direction_question, on_this_page
from .state import Outcomes

JOB = "randomisation"
NULL_TRIALS = 4000
MAX_ROWS_SHOWN = 20_000
DIRECTION = {Remedy.WHICH_IS_BETTER, Remedy.EVENT_IS}


def show_sentences(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))


def show_conclusions(analysis: Analysis) -> None:
    # The page assumes no direction, so the notice that one was assumed does not apply.
    notices = [notice for notice in analysis.notices if not DIRECTION & set(notice.remedies)]
    notices = [replace(notice, remedies=on_this_page(notice.remedies)) for notice in notices]
    critical = [notice for notice in notices if isinstance(notice, CriticalWarning)]
    with st.container():
        show_notices(critical)
    with st.container(border=True):
        words, chart = st.columns((6, 5))
        with words:
            show_sentences(wording.conclusions(analysis, _leading_test(analysis)))
            st.markdown(f"{plain(wording.population_sentence(analysis))} {adjustment_source(analysis)}")
            st.caption(f"{wording.model_sentence(analysis)} CI: {term('confidence interval')}.")
            if analysis.plan.lower_is_better is None:
                st.markdown(f"Next, choose above **{direction_question(analysis)}**, to see which arm this favours.")
        with chart:
            show_chart(forest_plot(analysis), "forest")
    with st.container():
        show_notices(notice for notice in notices if notice not in critical)


def _leading_test(analysis: Analysis) -> RandomisationAnalysis | None:
    """The randomisation test, if it must come first. Re-randomising waves takes minutes, so that waits for a click."""
    if not analysis._lacks_randomness:
        return None
    if (record := analysis.trial.record) and record.waves:
        st.markdown("First run the test on the **Randomisation test** tab below.")
        return None
    with st.spinner("Running the randomisation test"):
        return analysis.randomisation_analysis


def downloads(analysis: Analysis) -> None:
    download("Download report", analysis.report_html, "analysis.html", type="primary")
    if analysis.plan.lower_is_better is None:
        return
    if analysis.advice:
        download("Download recommendations", lambda: decisions_csv(analysis), "decisions.csv")
    too_long = len(analysis.trial.sheet) >= EXCEL_ROWS
    download("Excel", lambda: decisions_workbook(analysis), "decisions.xlsx", disabled=too_long)


def averages_tab(workspace: Workspace, analysis: Analysis) -> None:
    if analysis.primary.curves:
        show_chart(survival_chart(analysis), "survival")
    st.markdown(f"**Each arm against {plain(analysis.control)}**")
    show_text_table(tables.contrast_table(analysis))
    if analysis.plan.contrasts:
        st.markdown("**Planned contrasts**")
        show_text_table(tables.planned_table(analysis))
    st.markdown("**Outcomes by arm**")
    show_text_table(tables.arm_table(analysis))
    if analysis.plan.lower_is_better is not None:
        st.markdown(plain(wording.average_sentence(analysis)))
    with st.expander("Statistical methods", icon=":material/functions:"):
        st.markdown(plain(methods_paragraph(analysis)))
    hint = (
        "One row for each patient, with the design and the candidate allocations. Use it for repeated measures, "
        "competing risks or sensitivity analyses."
    )
    download(
        "Table for R or SAS", lambda: to_csv(analysis.analysis_table(), bom=False), "analysis-table.csv", help=hint
    )


def flow_tab(workspace: Workspace, analysis: Analysis) -> None:
    show_text_table(tables.flow_table(analysis))
    listed = workspace.cached("left out", analysis, lambda: analysis.left_out)
    if listed.empty:
        st.markdown("No patient is excluded: every patient has an arm and an outcome.")
        return
    st.markdown(
        "These rows are excluded from the analysis. The results may be biased if outcomes are missing for reasons "
        "related to the patients' condition."
    )
    show_table(listed.head(MAX_ROWS_SHOWN).rename(columns=str.capitalize))
    download("Download the list", lambda: to_csv(listed), "left-out.csv")


def randomisation_tab(workspace: Workspace, analysis: Analysis) -> None:
    state = workspace.state(Outcomes)
    if not has_test(analysis.trial):
        st.markdown(f"{wording.NO_TEST} Open the saved run on the Home page, then upload its outcomes here.")
        return

    def work(job: Job) -> None:
        job.report(0, "Comparing with the other possible allocations")
        if (tested := RandomisationAnalysis.of(analysis.primary, job.should_stop)) is None:
            return
        found = [*wording.randomisation_sentences(analysis, tested), *(notice.text for notice in tested.notices)]
        job.report(0, "Checking the test by simulation", found)
        for level in tested.randomisation.simulate_level(NULL_TRIALS, np.random.default_rng(1), job.should_stop):
            so_far = [*found, wording.level_sentence(level)]
            job.report(level.trials / NULL_TRIALS, "Checking the test by simulation", so_far)

    st.markdown(
        f"A {term('randomisation test')} compares the selected allocation with the others that could have been "
        "selected. It relies only on the randomisation, so it is valid even if the model is wrong. Decide in advance "
        "which of its two p-values is the primary one."
    )
    if st.button("Run the test", icon=":material/play_arrow:", disabled=workspace.is_running(JOB)):
        workspace.start(JOB, "Randomisation test", work)
        state.tested = analysis
        st.rerun()
    current = state.tested is analysis
    if not job_panel(workspace, JOB, show_sentences if current else None) and current:
        show_sentences(workspace.jobs[JOB].snapshot.partial or ["The test was stopped before it had a result."])
