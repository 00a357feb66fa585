"""The evidence behind the verdict, one tab for each question."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from core.allocation.result import Allocation
from core.assessment import captions
from core.assessment.assess import Assessment
from core.assessment.means import MeansAssessment
from core.assessment.verdict import rank_sentence
from core.charts.balance import MOST_POINTS, eigenvalue_chart, love_plot, scatter_by_arm, weakest_direction_chart
from core.charts.distributions import chance_chart, prediction_chart
from core.charts.run import score_chart
from core.export.counts import missing_counts, strata_counts
from core.trial.cohort import unused_name

from ..shared.glossary import term
from ..shared.widgets import kept, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace

MOST_ROWS = 5000
MOST_TEXT_CELLS = 600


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
    st.caption(
        f"Each point is a patient. In a good allocation, every arm's marks cover the whole cloud.{sampled}{unseen}"
    )


def _table(frame: pd.DataFrame) -> None:
    (show_text_table if frame.size <= MOST_TEXT_CELLS else show_table)(frame)


def balance_tab(workspace: Workspace, allocation: Allocation) -> None:
    assessment = allocation.assessed()
    st.markdown(f"**Baseline table.** The last column is the {term('standardised mean difference')} between the arms.")
    _table(assessment.baseline)
    for title, make in (("Strata", strata_counts), ("Missing data", missing_counts)):
        text, frame = workspace.cached(title, allocation, partial(make, allocation))
        if text:
            st.markdown(f"**{title}.** {plain(text)}")
        if frame is not None:
            _table(frame)
    st.markdown(f"**Love plot.** {captions.LOVE_PLOT}")
    show_chart(love_plot(assessment.smds), "love")


def chance_tab(allocation: Allocation, assessment: Assessment | MeansAssessment) -> None:
    st.markdown(plain(rank_sentence(assessment)))
    if isinstance(assessment, MeansAssessment):
        st.caption(captions.SCORES)
        show_chart(score_chart(assessment), "chance")
        return
    problem, chance = allocation.prepared.problem, assessment.chance
    show_chart(chance_chart(chance, allocation.bound), "chance")
    st.caption(plain(captions.chance_caption(chance, problem)))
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
  This is the precision for the hardest kind of patient.
- **Precision of the average effect**: the variance of an adjusted difference between two arms if their means were
  equal, divided by the variance that it has. Both are averaged over the pairs of arms.
- **Gap**: (bound $-\ \lambda$) / bound.
"""
        )


def weakest_tab(allocation: Allocation, assessment: Assessment) -> None:
    arms, spectrum = allocation.prepared.design.arms, assessment.spectrum
    caption = plain(captions.spectrum_caption(spectrum, arms))
    st.markdown(f"{caption} The points are the arms' {term('eigenvalues', 'eigenvalue')}.")
    left, right = st.columns([3, 2])
    with left:
        show_chart(eigenvalue_chart(spectrum, arms, allocation.bound, assessment.chance.scale), "eigenvalues")
    with right:
        show_chart(weakest_direction_chart(spectrum), "weakest")
