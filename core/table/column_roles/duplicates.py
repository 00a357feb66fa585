"""Finds one person under several ids. It looks only at the patients' values, however the rows were grouped.

The evidence is the match weight of Fellegi and Sunter (1969, JASA 64:1183). Pairs are proposed by their ids, and by
the sorted neighbourhood method of Hernández and Stolfo (1995, SIGMOD).
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints
from ..column import Column
from ..table import Table
from .grouping import Grouping, comparable, is_demographic, is_sex
from .naming import names_a_group

_MAX_COLUMNS = 30
_MAX_COPIES = 12
_SAMPLE = 5000
_MANY_ROWS = 50_000
_ODDS = 1000  # against a chance match anywhere in the table
_DISAGREEMENT = np.log(0.25)  # a person's second record often differs in a measurement
_SUFFIXED = r"^(?P<stem>.*?\w)(?P<mark>[-_./# (]+|(?<=\d)(?=[A-Za-z]))(?:\d{1,2}|[A-Za-z]{1,9}\d?)\)?$"


def duplicates(patients: Table, id_column: str | None, groups: Collection[str] = ()) -> list[Ints]:
    """Each set of patients who are probably one person. Relatives and matched sets, named as such, are exempt."""
    if patients.rows < 3:
        return []
    known = [c for c in patients.columns if c.name != id_column and (c.name in groups or _holds_small_groups(c))]
    pairs = [_by_values(patients, id_column), *(_by_id(patients, id_column) if id_column else ())]
    first, second = np.concatenate(pairs, axis=1)
    related = np.zeros(len(first), bool)
    for column in known:
        is_shared = np.bincount(column.codes + 1)[column.codes[first] + 1] <= _MAX_COPIES
        related |= is_shared & ~column.missing[first] & (column.codes[first] == column.codes[second])
    person = _components(patients.rows, first[~related], second[~related])
    rows = np.flatnonzero(np.bincount(person)[person] > 1)
    rows = rows[np.argsort(person[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(person[rows])) + 1) if len(rows) else []


def _holds_small_groups(column: Column) -> bool:
    return names_a_group(column) and 8 * column.distinct >= len(column.missing) and column.distinct > 4


def _components(rows: int, first: Ints, second: Ints) -> Ints:
    """Each row's lowest connected row."""
    label = np.arange(rows)
    while (label[first] != label[second]).any():
        low = np.minimum(label[first], label[second])
        for ends in (label[first], label[second]):
            np.minimum.at(label, ends, low)
        while (label[label] != label).any():
            label = label[label]
    return label


def _by_id(patients: Table, id_column: str) -> Iterator[Ints]:
    """Pairs whose ids differ in a suffix, as 101 and 101--1 do, and who agree more than a site's patients would."""
    ids = patients.cells[id_column].iloc[:_MANY_ROWS].str.strip()
    suffixed = ids[ids.str.contains(r"\w[-_./# (]+\w{1,10}\)?$|\d[A-Za-z]{1,9}\d?$")]
    if suffixed.empty:
        return
    parts = suffixed.astype(object).str.extract(_SUFFIXED).reindex(ids.index)
    extends_an_id = parts["stem"].isin(set(ids.tolist()))
    families = [extends_an_id, *(parts["mark"] == mark for mark in parts["mark"].value_counts().index[:3])]
    varied = sum(1 < column.distinct < patients.rows for column in patients.columns)
    for family in filter(np.any, families):
        key = np.full(patients.rows, -1)
        key[: len(ids)] = np.where(ids == "", -1, pd.factorize(parts["stem"].where(family, ids))[0])
        key[np.bincount(key + 1)[key + 1] > _MAX_COPIES] = -1
        grouping = Grouping(patients, key, (id_column,))
        if not len(grouping.rows) or grouping.people_differ:
            continue
        is_personal = grouping.ages_agree or grouping.has_unnamed_traits or len(grouping.constant) >= max(2, varied)
        if grouping.evidence > np.log(10) if family is extends_an_id else grouping.agrees and is_personal:
            key[grouping.rows[grouping.differing[grouping.group]]] = -1
            rows = np.flatnonzero(key >= 0)
            rows = rows[np.argsort(key[rows], kind="stable")]
            yield np.stack((rows[:-1], rows[1:]))[:, np.diff(key[rows]) == 0]


