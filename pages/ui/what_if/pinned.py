"""Compares the pinned designs, and adopts one as the trial's design."""

from dataclasses import replace
from typing import Literal

import pandas as pd
import streamlit as st

from core.export.spreadsheet import to_csv
from core.planning.measures import Score
from core.planning.scenario import Scenario
from core.planning.sweep import METHODS, Point, points_frame
from core.planning.wording import se_text

from ..shared.form import EQUAL
from ..shared.widgets import download, page_path, plain, show_text_table
from ..shared.workspace import Workspace
from .state import LOADED, Planning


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


def _details(point: Point) -> dict[str, str]:
    assert point.scenario is not None
    scenario = point.scenario
    design = point.scenario.design
    details = {
        "Table": scenario.table.name,
        "Patients": f"{scenario.patients:,}" + " (resampled)" * scenario.resampled,
        "Arms": f"{len(design.arms)}, {design.balance.describe()}",
        "Scaling": design.scaling,
        "Covariates": ", ".join(design.covariates or ()),
        "Rules": "; ".join(design.rules.describe()) or "none",
    }
    for at, measure in enumerate(("Efficiency", "Worst-case SE")):
        details |= {f"{measure}: {name}": score_texts(point.scores.get(key))[at] for key, name in METHODS.items()}
    return details


def _same_patients(workspace: Workspace, scenario: Scenario) -> bool:
    return workspace.table is not None and workspace.table.sha256 == scenario.table.sha256


def _adoption_note(workspace: Workspace, scenario: Scenario) -> str:
    table = workspace.table
    if table is None:
        note = f"This also loads {scenario.table.name}."
    elif not _same_patients(workspace, scenario):
        return "This design is from another table, so only its arms, arm sizes and scaling are adopted."
    else:
        note = "This sets the arms, their sizes, the scaling, the covariates and the rules."
    if scenario.patients != scenario.table.rows:
        note += f" The cohort is still the table's {scenario.table.rows:,} patients."
    return note


def _adopt(workspace: Workspace, scenario: Scenario) -> None:
    if workspace.table is None:
        workspace.load(scenario.table)
    assert workspace.table is not None
    form = workspace.form
    design = scenario.with_patients(workspace.table.rows).design
    if not _same_patients(workspace, scenario):
        own = replace(form, balance=EQUAL, arm_names=list(design.arms), arm_count=len(design.arms)).design()
        design = replace(own, balance=design.balance, scaling=design.scaling)
    form.adopt(design)
    form.keep_only(workspace.table.names)
    workspace.state(Planning).source = LOADED


def adopt_button(workspace: Workspace, point: Point, kind: Literal["primary", "secondary"]) -> None:
    assert point.scenario is not None
    note = plain(_adoption_note(workspace, point.scenario))
    if st.button("Adopt as the design", key=f"adopt.{id(point)}", type=kind, icon=":material/check:", help=note):
        _adopt(workspace, point.scenario)
        st.switch_page(page_path("design"))


def pinned_runs(workspace: Workspace, _: Scenario) -> None:
    pinned = list(workspace.state(Planning).pinned)
    if not pinned:
        st.markdown(
            "Nothing is pinned yet. Ask a question that begins “What if”, and pin the designs you want to compare."
        )
        return
    titles = [f"Design {number}: {point.label}" for number, point in enumerate(pinned, 1)]
    show_text_table(pd.DataFrame(dict(zip(titles, map(_details, pinned), strict=True))).reset_index(names="Pinned"))
    for title, point in zip(titles, pinned, strict=True):
        assert point.scenario is not None
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{plain(title)}**", width=180)
            adopt_button(workspace, point, "secondary")
            if st.button("Unpin", key=f"unpin.{id(point)}", type="tertiary"):
                workspace.state(Planning).pinned.remove(point)
                st.rerun()
            st.caption(plain(_adoption_note(workspace, point.scenario)))
    download("Download the pinned designs", lambda: to_csv(points_frame(pinned)), "pinned-runs.csv")
