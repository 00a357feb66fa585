"""Recognises a table in which a patient has several rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal

import numpy as np

from ...arrays import Ints
from ..column import Column
from ..names import may_name_an_id, words
from ..options import ColumnEdit
from ..table import Table
from . import lexicon
from .grouping import Grouping, is_demographic, names_an_occasion

_MAX_CANDIDATES = 12
_SAMPLE = 100
_CODE = re.compile(r"[^\W\d][\w./#-]*\d[\w./#-]*|\d+[-_]\d[\d_-]*|0\d\d+")
_MAX_KINDS = 12  # so few values in a “patient code” are kinds of patient

Verdict = Literal["patient", "doubled", "unclear"]  # doubled: an id that repeats as if by mistake


@dataclass(frozen=True, eq=False)
class Repeats:
    column: str
    verdict: Verdict
    key: Ints  # equal for the rows of one patient; -1 for a row without an id
    within: str | None = None  # the site, where each site numbers its own patients


def find_repeats(table: Table, groups: Collection[str] = (), measures: Collection[str] = ()) -> Repeats | None:
    """None if every row is a patient. The user has called `groups` households or sites, and `measures` covariates."""
    if table.rows < 2 or any(names_a_patient(column) and is_unique(column) for column in table.columns):
        return None
    candidates = [c for c in table.columns if c.name not in groups and _could_be_a_key(table, c)]
    candidates = [c for c in candidates if c.name not in measures or _id_rank(table, c) >= 2]
    candidates.sort(key=lambda column: -_id_rank(table, column))
    found = [(column, _classify(table, column, groups)) for column in candidates[:_MAX_CANDIDATES]]

    def rank(pair: tuple[Column, Repeats]) -> tuple[int, ...]:
        column, repeats = pair
        id_rank = _id_rank(table, column)
        # A system's internal key for the patient is of no use to trial staff.
        return repeats.verdict == "patient", id_rank, column.distinct * (id_rank == 3), column.name != "mnppid"

    classified = [(column, repeats) for column, repeats in found if repeats]
    return max(classified, key=rank)[1] if classified else None


def repeats_of(table: Table, name: str) -> Repeats | None:
    """The rows of each patient, given that this column is their id."""
    grouping = Grouping(table, _key(table, name), (name,))
    if not len(grouping.rows):
        return None
    return _within_sites(table, name, grouping) or Repeats(name, "patient", grouping.key)


def names_a_patient(column: Column) -> bool:
    return bool(lexicon.PATIENT.match(words(column.name))) and column.type != "date"


def is_unique(column: Column) -> bool:
    present = int((~column.missing).sum())
    return column.distinct == present > 0.9 * len(column.missing)


def _is_redcap_id(table: Table, column: Column) -> bool:
    """REDCap puts its own fields right after the id, whatever that is called."""
    own = (lexicon.REDCAP_EVENT, lexicon.REDCAP_FORM)
    following = words(dict(pairwise(islice(table.slots, 3))).get(column.name, ""))
    return any(each.match(following) for each in own) and not any(each.match(words(column.name)) for each in own)


def _id_rank(table: Table, column: Column) -> int:
    """3 for a patient's id by its name, 2 for a record's, 1 for what looks like some code, and otherwise 0."""
    if names_a_patient(column) or _is_redcap_id(table, column):
        return 3
    if lexicon.RECORD.match(words(column.name)):
        return 2
    if column.type == "identifier" or may_name_an_id(column.name):
        return 1
    levels = column.levels[:_SAMPLE] if column.type != "number" else ()
    return int(sum(bool(_CODE.fullmatch(level)) for level in levels) > 0.9 * len(levels))


def _could_be_a_key(table: Table, column: Column) -> bool:
    name = words(column.name)
    present = int((~column.missing).sum())
    if column.type == "date" or column.needs_decimal or not present or is_unique(column):
        return False
    if column.type == "number" and (column.numbers % 1 > 0).any():
        return False
    if names_a_patient(column) or _is_redcap_id(table, column):
        # A column “patient” may also say yes or no.
        return column.distinct > 2 or len(name.split()) > 1 or all(re.search("[1-9]", each) for each in column.levels)
    if lexicon.GROUP.match(name) or lexicon.KEY.match(name) or is_demographic(column) or names_an_occasion(column):
        return False
    if column.distinct < 3 or column.distinct**2 * 10 < present:  # too few values to tell patients apart
        return False
    return present > 0.9 * table.rows or column.name == table.names[0]


def _is_short_and_whole(column: Column) -> bool:
    numbers = column.numbers[~column.missing]
    return not column.stand_ins and bool(((numbers % 1 == 0) & (np.abs(numbers) < 1e15)).all())


def _key(table: Table, name: str) -> Ints:
    """An id that is written only on the first of a patient's visits applies to the visits under it."""
    column = table.column(name)
    if column.type != "number" or column.needs_decimal or column.odd_cells or not _is_short_and_whole(column):
        column = table.with_edits({name: ColumnEdit(type="identifier")}).column(name)
    codes = column.codes
    written = column.codes >= 0
    if written[0] and written.mean() < 0.7 and len(np.unique(codes[written])) == written.sum():
        filled = codes[written][np.cumsum(written) - 1]
        grouping = Grouping(table, filled, (name,))
        if any(map(names_an_occasion, grouping.counters)) and not grouping.people_differ:
            return filled
    return codes


