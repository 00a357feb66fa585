"""Finds every way in which a table's rows could belong to patients.

Each column whose values repeat is one reading. A reading is dropped only if the other columns contradict it or a
better one explains it. One clear reading is accepted. Anything else is a question for the user.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ...arrays import Ints
from ..column import Column
from ..names import may_name_an_id
from ..options import ColumnEdit
from ..table import Table
from .grouping import Grouping, is_demographic, names_an_occasion
from .naming import Naming, as_identifier, is_unique, names_a_group, names_a_row, naming_of
from .roles import looks_like_allocation
from .sites import key_within, restarting_site

_MAX_CANDIDATES = 20
_MAX_KINDS = 12  # so few values in a “patient code” are kinds of patient

Verdict = Literal["patient", "doubled", "unclear"]  # doubled: an id that repeats as if by mistake


@dataclass(frozen=True, eq=False)
class Repeats:
    """One reading: the rows with the same value in `column` are one patient."""

    column: str
    verdict: Verdict
    key: Ints  # equal for the rows of one patient; -1 for a row without an id
    within: str | None = None  # the site, where each site numbers its own patients

    @cached_property
    def patient_of_row(self) -> Ints:
        """Patients come in the order of their first rows. A row without an id is a separate patient."""
        return pd.factorize(np.where(self.key < 0, -1 - np.arange(len(self.key)), self.key))[0].astype(np.int64)

    @property
    def patients(self) -> int:
        return int(self.patient_of_row.max(initial=-1)) + 1

    def contains(self, other: "Repeats") -> bool:
        """Whether each patient of the other reading lies within one of this."""
        return len(np.unique(other.patient_of_row * len(self.key) + self.patient_of_row)) == other.patients


@dataclass(frozen=True, eq=False)
class _Candidate:
    repeats: Repeats
    naming: Naming
    grouping: Grouping

    @property
    def is_clear(self) -> bool:
        return self.repeats.verdict == "patient"


def readings(table: Table, groups: Collection[str] = (), measures: Collection[str] = ()) -> list[Repeats]:
    """The likeliest first, and none if each row is a patient. Only a sole reading can have the verdict "patient".

    The user has called `groups` households or sites, and `measures` covariates, so neither is the patient's id.
    """
    if table.rows < 2:
        return []
    row_id, row_naming = id_of_rows(table, (*groups, *measures))
    found = [
        candidate
        for column, naming in _possible_keys(table, groups, measures, row_naming)
        for candidate in _candidates(table, column, naming, groups)
        if not row_id or _rivals_a_row_id(candidate, row_naming)
    ]
    if not found:
        return []
    best = max(found, key=_rank)
    kept = [best.repeats]
    for other in sorted(found, key=_rank, reverse=True):
        is_new = not any(np.array_equal(other.repeats.patient_of_row, each.patient_of_row) for each in kept)
        if is_new and _competes(table, other, best):
            kept.append(other.repeats)
    rival = _rival_row_id(table, best, row_id, row_naming, measures)
    if rival and all(each.patients < table.rows for each in kept):
        kept.append(Repeats(rival, "unclear", np.arange(table.rows)))
    return [replace(each, verdict="unclear") for each in kept] if len(kept) > 1 and best.is_clear else kept


def _possible_keys(
    table: Table, groups: Collection[str], measures: Collection[str], row_naming: Naming
) -> list[tuple[Column, Naming]]:
    """Where a column named for the patient has no repeats, only another such column can contradict it."""
    least = Naming.PATIENT if row_naming is Naming.PATIENT else Naming.NONE
    named = [(c, naming_of(table, c)) for c in table.columns if c.name not in groups and _could_be_a_key(table, c)]
    named = [(c, naming) for c, naming in named if naming >= least and (c.name not in measures or naming > Naming.CODE)]
    return sorted(named, key=lambda pair: -pair[1])[:_MAX_CANDIDATES]


def _rank(candidate: _Candidate) -> tuple[int, ...]:
    repeats = candidate.repeats
    # A system's internal key for the patient is of no use to trial staff.
    return candidate.is_clear, candidate.naming, repeats.patients, not repeats.within, repeats.column != "mnppid"


def _rival_row_id(
    table: Table, best: _Candidate, row_id: str | None, row_naming: Naming, measures: Collection[str]
) -> str | None:
    """The column that could instead make each row a patient."""
    grouping = best.grouping
    if best.is_clear and (grouping.visits or best.naming > max(row_naming, Naming.CODE)):
        return None
    if row_id or not best.is_clear or grouping.counters or not grouping.has_equal_sizes:
        return row_id
    # Groups of one size with nothing to number their rows may be matched sets, so even a bare number may be the id.
    return next((column.name for column in _unique_columns(table) if column.name not in measures), None)


def find_repeats(table: Table, groups: Collection[str] = (), measures: Collection[str] = ()) -> Repeats | None:
    """The likeliest reading. None if every row is a patient."""
    return next(iter(readings(table, groups, measures)), None)


def repeats_of(table: Table, name: str, within: str | None = None) -> Repeats | None:
    """The rows of each patient, given that this column is their id. None if no id repeats."""
    key = _key(table, name)
    if within is None:
        if np.bincount(key + 1)[1:].max(initial=0) < 2:
            return None
        site, is_certain = restarting_site(table, name, key)
        within = site if is_certain else None
    return Repeats(name, "patient", key_within(table, key, within), within)


def id_of_rows(table: Table, taken: Collection[str] = ()) -> tuple[str | None, Naming]:
    """The column that best presents each row as a patient. A bare row number does not."""
    best: tuple[str | None, Naming] = None, Naming.NONE
    for column in _unique_columns(table):
        naming = naming_of(table, column)
        is_bare = column.type == "number" and not may_name_an_id(column.name)
        if naming > best[1] and (naming > Naming.CODE or not (is_bare or column.name in taken)):
            best = column.name, naming
    return best


def _unique_columns(table: Table) -> list[Column]:
    """Those whose many values are each different, and are not named as a form's or a sample's key."""
    whole = [column for column in table.columns if _has_whole_values(column) and not names_a_row(column)]
    columns = [as_identifier(table, c) if len(c.odd_cells) > 0.05 * table.rows else c for c in whole]
    return list(filter(is_unique, columns))


def _has_whole_values(column: Column) -> bool:
    if column.type == "date" or column.needs_decimal or column.missing.all():
        return False
    return column.type != "number" or not any((part % 1 > 0).any() for part in (column.numbers[:100], column.numbers))


def _could_be_a_key(table: Table, column: Column) -> bool:
    if not _has_whole_values(column) or is_unique(column):
        return False
    if naming_of(table, column) is Naming.PATIENT:
        # A column “patient” may also say yes or no.
        is_numbered = all(level.strip("0") and not level.isalpha() for level in column.levels[:2])
        return column.distinct > 2 or is_numbered or not column.name.isalpha()
    if names_a_group(column) or names_a_row(column) or is_demographic(column) or names_an_occasion(column):
        return False
    present = int((~column.missing).sum())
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
    codes = column.codes.astype(np.int64)
    written = codes >= 0
    if written[0] and written.mean() < 0.7 and column.distinct == written.sum():
        filled = codes[written][np.cumsum(written) - 1]
        grouping = Grouping(table, filled, (name,))
        if not grouping.people_differ and (grouping.visits or grouping.people_agree):
            return filled
    return codes


def _candidates(table: Table, column: Column, naming: Naming, groups: Collection[str]) -> list[_Candidate]:
    """The column's reading, if it has one. It has two if it may or may not start again at each site."""
    name = column.name
    key = _key(table, name)
    plain = Grouping(table, key, (name,))
    if not len(plain.rows) or (naming < Naming.PATIENT and _belongs_to_a_group(table, column, naming, plain, groups)):
        return []
    site, is_certain = restarting_site(table, name, key) if naming else (None, False)
    found = []
    for within in [None] if site is None else [site] if is_certain else [None, site]:
        grouping = Grouping(table, key_within(table, key, within), (name, within)) if within else plain
        verdict = _verdict(table, column, naming, grouping) if len(grouping.rows) else "patient"
        if verdict and (len(grouping.rows) or naming > Naming.CODE or may_name_an_id(name)):
            verdict = "unclear" if site and not is_certain else verdict
            found.append(_Candidate(Repeats(name, verdict, grouping.key, within), naming, grouping))
    return found


