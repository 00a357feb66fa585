"""Reads the outcome as continuous, binary, a count or a time to an event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError, Notice
from ...inference.regression import Family
from ...remedies import Remedy
from ...table import Column, Table
from ...table.names import candidates
from ...wording import count, quote, row_list, some
from .checkbox import unfilled_forms
from .events import NOTHING_TO_COMPARE, read_events
from .plan import AnalysisPlan, OutcomeType
from .values import numbers_of, refuse_values, times_in


@dataclass(frozen=True, eq=False)
class Endpoint:
    """The arrays have an entry for each row or patient."""

    name: str
    type: OutcomeType
    values: Floats  # NaN unless the outcome is complete, with its event or time at risk
    event: Floats  # of a time: 1, or 0 if censored
    exposure: Floats  # of a count: the time at risk
    event_levels: tuple[str, ...] = ()
    event_name: str | None = None
    exposure_name: str | None = None
    start_name: str | None = None
    censored_time_name: str | None = None

    @property
    def event_level(self) -> str | None:
        return " or ".join(self.event_levels) or None

    @property
    def family(self) -> Family:
        return "logistic" if self.type == "binary" else "poisson" if self.type == "count" else "linear"

    @property
    def columns(self) -> dict[str, str]:
        """The role of each column that is read."""
        roles = (
            (self.name, "outcome"),
            (self.event_name, "event"),
            (self.exposure_name, "time at risk"),
            (self.censored_time_name, "censored time"),
        )
        return {name: role for name, role in roles if name}

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.values)

    def take(self, rows: Ints) -> "Endpoint":
        """A row of -1 gives no outcome."""
        values = np.where(rows < 0, np.nan, self.values[rows])
        return replace(self, values=values, event=self.event[rows], exposure=self.exposure[rows])


def read_endpoint(table: Table, plan: AnalysisPlan, run_dates: Sequence[str] = ()) -> tuple[Endpoint, list[Notice]]:
    """`run_dates` are the run's columns of dates, which can be suggested as the start of follow-up."""
    column = table.column(plan.outcome)
    notices = _checked_columns(table, column, plan)
    kind = _type_of(column, plan)
    ones = np.ones(table.rows)
    start = table.column(plan.start) if plan.start else None
    if kind == "binary" or (kind == "continuous" and column.type == "category" and column.distinct <= 2):
        values, levels = _events(table, column, plan, notices)
        return Endpoint(column.name, kind, values, ones, ones, levels), notices
    if kind == "count":
        return _count(table, column, plan, notices), notices
    if kind == "continuous" and not start and column.type != "date":
        return Endpoint(column.name, kind, numbers_of(table, column, may_be_binary=True), ones, ones), notices

    endpoint = Endpoint(column.name, kind, times_in(table, column, start, run_dates), ones, ones)
    if start:
        endpoint = replace(endpoint, start_name=start.name)
        unit = " in days" * (start.type == "date")
        notices.append(Notice(f"The time{unit} runs from {quote(start.name)} to {quote(column.name)}."))
    return _with_status(table, endpoint, plan, notices) if kind == "survival" else endpoint, notices


def _checked_columns(table: Table, column: Column, plan: AnalysisPlan) -> list[Notice]:
    """Each column must have values, and one role. Returns their own notices."""
    others = [table.column(name) for name in (plan.event, plan.exposure, plan.start, plan.censored_time) if name]
    if len(set(others) - {column}) < len(others):
        twice = next(each for each in others if [column, *others].count(each) > 1)
        role = "is already the outcome" if twice is column else "is specified twice"
        raise EvenArmsError(f"{quote(twice.name)} {role}. Choose a different column.")
    for each in (column, *others):
        if each.missing.all():
            raise EvenArmsError(f"{quote(each.name)} has no values. Choose another column.")
    return [notice for each in (column, *others) for notice in _notices_of(each)]


def _events(table: Table, column: Column, plan: AnalysisPlan, notices: list[Notice]) -> tuple[Floats, tuple[str, ...]]:
    is_status = bool(plan.event)
    events, levels = read_events(column, plan._event_levels, is_status)
    if len(others := [quote(each) for each in column.levels if each not in levels]) > 1 or len(levels) > 1:
        text = f"In {quote(column.name)}, the event is {' or '.join(map(quote, levels))}."
        rest = f" The rest ({some(others)}) count as {'censored' if is_status else 'no event'}." if others else ""
        notices.append(Notice(text + rest, "warning" if len(others) > 1 else "info", column.name))
    named = (plan.arm_column, plan.id_column, *(plan.covariates or ()), *(plan.strata or ()), *plan.cluster)
    baseline = [name for each in named if each for name in candidates(each, table.names)]
    unfilled, about_forms = unfilled_forms(table, column.name, baseline)
    notices += about_forms
    return np.where(unfilled, np.nan, events), levels


def _count(table: Table, column: Column, plan: AnalysisPlan, notices: list[Notice]) -> Endpoint:
    values = numbers_of(table, column)
    if not np.nan_to_num(values).any():
        raise EvenArmsError(f"Nobody had an event: every value of {quote(column.name)} is 0. {NOTHING_TO_COMPARE}")
    refuse_values(table, column, (values < 0) | (values % 1 > 0), "a count must be a whole number, 0 or more")
    ones = np.ones(table.rows)
    if not plan.exposure:
        return Endpoint(column.name, "count", values, ones, ones)
    beside = table.column(plan.exposure)
    exposure = times_in(table, beside, table.column(plan.start) if plan.start else None)
    refuse_values(
        table, beside, (exposure == 0) & (values > 0), "a time at risk must be above 0 where there are events"
    )
    endpoint = Endpoint(column.name, "count", values, ones, exposure, exposure_name=beside.name)
    return _complete(table, endpoint, beside, ~(exposure > 0), notices)


