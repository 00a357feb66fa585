"""Reads the outcome as continuous, binary, a count or a time to an event."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...allocation.design import fold
from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError, Notice
from ...inference.regression import Family
from ...remedies import Remedy
from ...table import Column, Table
from ...table.names import words
from ...wording import count, quote, row_list, some
from .plan import AnalysisPlan, OutcomeType

_MEANS_EVENT = re.compile(r"(1[ _.:=-]*)?(1|y|yes|true|event|dead|died|death|deceased)")
_MEANS_NONE = re.compile(r"(0[ _.:=-]*)?(0|n|no|false|no event|none|censored|alive|living)")
_MARKS_CENSORING = re.compile(r"\b(cnsr|cens|censor|censored|censoring|alive|survived)\b")


@dataclass(frozen=True, eq=False)
class Endpoint:
    """The arrays have an entry for each row or patient."""

    name: str
    type: OutcomeType
    values: Floats  # NaN unless the outcome is complete, with its event or time at risk
    event: Floats  # of a time: 1, or 0 if censored
    exposure: Floats  # of a count: the time at risk
    event_level: str | None = None
    event_name: str | None = None
    exposure_name: str | None = None

    @property
    def family(self) -> Family:
        return "logistic" if self.type == "binary" else "poisson" if self.type == "count" else "linear"

    @property
    def columns(self) -> dict[str, str]:
        """The role of each column that is read."""
        roles = ((self.name, "outcome"), (self.event_name, "event"), (self.exposure_name, "time at risk"))
        return {name: role for name, role in roles if name}

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.values)

    def take(self, rows: Ints) -> "Endpoint":
        """A row of -1 gives no outcome."""
        values = np.where(rows < 0, np.nan, self.values[rows])
        return replace(self, values=values, event=self.event[rows], exposure=self.exposure[rows])


def read_endpoint(table: Table, plan: AnalysisPlan) -> tuple[Endpoint, list[Notice]]:
    column, ones = table.column(plan.outcome), np.ones(table.rows)
    beside = table.column(name) if (name := plan.event or plan.exposure) else None
    notices = [notice for each in filter(None, (column, beside)) for notice in _notices_of(each)]
    if column.missing.all():
        raise EvenArmsError(f"{quote(column.name)} has no values. Choose the column that holds the outcomes.")
    kind = _type_of(column, plan)
    if kind == "binary" or (kind == "continuous" and column.type == "category" and column.distinct == 2):
        values, level = _events(column, plan.event_level, notices, is_status=False)
        return Endpoint(column.name, kind, values, ones, ones, level), notices
    values = _numbers(table, column, kind)
    if beside is None:
        return Endpoint(column.name, kind, values, ones, ones), notices
    if beside is column:
        raise EvenArmsError(f"{quote(column.name)} is already the outcome. Choose a different column.")

    if kind == "survival":
        event, level = _events(beside, plan.event_level, notices, is_status=True)
        endpoint = Endpoint(column.name, kind, values, event, ones, level, beside.name)
        lacking = np.isnan(event)
    else:
        exposure = _numbers(table, beside, "survival")
        _refuse(table, beside, (exposure == 0) & (values > 0), "a time at risk must be above 0 where there are events")
        endpoint = Endpoint(column.name, kind, values, ones, exposure, exposure_name=beside.name)
        lacking = ~(exposure > 0)
    if (incomplete := lacking & endpoint.known).any():
        text = (
            f"has no usable value on {row_list(table.source_rows[incomplete])}, so the outcome there counts as missing."
        )
        notices.append(Notice(f"{quote(beside.name)} {text}", "warning", beside.name))
    return replace(endpoint, values=np.where(lacking, np.nan, values)), notices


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
    implied: OutcomeType | None = "survival" if plan.event else "count" if plan.exposure else None
    kind = plan.outcome_type or implied or ("binary" if plan.event_level or column.distinct == 2 else "continuous")
    if implied and kind != implied:
        given = "An event column" if plan.event else "A time at risk"
        raise EvenArmsError(
            f"{given} applies to a {implied} outcome, not a {kind} one. Remove it, or change the outcome type.",
            Remedy.OUTCOME_TYPE,
        )
    if kind == "survival" and not plan.event:
        raise EvenArmsError("Specify the column that distinguishes events from censored times.", Remedy.EVENT)
    if plan.event_level and kind not in ("binary", "survival"):
        raise EvenArmsError(f"A {kind} outcome has no event value. Remove that setting.", Remedy.EVENT_LEVEL)
    return kind


def _numbers(table: Table, column: Column, kind: OutcomeType) -> Floats:
    if column.type != "number":
        raise EvenArmsError(
            f"{quote(column.name)} is read as {column.type}, but the outcome must be numeric. Choose a numeric "
            "column, change this column's type to number, or specify which of its values is the event.",
            Remedy.AS_NUMBER,
            Remedy.EVENT_LEVEL,
        )
    numbers = column.numbers
    if kind == "count":
        _refuse(table, column, (numbers < 0) | (numbers % 1 > 0), "a count must be a whole number, 0 or more")
    elif kind == "survival":
        _refuse(table, column, numbers < 0, "a time cannot be negative")
    return numbers


def _refuse(table: Table, column: Column, wrong: Bools, rule: str) -> None:
    if wrong.any():
        raise EvenArmsError(
            f"{quote(column.name)} contains {column.numbers[wrong][0]:g}, but {rule}. Correct "
            f"{row_list(table.source_rows[wrong])}, or declare the value missing.",
            Remedy.DECLARE_MISSING,
        )


def unambiguous_event_level(column: Column) -> str | None:
    """The event level of a standard coding, such as 0 and 1 or no and yes. In CDISC's CNSR, 1 means censored."""
    if column.distinct > 2 or _MARKS_CENSORING.search(words(column.name)):
        return None
    events = [level for level in column.levels if _MEANS_EVENT.fullmatch(fold(level))]
    others = [level for level in column.levels if not _MEANS_NONE.fullmatch(fold(level))]
    return events[0] if len(events) == 1 and events == others else None


def _events(column: Column, asked: str | None, notices: list[Notice], is_status: bool) -> tuple[Floats, str]:
    name = quote(column.name)
    levels = column.levels
    unambiguous = unambiguous_event_level(column)
    listed = some([quote(level) for level in levels])
    if asked is not None:
        spellings = (fold(asked), fold(asked).removesuffix(".0"), {"true": "1", "false": "0"}.get(fold(asked)))
        level = next((each for spelling in spellings for each in levels if fold(each) == spelling), None)
        if level is None:
            raise EvenArmsError(f"{name} does not contain {quote(asked)}. Choose from {listed}.", Remedy.EVENT_LEVEL)
    elif is_status or len(levels) != 2:
        if (level := unambiguous) is None:
            raise EvenArmsError(f"{name} contains {listed}. Specify which value is the event.", Remedy.EVENT_LEVEL)
    else:
        level = levels[1]  # regardless of its meaning: existing calls rely on this order for their direction
        text = f"In {name}, {quote(level)} counts as the event and {quote(levels[0])} as no event. You can change this."
        notices.append(Notice(text, "info" if level == unambiguous else "warning", column.name, (Remedy.EVENT_LEVEL,)))
    if len(levels) > 2:
        others = some([quote(each) for each in levels if each != level])
        text = f"Only {quote(level)} is the event. The other {count(len(levels) - 1, 'value')} of {name} ({others})"
        notices.append(Notice(f"{text} count as {'censored' if is_status else 'no event'}.", "warning", column.name))
    return np.where(column.missing, np.nan, column.codes == levels.index(level)), level
