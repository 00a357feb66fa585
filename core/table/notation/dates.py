"""Parses dates in common notations, both day first and month first."""

import datetime
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats, Ints
from ..options import DateOrder
from ..strings import TEXT, Strings, distinct, matches, substitute
from .numerals import cast_digits

_TIME = (
    r"(?:(?:[t :]|, )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|[+-]\d\d:?(?:\d\d)?)?)?$"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = r"(?P<month>\pL{3,10})\.?"
_EITHER_ORDER = rf"^(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?{_YEAR}"
_FORMS = (
    r"^(?P<year>\d{4})[-/.年](?P<month>\d\d?|[a-z]{3})[-/.月](?P<day>\d\d?)日?",
    _EITHER_ORDER,
    rf"^{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"^{_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}",
)
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mars marzo maart março mrz mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
FIRST_SHORT_YEAR = 1930  # as in Excel: 29 is 2029 and 30 is 1930
SERIAL_OF_1970 = 25569
_DAYS_A_YEAR = 365.2425
_MAX_AGE = 112


@dataclass(frozen=True)
class Dates:
    """Days since 1970 under each order; NaN where that reading is impossible."""

    dmy: Floats
    mdy: Floats
    short_year: Bools
    partial: Bools  # only the month, quarter or year is known

    @property
    def readable(self) -> Bools:
        return ~(np.isnan(self.dmy) & np.isnan(self.mdy))

    def order(self) -> DateOrder | None:
        """The one order that reads every date, or None if both or neither do."""
        day_first = bool((np.isnan(self.mdy) & self.readable).any())
        month_first = bool((np.isnan(self.dmy) & self.readable).any())
        return None if day_first == month_first else "dmy" if day_first else "mdy"

    @property
    def ambiguous(self) -> Bools:
        return self.readable & (self.dmy != self.mdy)

    def read(self, order: DateOrder | None) -> Floats:
        if order is None:
            return np.where(np.isnan(self.dmy), self.mdy, self.dmy)
        return self.dmy if order == "dmy" else self.mdy


def _days(year: Ints, month: Ints, day: Ints) -> Floats:
    start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (year >= 1000) & (date.astype("datetime64[M]") == start)
    return np.where(real, date.astype(np.int64), np.nan)


def today() -> float:
    return float((datetime.date.today() - datetime.date(1970, 1, 1)).days)


def _fraction_of_day(parts: Strings) -> Floats:
    hour, minute, second = (cast_digits(parts.field(name)) for name in ("hour", "minute", "second"))
    half = parts.field("half")
    hour = np.where(matches(half, "m"), hour % 12 + 12 * matches(half, "p"), hour)
    real = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(real, (hour * 3600 + minute * 60 + second) / 86400, np.nan)


def parse_dates(text: Strings, *, serials: bool = False, first_short_year: int = FIRST_SHORT_YEAR) -> Dates:
    """Read tidy text; with `serials`, also a spreadsheet's day numbers and yyyymmdd."""
    text = pc.utf8_lower(text)
    if serials:
        text = substitute(text, r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3")
    dmy, mdy = np.full(len(text), np.nan), np.full(len(text), np.nan)
    short_year = np.zeros(len(text), bool)
    # The forms are slow to compile, and each needs two numbers.
    for form in _FORMS if matches(text, r"\d\D+\d").any() else ():
        found = matches(text, form + _TIME)
        if not found.any():
            continue
        parts = pc.extract_regex(text.filter(found), form + _TIME)
        year, day = (cast_digits(parts.field(name)).astype(np.int64) for name in ("year", "day"))
        names, positions = distinct(parts.field("month"))
        months = [int(name) if name.isdecimal() else MONTHS.get(name, 0) for name in names.to_pylist()]
        month = np.array(months)[positions]
        short_year[found] = year < 100
        year = np.where(year < 100, first_short_year + (year - first_short_year) % 100, year)
        time = _fraction_of_day(parts)
        dmy[found] = _days(year, month, day) + time
        mdy[found] = _days(year, day, month) + time if form == _EITHER_ORDER else dmy[found]
    if serials:
        found = matches(text, r"^[1-6]\d{4}(\.\d+)?$")
        dmy[found] = mdy[found] = cast_digits(text.filter(found)) - SERIAL_OF_1970
    return Dates(dmy, mdy, short_year, np.zeros(len(text), bool))


def format_dates(days: Floats) -> Strings:
    """ISO dates, with the time of day where there is one."""
    moments = np.round(days * 86400e3).astype(np.int64).astype("datetime64[ms]")
    return substitute(pc.cast(pa.array(moments), TEXT), r"( 00:00:00)?\.000$", "")


def century_start(days: Floats, today: float, *, births: bool) -> int:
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
    return max(min(max(start, int(now) - _MAX_AGE), low), high - 99)


def _in_one_span(years: Floats, now: float, births: bool) -> Floats:
    """Rejoin years that the century's boundary has separated: 1929 and 2028 are adjacent if no date lies between."""
    if len(years) < 2:
        return years
    cut = int(np.diff(years).argmax()) + 1
    early, late = years[:cut], years[cut:]
    gap = late[0] - early[-1]
    across = early[0] + 100 - late[-1]
    if gap < 40 or across > gap / 3:
        return years
    if (births or len(early) >= len(late)) and late[0] - 100 >= now - _MAX_AGE:
        return np.concatenate([late - 100, early])
    return np.concatenate([late, early + 100]) if not births and across <= 3 else years
