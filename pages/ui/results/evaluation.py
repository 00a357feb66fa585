"""Evaluates an allocation that is already in the table."""

from dataclasses import dataclass, replace

import streamlit as st

from core.allocation.design import MOST_ARMS
from core.allocation.evaluate import Evaluation, evaluate_column
from core.allocation.result import Allocation
from core.assessment.assess import Assessment
from core.charts.balance import love_plot
from core.charts.distributions import chance_chart
from core.jobs import Job
from core.problem.balance import Balance, parse_ratio
from core.solver.control import Control
from core.solver.settings import Settings

from ..shared.job_panel import job_panel
from ..shared.notices import show_notices
from ..shared.widgets import kept, plain, show_chart
from ..shared.workspace import Workspace

JOB = "evaluate"


@dataclass
class EvaluationState:
    column: str | None = None
    ratio: str = ""
    asked: object = None
    evaluated: tuple[object, Evaluation] | None = None


def evaluation_tab(workspace: Workspace, allocation: Allocation) -> None:
    table = allocation.prepared.table
    state = workspace.state_for(table, EvaluationState)
    design = allocation.prepared.design
    st.markdown("An allocation made by another method is evaluated on the same covariates.")
    candidates = workspace.cached(
        "arm columns",
        allocation,
        lambda: [
            c.name for c in table.columns if c.name not in (design.covariates or ()) and 2 <= c.distinct <= MOST_ARMS
        ],
    )
    if not candidates:
        st.caption("No other column of this table could contain an allocation.")
        return
    if state.column not in candidates:
        state.column = None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("Arm column", candidates, None, width=260, **kept(state, "column"))
        hint = "The allocation ratio that was intended, such as 2:1, with the arms in sorted order."
        st.text_input("Intended ratio", placeholder="Equal", help=hint, width=160, **kept(state, "ratio"))
        clicked = st.button("Evaluate", disabled=state.column is None or workspace.is_running(JOB))
    inputs = (allocation, state.column, state.ratio)
    column = state.column
    if clicked and column:
        other_design = replace(design, balance=Balance(parse_ratio(state.ratio) if state.ratio.strip() else None))

        def work(job: Job) -> None:
            settings = Settings(seed=allocation.seed, effort=min(1.0, allocation.settings.planned_effort))
            control = Control(should_stop=job.should_stop)
            state.evaluated = (
                inputs,
                evaluate_column(table, column, other_design, settings, lambda now: job.report(now.fraction), control),
            )

        workspace.start(JOB, "Evaluating the other allocation", work)
        state.asked = inputs
    if state.asked != inputs or job_panel(workspace, JOB) or state.evaluated is None or state.evaluated[0] != inputs:
        return
    evaluation = state.evaluated[1]
    st.markdown(plain(" ".join(evaluation.sentences())))
    show_notices(notice for notice in evaluation.notices if notice not in allocation.notices)
    if isinstance(evaluation.assessment, Assessment):
        show_chart(
            chance_chart(evaluation.assessment.chance, reference=evaluation.ours.objective), "evaluated random designs"
        )
    show_chart(love_plot(evaluation.assessment.smds, external=True), "evaluated love plot")
