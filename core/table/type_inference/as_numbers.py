"""Parses a column's distinct values as numbers, and reports any that need checking."""

from functools import partial

import numpy as np

from ...arrays import Bools, Floats
from ...remedies import Remedy
from ...wording import count, quote
from ..notation.codes import padded_twins, ticked
from ..notation.durations import parse_durations
from ..notation.numerals import ACCOUNTING, Numerals, parse_numbers, with_limits
from ..notation.quantities import parse_quantities
from ..strings import Strings, matches, substitute
from .notices import NoticeCollector
from .rules import ColumnRules
from .values import Values

_FEW_CODES = 30


def numerals_of(values: Values, rules: ColumnRules) -> Numerals:
    return in_unit(rules, values.text) if rules.unit or rules.accounting else values.numerals


def in_unit(rules: ColumnRules, text: Strings) -> Numerals:
    """Tidy text as numbers in the column's unit."""
    if rules.accounting and rules.type == "number":
        text = substitute(text, ACCOUNTING, r"-\1\2")
    numerals = parse_numbers(text, rules.unit)
    if not rules.converts or rules.type != "number":
        return numerals
    unread = np.flatnonzero(~numerals.readable)
    return numerals.overwritten(unread, parse_quantities(text.take(unread), rules.unit))


def read_numbers(
    values: Values, present: Bools, rules: ColumnRules, collector: NoticeCollector, *, mark_stated: bool
) -> Floats:
    plain = numerals_of(values, rules)
    numerals = with_limits(plain, values.text, partial(in_unit, rules)) if rules.imputes else plain
    _check_marks(values, present, numerals, rules.decimal, collector, mark_stated)
    percent = present & numerals.readable & matches(values.text, "%$")
    bare = present & numerals.readable & ~percent
    if percent.any() and bare.any():
        text = f"mixes {collector.example(values, percent)} with {collector.example(values, bare)}."
        collector.add(f"{text} The % sign is ignored, so 50% is 50, not 0.5.", warn=True)
    numbers = numerals.read(rules.decimal)
    if rules.unit:
        text = f"is read as numbers in {quote(rules.unit)}"
        if (converted := present & plain.readable & ~parse_numbers(values.text, rules.unit).readable).any():
            text += f": {collector.example(values, converted)} is {numbers[collector.first(values, converted)]:.5g}"
        collector.add(f"{text}.")
    if rules.accounting and (negative := present & matches(values.text, ACCOUNTING)).any():
        text = f"has values such as {collector.example(values, negative)}, read as negative numbers."
        collector.add(f"{text} If they mean something else, correct them in the file.", warn=True)
    if numerals is not plain and (limited := present & numerals.readable & ~plain.readable).any():
        collector.imputed_rows = np.flatnonzero(limited[values.of_row])
        text = f"has {count(len(collector.imputed_rows), 'value')} beyond a limit. The limit is imputed:"
        example = f"{collector.example(values, limited)} counts as {numbers[collector.first(values, limited)]:g}"
        collector.add(f"{text} {example}. You can specify another value.", Remedy.MERGE_LEVELS)
    if rules.durations:
        return _with_durations(values, present, numbers, collector)
    if len(values.text) <= _FEW_CODES and not mark_stated:
        _check_codes(values, present, collector)
    return numbers


def _check_marks(
    values: Values, present: Bools, numerals: Numerals, decimal: str | None, collector: NoticeCollector, stated: bool
) -> None:
    ambiguous = numerals.ambiguous & present
    if decimal is None and ambiguous.any():
        collector.ask(
            f"In {quote(collector.name)}, {collector.example(values, ambiguous)} could have a decimal mark or a "
            "thousands separator. Choose the decimal mark.",
            Remedy.DECIMAL,
        )
    elif ambiguous.any() and not stated:
        grouped = ambiguous & matches(values.text, "," if decimal == "." else r"\.")
        if numerals.marks():  # the others show the mark, but 1.125 among 0,95 and 1,2 is unlikely to be 1125
            sizes = np.nan_to_num(np.abs(numerals.read(decimal)))
            grouped &= sizes / 10 > sizes[present & ~grouped].max(initial=0)
        if grouped.any():
            text = f"has numbers such as {collector.example(values, grouped)}, read as thousands."
            collector.add(f"{text} If not, set the decimal mark.", Remedy.DECIMAL, warn=True)
    points, commas = numerals.needs(".") & present, numerals.needs(",") & present
    if commas.any() and (points.any() or decimal == "."):
        text = f"has a decimal comma in {collector.example(values, commas)}, although others use a point."
        collector.add(f"{text} Both are read as decimal marks.", warn=True)


def _check_codes(values: Values, present: Bools, collector: NoticeCollector) -> None:
    if values.counts[present].sum() < 2 * present.sum():  # codes repeat
        return
    if ticked(values.text.filter(present)):
        text = f"has values such as {collector.example(values, present & matches(values.text, ','))}, read as decimals."
        collector.add(f"{text} If they list ticked codes, make it a category.", Remedy.AS_CATEGORY, warn=True)
    elif (padded := present & padded_twins(values.text)).any():
        text = f"contains {collector.example(values, padded)} with and without its trailing zero, read as one number."
        collector.add(f"{text} If they are different codes, make it a category.", Remedy.AS_CATEGORY, warn=True)


def _with_durations(values: Values, present: Bools, numbers: Floats, collector: NoticeCollector) -> Floats:
    """A bare number among durations has no known unit, so only 0 is read."""
    hours = np.where(numbers == 0, 0.0, parse_durations(values.text))
    if (timed := present & (np.nan_to_num(hours) != 0)).any():
        example = f"{collector.example(values, timed)} is {hours[collector.first(values, timed)]:.4g}"
        collector.add(f"contains durations, read as hours: {example}.")
    short, long = (present & matches(values.text, form) for form in (r"^\d+:\d\d$", r"^\d+:\d\d:\d\d"))
    if short.any() and long.any():
        text = f"mixes {collector.example(values, long)} with {collector.example(values, short)},"
        text += " read as hours and minutes."
        collector.add(f"{text} If that is minutes and seconds, prefix it with 0: in the file.", warn=True)
    return hours
