"""Parses a column's distinct values as dates, and reports any that need checking."""

import numpy as np

from ...arrays import Bools, Floats
from ...remedies import Remedy
from ...wording import count, quote
from ..names import names_a_birth
from ..notation.dates import Dates, format_dates, parse_dates, today
from ..notation.partial_dates import with_partial_dates
from ..options import DateOrder
from ..strings import Strings, matches, substitute
from .notices import NoticeCollector
from .rules import ColumnRules
from .values import Values

_STORED = r"^(\d{4})-(\d\d)-(\d\d)($|[ T])"


def dates_of(text: Strings, rules: ColumnRules) -> Dates:
    dates = parse_dates(text, serials=True, first_short_year=rules.first_short_year)
    return with_partial_dates(dates, text) if rules.imputes else dates


def read_dates(
    values: Values, present: Bools, rules: ColumnRules, collector: NoticeCollector
) -> tuple[Floats, DateOrder | None]:
    dates = dates_of(values.text, rules)
    order = rules.date_order or dates.order()
    if order is None and (ambiguous := dates.ambiguous & present).any():
        either = ambiguous & ~np.isnan(dates.dmy) & ~np.isnan(dates.mdy)
        example = collector.example(values, either if either.any() else ambiguous)
        collector.ask(
            f"The dates in {quote(collector.name)}, such as {example}, do not show whether the day or the "
            "month comes first. Choose the date order.",
            Remedy.DATE_ORDER,
        )
    days = dates.read(order)
    present = present & ~np.isnan(days)

    def reads_as(where: Bools) -> str:
        return f"{collector.example(values, where)} is {_spelled(days[collector.first(values, where)])}"

    if (short := dates.short_year & present).any():
        text = f"has two-digit years, read as {rules.first_short_year} to {rules.first_short_year + 99}"
        collector.add(
            f"{text}: {reads_as(short & (days == days[short].max()))}. If not, save the years in full.", warn=True
        )
    if (partial := dates.partial & present).any():
        collector.imputed_rows = np.flatnonzero(partial[values.of_row])
        text = f"has {count(len(collector.imputed_rows), 'date')} without a day or month."
        collector.add(f"{text} The middle of the month, quarter or year is imputed: {reads_as(partial)}.")
    # A date more than a century ahead is a placeholder, and is reported as one.
    if names_a_birth(collector.name) and (future := present & (days >= today() + 2) & (days < today() + 36_500)).any():
        text = f"has {count(int(values.counts[future].sum()), 'birth date')} in the future: {reads_as(future)}."
        collector.add(f"{text} A spreadsheet may have misread a two-digit year. Correct the file.", warn=True)
    _check_day_month_swap(values, present, dates, days, collector)
    return days, order


def _spelled(day: float) -> str:
    return format_dates(np.array([day]))[0].as_py()


def _check_day_month_swap(
    values: Values, present: Bools, dates: Dates, days: Floats, collector: NoticeCollector
) -> None:
    """Expecting the other order, Excel turns 05/01 into the wrong date and leaves 13/01 as text."""
    one_way = present & (np.isnan(dates.dmy) != np.isnan(dates.mdy))
    if not one_way.any():
        return
    # Saved as CSV, the converted cells differ from the rest in their separator or the length of their year.
    iso = matches(values.text, _STORED)
    slashed = matches(values.text, r"^\d\d?/\d\d?/\d{4}")
    converted = present & ~one_way & ~dates.partial
    unlike = iso | (slashed & ~slashed[one_way].any())
    if not converted.any() or not unlike[converted].all():
        return
    spelled = format_dates(np.floor(days[converted & iso]))
    swapped = parse_dates(substitute(spelled, _STORED, r"\1-\3-\2")).dmy
    if np.isnan(swapped).any():
        return
    changed = converted & ~iso & dates.ambiguous
    changed[converted & iso] = swapped != np.floor(days[converted & iso])
    if not changed.any():
        return
    text = f"mixes dates such as {collector.example(values, changed)}"
    text += f" with text such as {collector.example(values, one_way)}."
    text += " Excel may have swapped day and month in the former, as it does wherever both are 12 or less."
    if iso[converted].all():
        corrected = np.concatenate([swapped, days[one_way]])
        text += (
            f" If they are swapped back, the dates run from {_spelled(corrected.min())} to {_spelled(corrected.max())}."
        )
    collector.add(f"{text} Check them against the source, and correct the file.", warn=True)