def _by_values(patients: Table, id_column: str | None) -> Ints:
    """Pairs who agree on so much that no such pair is expected by chance, even with correlated columns."""
    columns = [c for c in patients.columns if c.name != id_column and not c.missing.all()]
    columns = sorted(columns, key=lambda column: not is_demographic(column))[:_MAX_COLUMNS]
    coded = [(column, pd.factorize(comparable(column))[0].astype(np.int32)) for column in columns]
    # A column in which nobody agrees, such as a row number, is no evidence either way.
    coded = [(column, codes) for column, codes in coded if 0 < codes.max() < (codes >= 0).sum() - 1]
    needed = np.log(_ODDS * patients.rows * (patients.rows - 1) / 2)
    if sum(np.log(codes.max() + 1.0) for _, codes in coded) < needed:
        return np.zeros((2, 0), np.int64)
    coded.sort(key=lambda each: -each[1].max())
    values = [codes for _, codes in coded]
    pairs = _neighbours(values)
    agree = np.stack([(codes[pairs[0]] == codes[pairs[1]]) & (codes[pairs[0]] >= 0) for codes in values])
    differ = np.stack([(codes[pairs].min(axis=0) >= 0) for codes in values]) & ~agree
    traits = np.array([is_demographic(column) for column, _ in coded])
    ages = traits & [not is_sex(column) for column, _ in coded]
    # Without an age or birth date to compare, only a complete match counts.
    kept = ~differ[traits].any(axis=0) & (agree[ages].any(axis=0) | ~differ.any(axis=0))
    pairs, agree, differ = pairs[:, kept], agree[:, kept], differ[:, kept]
    chances = np.stack([np.bincount(codes + 1)[codes[pairs[0]] + 1] for codes in values])
    chances = np.maximum(chances - 1, 1) / (patients.rows - 1)  # of the other patient having the same value
    kept = _weight(chances, agree, differ) > needed
    if not kept.any():
        return pairs[:, kept]
    pairs, agree, differ = pairs[:, kept], agree[:, kept], differ[:, kept]
    person = _components(patients.rows, *pairs)
    others = np.flatnonzero(person == np.arange(patients.rows))[:_SAMPLE]
    chances = np.maximum(chances[:, kept], _conditional_chances([codes[others] for codes in values], agree))
    return pairs[:, (_weight(chances, agree, differ) > needed) & (np.bincount(person)[person[pairs[0]]] <= _MAX_COPIES)]


def _neighbours(values: list[Ints]) -> Ints:
    """Adjacent rows in several sort orders, each led by a different one of the most varied columns."""
    found = []
    for lead in range(min(len(values), 1 if len(values[0]) > _MANY_ROWS else 4)):
        key = np.zeros(len(values[0]), np.int64)
        for codes in (values[lead:] + values[:lead])[:3]:  # a table has under 2**21 rows
            key = key << 21 | codes + 1
        order = np.argsort(key)
        pairs = np.stack((order[:-1], order[1:]))
        leading = values[lead][pairs]
        found.append(pairs[:, (leading[0] == leading[1]) & (leading[0] >= 0)])
    return np.concatenate(found, axis=1)


def _weight(chances: np.ndarray, agree: Bools, differ: Bools) -> np.ndarray:
    return -(np.log(chances) * agree).sum(axis=0) + _DISAGREEMENT * differ.sum(axis=0)


def _conditional_chances(values: list[Ints], agree: Bools) -> np.ndarray:
    """Columns × pairs: the greatest chance of agreeing in a column, given agreement in one earlier column."""

    def matches(codes: Ints) -> float:
        counts = np.unique(codes, return_counts=True)[1]
        return float((counts * (counts - 1) / 2).sum())

    chances = np.zeros(agree.shape)
    for given, first in enumerate(values):
        known = first >= 0
        total = matches(first[known])
        for at, second in enumerate(values[given + 1 :], given + 1):
            both = matches(first[known].astype(np.int64) * (second.max() + 2) + second[known] + 1)
            least = (both - np.sqrt(2 * both)) / max(total, 1)  # or the greatest of many would be mostly noise
            chances[at, agree[given]] = np.maximum(chances[at, agree[given]], least)
    return chances