def _with_status(table: Table, times: Endpoint, plan: AnalysisPlan, notices: list[Notice]) -> Endpoint:
    """Without an event column, the patients who have a time of the event are those who had it."""
    if plan.event:
        status = table.column(plan.event)
        event, levels = _events(table, status, plan, notices)
        endpoint = replace(times, event=event, event_levels=levels, event_name=status.name)
    else:
        status = table.column(times.name)
        event = (~status.missing).astype(np.float64)
        endpoint = replace(times, event=event)
        notices.append(Notice(f"Patients with a value of {quote(times.name)} count as having had the event."))
    if plan.censored_time:
        column = table.column(plan.censored_time)
        censored = times_in(table, column, table.column(plan.start) if plan.start else None)
        values = np.where((event == 0) & ~np.isnan(censored), censored, times.values)
        endpoint = replace(endpoint, values=values, censored_time_name=column.name)
        notices.append(Notice(f"For censored patients, the time is taken from {quote(column.name)}."))
    if (event == 0).sum() > 1 and (endpoint.values[event == 0] == 0).all():
        text = (
            f"{quote(times.name)} is 0 for every censored patient, so they add nothing to the comparison. Specify the "
            "column that holds their time."
        )
        notices.append(Notice(text, "warning", times.name, (Remedy.CENSORED_TIME,)))
    return _complete(table, endpoint, status, np.isnan(event), notices)


def _complete(table: Table, endpoint: Endpoint, beside: Column, lacking: Bools, notices: list[Notice]) -> Endpoint:
    if (incomplete := lacking & endpoint.known).any():
        text = f"{quote(beside.name)} has no usable value on {row_list(table.source_rows[incomplete])}"
        notices.append(Notice(f"{text}, so the outcome there counts as missing.", "warning", beside.name))
    return replace(endpoint, values=np.where(lacking, np.nan, endpoint.values))


def assumption_notices(endpoint: Endpoint, plan: AnalysisPlan) -> list[Notice]:
    """What was assumed about the event. `endpoint` has an entry for each patient with an arm."""
    notices = []
    is_time = endpoint.type == "survival"
    if endpoint.event_level and not plan._event_levels:
        had = (endpoint.event if is_time else endpoint.values)[endpoint.known]
        name = endpoint.event_name or endpoint.name
        counts = f"{count(int(had.sum()), 'event')}, {int((had == 0).sum()):,} {'censored' if is_time else 'without'}"
        text = (
            f"In {quote(name)}, {endpoint.event_level} is taken as the event: {counts}. If that is wrong, so is the "
            "result. Specify which value is the event."
        )
        notices.append(Notice(text, "warning", name, (Remedy.EVENT_LEVEL,)))
    if is_time and plan.lower_is_better is not None:
        lower, time, event = ("Lower", "shorter", "good") if plan.lower_is_better else ("Higher", "longer", "bad")
        text = (
            f"“{lower} is better” refers here to the time, not the hazard: a {time} time is better, so the event is "
            f"taken to be {event}. Specify instead whether the event is bad or good."
        )
        notices.append(Notice(text, "warning", remedies=(Remedy.EVENT_IS,)))
    return notices


def _notices_of(column: Column) -> list[Notice]:
    """The suggestion to treat numeric codes as a category applies only to covariates."""
    return [each for each in column.notices if not (column.looks_like_codes and Remedy.AS_CATEGORY in each.remedies)]


def _type_of(column: Column, plan: AnalysisPlan) -> OutcomeType:
    if plan.event and plan.exposure:
        raise EvenArmsError(
            "An event column applies to a time to an event, and a time at risk to a count. Specify only one.",
            Remedy.EVENT,
            Remedy.EXPOSURE,
        )
    implied: OutcomeType | None = "survival" if plan.event or plan.censored_time else "count" if plan.exposure else None
    is_all_zero = column.distinct == 1 and column.levels == ("0",)
    is_binary = plan._event_levels or (column.distinct == 2 and not plan.start) or is_all_zero
    kind = plan.outcome_type or implied or ("binary" if is_binary else "continuous")
    if implied and kind != implied:
        given = "A time at risk" if plan.exposure else "An event column"
        raise EvenArmsError(
            f"{given} applies to a {implied} outcome, not a {kind} one. Remove it, or change the outcome type.",
            Remedy.OUTCOME_TYPE,
        )
    _check_settings(kind, plan)
    return kind


def _check_settings(kind: OutcomeType, plan: AnalysisPlan) -> None:
    if kind == "survival" and not plan.event and (plan._event_levels or not plan.censored_time):
        raise EvenArmsError("Specify the column that distinguishes events from censored times.", Remedy.EVENT)
    if plan._event_levels and kind not in ("binary", "survival"):
        raise EvenArmsError(f"A {kind} outcome has no event value. Remove that setting.", Remedy.EVENT_LEVEL)
    if plan.start and (kind == "binary" or (kind == "count" and not plan.exposure)):
        raise EvenArmsError(f"This {kind} outcome has no time, so it needs no start. Remove it.", Remedy.START)
