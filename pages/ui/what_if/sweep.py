"""The sweep: what to vary, the charts, and the table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from core.errors import EvenArmsError
from core.export.spreadsheet import to_csv
from core.jobs import Job
from core.planning.charts import sweep_chart
from core.planning.measures import Score
from core.planning.scenario import Factor, Scenario, default_values, variants
from core.planning.sweep import SHORT_NAMES, Point, points_frame, sweep
from core.planning.wording import se_text, sweep_sentence

from ..shared.comparison import add_to_comparison
from ..shared.glossary import term
from ..shared.widgets import download, kept, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .adopt import adopt_button
from .state import COMPARE_RUNS, Planning, answer

FACTORS: dict[Factor, str] = {
    "arms": "Number of arms",
    "patients": "Cohort size",
    "balance": "Arm sizes",
    "scaling": "Scaling",
    "covariates": "Covariates",
}
HINTS = {
    "arms": "The arms are always equal here, because a ratio applies to only one number of arms.",
    "patients": "A smaller cohort is a sample of the table. A larger one adds patients resampled from it.",
    "balance": "Enter equal, free, a ratio such as 2:1, or a tolerance such as equal +-5.",
    "scaling": "Scaling determines whether the units of a covariate affect the allocation. With the default, "
    f"{term('whitening')}, they do not.",
    "covariates": "Each design is scored for a model with only its own covariates. Larger models need more patients.",
}
HOW_TO_READ = """
- **Efficiency** compares the allocation with perfectly balanced arms in the same ratio, for the worst-case covariate
  profile: the combination of characteristics whose outcome is hardest to predict.
- **Worst-case SE** is the largest standard error of a predicted outcome, in any arm, for a patient at no more than the
  typical distance from the cohort's mean. It is in outcome SDs: with an SD of 10 mmHg, 0.3 means 3 mmHg. It also
  reflects the size of the arms, so use it to compare designs.
- **EvenArms** is the best allocation found by one short search. A full run may do slightly better.
- **Simple randomisation** assigns the patients at random to arms of the same sizes.
- **Stratified randomisation** divides each stratum evenly between the arms. It starts from your strata and adds the
  covariates that improve it most, up to four in total. Numeric covariates are split at the median.
- Figures for these two comparators are medians of up to 400 replicates. Error bars and ± show the 95% Monte Carlo
  margin.
