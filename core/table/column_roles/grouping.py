"""How the other columns behave among the rows that share a value."""

from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..column import Column
from ..names import words
from ..table import Table
from . import lexicon

_MAX_ROWS = 5000
_MAX_COLUMNS = 300
_MIN_EVIDENCE = 4.0  # minus the log probability of such agreement between unrelated columns


def comparable(column: Column, rows: Ints | slice = slice(None)) -> Floats:
    """Numbers that are equal exactly where the values are, and NaN where they are missing."""
    if column.type in ("number", "date") and not (column.needs_decimal or column.needs_date_order):
        return column.numbers[rows]
    return np.where(column.missing[rows], np.nan, column.codes[rows])


def extremes(values: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Each group's least and greatest value; NaN where it has none."""
    low, high = np.full((2, group.max(initial=-1) + 1), np.nan)
    np.fmin.at(low, group, values)
    np.fmax.at(high, group, values)
    return low, high


def is_sex(column: Column) -> bool:
    if not 2 <= column.distinct <= 4:
        return False
    if lexicon.SEX.search(words(column.name)):
        return True
    return column.type == "category" and all(lexicon.SEXES.match(words(level)) for level in column.levels)


def is_demographic(column: Column) -> bool:
    """Whether the column is age, sex or date of birth, which distinguish one person from another."""
    name = words(column.name)
    return is_sex(column) or bool(lexicon.AGE.search(name) or lexicon.BIRTH.search(name))


def names_an_occasion(column: Column) -> bool:
    """By its own name, or by values such as “Baseline” and “Week 4”."""
    rest, found = lexicon.OCCASION.subn("", words(column.name))
    if found and not lexicon.OCCASION_DETAIL.sub("", rest).strip():
        return True
    if column.type != "category" or not 2 <= column.distinct <= 20 or is_demographic(column):
        return False
    labels = [words(level) for level in column.levels]
    # T1 to T4 alone are a tumour's stages.
    return all(map(lexicon.VISIT_LABEL.match, labels)) and not all(label.startswith("t ") for label in labels)


class Grouping:
    """The rows whose key, a code of 0 or more, is on another row too. Of a large table, the first such groups."""

    def __init__(self, table: Table, key: Ints, key_names: tuple[str, ...]) -> None:
        sizes = np.bincount(key + 1)[key + 1]
        rows = np.flatnonzero((key >= 0) & (sizes > 1))
        self.key = key
        self.share = len(rows) / table.rows
        self.rows = rows[np.argsort(key[rows], kind="stable")][:_MAX_ROWS]
        self.group = np.unique(key[self.rows], return_inverse=True)[1]
        self._columns = [table.column(name) for name in table.names[:_MAX_COLUMNS] if name not in key_names]

    @cached_property
    def is_in_runs(self) -> bool:
        """Whether equal keys are adjacent, or recur in the same order for each visit."""
        key = self.key[self.key >= 0]
        _, first, numbered = np.unique(key, return_index=True, return_inverse=True)
        steps = np.diff(np.argsort(np.argsort(first))[numbered])
        return bool((steps < 0).sum() < 1.5 * len(key) / len(first) and np.isin(steps, (0, 1)).mean() > 0.6)

    @cached_property
    def constant(self) -> list[Column]:
        """Columns that differ between groups but not within them, or are filled once in each."""
        return [column for column in self._columns if self._is_constant(column) or self._is_filled_once(column)]

    @cached_property
    def filled_once(self) -> list[Column]:
        return list(filter(self._is_filled_once, self.constant))

    @cached_property
    def counters(self) -> list[Column]:
        """Columns that distinguish a group's rows in the same way in every group, as a visit's number does."""
        named = (lexicon.GROUP, lexicon.MEMBER)
        found = filter(self._counts, self._columns)
        return [
            c for c in found if not is_demographic(c) and not any(pattern.search(words(c.name)) for pattern in named)
        ]

    @cached_property
    def occasions(self) -> list[Column]:
        """Columns that record a time or visit, and that change within most groups."""
        timed = [c for c in self._columns if names_an_occasion(c) or (c.type == "date" and not is_demographic(c))]
        return [column for column in timed if self._changes(column, blank_counts=True).mean() > 0.7]

    @cached_property
    def sites(self) -> list[Column]:
        """Columns that name a site or the like, and that change within most groups."""
        named = [column for column in self._columns if lexicon.GROUP.match(words(column.name))]
        return [column for column in named if self._changes(column).mean() > 0.5]

    @cached_property
    def people_differ(self) -> bool:
        """Whether age, sex or birth show that the rows of a group are not one person."""
        differ = np.zeros(self.group.max() + 1, dtype=bool)
        for column in filter(is_demographic, self._columns):
            if column.type == "number" and lexicon.AGE.search(words(column.name)):
                low, high = extremes(self._values(column), self.group)
                # People grow older between visits, in whatever unit.
                differ |= (high - low > 2) & (not (self.occasions or self._counts(column)) or self._jumps(column))
            else:
                differ |= self._changes(column)
        return bool(differ.mean() > 0.25)

    @cached_property
    def people_agree(self) -> bool:
        return not self.people_differ and any(map(is_demographic, self.constant))

    @cached_property
    def may_hide_a_sex(self) -> bool:
        """Whether two words alternate at random within groups, as the sexes do in a language not known here."""
        two_words = [c for c in self._columns if c.type == "category" and c.distinct == 2 and c not in self.counters]
        return any(self._changes(column).mean() > 0.3 for column in two_words) and not any(
            column.distinct == 2 for column in self.constant
        )

    def _values(self, column: Column) -> Floats:
        return comparable(column, self.rows)

    def _changes(self, column: Column, blank_counts: bool = False) -> Bools:
        values = self._values(column)
        low, high = extremes(np.nan_to_num(values, nan=-np.inf) if blank_counts else values, self.group)
        return low < high

    def _neighbours(self, column: Column) -> tuple[Floats, Floats]:
        """Each value beside the next one of its group."""
        values = self._values(column)
        values, group = values[~np.isnan(values)], self.group[~np.isnan(values)]
        same = group[1:] == group[:-1]
        return values[:-1][same], values[1:][same]

    def _jumps(self, column: Column) -> bool:
        steps = np.subtract(*self._neighbours(column))
        both_ways = min((steps > 0).sum(), (steps < 0).sum()) > 0.15 * len(steps)
        return bool(both_ways or np.abs(steps).sum() > 15 * len(steps))

    def _chance_of_a_match(self, column: Column) -> float:
        values = comparable(column, slice(None, None, 1 + len(self.key) // _MAX_ROWS))
        counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
        return float(((counts / counts.sum()) ** 2).sum()) if len(counts) else 1.0

    def _is_constant(self, column: Column) -> bool:
        first, second = self._neighbours(column)
        if not len(first) or (first == second).mean() < 0.93:
            return False
        chance = self._chance_of_a_match(column)
        return chance < 0.8 and -np.log(chance) * len(first) >= _MIN_EVIDENCE

    def _is_filled_once(self, column: Column) -> bool:
        filled = np.bincount(self.group, ~column.missing[self.rows])
        return bool(filled.max() == 1 and filled.mean() > 0.8 and len(self.rows) >= 10)

    def _counts(self, column: Column) -> bool:
        values = self._values(column)
        largest = np.bincount(self.group).max()
        present = ~np.isnan(values)
        if present.mean() < 0.5 or not 2 <= column.distinct <= 2 * largest:
            return False
        if len(np.unique(self.group[present] + 1j * values[present])) < 0.97 * present.sum():
            return False
        sizes = np.bincount(self.group[present])
        pairs = float((sizes * (sizes - 1) / 2).sum())
        return -np.log1p(-min(self._chance_of_a_match(column), 0.99)) * pairs >= _MIN_EVIDENCE
