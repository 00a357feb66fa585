"""Dates and times that statistics programs keep as numbers, and show through a display format."""

import datetime
import re
from collections.abc import Callable
from typing import Any

Convert = Callable[[float], object]
_SAS = datetime.datetime(1960, 1, 1)  # and Stata
_SPSS = datetime.datetime(1582, 10, 14)


def _since(epoch: datetime.datetime, unit: str) -> Convert:
    return lambda number: epoch + datetime.timedelta(**{unit: number})


def _seconds(number: float) -> datetime.timedelta:
    return datetime.timedelta(seconds=number)


def _stata_week(number: float) -> datetime.date:
    return datetime.date(1960 + int(number // 52), 1, 1) + datetime.timedelta(weeks=int(number % 52))


_STATA_FORMATS: dict[str, Convert] = {
    r"%-?t?d.*": _since(_SAS, "days"),
    r"%-?t[cC].*": _since(_SAS, "milliseconds"),
    r"%-?tw.*": _stata_week,
    r"%-?tm.*": lambda months: f"{1960 + int(months // 12)}-{int(months % 12) + 1:02}",
    r"%-?tq.*": lambda quarters: f"{1960 + int(quarters // 4)}-Q{int(quarters % 4) + 1}",
    r"%-?th.*": lambda halves: datetime.date(1960 + int(halves // 2), 4 + 6 * int(halves % 2), 1),
}
_SPSS_FORMATS: dict[str, Convert] = {
    r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*": _since(_SPSS, "seconds"),
    r"[DM]?TIME[\d.]*": _seconds,
}
_LANGUAGE = "(EUR|AFR|CAT|CRO|CSY|DAN|DE[SU]|ENG|ESP|FIN|FR[AS]|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE)DF"
_SAS_FORMATS: dict[str, Convert] = {
    r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|(E|B|IS)8601(D[TNXZ]|LX)|NLDATM[A-Z]*"
    rf"|{_LANGUAGE}DT)[\d.]*": _since(_SAS, "seconds"),
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WORDDAT[EX]|WEEKDAT[EX]|(E|B|IS)8601DA"
    rf"|NLDATE[A-Z]*|{_LANGUAGE}(DD|DE|DN|DWN|MN|MY|WDX|WKX)|JULIAN|JULDAY|PDJUL[GI]|MINGUO|NENGO|HEBDATE|HDATE"
    r"|DAY|DOWNAME|MONNAME|MONTH|QTRR?|YEAR|WEEKDAY|(YY)?WEEK[UVW]|YYQZ)[\d.]*": _since(_SAS, "days"),
    r"(TIME|TIMEAMPM|HHMM|HOUR|MMSS|TOD|NLTIME|NLTIMAP|(E|B|IS)8601(T[MXZ]|LZ))[\d.]*": _seconds,
}
# Release 0.2.0 read the other formats as plain numbers, and the trials that it started go on doing so.
SAS_IN_EDITION_2 = re.compile(
    r"(DATE(TIME|AMPM)?|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|MONYY|YYMON|(WORD|WEEK)DAT[EX]|TIME|HHMM|MMSS"
    r"|TOD|(E|B|IS)8601(D[ATN]|TM))[\d.]*"
)
_FORMATS = {"dta": _STATA_FORMATS, "sav": _SPSS_FORMATS, "por": _SPSS_FORMATS}


def converter(file_format: str, display: str | None) -> Convert | None:
    shown = (display or "") if file_format == "dta" else (display or "").upper()
    formats = _FORMATS.get(file_format, _SAS_FORMATS)
    return next((convert for pattern, convert in formats.items() if re.fullmatch(pattern, shown)), None)


def converted(values: list[Any], convert: Convert) -> list[Any]:
    """A number outside the calendar's range stays a number, and is later reported as an unreadable date."""

    def one(value: Any) -> Any:
        try:
            return convert(value) if type(value) in (int, float) and value == value else value
        except (OverflowError, ValueError):
            return value

    return list(map(one, values))
