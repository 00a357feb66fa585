"""Which century a column's two-digit years lie in."""

import numpy as np

from ...arrays import Floats
from .dates import FIRST_SHORT_YEAR

_DAYS_A_YEAR = 365.2425
_OLDEST = 112


def first_short_year(days: Floats, today: float, *, births: bool) -> int:
    """The start of a century that keeps these dates in one span of years, and births in the past.

    Only each date's place within its century counts. Room is left on both sides for later patients.
    """
    now = 1970 + (today + 1) / _DAYS_A_YEAR
    end = now if births else FIRST_SHORT_YEAR + 100 - 1e-3
    calendar = np.floor(days).astype(np.int64).astype("datetime64[D]")
    start_of_year = calendar.astype("datetime64[Y]")
    years = 1970 + start_of_year.astype(np.int64) + (calendar - start_of_year).astype(np.int64) / 367
    years = np.sort(years + 100 * np.floor((end - years) / 100))
    joined = _in_one_span(years, now, births)
    if len(years) == 0 or (joined is years and not births):
        return FIRST_SHORT_YEAR
    low, high = int(joined.min()), int(joined.max())
    start = min((low + high) // 2 - 49, max(int(now), high + 10) - 99)
    return max(min(max(start, int(now) - _OLDEST), low), high - 99)


def _in_one_span(years: Floats, now: float, births: bool) -> Floats:
    """Rejoin years that the century's boundary has separated: 1929 and 2028 are adjacent if no date lies between."""
    if len(years) < 2:
        return years
    cut = int(np.diff(years).argmax()) + 1
    early, late = years[:cut], years[cut:]
    gap, across = late[0] - early[-1], early[0] + 100 - late[-1]
    if gap < 40 or across > gap / 3:
        return years
    if (births or len(early) >= len(late)) and late[0] - 100 >= now - _OLDEST:
        return np.concatenate([late - 100, early])
    return np.concatenate([late, early + 100]) if not births and across <= 3 else years
