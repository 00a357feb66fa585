"""Grouping a column's values into levels, in an order that is independent of the file's dialect and row order."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats, Ints
from ..names import loose_id
from ..notation.dates import format_dates
from ..strings import Strings, distinct, format_numbers, matches, overwrite, substitute, to_numpy
from .values import Values

_PADDING = 24
_SYNONYMS = {
    **dict.fromkeys(("true", "yes", "y"), "1"),
    **dict.fromkeys(("false", "no", "n"), "0"),
    **dict.fromkeys(("male", "man"), "m"),
    **dict.fromkeys(("female", "woman"), "f"),
}


@dataclass(frozen=True)
class Levels:
    labels: tuple[str, ...]
    codes: Ints
    respelled: tuple[tuple[str, str], ...] = ()  # a spelling, and the level it was counted under


def levels_of_numbers(numbers: Floats, *, dates: bool) -> Levels:
    present = ~np.isnan(numbers)
    found, positions = np.unique(numbers[present], return_inverse=True)
    labels, groups = distinct(format_dates(found) if dates else format_numbers(found))
    codes = np.full(len(numbers), -1, np.int64)
    codes[present] = groups[positions]
    return Levels(tuple(labels.to_pylist()), codes)


def level_keys(values: Values, present: Bools, numbers: Floats) -> tuple[Strings, Strings, Floats]:
    """For the values present: their spelling, the key that equal ones share, and any number they mean."""
    text = values.text.filter(present)
    numbers = numbers[present]
    # Leading zeros and long runs of digits are part of a code.
    numbers = np.where(matches(text, r"^0\d|^\d{16}|^\d+[eE]\d+$"), np.nan, numbers)
    numeric = ~np.isnan(numbers)
    spelled = format_numbers(numbers[numeric])
    keys = overwrite(values.keys.filter(present), numeric, spelled)
    bare = numeric & ~matches(text, r"[%$€£¥]|\pL$")
    return overwrite(text, bare, spelled.filter(bare[numeric])), keys, numbers


def levels_of_words(values: Values, present: Bools, numbers: Floats) -> Levels:
    text, keys, numbers = level_keys(values, present, numbers)
    keys, group = distinct(keys)
    spellings, spelling = distinct(text)
    uses = np.bincount(spelling, values.counts[present], len(spellings))[spelling]

    # A level is shown in its commonest spelling.
    ranked = _order(group=group, rarity=-uses, shouting=pc.utf8_is_upper(text), text=text)
    chosen = ranked[np.flatnonzero(np.diff(group[ranked], prepend=-1))]
    padded = substitute(substitute(keys, r"(\d+)", "0" * _PADDING + r"\1"), rf"0*(\d{{{_PADDING},}})", r"\1")
    order = _order(number=np.nan_to_num(numbers[chosen], nan=np.inf), padded=padded, key=keys)
    code_of_group = np.empty(len(order), np.int64)
    code_of_group[order] = np.arange(len(order))

    codes = np.full(len(present), -1, np.int64)
    codes[present] = code_of_group[group]
    other = np.flatnonzero(spelling != spelling[chosen][group])[:1000]
    pairs = zip(text.take(other).to_pylist(), text.take(chosen[group[other]]).to_pylist(), strict=True)
    labels = tuple(text.take(chosen[order]).to_pylist())
    return Levels(labels, codes[values.of_row], tuple(sorted(set(pairs))))


def similar_levels(labels: tuple[str, ...]) -> list[list[str]]:
    """Groups of levels that may mean the same, such as 1 and 01, 2.5 and 2.50, or M and Male."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        key = re.sub(r"^(\d+\.\d+?)0+$", r"\1", loose_id(label))
        groups.setdefault(_SYNONYMS.get(key, key), []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def _order(**keys: object) -> Ints:
    return to_numpy(pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys])).astype(np.int64)
