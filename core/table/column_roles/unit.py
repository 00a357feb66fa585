"""Settles the unit of randomisation: what the user states, or else the one clear reading, checked independently."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...wording import count, quote
from ..names import candidates
from ..options import ColumnEdit
from ..table import Table
from .duplicates import duplicates
from .naming import as_identifier
from .patients import gathered, row_by_row
from .question import GROUP_REMEDIES, about_duplicates, about_readings, describe_duplicates, describe_repeats
from .repeats import Repeats, id_of_rows, readings, repeats_of
from .sites import id_site
from .suggest import suggest_id


def one_row_each(
    table: Table,
    id_column: str | None = None,
    baseline: str | None = None,
    *,
    groups: Collection[str] = (),
    measures: Collection[str] = (),
    merge_duplicates: bool = False,
) -> Table:
    """The table of patients. Without `id_column`, any doubt raises a `UnitQuestion`; with it, a doubt is a warning.

    The user has called `groups` households or sites, and `measures` covariates.
    """
    # Resampled rows count as separate patients.
    if table.by_patient or len(np.unique(table.source_rows)) < table.rows:
        return table
    found = readings(table, groups, measures)
    notices = []
    name = None
    if id_column is not None:
        name, site = id_columns(table, id_column)
        repeats = repeats_of(table, name, site)
        notices = _other_readings(table, name, repeats, found)
    elif found and found[0].verdict != "patient":
        raise about_readings(table, found)
    else:
        repeats = next(iter(found), None)
    patients = row_by_row(table) if repeats is None else gathered(table, repeats, baseline)
    own_id = name or (repeats.column if repeats else id_of_rows(table)[0] or suggest_id(table))
    if same := duplicates(patients, own_id, groups):
        if own_id is None or not _can_merge(patients, own_id):
            notices.append(_duplicates_warning(patients, own_id, same, "give them the same id in the file"))
        elif merge_duplicates:
            patients = _merged(patients, own_id, same, baseline)
        elif name is None:
            raise about_duplicates(patients, own_id, same)
        else:
            notices.append(_duplicates_warning(patients, own_id, same, "merge them", Remedy.MERGE_DUPLICATES))
    if baseline is not None and repeats is None and patients.file_rows is None:
        raise EvenArmsError(
            "A baseline row was chosen, but no patient was found to have several rows. Name the column with their id.",
            Remedy.ID_COLUMN,
        )
    return replace(patients, notices=(*notices, *patients.notices))


def id_columns(table: Table, given: str) -> tuple[str, str | None]:
    """The id column and its site, from a column's name or from two, as in "site,subject"."""
    if not candidates(given, table.names):
        for at in (at for at, letter in enumerate(given) if letter == ","):
            if candidates(given[:at], table.names) and candidates(given[at + 1 :], table.names):
                site, name = sorted(map(table.column, (given[:at], given[at + 1 :])), key=lambda c: c.distinct)
                return name.name, site.name
    return table.resolve(given), None


def stated_id(patients: Table, id_column: str | None) -> str | None:
    """What to give `one_row_each` to get the same patients from the file's rows again."""
    name = patients.file_rows.id_column if patients.file_rows else id_column
    return f"{patients._id_site},{name}" if name and patients._id_site else name


def unit_line(patients: Table, id_column: str | None, rows: int | None = None) -> str:
    """Such as "138 rows, 30 patients by case_id"."""
    name = patients.file_rows.id_column if patients.file_rows else id_column or suggest_id(patients)
    site = id_site(patients, name)
    counts = f"{count(rows or len(patients.patient_of_row), 'row')}, {count(patients.rows, 'patient')}"
    column = name and as_identifier(patients, patients.column(name))
    if not column or not (site or column.distinct == (~column.missing).sum()):
        return f"{counts}, one for each row"
    return f"{counts} by {f'{site} and ' if site else ''}{name}"


def _other_readings(table: Table, name: str, stated: Repeats | None, found: Sequence[Repeats]) -> list[Notice]:
    """Points out a column that joins patients whom the stated id separates."""
    own = stated or Repeats(name, "patient", np.arange(table.rows))
    notices = []
    for other in found:
        if other.column != name and other.patients < own.patients:
            text = (
                f"{describe_repeats(table, other)} The patients are those of {quote(name)}, so rows that share it may "
                "get different arms. If it marks one person, name it as the id. If it marks a group or a matched set, "
                "keep it together or apart, or stratify by it."
            )
            notices.append(Notice(text, "warning", other.column, GROUP_REMEDIES))
        elif other.column == name and other.within and not own.within:
            text = (
                f"{quote(name)} recurs in more than one {quote(other.within)}, and counts as one patient. If each "
                f"numbers its own patients, name both columns as the id: {other.within},{name}."
            )
            notices.append(Notice(text, "warning", name, (Remedy.ID_COLUMN,)))
    return notices


def _can_merge(patients: Table, id_column: str) -> bool:
    """A merge replaces one id with another, so each must name exactly one patient."""
    return not patients._id_site and not as_identifier(patients, patients.column(id_column)).missing.any()


def _duplicates_warning(
    patients: Table, id_column: str | None, same: Sequence[Ints], advice: str, *remedies: Remedy
) -> Notice:
    text = f"{describe_duplicates(patients, id_column, same)} They may be allocated to different arms."
    return Notice(f"{text} If they are one person, {advice}.", "warning", id_column, remedies)


def _merged(patients: Table, id_column: str, same: Sequence[Ints], baseline: str | None) -> Table:
    """Each person keeps their shortest id. The merge is an edit, so the cells are unchanged and a saved run has it."""
    ids = patients.cells[id_column]
    merge: dict[str, str] = {}
    for rows in same:
        own = ids.iloc[rows].tolist()
        merge |= {text: min(own, key=len) for text in own if text != min(own, key=len)}
    table = replace(patients.as_read, by_patient=False).with_edits({id_column: ColumnEdit("identifier", merge=merge)})
    repeats = repeats_of(table, id_column)
    note = Notice(f"{count(len(merge), 'duplicate id')} in {quote(id_column)} merged, as requested.")
    return patients if repeats is None else gathered(replace(table, notices=(note, *table.notices)), repeats, baseline)
