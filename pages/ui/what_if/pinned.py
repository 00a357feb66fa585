"""Pinned runs side by side, and making one the design."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from core.export.spreadsheet import to_csv
from core.planning.scenario import Scenario
from core.planning.sweep import METHODS, Point, points_frame

from ..shared.form import EQUAL
from ..shared.widgets import download, page_path, plain, show_text_table
from ..shared.workspace import Workspace
from .state import LOADED, Planning
from .sweep import score_texts


def _facts(point: Point) -> dict[str, str]:
    assert point.scenario is not None
    scenario, design = point.scenario, point.scenario.design
    facts = {
        "Table": scenario.table.name,
        "Patients": f"{scenario.patients:,}" + " (resampled)" * scenario.resampled,
        "Arms": f"{len(design.arms)}, {design.balance.describe()}",
        "Scaling": design.scaling,
        "Covariates": ", ".join(design.covariates or ()),
        "Rules": "; ".join(design.rules.describe()) or "none",
    }
    for at, measure in enumerate(("Efficiency", "Worst-case error")):
        facts |= {f"{measure}: {name}": score_texts(point.scores.get(key))[at] for key, name in METHODS.items()}
    return facts


def _same_patients(workspace: Workspace, scenario: Scenario) -> bool:
    return workspace.table is not None and workspace.table.sha256 == scenario.table.sha256


def _adoption_note(workspace: Workspace, scenario: Scenario) -> str:
    table = workspace.table
    if table is None:
        note = f"This also loads {scenario.table.name}."
    elif not _same_patients(workspace, scenario):
        return "From another table: only its arms, their sizes and the scaling are taken."
    else:
        note = "This sets the arms, their sizes, the scaling, the covariates and the rules."
    if scenario.patients != scenario.table.rows:
        note += f" The cohort stays the table's {scenario.table.rows:,} patients."
    return note


def _adopt(workspace: Workspace, scenario: Scenario) -> None:
    if workspace.table is None:
        workspace.load(scenario.table)
    assert workspace.table is not None
    form, design = workspace.form, scenario.with_patients(workspace.table.rows).design
    if not _same_patients(workspace, scenario):
        own = replace(form, balance=EQUAL, arm_names=list(design.arms), arm_count=len(design.arms)).design()
        design = replace(own, balance=design.balance, scaling=design.scaling)
    form.adopt(design)
    form.keep_only(workspace.table.names)
    workspace.state(Planning).source = LOADED


def pinned_tab(workspace: Workspace) -> None:
    pinned = list(workspace.state(Planning).pinned)
    if not pinned:
        st.markdown(
            "Nothing is pinned yet. Run a sweep, then pin the runs you want to compare. Pins outlast the sweep."
        )
        return
    titles = [f"Run {number}: {point.label}" for number, point in enumerate(pinned, 1)]
    show_text_table(pd.DataFrame(dict(zip(titles, map(_facts, pinned), strict=True))).reset_index(names="Pinned"))
    for title, point in zip(titles, pinned, strict=True):
        assert point.scenario is not None
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{plain(title)}**", width=180)
            if st.button("Adopt as the design", key=f"adopt.{id(point)}", icon=":material/check:"):
                _adopt(workspace, point.scenario)
                st.switch_page(page_path("design"))
            if st.button("Unpin", key=f"unpin.{id(point)}", type="tertiary"):
                workspace.state(Planning).pinned.remove(point)
                st.rerun()
            st.caption(plain(_adoption_note(workspace, point.scenario)))
    download("Download the pinned runs", lambda: to_csv(points_frame(pinned)), "pinned-runs.csv")