"""


@dataclass(frozen=True)
class SweepResult:
    over: Factor
    points: list[Point]


def score_texts(score: Score | None) -> tuple[str, str]:
    """Efficiency and worst-case standard error, each with its Monte Carlo margin."""
    if score is None:
        return "", ""
    efficiency, worst = score.efficiency, score.worst_se
    texts = f"{efficiency.value:.1%}", se_text(worst.value)
    if score.draws == 1:
        return texts
    margin = f" ± {(worst.high - worst.low) / 2:.3f}" if worst.high < float("inf") else ""
    return f"{texts[0]} ± {50 * (efficiency.high - efficiency.low):.1f}", texts[1] + margin


def _covariate_sets(state: Planning, base: Scenario) -> list[Any]:
    if st.toggle("Add the design's covariates one at a time", help=HINTS["covariates"], **kept(state, "nested")):
        return default_values(base, "covariates")
    sets = state.covariate_sets
    names = base.table.names
    sets[:] = [known for each in sets if (known := [name for name in each if name in names])]
    sets[:] = [*(sets or [list(base.design.covariates or ())]), []]
    for at in range(len(sets)):
        st.multiselect(f"Set {at + 1}", names, placeholder="Add a set", select_all=False, **kept(sets, at, f"set.{at}"))
    return [tuple(each) for each in sets if each]


def _values(state: Planning, base: Scenario, over: Factor) -> list[Any]:
    if over == "covariates":
        return _covariate_sets(state, base)
    defaults = default_values(base, over)
    if over == "scaling":
        st.markdown(HINTS[over], width=290)
        return defaults
    state.values.setdefault(over, "")
    binding = kept(state.values, over, f"values.{over}")
    label = "Values to try, separated by commas"
    typed = st.text_input(label, placeholder=", ".join(map(str, defaults)), help=HINTS[over], width=290, **binding)
    if over == "balance":
        return [part.strip() for part in typed.split(",") if part.strip()] or defaults
    parts = [part for part in re.split(r"[,;\s]+", typed) if part]
    if not all(re.fullmatch(r"[1-9]\d{0,8}", part) for part in parts):
        raise EvenArmsError(
            "Enter positive whole numbers separated by commas, with no thousands separators: 200, 1000."
        )
    return [int(part) for part in parts] or defaults


def _show(result: SweepResult) -> None:
    points = result.points
    st.markdown(plain(sweep_sentence(points)))
    left, right = st.columns(2)
    with left:
        show_chart(sweep_chart(points, "efficiency", FACTORS[result.over]), "sweep efficiency")
    with right:
        show_chart(sweep_chart(points, "worst_se", FACTORS[result.over]), "sweep error")
    st.caption(
        f"{term('Efficiency')}: 100% means perfectly balanced arms. Worst-case SE: the largest standard error of a "
        "predicted outcome, in any arm, for a patient within the typical distance from the cohort's mean."
    )
    if copied := [point.scenario for point in points if point.scenario and point.scenario.resampled]:
        st.caption(f"Cohorts above {copied[0].table.rows:,} patients include copies resampled from the table.")
    for point in points:
        if not point.scores:
            st.warning(plain(f"Infeasible with {point.label}. {point.note}"), icon=":material/block:")


def _table(points: list[Point]) -> pd.DataFrame:
    rows = []
    for point in points:
        row = {"Design": point.label}
        for at, measure in enumerate(("Efficiency", "SE")):
            for method, name in SHORT_NAMES.items():
                row[f"{measure}: {name}"] = score_texts(point.scores.get(method))[at]
        rows.append(row if point.scores else row | {"Efficiency: EvenArms": "infeasible"})
    return pd.DataFrame(rows)


def sweep_over(over: Factor, workspace: Workspace, base: Scenario) -> None:
    state = workspace.state(Planning)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        values = _values(state, base, over)
    planned = variants(base, over, values)

    def steps(job: Job) -> Iterator[tuple[float, str, SweepResult]]:
        points: list[Point] = []
        for point in sweep(planned, job.should_stop):
            points = [*points, point]
            yield len(points) / len(planned), f"{len(points)} of {len(planned)} designs", SweepResult(over, points)

    if result := answer(workspace, over, (base, values), steps, _show):
        with controls:
            _adopt_or_compare(workspace, result.points)
        show_table(_table(result.points))
        download("Download the table", lambda: to_csv(points_frame(result.points)), "what-if.csv")
        with st.expander("Strata and notes for each design", icon=":material/info:"):
            rows = [(point.label, " × ".join(point.strata), point.note) for point in result.points if point.scores]
            show_text_table(pd.DataFrame(rows, columns=["Design", "Stratified by", "Note"]))
    with st.expander("How to read this", icon=":material/help:"):
        st.markdown(HOW_TO_READ)


def _adopt_or_compare(workspace: Workspace, points: list[Point]) -> None:
    state = workspace.state(Planning)
    possible = [at for at, point in enumerate(points) if point.scores]
    if not possible:
        return
    entries = workspace.runs.add_points(points)
    state.to_adopt = state.to_adopt if state.to_adopt in possible else possible[0]
    binding = kept(state, "to_adopt", f"to_adopt.{id(points)}")
    st.selectbox("Design", possible, format_func=lambda at: points[at].label, width=170, **binding)
    adopt_button(workspace, points[state.to_adopt], "primary")
    if st.button("Compare with other runs", icon=":material/compare_arrows:"):
        add_to_comparison(workspace, entries[possible.index(state.to_adopt)])
        state.question = COMPARE_RUNS
        st.rerun()
