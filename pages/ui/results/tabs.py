"""The evidence behind the verdict, one tab for each question."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from core.allocation.result import Allocation
from core.assessment import captions
from core.assessment.assess import Assessment
from core.assessment.means import MeansAssessment
from core.charts.balance import MOST_POINTS, eigenvalue_chart, love_plot, scatter_by_arm, weakest_direction_chart
from core.charts.distributions import chance_chart, prediction_chart
from core.charts.run import score_chart
from core.trial.cohort import unused_name

from ..shared.widgets import kept, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace

MOST_ROWS = 5000


@dataclass
class AllocationView:
    search: str = ""
    across: str | None = None
    up: str | None = None


def allocation_tab(workspace: Workspace, allocation: Allocation) -> None:
    view, prepared = workspace.state(AllocationView), allocation.prepared
    st.text_input("Search", placeholder="An id, an arm or any value", icon=":material/search:", **kept(view, "search"))
    frame = allocation.to_frame()
    first = [name for name in (prepared.design.id_column, allocation.arm_column) if name]
    if prepared.design.id_column is None:
        first.insert(0, row := unused_name(prepared.table, "row in file"))
        frame[row] = prepared.table.as_read.source_rows.astype(str)
    frame = frame[[*first, *(name for name in frame if name not in first)]]
    if wanted := view.search.strip():
        found = [frame[name].str.contains(wanted, case=False, regex=False).to_numpy(bool) for name in frame]
        frame = frame[np.logical_or.reduce(found)]
    show_table(frame.head(MOST_ROWS), height=300)
    shown = f", of which the first {MOST_ROWS:,} are shown" if len(frame) > MOST_ROWS else ""
    st.caption(f"{len(frame):,} of {len(allocation.arms):,} rows{shown}. The downloads hold every row.")

    variables = {variable.name: variable for variable in prepared.covariates.variables if not variable.made_of}
    numbers_first = sorted(variables, key=lambda name: -prepared.table.column(name).distinct) * 2
    if view.across not in variables or view.up not in variables:
        view.across, view.up = numbers_first[:2]
    with st.container(horizontal=True):
        across = st.selectbox("Across", variables, width=220, **kept(view, "across"))
        up = st.selectbox("Up", variables, width=220, **kept(view, "up"))
    arm_of, names = allocation.solution.arm_of, workspace.cached("names", prepared, lambda: prepared.patient_names)
    show_chart(scatter_by_arm(variables[across], variables[up], arm_of, prepared.design.arms, names), "scatter")
    sampled = (
        f" The table is large, so a random {MOST_POINTS:,} patients are drawn." if len(arm_of) > MOST_POINTS else ""
    )
    gaps = any(variables[name].numbers is not None and variables[name].missing.any() for name in (across, up))
    unseen = " A patient with a missing number has no point." if gaps else ""
    st.caption(f"Each point is a patient. In a good allocation, every colour covers the whole cloud.{sampled}{unseen}")


def balance_tab(assessment: Assessment | MeansAssessment) -> None:
    st.markdown("**Baseline table**")
    (show_text_table if assessment.baseline.size <= 600 else show_table)(assessment.baseline)
    st.markdown(f"**Love plot.** {captions.LOVE_PLOT}")
    show_chart(love_plot(assessment.smds), "love")


def chance_tab(allocation: Allocation, assessment: Assessment | MeansAssessment) -> None:
    if isinstance(assessment, MeansAssessment):
        st.markdown(captions.SCORES)
        show_chart(score_chart(assessment), "chance")
        return
    problem, chance = allocation.prepared.problem, assessment.chance
    st.markdown(plain(captions.chance_caption(chance, problem)))
    show_chart(chance_chart(chance, allocation.bound), "chance")
    st.markdown(plain(captions.prediction_caption(assessment.prediction, problem.patients)))
    show_chart(prediction_chart(assessment.prediction), "prediction")
    with st.expander("The mathematics"):
        st.markdown(
            r"""
With $z_i$ a patient's covariates after a leading 1, arm $k$ has the information $M_k=\sum_{i\in k} z_i z_i^\top$.
The solver maximises $\lambda=\min_k \lambda_{\min}(M_k)/w_k$, where $w_k$ is 1 for equal arms.

- **Percentile**, the paper's (5.1): the share of random designs whose $\lambda$ is no higher.
- **RI** (5.2): $(\lambda-\lambda_{\text{median}})/\lambda_{\text{median}}$.
- **Predictive variance** (5.3): $g(z)=\max_k z^\top M_k^{-1} z$, here for the cohort's own patients.
- **Efficiency**: $\lambda$ for whitened covariates, divided by $n/K$.
- **Gap**: (bound $-\ \lambda$) / bound.
"""
        )


def weakest_tab(allocation: Allocation, assessment: Assessment) -> None:
    arms, spectrum = allocation.prepared.design.arms, assessment.spectrum
    st.markdown(plain(captions.spectrum_caption(spectrum, arms)))
    left, right = st.columns([3, 2])
    with left:
        show_chart(eigenvalue_chart(spectrum, arms, allocation.bound), "eigenvalues")
    with right:
        show_chart(weakest_direction_chart(spectrum), "weakest")
