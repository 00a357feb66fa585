"""Deciding what a column holds."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ...arrays import Bools
from ..names import is_made_up, may_name_an_id, names_an_id
from ..notation.dates import parse_dates
from ..notation.numerals import Numerals, parse_numbers
from ..notation.vocabulary import UNITS
from ..options import ColumnType, DateOrder
from ..strings import Strings, fold, matches, to_numpy
from .values import Cells, Values

_SAMPLE = 500
_FEW_VALUES = 7  # up to this many distinct numbers may be grades or codes rather than measurements
_MOST_LEVELS = 50


@dataclass(frozen=True)
class ColumnRules:
    """Everything that was decided about a column. With these, reading it involves no guess."""

    type: ColumnType
    decimal: str | None = None
    date_order: DateOrder | None = None
    missing_words: tuple[str, ...] = ()
    unit: str = ""


def detect(name: str, cells: Cells, values: Values) -> ColumnRules:
    missing_words = values.missing_words()
    present = ~values.absent(missing_words)
    unit = _shared_unit(values, present)
    numerals = parse_numbers(values.text, unit) if unit else values.numerals
    kind = cells.type or _type(name, values, present, numerals)
    order = parse_dates(values.text.filter(present)).order() if kind == "date" else None
    return ColumnRules(kind, _decimal(cells, numerals), order, missing_words, unit)


def _decimal(cells: Cells, numerals: Numerals) -> str | None:
    marks = numerals.marks()
    if cells.decimal or not marks:
        return cells.decimal or cells.file_decimal
    return marks.pop() if len(marks) == 1 else None


def _shared_unit(values: Values, present: Bools) -> str:
    """The unit, if every measurement carries the same one. A mixture cannot be put on one scale."""
    if present.sum() <= _FEW_VALUES or values.numerals.readable[present].any():
        return ""
    pattern = rf"^-?[\d.,]*\d ?(?P<unit>{UNITS.replace('(', '(?:')})$"
    text = pc.utf8_lower(values.text.filter(present))
    measured = matches(text, pattern)
    if measured.mean() < 0.8:
        return ""
    units = pc.unique(pc.extract_regex(text.filter(measured), pattern).field("unit"))
    return units[0].as_py() if len(units) == 1 else ""


def _type(name: str, values: Values, present: Bools, numerals: Numerals) -> ColumnType:
    text, counts = values.text.filter(present), values.counts[present]
    rows = int(counts.sum())
    if rows == 0:
        return "text"
    if names_an_id(name) and (len(text) > _MOST_LEVELS or len(text) > 0.3 * rows):
        return "identifier"

    numeric = numerals.readable[present]
    if numeric.any():
        numbers = numerals.read(".")[present][numeric]
        if numeric.all() or _mostly_numbers(text.filter(~numeric), counts, numeric, len(np.unique(numbers))):
            if names_an_id(name):
                return "category"
            if not (numbers == np.round(numbers)).all():
                return "number"
            return _whole_number_type(name, text.filter(numeric), np.sort(numbers), int(counts[numeric].sum()))

    if parse_dates(text.slice(0, _SAMPLE)).readable.any():
        dated = parse_dates(text).readable
        if counts[dated].sum() > 0.5 * rows:
            return "date"
    return _word_type(name, text, rows)


def _mostly_numbers(words: Strings, counts: np.ndarray, numeric: Bools, different: int) -> bool:
    rows, numbers = counts.sum(), counts[numeric].sum()
    word_counts = counts[~numeric]
    censored = matches(words, r"^[<>≤≥]=? ?-?[\d.,]+$")
    if different > _FEW_VALUES:
        if numbers + word_counts[censored].sum() >= 0.5 * rows:
            return bool(different > (~censored).sum())
        # Many measurements beside one or two stock phrases.
        return bool(different > 2 * _FEW_VALUES and (~censored).sum() <= 2)
    if different > 0.6 * numbers:  # a short table of measurements
        return bool(numbers > 0.5 * rows)
    # Grades such as 3+ and 4a are levels, and calling them odd cells would lose them.
    graded = matches(words, r"^\d+ ?([a-dA-D+-]|or more|- ?\d+)$") | (censored & (word_counts > 1))
    return bool(numbers >= 0.85 * rows and not graded.any())


def _whole_number_type(name: str, text: Strings, numbers: np.ndarray, rows: int) -> ColumnType:
    unique = len(text) == rows
    if may_name_an_id(name) and len(text) >= 0.9 * rows:
        return "identifier"
    if matches(text, r"^\d{16,}$").any():
        return "identifier"
    if matches(text, r"^0\d+$").any():
        if unique and rows > 2:
            return "identifier"
        if numbers[-1] < 100 and len(text) > 12:  # padded ages or days of the month
            return "number"
        return "category" if len(text) <= min(_MOST_LEVELS, 0.7 * rows) else "identifier"
    counts_rows = unique and rows >= 3 and numbers[0] in (0, 1) and numbers[-1] - numbers[0] == rows - 1
    return "identifier" if counts_rows and is_made_up(name) else "number"


def _word_type(name: str, text: Strings, rows: int) -> ColumnType:
    different = len(text) if len(text) > 100_000 else len(pc.unique(fold(text)))
    sample = text.slice(0, _SAMPLE)
    if different >= 0.9 * rows and rows > 2:
        codes = matches(sample, r"^[\pL\d][\pL\d_./#-]*$") & matches(sample, r"\d")
        codes &= ~matches(sample, r"^[\d.]+/[\d.]+$")  # a blood pressure
        if may_name_an_id(name) or codes.mean() >= 0.9:
            return "identifier"
        if rows > 4:
            return "text"
    wordy = to_numpy(pc.utf8_length(sample)).mean() > 40
    if different <= (0.25 if wordy else 0.5) * rows:
        return "category" if different <= max(_MOST_LEVELS, rows / 10) else "text"
    return "category" if different <= 10 and not wordy else "text"
