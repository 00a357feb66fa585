"""Dates that lack a day or a month, such as 2019-12, 2017 and UN-DEC-2019. Each is imputed as its period's midpoint."""

import datetime
import re

import numpy as np
import pyarrow.compute as pc

from ..strings import Strings, matches
from .dates import MONTHS, Dates

_UNKNOWN = r"unk?n?|uk|nk|xxx?|mmm?|dd|\?+|00|99|-"
_YEAR = r"(?:19|20)\d\d"
_PART = r"(?:\d\d?|[a-zà-ü]{2,10}\.?|q[1-4]|\?+|-)"
_PARTIAL = (
    rf"^{_YEAR}(?:[-/. m]?q[1-4]|[-/. m]{_PART}(?:[-/. ]{_PART})?)?$|^(?:{_PART},?[-/. ]|[a-z]{{3,6}}){{1,2}}{_YEAR}$"
)
_EPOCH = datetime.date(1970, 1, 1)


def with_partial_dates(dates: Dates, text: Strings) -> Dates:
    unread = np.flatnonzero(~dates.readable)
    unread = unread[matches(text.take(unread), _YEAR)]
    if len(unread) == 0:  # avoids compiling the patterns
        return dates
    lower = pc.utf8_lower(text.take(unread))
    found = matches(lower, _PARTIAL)
    if not found.any():
        return dates
    dmy = dates.dmy.copy()
    mdy = dates.mdy.copy()
    partial = dates.partial.copy()
    for at, value in zip(unread[found].tolist(), lower.filter(found).to_pylist(), strict=True):
        dmy[at], mdy[at] = _middle(value, day_first=True), _middle(value, day_first=False)
        partial[at] = not np.isnan(dmy[at])
    return Dates(dmy, mdy, dates.short_year, partial)


def _middle(value: str, *, day_first: bool) -> float:
    year_first = bool(re.match(_YEAR, value))
    year, rest = (value[:4], value[4:].removeprefix("m")) if year_first else (value[-4:], value[:-4])
    rest = re.sub(r"^(un|uk)(?=[a-z]{3}$)", r"\1 ", rest.replace("---", "-?-"))  # UNDEC2019, and CDISC's 2019---15
    parts = re.findall(r"q[1-4]|\d+|[^\W\d]+|\?+", rest)
    known = [part for part in parts if not re.fullmatch(_UNKNOWN, part)]
    if len(known) > 1 or not all(_month(part) or re.fullmatch(r"q[1-4]|[12]\d|3[01]", part) for part in known):
        return np.nan
    if not known:
        return _day(year, 7, 1)
    if known[0].startswith("q"):
        return _day(year, 3 * int(known[0][1]) - 1, 15)
    if len(parts) == 1 or known[0] in MONTHS:
        return _day(year, _month(known[0]), 15) if _month(known[0]) else np.nan
    # With one number and one unknown part, the number is the month or else a day in an unknown month.
    named_gap = any(len(part) > 2 for part in parts)
    month = _month(parts[1] if not year_first and (day_first or named_gap) else parts[0])
    return _day(year, month, 15) if month else _day(year, 7, 1)


def _month(part: str) -> int:
    return int(part) if part.isdecimal() and int(part) <= 12 else MONTHS.get(part, 0)


def _day(year: str, month: int, day: int) -> float:
    return float((datetime.date(int(year), month, day) - _EPOCH).days)
