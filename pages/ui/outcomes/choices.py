"""The form that selects the outcome, the arms and the adjustment variables."""

from typing import Any

import numpy as np
import streamlit as st

from core.allocation.result import Allocation
from core.outcomes.analysis import Analysis
from core.outcomes.api import analyze
from core.outcomes.data.finished import read_arms
from core.outcomes.data.matching import cluster_id_column, run_id_column
from core.outcomes.primary import likely_control
from core.reading import by_patient
from core.table import ColumnEdit, Table

from ..shared.form import SUGGESTION_CAVEAT
from ..shared.widgets import kept, optional_column, plain
from ..shared.workspace import Workspace
from .source import allocation_in_use
from .state import FINISHED, JOINED, OutcomeChoices, Outcomes

DIRECTIONS = {
    "continuous": ("Higher", "Lower"),
    "binary": ("More often", "Less often"),
    "count": ("Higher rate", "Lower rate"),
    "survival": ("Longer time", "Shorter time"),
}
TYPES = {"continuous": "Continuous", "binary": "Binary (yes or no)", "count": "Count", "survival": "Time to an event"}
WIDTH = 176
MAX_OPTIONS = 100


def chosen_analysis(workspace: Workspace, table: Table) -> Analysis | None:
    """None until the choices are complete."""
    state = workspace.state(Outcomes)
    chosen = state.choices
    if in_use := allocation_in_use(workspace):
        binding = kept(chosen, "mode")
        st.radio("This table holds", (JOINED, FINISHED), horizontal=True, label_visibility="collapsed", **binding)
    run = in_use if chosen.mode == JOINED else None
    if run and _arms_changed(state.run, run):
        st.warning(
            "The run has changed since these outcomes were loaded. They must be analysed with the allocation that "
            "the trial actually used: check the run named above.",
            icon=":material/warning:",
        )
        st.button("Use this run", on_click=setattr, args=(state, "run", run))
        return None
    with st.container(horizontal=True):
        _ask_outcome(chosen, table)
        _ask_arms(workspace, chosen, table, run)
        ways = DIRECTIONS[chosen.outcome_type]
        binding = kept(chosen, "better", f"outcomes.better.{chosen.outcome_type}")
        st.radio("Which is better?", ways, None, horizontal=True, **binding)
    with st.expander("Covariates, clusters and missing values", icon=":material/settings:"):
        _ask_adjustment(chosen, table, run)
    if lacking := _missing_choice(chosen, run):
        st.info(f"Choose {lacking}.", icon=":material/info:")
        return None

    outcome = chosen.outcome or ""
    options = _options(chosen, run)
    key = (table, outcome, chosen.missing_codes, chosen.each_row, options)
    with st.spinner("Analysing"):
        return workspace.cached("analysis", key, lambda: _analysed(_as_corrected(table, chosen), outcome, options))


def _analysed(table: Table, outcome: str, options: dict[str, Any]) -> Analysis:
    analysis = analyze(table, outcome, **options)
    _ = analysis.primary.contrasts  # the slow part, while the spinner shows
    return analysis


def _arms_changed(before: Allocation | None, now: Allocation) -> bool:
    """Later arrivals add assignments, but never change earlier ones."""
    earlier = now.arm_of_row if before is None else before.arm_of_row
    return not np.array_equal(earlier, now.arm_of_row[: len(earlier)])


def _ask_outcome(chosen: OutcomeChoices, table: Table) -> None:
    def new_event() -> None:
        chosen.choose_event(table)

    binding = kept(chosen, "outcome", then=lambda: chosen.choose_outcome(table, chosen.outcome))
    st.selectbox("Outcome", table.names, None, width=WIDTH + 20, **binding)
    st.selectbox(
        "Outcome type",
        TYPES,
        format_func=TYPES.__getitem__,
        width=WIDTH,
        **kept(chosen, "outcome_type", then=new_event),
    )
    others = [name for name in table.names if name != chosen.outcome]
    if chosen.outcome_type == "survival":
        hint = "Shows whether each patient's follow-up ended in the event or was censored."
        st.selectbox("Event column", others, None, help=hint, width=WIDTH, **kept(chosen, "event", then=new_event))
    if chosen.outcome_type == "count":
        optional_column("Time at risk", others, chosen, "exposure", width=WIDTH)
    if chosen.event_column:
        binding = kept(chosen, "event_level", then=lambda: setattr(chosen, "better", None))
        st.selectbox(
            "The event is", table.column(chosen.event_column).levels[:MAX_OPTIONS], None, width=WIDTH - 30, **binding
        )


