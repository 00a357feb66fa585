"""Parses durations in common notations, as hours."""

import numpy as np
import pyarrow.compute as pc

from ...arrays import Floats
from ..strings import Strings, matches
from .numerals import cast_digits

_AMOUNT = r"\d+(?:\.\d+)?"
_FORMS = (
    # 7:44, 07:44:10, and "1 day, 7:44:10" as Python and pandas write it
    r"^(?P<sign>-?)(?:(?P<days>\d+) days?,? )?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?$",
    # 1 h 30 min, and ISO 8601's PT1H30M
    rf"^(?P<sign>-?)(?:(?P<days>{_AMOUNT}) ?d(?:ays?)?,? ?)?(?:(?P<hours>{_AMOUNT}) ?h(?:rs?|ours?)?,? ?)?"
    rf"(?:(?P<minutes>{_AMOUNT}) ?m(?:ins?|inutes?)?,? ?)?(?:(?P<seconds>{_AMOUNT}) ?s(?:ecs?|econds?)?)?$",
    rf"^(?P<sign>-?)p(?:(?P<days>{_AMOUNT})d)?(?:t(?:(?P<hours>{_AMOUNT})h)?(?:(?P<minutes>{_AMOUNT})m)?"
    rf"(?:(?P<seconds>{_AMOUNT})s)?)?$",
)
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def parse_durations(text: Strings) -> Floats:
    """Tidy text in hours; NaN for anything that is not a duration."""
    hours = np.full(len(text), np.nan)
    text = pc.utf8_lower(text)
    numbered = matches(text, r"\d")
    for form in _FORMS:
        if (found := numbered & matches(text, form)).any():
            parts = pc.extract_regex(text.filter(found), form)
            seconds = sum(cast_digits(parts.field(name)) * size for name, size in _SECONDS.items())
            hours[found] = np.where(matches(parts.field("sign"), "-"), -1, 1) * seconds / 3600
    return np.where(np.isfinite(hours), hours, np.nan)


def are_durations(text: Strings) -> bool:
    """Whether a column's distinct values are durations. A titre of 1:40 is not, nor is a bare 6m."""
    indicative = matches(text, r"(?i)\d:\d\d|\d ?h|\d ?min|^-?pt\d")
    if not indicative.any() or matches(text, r"^[<>]?1:\d+0$|^[<>]?1:(2|4|8|16|32|64|128|256|512|1024)$").mean() >= 0.8:
        return False
    readable = ~np.isnan(parse_durations(text))
    # A few values such as 24h and 48h are better treated as levels.
    return bool(readable.mean() >= 0.8 and (readable.sum() > 7 or matches(text, r"\d:\d\d").sum() > 2))
