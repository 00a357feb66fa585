"""The sweep: what to vary, the charts, and the table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from core.export.spreadsheet import to_csv
from core.jobs import Job
from core.planning.charts import sweep_chart
from core.planning.measures import Score
from core.planning.scenario import Factor, Scenario, default_values, parse_counts, variants
from core.planning.sweep import SHORT_NAMES, Point, baseline, points_frame, score, sweep
from core.planning.wording import changes, comparator_sentence, se_text, sweep_headline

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
- **Interval** is the width of the confidence interval for the average effect of an arm against the first.
- **EvenArms** is run with the Design page's settings. Its figures are medians over the candidate allocations, and 95%
  of runs give an efficiency within the range shown.
- **Simple randomisation** assigns the patients at random to arms of the same sizes.
- **Stratified randomisation** divides each stratum evenly between the arms. It starts from your strata and adds the
  covariates that improve it most, up to four in total. Numeric covariates are split at the median.
- Figures for these two comparators are medians of up to 400 replicates. Error bars and ± show the 95% Monte Carlo
  margin.
"""


@dataclass(frozen=True)
class SweepResult:
    over: Factor
    current: Point  # the design that the others are compared with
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
    return parse_counts(typed, with_thousands=over == "patients") or defaults


def _show(result: SweepResult) -> None:
    points = result.points
    if headline := sweep_headline(result.over, result.current, points):
        st.markdown(f"**{plain(headline)}**")
    left, right = st.columns(2)
    with left:
        show_chart(sweep_chart(points, "worst_se", FACTORS[result.over]), "sweep error")
    with right:
        show_chart(sweep_chart(points, "efficiency", FACTORS[result.over]), "sweep efficiency")
    st.caption(
        "Worst-case SE: the largest standard error of a predicted outcome, in any arm, for a patient within the "
        f"typical distance from the cohort's mean. {term('Efficiency')}: 100% means perfect balance for those arm "
        f"sizes, so it does not compare the sizes themselves. {plain(comparator_sentence(points))}"
    )
    if result.over == "covariates":
        st.caption("A covariate that predicts the outcome also lowers the outcome's SD, which is not counted here.")
    if copied := [point.scenario for point in points if point.scenario and point.scenario.resampled]:
        st.caption(f"Cohorts above {copied[0].table.rows:,} patients include copies resampled from the table.")
    for point in points:
        if not point.scores:
            st.warning(plain(f"Infeasible with {point.label}. {point.note}"), icon=":material/block:")


def _table(result: SweepResult) -> pd.DataFrame:
    rows = []
    for point in result.points:
        is_current = point.scenario == result.current.scenario
        interval, worst = ("current design",) * 2 if is_current else changes(result.current, point)
        row = {"Design": point.label, "Change in interval": interval, "Change in SE": worst}
        for at, measure in enumerate(("Efficiency", "SE")):
            for method, name in SHORT_NAMES.items():
                row[f"{measure}: {name}"] = score_texts(point.scores.get(method))[at]
        if point.scores:
            row["SE: EvenArms"] = se_text(point.scores["evenarms"].worst_se.value)
        rows.append(row | {"Efficiency: EvenArms": _run_efficiency(point)})
    # Covariates change the interval through the variance that they explain, which is not known here.
    return pd.DataFrame(rows).drop(columns=["Change in interval"] * (result.over in ("covariates", "scaling")))


def _run_efficiency(point: Point) -> str:
    if not point.scores:
        return "infeasible"
    ours = point.scores["evenarms"]
    spread = " ({:.1%} to {:.1%})".format(*ours.efficiency_range) * (ours.draws > 1)
    return f"{ours.efficiency.value:.1%}{spread}"


def sweep_over(over: Factor, workspace: Workspace, base: Scenario) -> None:
    state = workspace.state(Planning)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        values = _values(state, base, over)
    planned = variants(base, over, values)

    def steps(job: Job) -> Iterator[tuple[float, str, SweepResult]]:
        current = score(baseline(base, over), job.should_stop)
        points: list[Point] = []
        for point in sweep(planned, job.should_stop, known=current):
            points = [*points, point]
            done = f"{len(points)} of {len(planned)} designs"
            yield len(points) / len(planned), done, SweepResult(over, current, points)

    if result := answer(workspace, over, (base, values), steps, _show):
        with controls:
            _adopt_or_compare(workspace, result.points)
        show_table(_table(result))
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
