"""Adds later rows to a trial's table, and detects those that it already contains."""

from dataclasses import replace

import numpy as np

from ..allocation.design import Design
from ..allocation.rules import grouping_column
from ..arrays import Bools, Ints
from ..errors import EvenArmsError, Notice
from ..problem.units import number_rows
from ..table import Table
from ..table.column_roles.sites import id_site, key_within
from ..table.names import candidates, loose_id
from ..wording import count, quote, row_list, some
from .identity import site_column
from .record import Record
from .steps import Correction
from .timeline import former_tables

# With fewer earlier rows, finding them all again in another order may be chance.
MIN_ROWS_TO_MATCH = 10


def design_columns(design: Design) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*(design.covariates or ()), *design.rules.columns)))


def entered_columns(record: Record) -> list[str]:
    """What is asked of a new patient, besides their id."""
    names = dict.fromkeys((site_column(record), *design_columns(record.design)))
    return [name for name in names if name and name != record.design.id_column]


def joined(record: Record, later: Table) -> Table:
    """Refuses whatever would change how earlier patients are read, since their assignments depend on that."""
    table = record.table.append(later)
    rows = record.table.rows
    for name in design_columns(record.design) if rows else ():
        before, after = (_values(each, name, record.design)[:rows] for each in (record.table, table))
        pairs = number_rows(np.column_stack((before, after)))
        same_groups = len(np.unique(pairs)) == len(np.unique(before)) == len(np.unique(after))
        if not same_groups or not np.array_equal(before < 0, after < 0):
            raise EvenArmsError(
                f"The way the new rows are read would change {quote(name)} for patients who already have an arm. "
                "Correct the new cells themselves, instead of merging levels or declaring values missing."
            )
    return table


def _values(table: Table, name: str, design: Design) -> Ints:
    is_covariate = name in (design.covariates or ())
    return (table.column(name) if is_covariate else grouping_column(table, name)).codes


def profiles(table: Table, design: Design) -> Ints:
    """Equal for two rows exactly when they agree in every column of the design."""
    return number_rows(np.column_stack([_values(table, name, design) for name in design_columns(design)]))


def patient_codes(table: Table, id_column: str, earlier_rows: int) -> Ints:
    """Equal for two rows with the same id. A later 12 is the earlier 0012, as spreadsheets drop such zeros."""
    column = grouping_column(table, id_column)
    earlier = np.unique(column.codes[:earlier_rows])
    known = {loose_id(column.levels[code]): code for code in earlier[earlier >= 0]}
    same_as = np.append(np.arange(len(column.levels)), -1)
    for code in np.setdiff1d(column.codes[earlier_rows:], np.append(earlier, -1)):
        same_as[code] = known.get(loose_id(column.levels[code]), code)
    ids = same_as[column.codes]
    site = table._id_site
    if site is None and len(earlier) < earlier_rows:
        site = id_site(table.take(np.arange(earlier_rows)), id_column)
    if site is None:
        return ids
    within = key_within(table, ids, site)
    # A later patient whose site is not given may be any earlier one with that id.
    first = dict(zip(ids[:earlier_rows][::-1].tolist(), within[:earlier_rows][::-1].tolist(), strict=True))
    for row in earlier_rows + np.flatnonzero(grouping_column(table, site).missing[earlier_rows:]):
        within[row] = first.get(ids[row], within[row])
    return within


def new_patients(record: Record, later: Table) -> tuple[Table, list[Notice]]:
    """The rows of `later` that the trial does not have yet."""
    _check_columns(record, later)
    table = joined(record, later)
    rows = record.table.rows
    design = record.design
    has_ids = design.id_column and candidates(design.id_column, later.names)
    ids = patient_codes(table, design.id_column, rows) if design.id_column and has_ids else np.full(table.rows, -1)
    outdated = _as_before_a_correction(record, table, later)
    notices = []
    if (is_outdated := outdated >= 0).any():
        text = (
            f"{quote(later.name)} still has values that have since been corrected in the trial "
            f"({row_list(later.source_rows[is_outdated])}). The corrections stand."
        )
        notices.append(Notice(text, "warning"))
    # Such a row is compared as the patient's current row.
    current = np.append(np.arange(rows), np.where(is_outdated, outdated, rows + np.arange(later.rows)))
    ids = ids[current]
    known = _known_by_id(table, rows, ids, profiles(table, design)[current], design)
    # Rows without a matching id can be recognised only by their content.
    unmatched = (ids[:rows] < 0) | (~np.isin(ids[:rows], ids[rows:]) & (ids[rows:] < 0).any())
    if unmatched.any() and not known.all():
        content = number_rows(np.column_stack([table.column(name).codes for name in _shared(record, later)]))[current]
        again, ambiguous = _known_by_content(record, content[:rows], unmatched, content[rows:][~known])
        if ambiguous.any():
            text = (
                f"{quote(later.name)} has {count(int(ambiguous.sum()), 'row')} identical to an earlier patient's "
                f"({row_list(later.source_rows[~known][ambiguous])}). Without ids, they are treated as new patients."
            )
            notices.append(Notice(text, "warning"))
        known[~known] = again
    if known.all():
        raise EvenArmsError(
            f"Every patient in {quote(later.name)} is already in the trial. Choose the file of new patients."
        )
    if known.any():
        text = f"{quote(later.name)} repeats {count(int(known.sum()), 'patient')} already in the trial"
        notices.append(
            Notice(f"{text} ({row_list(later.source_rows[known])}). They are not allocated again.", "warning")
        )
        later = _without_empty_extras(later.take(~known), record.table)
    return later, notices


