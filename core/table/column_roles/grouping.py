"""How the other columns behave among the rows that share a value."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ..column import Column
from ..names import words
from ..table import Table
from . import lexicon

_MAX_ROWS = 5000
_MAX_COLUMNS = 300
_MIN_EVIDENCE = 4.0  # minus the log probability of such agreement between unrelated columns
_STRONG_EVIDENCE = np.log(1000)
_RELIABILITY = 0.95  # how often two rows of one person agree in a trait
_TRAIT_SHARES = np.array([0.02, 0.1, 0.5, 0.9])  # equally likely shares of the columns that are traits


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
    """The rows whose key, a code of 0 or more, is on another row too. Of a large table, the first such groups.

    With `units`, a finer key, the rows of each unit count as one.
    """

    def __init__(self, table: Table, key: Ints, key_names: tuple[str, ...], units: Ints | None = None) -> None:
        own = np.arange(len(key))
        units = own if units is None else pd.factorize(np.where(units < 0, -1 - own, units))[0]
        first_rows = own if units is own else np.unique(units, return_index=True)[1]
        is_shared = (key >= 0) & (np.bincount(key[first_rows] + 1, minlength=key.max() + 2)[key + 1] > 1)
        rows = np.flatnonzero(is_shared)
        self.key = key
        self.share = float(is_shared[first_rows].mean())
        self._members = rows[np.argsort(key[rows], kind="stable")][:_MAX_ROWS]
        self._unit = pd.factorize(units[self._members])[0]
        self.rows = self._members[np.unique(self._unit, return_index=True)[1]]
        self.group = np.unique(key[self.rows], return_inverse=True)[1]
        self._units = None if units is own else units[: 4 * _MAX_ROWS]
        self._columns = [table.column(name) for name in table.names[:_MAX_COLUMNS] if name not in key_names]
        self._columns = self._columns if len(self.rows) else []
        self._chances: dict[str, float] = {}

    @property
    def is_small(self) -> bool:
        """Whether the groups are the size of a household."""
        return bool(np.bincount(self.group).mean() <= 8)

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
    def visits(self) -> list[Column]:
        """The counters that are named as visits."""
        return list(filter(names_an_occasion, self.counters))

    @cached_property
    def evidence(self) -> float:
        """The log Bayes factor for some columns being shared within groups, against all matching only by chance."""
        ratios = []
        for column in self._columns:
            first, second = self._neighbours(column)
            if len(first) and (chance := self._chance_of_a_match(column)) < _RELIABILITY:
                same = int((first == second).sum())
                misses = (len(first) - same) * np.log((1 - _RELIABILITY) / (1 - chance))
                ratios.append(same * np.log(_RELIABILITY / chance) + misses)
        shares = _TRAIT_SHARES[:, None]
        by_share = np.logaddexp(np.log(shares) + ratios, np.log1p(-shares)).sum(axis=1)
        return float(np.logaddexp.reduce(by_share) - np.log(len(shares)))

    @property
    def agrees(self) -> bool:
        """Whether a group's rows have more in common than chance can explain."""
        return self.evidence > _STRONG_EVIDENCE or len(self.filled_once) > 1

    @cached_property
    def differing(self) -> Bools:
        """For each group, whether age, sex or birth show that its rows are not one person."""
        differ = np.zeros(self.group.max(initial=-1) + 1, dtype=bool)
        for column in self._traits:
            if column.type == "number" and lexicon.AGE.search(words(column.name)):
                if any(not is_sex(each) and self._is_constant(each) for each in self._traits if each is not column):
                    continue  # such as the age at each diagnosis, beside the age at entry
                low, high = extremes(self._values(column), self.group)
                # People grow older between visits, in whatever unit.
                differ |= (high - low > 2) & (not (self.occasions or self._counts(column)) or self._jumps(column))
            else:
                differ |= self._changes(column)
        return differ

    @property
    def people_differ(self) -> bool:
        return bool(self.differing.sum() > 0.25 * len(self.differing))

    @cached_property
    def people_agree(self) -> bool:
        return not self.people_differ and any(map(is_demographic, self.constant))

    @property
    def ages_agree(self) -> bool:
        """Sex alone is also shared by a cage or a matched pair."""
        return self.people_agree and any(is_demographic(each) and not is_sex(each) for each in self.constant)

    @property
    def may_have_aged(self) -> bool:
        """Whether sex is constant beyond chance, so that different ages may be one person's at different times."""
        return self.agrees and any(map(is_sex, self.constant))

    @property
    def has_equal_sizes(self) -> bool:
        return bool(np.ptp(np.bincount(self.group)) == 0 and self.share > 0.9)

    @property
    def has_matching_ages(self) -> bool:
        """Whether an age or birth date is recorded, yet does not show different people."""
        return not self.people_differ and not all(map(is_sex, self._traits))

    @cached_property
    def has_unnamed_traits(self) -> bool:
        """In a language not known here: something like an age is constant, and nothing like a sex varies."""

        def may_be_an_age(column: Column) -> bool:
            values = self._values(column)
            return column.type == "number" and column.distinct > 5 and 12 < float(np.nanmax(values)) <= 110

        two_values = [c for c in self._columns if c.distinct == 2 and c not in self.counters]
        is_mixed = any(self._changes(column).mean() > 0.3 for column in two_values)
        has_a_sex = any(column.distinct == 2 for column in self.constant)
        return len(self.constant) > 1 and any(map(may_be_an_age, self.constant)) and (has_a_sex or not is_mixed)

    def follows(self, key: Column, other: Column) -> bool:
        """Whether a constant column rises or falls with a numeric key, or bands it, as a derived column does."""
        values = self._values(other)
        values = values[~np.isnan(values)]
        steps = np.diff(values)
        is_banded = np.count_nonzero(steps) < len(np.unique(values)) < len(np.unique(self.group))
        return key.type == "number" and bool(is_banded or (steps >= 0).all() or (steps <= 0).all())

    @cached_property
    def _traits(self) -> list[Column]:
        return list(filter(is_demographic, self._columns))

    def _values(self, column: Column) -> Floats:
        values = comparable(column, self._members)
        return values if len(self._members) == len(self.rows) else extremes(values, self._unit)[0]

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
        steps = steps[steps != 0]
        both_ways = min((steps > 0).sum(), (steps < 0).sum()) > 0.15 * len(steps)
        return bool(both_ways or np.abs(steps).sum() > 15 * len(steps))

    def _chance_of_a_match(self, column: Column) -> float:
        if column.name not in self._chances:
            if self._units is None:
                values = comparable(column, slice(None, None, 1 + len(self.key) // _MAX_ROWS))
            else:
                values = extremes(comparable(column, slice(len(self._units))), self._units)[0]
            counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
            self._chances[column.name] = float(((counts / counts.sum()) ** 2).sum()) if len(counts) else 1.0
        return self._chances[column.name]

    def _is_constant(self, column: Column) -> bool:
        first, second = self._neighbours(column)
        if not len(first) or (first == second).mean() < 0.93:
            return False
        chance = self._chance_of_a_match(column)
        return chance < 0.8 and -np.log(chance) * len(first) >= _MIN_EVIDENCE

    def _is_filled_once(self, column: Column) -> bool:
        filled = np.bincount(self.group, ~np.isnan(self._values(column)))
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