def _within_sites(table: Table, name: str, grouping: Grouping) -> Repeats | None:
    """Patient 1 of one site is not patient 1 of another."""
    for site in () if grouping.people_agree else grouping.sites:
        key = np.where(grouping.key < 0, -1, grouping.key * (site.distinct + 1) + site.codes + 1)
        key = np.unique(np.append(key, -1), return_inverse=True)[1][:-1] - 1
        inner = Grouping(table, key, (name, site.name))
        if not len(inner.rows):
            is_explained = grouping.people_differ or not (grouping.occasions or grouping.constant)
        else:
            visits_fit = any(each in inner.counters and each not in grouping.counters for each in inner.occasions)
            is_explained = not inner.people_differ and (grouping.people_differ or inner.people_agree or visits_fit)
        if is_explained:
            mistaken = len(inner.rows) and inner.share < 0.5 and not inner.occasions
            return Repeats(name, "doubled" if mistaken else "patient", key, site.name)
    return None


def _classify(table: Table, column: Column, groups: Collection[str]) -> Repeats | None:
    id_rank = _id_rank(table, column)
    grouping = Grouping(table, _key(table, column.name), (column.name,))
    if not len(grouping.rows):
        return None
    if id_rank < 2 and any(
        (each.name in groups or lexicon.GROUP.match(words(each.name))) and 2 * each.distinct >= column.distinct
        for each in grouping.constant
    ):
        return None  # it describes the household or site
    for name in groups:  # a number within the user's own groups
        if len(np.unique(grouping.key + 1j * table.column(name).codes)) == table.rows and not grouping.occasions:
            return None
    if id_rank >= 2 and (by_site := _within_sites(table, column.name, grouping)):
        return by_site
    verdict = _of_an_id(grouping, id_rank) if id_rank >= 2 else _of_another(table, column, grouping, id_rank)
    if verdict not in (None, "patient") and id_rank < 3 and _has_own_ids(table) and not grouping.people_agree:
        return None
    return verdict and Repeats(column.name, verdict, grouping.key)


def _has_own_ids(table: Table) -> bool:
    """Whether each row has an id that is more than its number."""

    def counts_rows(column: Column) -> bool:
        return column.levels[0] in ("0", "1") and bool((np.diff(column.codes) == 1).all())

    ids = [c for c in table.columns if lexicon.RECORD.match(words(c.name)) and is_unique(c)]
    return not all(map(counts_rows, ids))


def _of_an_id(grouping: Grouping, id_rank: int) -> Verdict | None:
    if grouping.share < 0.5:
        by_visit = any(column.type != "date" and column.distinct <= 50 for column in grouping.occasions)
        return "patient" if by_visit and not grouping.people_differ else "doubled"
    if grouping.people_differ:
        return "unclear" if _is_small(grouping) or (id_rank == 3 and grouping.group.max() > _MAX_KINDS) else None
    if grouping.occasions or grouping.people_agree or (grouping.constant and (id_rank == 3 or grouping.counters)):
        return "patient"
    return "unclear"


def _is_small(grouping: Grouping) -> bool:
    """Whether the groups are the size of a household."""
    return bool(np.bincount(grouping.group).mean() <= 8)


def _of_another(table: Table, column: Column, grouping: Grouping, id_rank: int) -> Verdict | None:
    """With no help from the name, a measurement that happens to repeat must not be mistaken for an id."""
    leads = column.name == table.names[0]
    if grouping.share < 0.5:
        if not leads or any(map(is_unique, _ids(table))):
            return None
        is_an_id = grouping.people_agree or (grouping.share < 0.3 and (id_rank or _climbs_by_one(column)))
        if is_an_id and grouping.people_agree and any(column.type != "date" for column in grouping.occasions):
            return "patient"
        return "doubled" if is_an_id else None
    if not (id_rank or grouping.is_in_runs or _has_visits_in_any_order(grouping)):
        return None
    if not grouping.people_differ:
        timed = [each for each in grouping.occasions if id_rank or each in grouping.counters or grouping.constant]
        if timed and (grouping.people_agree or any(each in grouping.counters for each in timed)):
            return "patient"
        if grouping.people_agree and (id_rank or grouping.counters or len(grouping.constant) > 1):
            return "patient"
        by_form = len(grouping.filled_once) > 1 or (timed and len(grouping.constant) > 1)
        if (by_form or (grouping.counters and grouping.constant)) and not grouping.may_hide_a_sex:
            return "patient"
        if grouping.is_in_runs and (leads or id_rank) and (grouping.counters or timed or len(grouping.constant) > 1):
            return "unclear" if _is_small(grouping) or grouping.counters or timed else None
    if not (id_rank and (leads or column.type == "identifier") and _is_small(grouping)):
        return None
    is_named = may_name_an_id(column.name) and not grouping.people_differ
    if grouping.people_differ and any(map(is_unique, _ids(table))):
        return None
    return "unclear" if is_named or grouping.is_in_runs or grouping.counters or grouping.occasions else None


def _climbs_by_one(column: Column) -> bool:
    """As ids do, from 1 or from far above any age or score."""
    if column.type != "number" or len(column.numbers) < 12:
        return False
    return bool((np.diff(column.numbers) == 1).mean() > 0.7 and not 1 < column.numbers[0] <= 100)


def _has_visits_in_any_order(grouping: Grouping) -> bool:
    if grouping.counters:
        return len(grouping.constant) > 1 or grouping.people_agree or any(map(names_an_occasion, grouping.counters))
    return bool(grouping.occasions) and grouping.people_agree and len(grouping.constant) > 1


def _ids(table: Table) -> list[Column]:
    return [column for column in table.columns if column.type == "identifier"]
