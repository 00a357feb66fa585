"""The tabs that show the allocation and how well it is balanced."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from core.allocation.design import EXCLUDED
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

MAX_ROWS = 5000
MAX_TEXT_CELLS = 600


@dataclass
class AllocationView:
    search: str = ""
    arms: list[str] = field(default_factory=list)  # none means all
    x: str | None = None
    y: str | None = None


def _filtered(allocation: Allocation, view: AllocationView) -> pd.DataFrame:
    prepared = allocation.prepared
    frame = allocation.to_frame()
    first = [name for name in (prepared.design.id_column, allocation.arm_column) if name]
    if prepared.design.id_column is None:
        first.insert(0, row := unused_name(prepared.table, "row in file"))
        frame[row] = prepared.table.as_read.source_rows.astype(str)
    frame = frame[[*first, *(name for name in frame if name not in first)]]
    if view.arms:
        frame = frame[frame[allocation.arm_column].isin(view.arms)]
    if query := view.search.strip():
        found = [frame[name].str.contains(query, case=False, regex=False).to_numpy(bool) for name in frame]
        frame = frame[np.logical_or.reduce(found)]
    return frame


def allocation_tab(workspace: Workspace, allocation: Allocation) -> None:
    prepared = allocation.prepared
    view = workspace.state_for(prepared.table, AllocationView)
    arms = [*prepared.design.arms, *[EXCLUDED] * (not prepared.included.all())]
    view.arms = [arm for arm in view.arms if arm in arms]
    with st.container(horizontal=True, vertical_alignment="center"):
        hidden: dict[str, Any] = {"label_visibility": "collapsed", "width": 240}
        st.text_input("Search", placeholder="Search", icon=":material/search:", **hidden, **kept(view, "search"))
        st.multiselect("Arms to show", arms, placeholder="All arms", select_all=False, **hidden, **kept(view, "arms"))
        frame = _filtered(allocation, view)
        if len(frame) < len(allocation.arms) or len(frame) > MAX_ROWS:
            shown = min(len(frame), MAX_ROWS)
            st.caption(f"Showing {shown:,} of {len(allocation.arms):,} rows. The downloads contain every row.")
    show_table(frame.head(MAX_ROWS), height=300)

    variables = {variable.name: variable for variable in prepared.covariates.variables if not variable.made_of}
    numbers_first = sorted(variables, key=lambda name: -prepared.table.column(name).distinct) * 2
    if view.x not in variables or view.y not in variables:
        view.x, view.y = numbers_first[:2]
    with st.container(horizontal=True):
        x = st.selectbox("Horizontal axis", variables, width=220, **kept(view, "x"))
        y = st.selectbox("Vertical axis", variables, width=220, **kept(view, "y"))
    arm_of = allocation.solution.arm_of
    names = workspace.cached("names", prepared, lambda: prepared.patient_names)
    show_chart(scatter_by_arm(variables[x], variables[y], arm_of, prepared.design.arms, names), "scatter")
    sampled = (
        f" The table is large, so a random sample of {MOST_POINTS:,} is plotted." if len(arm_of) > MOST_POINTS else ""
    )
    has_missing = any(variables[name].numbers is not None and variables[name].missing.any() for name in (x, y))
    omitted = " Patients with a missing numeric value are not plotted." if has_missing else ""
    st.caption(f"Each point is a patient.{sampled}{omitted}")


def _table(frame: pd.DataFrame) -> None:
    (show_text_table if frame.size <= MAX_TEXT_CELLS else show_table)(frame)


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


def random_designs_tab(allocation: Allocation, assessment: Assessment | MeansAssessment) -> None:
    st.markdown(plain(rank_sentence(assessment)))
    if isinstance(assessment, MeansAssessment):
        st.caption(captions.SCORES)
        show_chart(score_chart(assessment), "chance")
        return
    problem = allocation.prepared.problem
    chance = assessment.chance
    show_chart(chance_chart(chance, allocation.bound), "chance")
    st.caption(plain(captions.chance_caption(chance, problem)))
    st.markdown(plain(captions.prediction_caption(assessment.prediction, problem.patients)))
    show_chart(prediction_chart(assessment.prediction), "prediction")
    with st.expander("Mathematical definitions"):
        st.markdown(
            r"""
Let $z_i$ be patient $i$'s covariates with a leading 1. Arm $k$ has information matrix $M_k=\sum_{i\in k} z_i z_i^\top$.
The solver maximises the E-optimality criterion $\lambda=\min_k \lambda_{\min}(M_k)/w_k$,
where $w_k$ is 1 for equal arms.

- **Percentile**, equation (5.1) of the paper: the percentage of random designs whose $\lambda$ is no higher.
- **Relative improvement (RI)** (5.2): $(\lambda-\lambda_{\text{median}})/\lambda_{\text{median}}$.
- **Predictive variance** (5.3): $g(z)=\max_k z^\top M_k^{-1} z$, evaluated at the cohort's own patients.
- **Efficiency**: $\lambda$ for whitened covariates, divided by $n/K$.
  This is the efficiency for the worst-case covariate profile.
- **Efficiency for the average treatment effect**: the variance of an adjusted difference between two arms if their
  covariate means were equal, divided by its actual variance. Both are averaged over the pairs of arms.
- **Optimality gap**: (bound $-\ \lambda$) / bound.
"""
        )


def eigenvalues_tab(allocation: Allocation, assessment: Assessment) -> None:
    arms = allocation.prepared.design.arms
    spectrum = assessment.spectrum
    caption = plain(captions.spectrum_caption(spectrum, arms))
    st.markdown(f"{caption} Glossary: {term('eigenvalue')}, {term('E-optimality')}.")
    left, right = st.columns([3, 2])
    with left:
        show_chart(eigenvalue_chart(assessment, arms, allocation.bound), "eigenvalues")
    with right:
        show_chart(weakest_direction_chart(spectrum), "weakest")