def _belongs_to_a_group(
    table: Table, column: Column, naming: Naming, grouping: Grouping, groups: Collection[str]
) -> bool:
    """Whether the column describes a household or site, or numbers the members of one that the user has named."""
    numbers_members = any(len(np.unique(grouping.key + 1j * table.column(name).codes)) == table.rows for name in groups)
    if numbers_members and not (grouping.occasions or grouping.people_agree):
        return True
    named = [other for other in table.columns if other.name in groups or names_a_group(other)]
    return naming < Naming.RECORD and any(c.distinct >= 0.9 * column.distinct and c in grouping.constant for c in named)


def _verdict(table: Table, column: Column, naming: Naming, grouping: Grouping) -> Verdict | None:
    """None if nothing suggests that the column is an id."""
    leads = column.name == table.names[0]
    is_few = grouping.share < 0.5
    # A column that looks like the table's id is questioned even where nothing else supports it.
    looks_like_the_id = naming > Naming.CODE or (naming is Naming.CODE and (leads or column.type == "identifier"))
    if grouping.people_differ:
        return ("doubled" if is_few else "unclear") if _may_still_be_the_id(column, naming, grouping, leads) else None
    if naming is Naming.NONE and not _is_more_than_a_measurement(column, grouping, leads):
        return None
    if _shows_one_person(naming, grouping):
        return "patient"
    is_linked = _agrees(grouping, leads) or grouping.visits or (grouping.counters and (leads or grouping.is_small))
    if is_linked or naming > Naming.CODE or (looks_like_the_id and grouping.is_small):
        return "doubled" if is_few else "unclear"
    return None


