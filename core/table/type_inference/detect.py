"""Infers a column's type from its name and values."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ...arrays import Bools
from ..names import is_generated_name, may_name_an_id, names_a_birth, names_an_id, words
from ..notation.codes import are_diagnoses, ticked
from ..notation.dates import century_start, parse_dates, today
from ..notation.durations import are_durations
from ..notation.numerals import ACCOUNTING, LIMIT, Numerals
from ..notation.partial_dates import with_partial_dates
from ..notation.vocabulary import UNITS
from ..options import ColumnType
from ..strings import Strings, fold, matches, to_numpy
from .as_numbers import numerals_of
from .rules import ColumnRules
from .units import detect_units
from .values import Cells, Values

_SAMPLE = 500
_FEW_VALUES = 7  # up to this many distinct numbers may be grades or codes rather than measurements
_MAX_LEVELS = 50
UNTICKED = "Unticked"
# REDCap's names and labels, LimeSurvey's and Castor's, and those of Qualtrics
_BOX_NAME = re.compile(r"[^_]___\w+$|\(choice=.*\)$|\S ?\[.+\]$|\w#\w|^Q\d+(\.\d+)?_\d+$|Selected Choice - ")
_TICKS = {"x", "✓", "✔", "☑", "checked", "ticked", "selected"}
_NOT_TICKS = {"0", "unchecked", "no", "n", "false", "not selected"}


def detect(name: str, cells: Cells, values: Values, wanted: ColumnType | None) -> ColumnRules:
    """`wanted` is the type that the user has chosen, if any."""
    if len(values.text) <= _FEW_VALUES and wanted in (None, "category") and is_tick_box(name, values.text.to_pylist()):
        return ColumnRules("category", cells.decimal or cells.file_decimal, tick_box=True)
    missing_words = values.missing_words()
    present = ~values.absent(missing_words)
    rules, evident = _notation(name, values, present)
    numerals = numerals_of(values, rules)
    kind = cells.type or (None if may_name_an_id(name) else evident)
    if kind is None and values.as_typed and not names_an_id(name) and _holds_codes(cells, values, present):
        kind = "category"
    kind = kind or _type(name, values, present, numerals)
    rules = replace(
        rules, type=kind, decimal=_decimal(cells, numerals), missing_words=missing_words, as_typed=values.as_typed
    )
    if "date" not in (kind, wanted):
        return rules
    dates = parse_dates(values.text.filter(present))
    births = names_a_birth(name)
    days = dates.read(None)[dates.short_year if dates.short_year.any() or not births else slice(None)]
    first = century_start(days[~np.isnan(days)], today(), births=births)
    return replace(rules, date_order=dates.order() if kind == "date" else None, first_short_year=first)


def _notation(name: str, values: Values, present: Bools) -> tuple[ColumnRules, ColumnType | None]:
    """How the column is read if it is a number, and its type if its units settle that."""
    if unit := _shared_unit(values, present):
        return ColumnRules("number", unit=unit), None
    if _holds_durations(values, present):
        return ColumnRules("number", durations=True), "number"
    if _holds_accounting_negatives(values, present):
        return ColumnRules("number", accounting=True), "number"
    if units := detect_units(name, values, present):
        rules = ColumnRules("number", unit=units.unit, mixed_units=units.mixed)
        return rules, "category" if units.few_levels else "number"
    return ColumnRules("number"), None


def _holds_accounting_negatives(values: Values, present: Bools) -> bool:
    """A stray (16.2) is more likely an estimate, and a few values such as 3- and 4+ are grades."""
    plain = present & values.numerals.readable
    if present.sum() <= _FEW_VALUES or (plain == present).all() or (values.numerals.read(".")[plain] < 0).any():
        return False
    negative, number, every = (
        values.counts[each].sum() for each in (present & matches(values.text, ACCOUNTING), plain, present)
    )
    return bool(negative >= max(2, 0.1 * every) and negative + number >= 0.95 * every)


def _holds_durations(values: Values, present: Bools) -> bool:
    words = present & ~values.numerals.readable
    if 2 * values.counts[words].sum() <= values.counts[present].sum():
        return False
    sample = values.text.take(np.flatnonzero(words)[:_SAMPLE])
    return are_durations(sample) and not matches(sample, r"(?i)^\d+ ?(w|mo|y)").any()


def _holds_codes(cells: Cells, values: Values, present: Bools) -> bool:
    text = values.text.filter(present)
    if cells.decimal == "," or not (ticks := ticked(text)):
        return are_diagnoses(text, int(values.counts[present].sum()))
    return ticks == "surely" or cells.file_decimal == "."


def _decimal(cells: Cells, numerals: Numerals) -> str | None:
    marks = numerals.marks()
    if cells.decimal or not marks:
        return cells.decimal or cells.file_decimal
    return marks.pop() if len(marks) == 1 else None


def _shared_unit(values: Values, present: Bools) -> str:
    """The unit, if every measurement carries the same one."""
    if present.sum() <= _FEW_VALUES or values.numerals.readable[present].any():
        return ""
    pattern = rf"^(?:[<>≤≥]=? ?)?-?[\d.,]*\d ?(?P<unit>{UNITS.replace('(', '(?:')})$"
    text = pc.utf8_lower(values.text.filter(present))
    measured = matches(text, pattern)
    if measured.mean() < 0.8:
        return ""
    units = pc.unique(pc.extract_regex(text.filter(measured), pattern).field("unit"))
    return units[0].as_py() if len(units) == 1 else ""


def _type(name: str, values: Values, present: Bools, numerals: Numerals) -> ColumnType:
    text = values.text.filter(present)
    counts = values.counts[present]
    rows = int(counts.sum())
    if rows == 0:
        return "text"
    if names_an_id(name) and (len(text) > _MAX_LEVELS or len(text) > 0.3 * rows):
        return "identifier"

    numeric = numerals.readable[present]
    if not numeric.all() and _holds_dates(name, text, counts, numeric):
        return "date"
    if numeric.any():
        numbers = numerals.read(".")[present][numeric]
        if numeric.all() or _mostly_numbers(text.filter(~numeric), counts, numeric, len(np.unique(numbers))):
            if names_an_id(name):
                return "category"
            if not (numbers == np.round(numbers)).all():
                return "number"
            return _whole_number_type(name, text.filter(numeric), np.sort(numbers), int(counts[numeric].sum()))

    return _word_type(name, text, rows)


def _holds_dates(name: str, text: Strings, counts: np.ndarray, numeric: Bools) -> bool:
    sample = text.take(np.flatnonzero(~numeric)[:_SAMPLE])
    if not with_partial_dates(parse_dates(sample), sample).readable.any():
        return False
    dates = with_partial_dates(parse_dates(text), text)
    if (dates.readable & ~dates.partial).any():
        return bool(counts[dates.readable].sum() > 0.5 * counts.sum())
    # 2019-01, 2019-02 and so on may also number patients, and a few such periods are levels.
    return len(text) > _FEW_VALUES and not may_name_an_id(name) and counts[dates.readable].sum() >= 0.95 * counts.sum()


def _mostly_numbers(words: Strings, counts: np.ndarray, numeric: Bools, different: int) -> bool:
    rows = counts.sum()
    numbers = counts[numeric].sum()
    word_counts = counts[~numeric]
    censored = matches(words, LIMIT)
    if different > _FEW_VALUES:
        if numbers + word_counts[censored].sum() >= 0.5 * rows:
            return bool(different > (~censored).sum())
        # Many measurements beside one or two standard phrases.
        return bool(different > 2 * _FEW_VALUES and (~censored).sum() <= 2)
    if different > 0.6 * numbers:  # a short table of measurements
        limits = word_counts[matches(words, "^[<>≤≥]")].sum() if different > 3 else 0
        return bool(numbers + limits > 0.5 * rows)
    # Grades such as 3+ and 4a are levels, and would be lost if treated as unreadable numbers.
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
        return "category" if len(text) <= min(_MAX_LEVELS, 0.7 * rows) else "identifier"
    counts_rows = unique and rows >= 3 and numbers[0] in (0, 1) and numbers[-1] - numbers[0] == rows - 1
    return "identifier" if counts_rows and is_generated_name(name) else "number"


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
        return "category" if different <= max(_MAX_LEVELS, rows / 10) else "text"
    return "category" if different <= 10 and not wordy else "text"


def names_a_tick_box(name: str) -> bool:
    return bool(_BOX_NAME.search(name))


def is_tick_box(name: str, values: list[str]) -> bool:
    """`values` are the column's distinct cells, tidied. In a tick box, a blank is an answer, not a missing value."""
    filled = {value.casefold() for value in values} - {""}
    if len(filled) != 1 or filled & _NOT_TICKS:
        return False
    (value,) = filled
    if re.fullmatch(r"[-\d.,]+", value) and value != "1":  # one measurement in an otherwise empty column
        return False
    repeats_name = len(words(value)) > 2 and f" {words(name)}".endswith(f" {words(value)}")  # as in SurveyMonkey
    return names_a_tick_box(name) or ("" in values and (value in _TICKS or repeats_name))
