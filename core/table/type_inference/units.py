"""Recognises a column whose cells carry different units, and settles the unit in which it is read."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...arrays import Bools
from ...remedies import Remedy
from ...wording import quote
from ..names import words
from ..notation.numerals import LIMIT
from ..notation.quantities import (
    KINDS,
    MAX_WEEKS,
    TIME,
    Kind,
    Unit,
    amounts_and_words,
    gestation_weeks,
    kind_of,
    units_of,
)
from ..notation.vocabulary import UNITS
from ..strings import matches
from .notices import NoticeCollector
from .values import Values

_FEW_LEVELS = 7
_MAX_EXAMINED = 5000  # distinct values
_MAX_UNKNOWN_UNITS = 4
_MIN_SHARE_WITH_UNIT = 0.1  # fewer among plain numbers are reported as unreadable cells
_STARTS_WITH_AMOUNT = r"^-?\d[\d.,]* ?[^\d.,:/-]"


class Units(NamedTuple):
    unit: str  # empty if they cannot be converted
    mixed: bool  # so a number without a unit has no meaning
    few_levels: bool = False  # such as doses or visits: a category, unless the user says otherwise


class _Cell(NamedTuple):
    text: str
    rows: int
    parts: list[tuple[str, str]]


def detect_units(name: str, values: Values, present: Bools) -> Units | None:
    worded = present & ~values.numerals.readable
    if not worded.any() or not (measured := worded & matches(values.text, _STARTS_WITH_AMOUNT)).any():
        return None
    at = np.flatnonzero(measured)[:_MAX_EXAMINED]
    texts = values.text.take(at).to_pylist()
    cells = [
        _Cell(text, int(rows), amounts_and_words(text)) for text, rows in zip(texts, values.counts[at], strict=True)
    ]
    plain = present & values.numerals.readable
    bare = values.numerals.read(".")[plain]
    others = worded & ~measured & ~matches(values.text, LIMIT)
    rows = int(values.counts[present].sum())

    def fills_column(found: list[_Cell], least_share: float = _MIN_SHARE_WITH_UNIT) -> bool:
        share = sum(cell.rows for cell in found) / values.counts[at].sum()
        with_unit = share * values.counts[measured].sum()
        unread = values.counts[measured | others].sum() - with_unit
        return bool(found and with_unit >= least_share * rows and unread <= 0.2 * rows)

    if fills_column(list(filter(_is_in_weeks, cells)), 0) and _are_gestations(cells, bare):
        return Units("weeks", mixed=False)
    cells = [cell for cell in cells if cell.parts]
    if not fills_column(cells):
        return _among_words(cells, rows)
    distinct = len(cells) + len(bare)
    few = distinct <= min(rows / 2, _FEW_LEVELS * (2 if others.any() else 1))
    kind, fitting = _commonest_kind(cells)
    if fills_column(fitting):
        return _convertible(name, fitting, kind, bare[bare != 0], few)
    return Units("", True, few) if _look_like_units(cells) else None


def _commonest_kind(cells: list[_Cell]) -> tuple[Kind, list[_Cell]]:
    """And the cells of that kind. There are none if another cell has a unit that cannot be converted to it."""
    kind = max(reversed(KINDS), key=lambda kind: sum(cell.rows for cell in cells if units_of(cell.parts, kind)))
    clash = any(_has_known_unit(cell) for cell in cells if not units_of(cell.parts, kind))
    return kind, [] if clash else [cell for cell in cells if units_of(cell.parts, kind)]


def _among_words(cells: list[_Cell], rows: int) -> Units | None:
    """With too many other cells to call them unreadable, mixed units stay levels, but are pointed out."""
    kind, fitting = _commonest_kind(cells)
    leading = {units_of(cell.parts, kind)[0] for cell in fitting}
    if len(leading) < 2 or sum(cell.rows for cell in fitting) < rows / 2:
        return None
    return Units(min(leading, key=lambda unit: unit.size).name, mixed=True, few_levels=True)


def _is_in_weeks(cell: _Cell) -> bool:
    return gestation_weeks(cell.text) is not None or units_of(cell.parts, TIME)[:1] == [TIME["weeks"]]


def _are_gestations(cells: list[_Cell], bare: np.ndarray) -> bool:
    """A Gleason score of 3+4 is not, nor are a few codes such as 7+3."""
    weeks = [found for cell in cells if (found := gestation_weeks(cell.text)) is not None]
    longest = max(weeks, default=0)
    return bool((longest >= 13 or (longest >= 6 and len(weeks) > _FEW_LEVELS)) and (bare <= MAX_WEEKS).all())


def _has_known_unit(cell: _Cell) -> bool:
    return len(cell.parts) == 1 and bool(kind_of(word := cell.parts[0][1]) or re.fullmatch(UNITS, word))


def _look_like_units(cells: list[_Cell]) -> bool:
    """Known units, or a few words that each follow many different numbers."""
    uses = Counter(cell.parts[0][1] for cell in cells)
    if len(uses) < 2 or any(len(cell.parts) > 1 for cell in cells):
        return False
    spaced = all(" " in cell.text for cell in cells)
    repeated = len(uses) <= _MAX_UNKNOWN_UNITS and len(cells) > max(_FEW_LEVELS, 2 * len(uses))
    return (spaced and repeated) or all(_has_known_unit(cell) and len(cell.parts[0][1]) > 1 for cell in cells)


def _convertible(name: str, cells: list[_Cell], kind: Kind, bare: np.ndarray, few: bool) -> Units | None:
    leading = {units_of(cell.parts, kind)[0] for cell in cells}
    stated = _unit_in_name(name, kind)
    if len(leading) == 1 and all(len(cell.parts) == 1 for cell in cells):
        is_short = few or len(cells) + len(bare) <= _FEW_LEVELS
        if is_short and (len(bare) == 0 or len(cells[0].parts[0][1]) == 1):  # levels, or grades such as 3d
            return None
    if stated:
        return Units(stated.name, mixed=False)
    smallest = min(leading, key=lambda unit: unit.size)
    if len(leading) > 1 or len(bare) == 0:
        return Units(smallest.name, len(leading) > 1, few)
    # 72 kg among 68 and 81 shows their unit. 7 months among 3 and 9 does not: those are probably years.
    amounts = np.median([float(re.split("[.,]", cell.parts[0][0])[0]) for cell in cells])
    alike = kind is not TIME and 2 / 3 * amounts <= np.median(bare) <= 1.5 * amounts
    return Units(smallest.name, not alike, few)


def _unit_in_name(name: str, kind: Kind) -> Unit | None:
    """As in "weight_kg" and "Age (years)"."""
    *before, last = words(name).split() or [""]
    return kind.get(last) if before and len(last) > 1 else None


def ask_about_units(values: Values, present: Bools, unit: str, collector: NoticeCollector) -> None:
    """In a column of mixed units, refuses values that cannot be put on the one scale."""
    advice = "Write every value in one unit in the file, or make it a category."
    if not unit:
        collector.ask(
            f"{quote(collector.name)} mixes units{two_units(values, present, collector)}. {advice}", Remedy.AS_CATEGORY
        )
    elif (bare := present & (np.nan_to_num(values.numerals.read(".")) != 0)).any():
        text = f"In {quote(collector.name)}, {collector.example(values, bare)} has no unit, although other values do."
        collector.ask(f"{text} Add its unit, as in {quote(f'5 {unit}')}.")


def two_units(values: Values, present: Bools, collector: NoticeCollector) -> str:
    """An example of each of the two commonest units, to end a sentence."""
    at = np.flatnonzero(present)[:_MAX_EXAMINED]
    spellings = [parts[0][1] if (parts := amounts_and_words(text)) else "" for text in values.text.take(at).to_pylist()]
    units = np.array([kind_of(word)[word].name if kind_of(word) else word for word in spellings])
    common = [unit for unit, _ in Counter(filter(None, units.tolist())).most_common(2)]
    examples = [collector.example(values, np.isin(np.arange(len(present)), at[units == unit])) for unit in common]
    return f", as in {' and '.join(examples)}" if examples else ""
