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
from core.planning.scenario import Factor, Scenario, usual_values, variants
from core.planning.sweep import METHODS, Point, points_frame, sweep
from core.planning.wording import sweep_sentence

from ..shared.glossary import term
from ..shared.widgets import download, kept, plain, show_chart, show_table, show_text_table
from ..shared.workspace import Workspace
from .pinned import adopt_button, score_texts
from .state import Planning, answer

FACTORS: dict[Factor, str] = {
    "arms": "Number of arms",
    "patients": "Cohort size",
    "balance": "Arm sizes",
    "scaling": "Scaling",
    "covariates": "Covariates",
}
HINTS = {
    "arms": "Every count gets equal arms, as a ratio fits one count only.",
    "patients": "A smaller cohort is a sample of the table. A larger one is resampled: it adds copies of its patients.",
    "balance": "Write equal, free, a ratio such as 2:1, or a tolerance such as equal +-5.",
    "scaling": "Scaling decides whether a covariate's units matter. Under the default they do not: it is called "
    f"{term('whitened', 'whitening')}.",
    "covariates": "Each point is scored for a model with just its covariates, so more of them ask more of the trial.",
}
HOW_TO_READ = """
- **Efficiency** is the share of a perfectly even split's precision that the weakest arm gives, for the hardest kind
  of patient. It judges the allocation, given the arms' shares.
- **Worst-case error**, a standard error, is the most uncertain that a predicted outcome can be, in any arm, for a
  patient who is no further from the cohort's average than is typical. It is in outcome SDs: 0.3, with an SD of
  10 mmHg, means 3 mmHg. It counts the price of small arms, so use it to compare designs.
- **EvenArms** is one short search. A full run can do a little better.
- **Simple randomisation** shuffles the patients into arms of the same sizes.
- **Stratified randomisation** shares each stratum evenly. It takes your own strata, and adds the covariates that
  help it most, up to four columns in all, with numbers split at their median.
- The randomised figures are medians of up to 400 draws. Bars and ± show their 95% simulation error.
"""


@dataclass(frozen=True)
class Swept:
    over: Factor
    points: list[Point]


def _covariate_sets(state: Planning, base: Scenario) -> list[Any]:
    if st.toggle("Add the design's covariates one at a time", help=HINTS["covariates"], **kept(state, "nested")):
        return usual_values(base, "covariates")
    sets, names = state.covariate_sets, base.table.names
    sets[:] = [known for each in sets if (known := [name for name in each if name in names])]
    sets[:] = [*(sets or [list(base.design.covariates or ())]), []]
    for at in range(len(sets)):
        st.multiselect(f"Set {at + 1}", names, placeholder="Add a set", select_all=False, **kept(sets, at, f"set.{at}"))
    return [tuple(each) for each in sets if each]


def _values(state: Planning, base: Scenario, over: Factor) -> list[Any]:
    if over == "covariates":
        return _covariate_sets(state, base)
    usual = usual_values(base, over)
    if over == "scaling":
        st.markdown(HINTS[over], width=290)
        return usual
    state.values.setdefault(over, "")
    binding, label = kept(state.values, over, f"values.{over}"), "Values to try, separated by commas"
    typed = st.text_input(label, placeholder=", ".join(map(str, usual)), help=HINTS[over], width=290, **binding)
    if over == "balance":
        return [part.strip() for part in typed.split(",") if part.strip()] or usual
    parts = [part for part in re.split(r"[,;\s]+", typed) if part]
    if not all(re.fullmatch(r"[1-9]\d{0,8}", part) for part in parts):
        raise EvenArmsError("Write whole numbers above 0, separated by commas, without thousands marks: 200, 1000.")
    return [int(part) for part in parts] or usual


def _show(swept: Swept) -> None:
    points = swept.points
    st.markdown(plain(sweep_sentence(points)))
    left, right = st.columns(2)
    with left:
        show_chart(sweep_chart(points, "efficiency", FACTORS[swept.over]), "sweep efficiency")
    with right:
        show_chart(sweep_chart(points, "worst_se", FACTORS[swept.over]), "sweep error")
    st.caption(
        f"{term('Efficiency')}: 100% is a perfectly even split. Worst-case error: the most uncertain prediction, in "
        "any arm, for a patient no more unusual than is typical, as a multiple of the outcome's SD."
    )
    if copied := [point.scenario for point in points if point.scenario and point.scenario.resampled]:
        st.caption(
            f"Cohorts above {copied[0].table.rows:,} are resampled: the extra patients are copies of the table's."
        )
    for point in points:
        if not point.scores:
            st.warning(plain(f"Impossible with {point.label}. {point.note}"), icon=":material/block:")


def _table(points: list[Point]) -> pd.DataFrame:
    rows = []
    for point in points:
        row = {"Point": point.label}
        for at, measure in enumerate(("Efficiency", "Error")):
            for method, name in METHODS.items():
                row[f"{measure}: {name.split()[0]}"] = score_texts(point.scores.get(method))[at]
        rows.append(row if point.scores else row | {"Efficiency: EvenArms": "impossible"})
    return pd.DataFrame(rows)


def sweep_over(over: Factor, workspace: Workspace, base: Scenario) -> None:
    state = workspace.state(Planning)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        values = _values(state, base, over)
    planned = variants(base, over, values)

    def steps(job: Job) -> Iterator[tuple[float, str, Swept]]:
        points: list[Point] = []
        for point in sweep(planned, job.should_stop):
            points = [*points, point]
            yield len(points) / len(planned), f"{len(points)} of {len(planned)} designs", Swept(over, points)

    if swept := answer(workspace, over, (base, values), steps, _show):
        with controls:
            _pin_or_adopt(workspace, swept.points)
        show_table(_table(swept.points))
        download("Download the table", lambda: to_csv(points_frame(swept.points)), "what-if.csv")
        with st.expander("Each point's strata and notes", icon=":material/info:"):
            rows = [(point.label, " × ".join(point.strata), point.note) for point in swept.points if point.scores]
            show_text_table(pd.DataFrame(rows, columns=["Point", "Stratified by", "Note"]))
    with st.expander("How to read this", icon=":material/help:"):
        st.markdown(HOW_TO_READ)


def _pin_or_adopt(workspace: Workspace, points: list[Point]) -> None:
    state, possible = workspace.state(Planning), [at for at, point in enumerate(points) if point.scores]
    if not possible:
        return
    state.to_pin = state.to_pin if state.to_pin in possible else possible[0]
    binding = kept(state, "to_pin", f"to_pin.{id(points)}")
    st.selectbox("Choose one", possible, format_func=lambda at: points[at].label, width=170, **binding)
    point = points[state.to_pin]
    adopt_button(workspace, point, "primary")
    pinned = any(other.scenario == point.scenario for other in state.pinned)
    label = "Pinned" if pinned else "Pin to compare"
    st.button(label, icon=":material/keep:", disabled=pinned, on_click=state.pinned.append, args=(point,))
