"""The form that selects the outcome, the arms and the adjustment variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import streamlit as st

from core.allocation.control_arm import likely_control
from core.allocation.result import Allocation
from core.errors import EvenArmsError
from core.outcomes.analysis import Analysis
from core.outcomes.api import analyze
from core.outcomes.data.events import level_counts
from core.outcomes.data.finished import read_arms
from core.outcomes.data.matching import cluster_id_column, run_id_column
from core.outcomes.data.values import is_mostly_numeric
from core.outcomes.structure import arms_of
from core.reading import by_patient
from core.remedies import Remedy
from core.table import Column, ColumnEdit, Table
from core.wording import count

from ..shared.widgets import kept, optional_column, plain
from ..shared.workspace import Workspace
from .plan import ask_plan
from .run import allocation_in_use
from .state import FINISHED, JOINED, OutcomeChoices, Outcomes

TYPES = {"continuous": "Continuous", "binary": "Binary (yes or no)", "count": "Count", "survival": "Time to an event"}
WIDTH = 176
MAX_OPTIONS = 100
MAX_PILLS = 6
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first"}
DECIMAL_MARKS = {".": "Point", ",": "Comma"}
ELSEWHERE = {Remedy.MERGE_LEVELS, Remedy.AS_NUMBER, Remedy.AS_DATE, Remedy.KEEP_LEVEL, Remedy.BASELINE}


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
        _ask_outcome(chosen, table, run)
        _ask_notation(chosen, table)
        arms = _ask_arms(workspace, chosen, table, run)
        _ask_direction(chosen)
        if run is None:
            hint = "Only columns measured before treatment began. Adjusting for a later one biases the result."
            _ask_columns(chosen, "Covariates", "covariates", _free_columns(chosen, table), hint, width=4 * WIDTH)
    with st.expander("Strata, clusters and missing values", icon=":material/settings:"):
        _ask_adjustment(chosen, table, run)
    with st.expander("Analysis plan: model, significance level, non-inferiority and contrasts", icon=":material/rule:"):
        plan = ask_plan(chosen.plan, chosen.outcome, chosen.outcome_type, arms, chosen.control)
    if lacking := _missing_choice(chosen, table, run):
        st.info(f"Choose {lacking}.", icon=":material/info:")
        return None

    outcome = chosen.outcome or ""
    options = _options(chosen, table, run) | plan
    key = (table, outcome, chosen.missing_codes, chosen.date_order, chosen.decimal, chosen.each_row, options)
    with st.spinner("Analysing"):
        return workspace.cached("analysis", key, lambda: _analysed(_as_corrected(table, chosen), outcome, options))


def _analysed(table: Table, outcome: str, options: dict[str, Any]) -> Analysis:
    try:
        analysis = analyze(table, outcome, **options)
    except EvenArmsError as error:
        raise EvenArmsError(error.text, *on_this_page(error.remedies)) from None
    _ = analysis.primary.contrasts  # the slow part, while the spinner shows
    return analysis


def on_this_page(remedies: Iterable[Remedy]) -> tuple[Remedy, ...]:
    return tuple(remedy for remedy in remedies if remedy not in ELSEWHERE)


def direction_question(analysis: Analysis) -> str:
    if analysis.trial.endpoint.type == "continuous":
        return "whether higher or lower is better"
    return "whether the event is bad or good"


def adjustment_source(analysis: Analysis) -> str:
    """Who chose the adjustment, to follow the sentence that lists it."""
    trial = analysis.trial
    if not analysis.primary.adjusted_for:
        can_choose = not (trial.allocation or trial.covariates)
        return "To adjust, choose **Covariates** that were measured before treatment." * can_choose
    return "These come from the run's design." if trial.allocation else "You chose these as measured before treatment."


def _arms_changed(before: Allocation | None, now: Allocation) -> bool:
    """Later arrivals add assignments, but never change earlier ones."""
    earlier = now.arm_of_row if before is None else before.arm_of_row
    return not np.array_equal(earlier, now.arm_of_row[: len(earlier)])


def _ask_outcome(chosen: OutcomeChoices, table: Table, run: Allocation | None) -> None:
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
    if chosen.event_column:
        _ask_event_levels(chosen, table.column(chosen.event_column))
    if chosen.outcome_type == "count":
        optional_column("Time at risk", others, chosen, "exposure", width=WIDTH)
    if _has_dates(chosen, table):
        columns = (*table.columns, *(run.prepared.table.columns if run else ()))
        dates = dict.fromkeys(each.name for each in columns if each.type == "date" and each.name != chosen.outcome)
        hint = "The date of randomisation. Times are counted in days from it."
        st.selectbox("Start of follow-up", dates, None, help=hint, width=WIDTH, **kept(chosen, "start"))
    if _lacks_times(chosen, table):
        _ask_censored_time(chosen, table)


def _lacks_times(chosen: OutcomeChoices, table: Table) -> bool:
    return bool(chosen.outcome_type == "survival" and chosen.outcome and table.column(chosen.outcome).missing.any())


def _ask_censored_time(chosen: OutcomeChoices, table: Table) -> None:
    others = [name for name in table.names if name != chosen.outcome]
    hint = "Only if the outcome holds the time of the event, and another column that of the last follow-up."
    optional_column("Time if censored", others, chosen, "censored_time", help=hint, width=WIDTH)


def _ask_event_levels(chosen: OutcomeChoices, column: Column) -> None:
    counts = dict(list(level_counts(column).items())[:MAX_OPTIONS])
    chosen.event_levels = [level for level in chosen.event_levels if level in counts]
    binding = kept(chosen, "event_levels", f"outcomes.event_levels.{column.name}", chosen.forget_direction)
    hint = "Choose one or more. Other values count as no event, or as censored."

    def label(level: str) -> str:
        return f"{level} ({count(counts[level], 'row')})"

    if len(counts) <= MAX_PILLS:
        options: dict[str, Any] = {"selection_mode": "multi", "format_func": lambda level: plain(label(level))}
        st.pills("The event is", counts, help=hint, **options, **binding)
    else:
        st.multiselect("The event is", counts, format_func=label, select_all=False, help=hint, width=250, **binding)


def _measured_columns(chosen: OutcomeChoices, table: Table) -> list[Column]:
    names = (chosen.outcome, chosen.exposure, chosen.start, chosen.censored_time)
    return [table.column(name) for name in names if name in table.names]


def _has_dates(chosen: OutcomeChoices, table: Table) -> bool:
    time = {"count": chosen.exposure, "binary": None}.get(chosen.outcome_type, chosen.outcome)
    return time is not None and table.column(time).type == "date"


def _ask_notation(chosen: OutcomeChoices, table: Table) -> None:
    """Only if a chosen column can be read in two ways."""
    columns = _measured_columns(chosen, table)
    if any(column.needs_date_order for column in columns):
        st.radio("Date order", DATE_ORDERS, None, DATE_ORDERS.__getitem__, **kept(chosen, "date_order"))
    if any(column.needs_decimal for column in columns):
        st.radio("Decimal mark", DECIMAL_MARKS, None, DECIMAL_MARKS.__getitem__, **kept(chosen, "decimal"))


def _ask_direction(chosen: OutcomeChoices) -> None:
    if chosen.outcome_type == "continuous":
        st.radio("Which is better?", ("Higher", "Lower"), None, horizontal=True, **kept(chosen, "better"))
    else:
        hint = "Bad, such as death, or good, such as recovery."
        binding = kept(chosen, "event_is")
        st.radio("Is the event bad or good?", ("bad", "good"), None, str.title, help=hint, horizontal=True, **binding)


def _ask_arms(workspace: Workspace, chosen: OutcomeChoices, table: Table, run: Allocation | None) -> tuple[str, ...]:
    arms = arms_of(run) if run else ()
    if run is None:
        st.selectbox("Arm column", table.names, None, width=WIDTH - 20, **kept(chosen, "arm_column"))
        if name := chosen.arm_column:
            arms = workspace.cached("arms", (table, name), lambda: read_arms(table, name)[0][:MAX_OPTIONS])
    elif chosen.id_column or run_id_column(run) or cluster_id_column(run, (), None):
        hint = "The column with each patient's id or blinded code."
        st.selectbox("Patient id", table.names, None, help=hint, width=WIDTH - 20, **kept(chosen, "id_column"))
    if chosen.control not in arms:
        chosen.control = likely_control(arms) or next(iter(arms), None)
    st.selectbox("Control arm", arms, None, width=WIDTH - 20, **kept(chosen, "control"))
    return arms


def _free_columns(chosen: OutcomeChoices, table: Table) -> list[str]:
    taken = (chosen.outcome, chosen.arm_column, chosen.event_column, chosen.exposure, chosen.censored_time)
    return [name for name in table.names if name not in taken]


def _ask_columns(
    chosen: OutcomeChoices, label: str, field: str, names: list[str], hint: str | None = None, **options: Any
) -> None:
    setattr(chosen, field, [name for name in getattr(chosen, field) if name in names])
    st.multiselect(label, names, select_all=False, help=hint, placeholder="None", **options, **kept(chosen, field))


def _ask_adjustment(chosen: OutcomeChoices, table: Table, run: Allocation | None) -> None:
    offered = _free_columns(chosen, table)
    if run is None:
        _ask_columns(chosen, "Numeric codes to treat as categories", "categorical", chosen.covariates)
        hint = "Groups within which patients were randomised, such as hospitals."
        _ask_columns(chosen, "Strata", "strata", offered, hint)
    else:
        st.caption(plain(f"The arms, covariates, strata and groups come from the run on {run.prepared.table.name}."))
        offered = list(dict.fromkeys([*offered, *run.prepared.table.names]))
    hint = "Groups that were randomised as a whole, such as clinics or households."
    _ask_columns(chosen, "Clusters", "cluster", offered, hint)
    if chosen.outcome_type == "survival" and not _lacks_times(chosen, table):
        _ask_censored_time(chosen, table)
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


def _missing_choice(chosen: OutcomeChoices, table: Table, run: Allocation | None) -> str | None:
    needs = {
        "the outcome": chosen.outcome is None,
        "the arm column": run is None and chosen.arm_column is None,
        "the start of follow-up": _has_dates(chosen, table) and chosen.start is None,
        "the event column": chosen.outcome_type == "survival" and not (chosen.event or chosen.censored_time),
        "the value that indicates the event": chosen.event_column is not None and not chosen.event_levels,
    }
    return next((what for what, is_lacking in needs.items() if is_lacking), None)


def _options(chosen: OutcomeChoices, table: Table, run: Allocation | None) -> dict[str, Any]:
    options = {
        "arm_column": chosen.arm_column,
        "control": chosen.control,
        "id_column": chosen.id_column,
        "cluster": [*chosen.cluster],
        "outcome_type": chosen.outcome_type,
        "event": chosen.event if chosen.outcome_type == "survival" else None,
        "event_level": [*chosen.event_levels] if chosen.event_column else None,
        "event_is": None if chosen.outcome_type == "continuous" else chosen.event_is,
        "start": chosen.start if _has_dates(chosen, table) else None,
        "censored_time": chosen.censored_time if chosen.outcome_type == "survival" else None,
        "exposure": chosen.exposure if chosen.outcome_type == "count" else None,
        "lower_is_better": None if chosen.better is None else chosen.better == "Lower",
        "exclude_missing": chosen.exclude_missing,
    }
    own = {name: [*getattr(chosen, name)] for name in ("covariates", "categorical", "strata")}
    return options | ({"allocation": run} if run else own)


def _as_corrected(table: Table, chosen: OutcomeChoices) -> Table:
    codes = tuple(code.strip() for code in chosen.missing_codes.split(";") if code.strip())
    if codes and chosen.outcome:
        table = table.as_read.with_edits({chosen.outcome: ColumnEdit(missing=codes)})
    for column in _measured_columns(chosen, table):
        is_text = column.type not in ("number", "date") and column.name != chosen.event_column
        edit = ColumnEdit(
            type="number" if is_text and is_mostly_numeric(table, column) else None,
            date_order=chosen.date_order if column.needs_date_order else None,
            decimal=chosen.decimal if column.needs_decimal else None,
        )
        table = table if edit == ColumnEdit() else table.as_read.with_edits({column.name: edit})
    return by_patient(table, each_row=True) if chosen.each_row else table
