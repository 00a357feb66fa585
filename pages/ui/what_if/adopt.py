"""Adopts a design that What-if has scored as the trial's design."""

from dataclasses import replace
from typing import Literal

import streamlit as st

from core.allocation.design import MOST_ARMS, arm_names, fold
from core.planning.scenario import Scenario
from core.planning.sweep import Point

from ..shared.comparison import compare_runs
from ..shared.form import EQUAL
from ..shared.runs import WhatIfRun
from ..shared.widgets import page_path, plain
from ..shared.workspace import Workspace
from .state import LOADED, Planning


def _same_patients(workspace: Workspace, scenario: Scenario) -> bool:
    return workspace.table is not None and workspace.table.sha256 == scenario.table.sha256


def _adoption_note(workspace: Workspace, scenario: Scenario) -> str:
    table = workspace.table
    if table is None:
        note = f"This also loads {scenario.table.name}."
    elif not _same_patients(workspace, scenario):
        return "This design is from another table, so only its number of arms, their sizes and its scaling are adopted."
    else:
        note = "This sets the number and sizes of the arms, the covariates, the rules and the run's settings."
    if scenario.patients != scenario.table.rows:
        note += f" The cohort is still the table's {scenario.table.rows:,} patients."
    return note


def _adopt(workspace: Workspace, scenario: Scenario) -> None:
    """Keeps what the user typed: the arms' names, the seed, and a ratio or sizes that the design does not use."""
    if workspace.table is None:
        workspace.load(scenario.table)
    assert workspace.table is not None
    form = workspace.form
    design = scenario.with_patients(workspace.table.rows).design
    typed = replace(form)
    if _same_patients(workspace, scenario):
        form.adopt(design, scenario.settings)
        defaults = arm_names(MOST_ARMS)
        names = zip(typed.arm_names, form.arm_names, defaults, strict=True)
        adopted = [new if own == default else own for own, new, default in names]
        is_distinct = len(set(map(fold, adopted[: form.arm_count]))) == form.arm_count
        form.arm_names = adopted if is_distinct else typed.arm_names
    else:
        own = replace(form, balance=EQUAL, arm_names=list(design.arms), arm_count=len(design.arms)).design()
        form.adopt(replace(own, balance=design.balance, scaling=design.scaling))
        form.arm_names = typed.arm_names
    form.seed = typed.seed
    form.ratio = form.ratio or typed.ratio
    form.sizes = form.sizes or typed.sizes
    form.keep_only(workspace.table.names)
    workspace.state(Planning).source = LOADED


def adopt_button(workspace: Workspace, point: Point, kind: Literal["primary", "secondary"]) -> None:
    assert point.scenario is not None
    note = plain(_adoption_note(workspace, point.scenario))
    if st.button("Adopt as the design", key=f"adopt.{id(point)}", type=kind, icon=":material/check:", help=note):
        _adopt(workspace, point.scenario)
        st.switch_page(page_path("design"))


def compare_and_adopt(workspace: Workspace, _: Scenario) -> None:
    for entry in compare_runs(workspace):
        if isinstance(entry, WhatIfRun):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{plain(entry.name)}: {plain(entry.point.label)}**", width=220)
                adopt_button(workspace, entry.point, "secondary")
                st.caption(plain(_adoption_note(workspace, entry.scenario)))
