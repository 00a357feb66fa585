"""Reads a wave's rows as the trial's first rows were read: by the same id, site and baseline."""

from dataclasses import replace

import numpy as np

from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table import Table
from ..table.column_roles.duplicates import duplicates
from ..table.column_roles.naming import is_unique
from ..table.column_roles.patients import gathered
from ..table.column_roles.question import describe_duplicates, describe_repeats
from ..table.column_roles.repeats import readings, repeats_of
from ..table.column_roles.sites import id_site, restarting_site
from ..table.filling import fill_down
from ..table.names import candidates
from ..table.selection import select_rows
from ..wording import count, quote
from .joining import design_columns, patient_codes
from .record import Record

MIN_SHARED_IDS = 3  # fewer ids at two sites are more likely typing errors than numbering that restarts


def gathered_like(record: Record, later: Table) -> Table:
    """One row for each later patient. Ids that repeat with nothing to explain it are left to be refused."""
    design = record.design
    origin = record.table.file_rows
    later = _filled_like(record.table, later)
    id_column = origin.id_column if origin else design.id_column
    name = next(iter(candidates(id_column, later.names)), None) if id_column else None
    site = id_site(record.table, id_column) if name else None
    if site and not candidates(site, later.names):
        raise EvenArmsError(
            f"{quote(later.name)} has no column {quote(site)}. This trial's ids start again in each, so add it."
        )
    if not later.by_patient and (origin or site or not id_column or _has_unique_ids(record, id_column)):
        later = _gathered(record, later, name, site and later.resolve(site))
    if id_column and name and not (site or later._id_site):
        site = _site_of_a_first_restart(record, later, id_column)
    return replace(later, _id_site=later.resolve(site), _id_column=name) if site else later


def _filled_like(first: Table, later: Table) -> Table:
    names = [found for name in first.reading.filled_down for found in candidates(name, later.names)]
    return later if later.by_patient else fill_down(later, [n for n in names if n not in later.reading.filled_down])


def _has_unique_ids(record: Record, id_column: str) -> bool:
    """If not, the trial was allocated row by row."""
    return not record.table.rows or is_unique(record.table.column(id_column))


def _gathered(record: Record, later: Table, name: str | None, site: str | None) -> Table:
    origin = record.table.file_rows
    found = readings(later, record.design.rules.columns, record.design.covariates or ())
    if name is None:
        if found and found[0].verdict != "patient":
            text = f"{describe_repeats(later, found[0])} Each row counts as a patient, so check that it is one."
            return replace(later, notices=(*later.notices, Notice(text, "warning")))
        return gathered(later, found[0]) if found else later
    repeats = repeats_of(later, name, site)
    if repeats and repeats.within and not site and repeats.patients - later.column(name).distinct < MIN_SHARED_IDS:
        return later
    verdicts = {each.verdict for each in found if each.column == name}
    if repeats and (repeats.patients == later.rows or "patient" in verdicts or (origin and "doubled" not in verdicts)):
        return gathered(later, repeats, origin.baseline if origin else None)
    return later


def _site_of_a_first_restart(record: Record, later: Table, id_column: str) -> str | None:
    """A trial that began at one site shows that its ids restart only when another site joins."""
    rows = record.table.rows
    table = record.table.append(later)
    ids = patient_codes(table, id_column, rows).astype(np.int64)
    if len(np.intersect1d(ids[:rows], ids[rows:][ids[rows:] >= 0])) < MIN_SHARED_IDS:
        return None
    site, is_certain = restarting_site(table, id_column, ids)
    return site if site and is_certain and candidates(site, later.names) else None


def wave_warnings(record: Record, later: Table, table: Table) -> list[Notice]:
    """`later` holds the new patients, and `table` everyone."""
    design = record.design
    notices = []
    groups = [name for name in design_columns(design) if name in design.rules.columns]
    if same := [rows for rows in duplicates(table, design.id_column, groups) if rows[-1] >= record.table.rows]:
        text = f"{describe_duplicates(table, design.id_column, same)} If so, remove the later rows from the wave."
        notices.append(Notice(text, "warning"))
    conditions = [each for each in record.table.reading.where if candidates(each.column, later.names)]
    if conditions and not later.reading.where:
        try:
            outside = later.as_read.rows - select_rows(later, conditions).as_read.rows
        except EvenArmsError:
            outside = later.as_read.rows
        if outside:
            text = (
                f"The trial began with the rows where {' and '.join(each.describe() for each in conditions)}. "
                f"This wave includes {count(outside, 'other row')}. If that is not intended, select its rows too."
            )
            notices.append(Notice(text, "warning", remedies=(Remedy.WHERE,)))
    return notices
