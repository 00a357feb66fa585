"""Whole numbers that may be codes for categories, such as a site or a blood group."""

import re

import numpy as np

from ...errors import Notice
from ...remedies import Remedy
from ...wording import quote, some
from ..column import Column
from ..names import words
from ..table import Table
from . import lexicon
from .grouping import is_demographic
from .naming import names_a_group

_MAX_UNNAMED = 12
_MAX_NAMED = 60
_NOMINAL = lexicon.word_pattern(
    "code type group category cat race ethnicity ethnic religion occupation marital diagnosis histology site centre "
    "center region country blood-group bloodtype gruppe typ tipo grupo groupe"
)
_COUNTED = re.compile(r"^(n|no|num|number)\b|\b(count|size|score|years|days)\b")


def may_be_codes(table: Table, column: Column) -> bool:
    """By its name, or by a few values that start far from zero. Not if the user has set its type."""
    if column.type != "number" or column.needs_decimal or table.slots[column.name].edit.type or column.distinct < 3:
        return False
    numbers = column.numbers[~column.missing]
    name = words(f"{column.name} {table.labels.get(column.name, '')}")
    if (numbers % 1).any() or is_demographic(column) or _COUNTED.search(name) or 2 * column.distinct > len(numbers):
        return False
    if names_a_group(column) or _NOMINAL.search(name):
        return column.distinct <= _MAX_NAMED
    # Scales such as Karnofsky's go in round steps, and a measurement with so few values is densest in the middle.
    is_few = column.distinct <= min(_MAX_UNNAMED, len(numbers) // 6)
    is_a_series = numbers.min() >= 100 or (numbers.min() >= 10 and np.ptp(numbers) < 3 * column.distinct)
    return bool(is_few and is_a_series and (numbers % 5).any() and not _is_unimodal(column))


def _is_unimodal(column: Column) -> bool:
    counts = np.bincount(column.codes[~column.missing])
    steps = np.diff(counts)
    peak = counts.argmax()
    return bool((steps[:peak] >= 0).all() and (steps[peak:] <= 0).all() and counts.max() > 2 * counts.min())


def codes_notice(table: Table, name: str) -> list[Notice]:
    """Small codes such as 1, 2 and 3 already have a notice of the column's own."""
    column = table.column(name)
    if column.looks_like_codes or not may_be_codes(table, column):
        return []
    text = f"{quote(name)} holds whole numbers that may be codes: {some(column.levels)}. If so, make it a category."
    return [Notice(text, "warning", name, (Remedy.AS_CATEGORY,))]