def _shared(record: Record, later: Table) -> list[str]:
    return [name for name in record.table.names if name != record.design.id_column and candidates(name, later.names)]


def _as_before_a_correction(record: Record, table: Table, later: Table) -> Ints:
    """For each later row, the patient whom it repeats with a value that has since been corrected; otherwise -1."""
    design = record.design
    rows = record.table.rows
    found = np.full(later.rows, -1)
    corrected = sorted({step.row for step in record.history if isinstance(step, Correction)})
    if not corrected:
        return found
    id_column = design.id_column if design.id_column and candidates(design.id_column, later.names) else None
    names = design_columns(design) if id_column else _shared(record, later)
    versions = [table, *former_tables(record, table)]
    columns = [[_values(version, name, design) for version in versions] for name in names]
    columns += [[patient_codes(version, id_column, rows) for version in versions]] if id_column else []
    for row in corrected:
        matches = np.array([[codes[rows:] == codes[row] for codes in column] for column in columns])
        found[matches.any(axis=1).all(axis=0) & ~matches[:, 0].all(axis=0)] = row
    if id_column:  # a corrected id may since have been given to its real owner
        pairs = number_rows(np.column_stack([column[0] for column in columns]))
        found[np.isin(pairs[rows:], pairs[:rows])] = -1
    return found


def _check_columns(record: Record, later: Table) -> None:
    design, table = record.design, record.table
    needed = [*(design.covariates or ()), *design.rules.strata]
    if design.id_column and not table.column(design.id_column).missing.any():
        needed.append(design.id_column)
    if absent := [quote(name) for name in dict.fromkeys(needed) if len(candidates(name, later.names)) != 1]:
        raise EvenArmsError(
            f"{quote(later.name)} has no column {some(absent)}, which this trial uses. Give it the same header row."
        )


def _known_by_id(table: Table, rows: int, ids: Ints, profile: Ints, design: Design) -> Bools:
    theirs = ids[rows:]
    known = np.isin(ids[rows:], ids[:rows]) & (ids[rows:] >= 0)

    def named(where: Bools) -> str:
        typed = table.cells[design.id_column].iloc[rows:][where].unique()
        return f"{some([quote(text) for text in typed[:6]], len(typed))} ({row_list(table.source_rows[rows:][where])})"

    if known.any():
        pairs = number_rows(np.column_stack((ids, profile)))
        if (changed := known & ~np.isin(pairs[rows:], pairs[:rows])).any():
            raise EvenArmsError(
                f"The trial already has these ids, with different values: {named(changed)}. "
                "If they are the same patients, they are already randomised: remove their rows. "
                "Otherwise, check the ids."
            )
    if (repeated := ~known & (theirs >= 0) & (np.bincount(theirs + 1)[theirs + 1] > 1)).any():
        raise EvenArmsError(f"The new patients repeat these ids: {named(repeated)}. Keep one row for each patient.")
    return known


def _known_by_content(record: Record, ours: Ints, unmatched: Bools, theirs: Ints) -> tuple[Bools, Bools]:
    """Two patients can have equal rows, so only the whole cohort, or a whole wave, is treated as a repeat."""
    known = np.zeros(len(theirs), dtype=bool)
    earlier = ours[unmatched]
    if len(earlier) >= MIN_ROWS_TO_MATCH and len(np.unique(earlier)) == len(earlier) and np.isin(earlier, theirs).all():
        first = np.unique(theirs, return_index=True)[1]
        known[first[np.isin(theirs[first], earlier)]] = True
    else:
        at = 0
        for step in (step for step in record.history if step.stop > step.start):
            block = ours[step.start : step.stop][unmatched[step.start : step.stop]]
            if (at or len(block) > 2) and np.array_equal(theirs[at : at + len(block)], block):
                at += len(block)
        known[:at] = True
    return known, ~known & np.isin(theirs, earlier)


def _without_empty_extras(later: Table, table: Table) -> Table:
    """An exported allocation with new rows appended has an arm column that is blank for those rows."""
    if origin := later.file_rows:
        later = replace(later, file_rows=replace(origin, table=_without_empty_extras(origin.table, table.as_read)))
    cells = later.cells
    kept = [name for name in later.names if candidates(name, table.names) or (cells[name].str.strip() != "").any()]
    return replace(later, slots={name: later.slots[name] for name in kept})
