"""Which values of a binary outcome or a status column are the event."""

import re
from collections.abc import Sequence

import numpy as np

from ...allocation.design import fold
from ...arrays import Floats
from ...errors import EvenArmsError
from ...remedies import Remedy
from ...table import Column
from ...table.names import words
from ...wording import count, quote, some

NOTHING_TO_COMPARE = "The arms cannot be compared on this outcome, so report the counts instead."
_MEANS_EVENT = re.compile(r"(1[ _.:=-]*)?(1|y|yes|true|checked|event|dead|died|death|deceased)")
_MEANS_NONE = re.compile(r"(0[ _.:=-]*)?(0|n|no|false|unchecked|no event|none|censored|alive|living)")
_MARKS_CENSORING = re.compile(r"\b(cnsr|cens|censor|censored|censoring|alive|survived)\b")


def standard_event_level(column: Column) -> str | None:
    """The event level of a standard coding, such as 0 and 1 or no and yes. In CDISC's CNSR, 1 means censored."""
    if column.distinct > 2 or _MARKS_CENSORING.search(words(column.name)):
        return None
    events = [level for level in column.levels if _MEANS_EVENT.fullmatch(fold(level))]
    others = [level for level in column.levels if not _MEANS_NONE.fullmatch(fold(level))]
    return events[0] if len(events) == 1 and events == others else None


def level_counts(column: Column) -> dict[str, int]:
    return dict(zip(column.levels, np.bincount(column.codes[~column.missing]).tolist(), strict=False))


def listed_counts(column: Column) -> str:
    return some([f"{quote(level)} ({count(rows, 'row')})" for level, rows in level_counts(column).items()])


def read_events(column: Column, asked: Sequence[str], is_status: bool) -> tuple[Floats, tuple[str, ...]]:
    """1 for the event, 0 for none and NaN where missing; and the levels that are the event."""
    if is_status and column.type == "date":
        raise EvenArmsError(
            f"{quote(column.name)} holds dates, so it is not an event column. If they are the dates of the event, make "
            "it the outcome, omit the event column, and specify the date of the last follow-up for censored patients.",
            Remedy.CENSORED_TIME,
        )
    if column.distinct == 1:
        _check_single_level(column, asked, is_status)
    if asked:
        levels = tuple(dict.fromkeys(level for text in asked for level in _asked_levels(column, text)))
    elif not is_status and column.distinct == 2:
        levels = column.levels[1:]  # regardless of its meaning: existing calls rely on this order for their direction
    elif (standard := standard_event_level(column)) is not None:
        levels = (standard,)
    else:
        raise EvenArmsError(
            f"{quote(column.name)} contains {listed_counts(column)}. Specify which value is the event.",
            Remedy.EVENT_LEVEL,
        )
    is_event = np.isin(column.codes, [column.levels.index(level) for level in levels])
    return np.where(column.missing, np.nan, is_event), levels


def _level_named(column: Column, text: str) -> str | None:
    spellings = (fold(text), fold(text).removesuffix(".0"), {"true": "1", "false": "0"}.get(fold(text)))
    return next((level for spelling in spellings for level in column.levels if fold(level) == spelling), None)


def _asked_levels(column: Column, text: str) -> list[str]:
    """The text is one level or, failing that, several separated by commas."""
    for parts in ([text], text.split(",")):
        levels = [level for part in parts if (level := _level_named(column, part)) is not None]
        if len(levels) == len(parts):
            return levels
    raise EvenArmsError(
        f"{quote(column.name)} does not contain {quote(text)}. Choose from {listed_counts(column)}.", Remedy.EVENT_LEVEL
    )


def _check_single_level(column: Column, asked: Sequence[str], is_status: bool) -> None:
    """Times can be compared if everyone had the event, but nothing else can be with one value."""
    (level,) = column.levels
    if asked:
        is_event = any(_level_named(column, text) for text in asked)
    elif _MARKS_CENSORING.search(words(column.name)) and is_status:
        return
    elif _MEANS_NONE.fullmatch(fold(level)) or _MEANS_EVENT.fullmatch(fold(level)):
        is_event = bool(_MEANS_EVENT.fullmatch(fold(level)))
    elif is_status:
        return
    else:
        is_event = None
    if is_event and is_status:
        return
    who = {True: "Everyone", False: "Nobody", None: "Either nobody or everyone"}[is_event]
    blank = " If a blank means the other answer, fill it in." if column.missing.any() else ""
    raise EvenArmsError(
        f"{who} had the event: every value of {quote(column.name)} is {quote(level)}. {NOTHING_TO_COMPARE}{blank}"
    )