def _may_still_be_the_id(column: Column, naming: Naming, grouping: Grouping, leads: bool) -> bool:
    """For a column that gives different people the same value."""
    if naming > Naming.CODE:
        return grouping.is_small or (naming is Naming.PATIENT and column.distinct > _MAX_KINDS)
    if naming is Naming.NONE or not grouping.is_small:
        return False
    is_ordered = grouping.is_in_runs or grouping.counters or grouping.occasions
    is_suspect = grouping.share < 0.3 or (column.type != "number" and is_ordered)
    return bool(grouping.may_have_aged or (is_suspect and (leads or column.type == "identifier")))


def _is_more_than_a_measurement(column: Column, grouping: Grouping, leads: bool) -> bool:
    """A score repeats by chance, and what is derived from it then repeats with it."""
    if grouping.visits or (leads and grouping.counters and grouping.is_in_runs):
        return leads or grouping.is_in_runs or bool(grouping.constant)
    own = [each for each in grouping.constant if grouping.counters or not grouping.follows(column, each)]
    if column.type != "number" and column.distinct <= _MAX_KINDS and not grouping.people_agree:
        return False
    is_own = len(own) > 1 or any(map(is_demographic, own)) or bool(own and grouping.counters)
    return _agrees(grouping, leads) and is_own


def _agrees(grouping: Grouping, leads: bool) -> bool:
    """A small table has too few repeats for strong evidence, so in the first column equal ages are enough to ask."""
    return grouping.agrees or (leads and grouping.ages_agree)


def _shows_one_person(naming: Naming, grouping: Grouping) -> bool:
    """The less the name says, the more the other columns must."""
    if grouping.share < 0.5:
        by_visit = any(column.type != "date" and column.distinct <= 50 for column in grouping.occasions)
        return by_visit and (naming > Naming.CODE or grouping.people_agree)
    if naming > Naming.CODE:
        has_constants = grouping.constant and (naming is Naming.PATIENT or grouping.counters)
        return bool(grouping.occasions or grouping.people_agree or has_constants)
    return grouping.differing.mean() <= 0.03 * naming and _has_the_rows_of_one_person(naming, grouping)


def _has_the_rows_of_one_person(naming: Naming, grouping: Grouping) -> bool:
    if grouping.visits:
        return bool(naming or grouping.constant or grouping.is_in_runs)
    if naming is Naming.NONE and not (grouping.counters or grouping.is_in_runs):
        return False
    # Matched sets share traits too. They are of one size, and often have a member in each arm.
    if any(map(looks_like_allocation, grouping.counters)):
        return False
    if grouping.people_agree and grouping.occasions:
        return True
    if grouping.counters or grouping.occasions or grouping.filled_once:
        return grouping.ages_agree or grouping.has_unnamed_traits
    return grouping.ages_agree and not grouping.has_equal_sizes


def _rivals_a_row_id(candidate: _Candidate, row_naming: Naming) -> bool:
    """Where every row has an id of its own, a repeated value needs evidence that it is one person."""
    grouping = candidate.grouping
    if not len(grouping.rows):  # the same patients
        return candidate.naming > row_naming
    if candidate.is_clear or candidate.naming > row_naming:
        return True
    if grouping.people_differ:
        return False
    if candidate.naming > Naming.CODE or grouping.people_agree or grouping.visits or grouping.has_unnamed_traits:
        return True
    return grouping.is_small and grouping.agrees and bool(grouping.counters or grouping.occasions or candidate.naming)


def _competes(table: Table, other: _Candidate, best: _Candidate) -> bool:
    if other.naming > best.naming or other.repeats.column == best.repeats.column:
        return True
    if best.naming is Naming.PATIENT and other.naming < Naming.PATIENT:
        return False
    if other.repeats.contains(best.repeats):
        return _may_join_patients(table, other, best)
    if best.repeats.contains(other.repeats):
        has_own_visits = bool(other.grouping.visits) and not best.grouping.visits
        if other.naming is Naming.NONE:
            return other.is_clear and (best.naming <= Naming.CODE or has_own_visits)
        return other.naming == best.naming or has_own_visits or not best.is_clear
    if best.naming is Naming.NONE and other.grouping.evidence > best.grouping.evidence:
        return True  # nothing but that evidence speaks for the best reading
    return other.is_clear and other.naming == best.naming and other.grouping.people_agree


def _may_join_patients(table: Table, wider: _Candidate, best: _Candidate) -> bool:
    """Whatever is constant for a patient repeats with their rows, so each of the best reading's is counted once."""
    pooled = Grouping(table, wider.repeats.key, (wider.repeats.column,), best.repeats.patient_of_row)
    if not len(pooled.rows):
        return False
    if pooled.people_differ:
        return pooled.may_have_aged and wider.naming >= max(best.naming, Naming.CODE)
    is_named = wider.naming == best.naming or may_name_an_id(wider.repeats.column)
    return pooled.agrees or (wider.naming > Naming.NONE and pooled.is_small and (is_named or pooled.people_agree))