def _ask_arms(workspace: Workspace, chosen: OutcomeChoices, table: Table, run: Allocation | None) -> None:
    arms = run.prepared.design.arms if run else ()
    if run is None:
        st.selectbox("Arm column", table.names, None, width=WIDTH - 20, **kept(chosen, "arm_column"))
        if name := chosen.arm_column:
            arms = workspace.cached("arms", (table, name), lambda: read_arms(table, name)[0][:MAX_OPTIONS])
    elif run_id_column(run) or cluster_id_column(run, (), None):
        st.selectbox("Patient id", table.names, None, width=WIDTH - 20, **kept(chosen, "id_column"))
    if chosen.control not in arms:
        chosen.control = likely_control(arms) or next(iter(arms), None)
    st.selectbox("Control arm", arms, None, width=WIDTH - 20, **kept(chosen, "control"))


def _ask_adjustment(chosen: OutcomeChoices, table: Table, run: Allocation | None) -> None:
    taken = (chosen.outcome, chosen.arm_column, chosen.event_column, chosen.exposure)
    offered = [name for name in table.names if name not in taken]

    def columns(label: str, field: str, names: list[str], hint: str | None = None) -> None:
        setattr(chosen, field, [name for name in getattr(chosen, field) if name in names])
        st.multiselect(label, names, select_all=False, help=hint, placeholder="None", **kept(chosen, field))

    if run is None:
        columns("Covariates (measured before treatment)", "covariates", offered)
        st.caption(SUGGESTION_CAVEAT)
        columns("Numeric codes to treat as categories", "categorical", chosen.covariates)
        columns("Strata", "strata", offered, "Groups within which patients were randomised, such as hospitals.")
    else:
        st.caption(plain(f"The arms, covariates, strata and groups come from the run on {run.prepared.table.name}."))
        offered = list(dict.fromkeys([*offered, *run.prepared.table.names]))
    columns("Clusters", "cluster", offered, "Groups that were randomised as a whole, such as clinics or households.")
    hint = "Separate several with semicolons."
    st.text_input("Outcome values that mean missing", placeholder="-99", help=hint, **kept(chosen, "missing_codes"))
    st.toggle("Exclude patients with a missing covariate", **kept(chosen, "exclude_missing"))
    if run is None:
        optional_column("Patient id", table.names, chosen, "id_column", width=240)
        st.toggle(
            "Each row is a patient",
            help="Treats rows as different patients even if an id repeats.",
            **kept(chosen, "each_row"),
        )


def _missing_choice(chosen: OutcomeChoices, run: Allocation | None) -> str | None:
    needs = {
        "the outcome": chosen.outcome is None,
        "the arm column": run is None and chosen.arm_column is None,
        "the event column": chosen.outcome_type == "survival" and chosen.event is None,
        "the value that indicates the event": chosen.event_column is not None and chosen.event_level is None,
    }
    return next((what for what, is_lacking in needs.items() if is_lacking), None)


def _options(chosen: OutcomeChoices, run: Allocation | None) -> dict[str, Any]:
    options = {
        "arm_column": chosen.arm_column,
        "control": chosen.control,
        "id_column": chosen.id_column,
        "cluster": [*chosen.cluster],
        "outcome_type": chosen.outcome_type,
        "event": chosen.event if chosen.outcome_type == "survival" else None,
        "event_level": chosen.event_level if chosen.event_column else None,
        "exposure": chosen.exposure if chosen.outcome_type == "count" else None,
        "lower_is_better": None if chosen.better is None else chosen.better == DIRECTIONS[chosen.outcome_type][1],
        "exclude_missing": chosen.exclude_missing,
    }
    own = {name: [*getattr(chosen, name)] for name in ("covariates", "categorical", "strata")}
    return options | ({"allocation": run} if run else own)


def _as_corrected(table: Table, chosen: OutcomeChoices) -> Table:
    codes = tuple(code.strip() for code in chosen.missing_codes.split(";") if code.strip())
    if codes and chosen.outcome:
        table = table.as_read.with_edits({chosen.outcome: ColumnEdit(missing=codes)})
    return by_patient(table, each_row=True) if chosen.each_row else table
