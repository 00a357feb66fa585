"""Parses a column's distinct values as numbers, and reports any that need checking."""

import numpy as np

from ...arrays import Bools, Floats
from ...remedies import Remedy
from ...wording import count, quote
from ..notation.codes import padded_twins, ticked
from ..notation.durations import parse_durations
from ..notation.numerals import Numerals, parse_numbers, with_limits
from ..strings import matches
from .remarks import Remarks
from .rules import ColumnRules
from .values import Values

_FEW_CODES = 30


def numerals_of(values: Values, unit: str) -> Numerals:
    return parse_numbers(values.text, unit) if unit else values.numerals


def read_numbers(values: Values, present: Bools, rules: ColumnRules, remarks: Remarks, *, mark_stated: bool) -> Floats:
    plain = numerals_of(values, rules.unit)
    numerals = with_limits(plain, values.text, rules.unit) if rules.stands_in else plain
    _check_marks(values, present, numerals, rules.decimal, remarks, mark_stated)
    percent = present & numerals.readable & matches(values.text, "%$")
    bare = present & numerals.readable & ~percent
    if percent.any() and bare.any():
        text = f"mixes {remarks.example(values, percent)} with {remarks.example(values, bare)}."
        remarks.add(f"{text} The % sign is ignored, so 50% is 50, not 0.5.", warn=True)
    if rules.unit:
        remarks.add(f"is read as numbers in {quote(rules.unit)}.")
    numbers = numerals.read(rules.decimal)
    if numerals is not plain and (limited := present & numerals.readable & ~plain.readable).any():
        remarks.stand_ins = np.flatnonzero(limited[values.of_row])
        text = f"has {count(len(remarks.stand_ins), 'value')} beyond a limit. The limit is imputed:"
        example = f"{remarks.example(values, limited)} counts as {numbers[remarks.first(values, limited)]:g}"
        remarks.add(f"{text} {example}. You can specify another value.", Remedy.MERGE_LEVELS)
    if rules.durations:
        return _with_durations(values, present, numbers, remarks)
    if len(values.text) <= _FEW_CODES and not mark_stated:
        _check_codes(values, present, remarks)
    return numbers


def _check_marks(
    values: Values, present: Bools, numerals: Numerals, decimal: str | None, remarks: Remarks, stated: bool
) -> None:
    ambiguous = numerals.ambiguous & present
    if decimal is None and ambiguous.any():
        remarks.ask(
            f"In {quote(remarks.name)}, {remarks.example(values, ambiguous)} could have a decimal mark or a "
            "thousands separator. Choose the decimal mark.",
            Remedy.DECIMAL,
        )
    elif ambiguous.any() and not stated:
        grouped = ambiguous & matches(values.text, "," if decimal == "." else r"\.")
        if numerals.marks():  # the others show the mark, but 1.125 among 0,95 and 1,2 is unlikely to be 1125
            sizes = np.nan_to_num(np.abs(numerals.read(decimal)))
            grouped &= sizes / 10 > sizes[present & ~grouped].max(initial=0)
        if grouped.any():
            text = f"has numbers such as {remarks.example(values, grouped)}, read as thousands."
            remarks.add(f"{text} If not, set the decimal mark.", Remedy.DECIMAL, warn=True)
    points, commas = numerals.needs(".") & present, numerals.needs(",") & present
    if commas.any() and (points.any() or decimal == "."):
        text = f"has a decimal comma in {remarks.example(values, commas)}, although others use a point."
        remarks.add(f"{text} Both are read as decimal marks.", warn=True)


def _check_codes(values: Values, present: Bools, remarks: Remarks) -> None:
    if values.counts[present].sum() < 2 * present.sum():  # codes repeat
        return
    if ticked(values.text.filter(present)):
        text = f"has values such as {remarks.example(values, present & matches(values.text, ','))}, read as decimals."
        remarks.add(f"{text} If they list ticked codes, make it a category.", Remedy.AS_CATEGORY, warn=True)
    elif (padded := present & padded_twins(values.text)).any():
        text = f"contains {remarks.example(values, padded)} with and without its trailing zero, read as one number."
        remarks.add(f"{text} If they are different codes, make it a category.", Remedy.AS_CATEGORY, warn=True)


def _with_durations(values: Values, present: Bools, numbers: Floats, remarks: Remarks) -> Floats:
    """A bare number among durations has no known unit, so only 0 is read."""
    hours = np.where(numbers == 0, 0.0, parse_durations(values.text))
    if (timed := present & (np.nan_to_num(hours) != 0)).any():
        example = f"{remarks.example(values, timed)} is {hours[remarks.first(values, timed)]:.4g}"
        remarks.add(f"contains durations, read as hours: {example}.")
    short, long = (present & matches(values.text, form) for form in (r"^\d+:\d\d$", r"^\d+:\d\d:\d\d"))
    if short.any() and long.any():
        text = (
            f"mixes {remarks.example(values, long)} with {remarks.example(values, short)}, read as hours and minutes."
        )
        remarks.add(f"{text} If that is minutes and seconds, prefix it with 0: in the file.", warn=True)
    return hours
