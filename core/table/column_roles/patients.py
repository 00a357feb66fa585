"""Reduces to one row a patient a table that has a row for each visit, event or form."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...wording import count, quote, row_list, some
from ..column import Column
from ..names import words
from ..options import ColumnEdit
from ..selection import distinguishing_column, listed_values, selection_advice
from ..slot import Slot
from ..strings import matches
from ..table import FileRows, Table
from . import lexicon
from .grouping import comparable, extremes, is_demographic
from .long_format import pivot_tests
from .repeats import Repeats
from .visits import Baseline, Visits

IDENTIFIES_VISIT = "identifies the visit or form"
AFTER_BASELINE = "recorded only after baseline"
REPEATED = "measured repeatedly, with no single baseline value"


def row_by_row(table: Table) -> Table:
    return table if table.by_patient and not table.file_rows else replace(table.as_read, by_patient=True)


def gathered(table: Table, repeats: Repeats, baseline: str | None = None) -> Table:
    """The table with one row for each patient of the reading."""
    patient = repeats.patient_of_row
    notices = []
    if repeats.within:
        text = f"restarts in each {quote(repeats.within)}, so the same id in two of them counts as two patients."
        notices.append(Notice(f"{quote(repeats.column)} {text}", "warning", repeats.column))
    patients = replace(table, by_patient=True, _id_site=repeats.within, _id_column=repeats.within and repeats.column)
    if patient.max() + 1 == table.rows:
        return replace(patients, notices=(*table.notices, *notices))

    visits = Visits(table, patient, repeats.column)
    start = visits.baseline(baseline)
    own_rows = _first(start, patient, np.zeros(table.rows, bool))
    slots = {}
    unfit = dict.fromkeys((c.name for c in visits.columns), IDENTIFIES_VISIT)
    elsewhere = []
    changing = []
    for name, slot in pivot_tests(table).slots.items():
        values = _entered(slot)
        present = ~np.isnan(values)
        changes = _changes(values, patient)
        # A missing baseline value is never imputed from a later measurement.
        at_baseline = len(np.unique(patient[present & start.rows])) > 0.5 * len(np.unique(patient[present]))
        is_timed = changes.any() and at_baseline and name not in unfit
        rows = own_rows if name in unfit else _first(start, patient, present & start.rows if is_timed else present)
        rules = replace(slot.column.detected, type="identifier") if name == repeats.column else slot.settled or slot
        slots[name] = Slot(name, slot.cells.take(rows), table.source_rows[rows], slot.edit, rules)
        if name in unfit or name == repeats.column or not present.any():
            continue
        if start.later[rows][present[rows]].sum() > 0.5 * present[rows].sum():
            unfit[name] = AFTER_BASELINE
        elif (changes if not at_baseline else _changes(np.where(start.rows, values, np.nan), patient)).mean() > 0.3:
            unfit[name] = REPEATED
        if not at_baseline:
            elsewhere.append((name, bool(changes.any())))
        if changes.any():
            changing.append((slot.column, changes))

    origin = FileRows(table, patient, repeats.column, baseline, unfit)
    notices += [
        _summary(origin, start, elsewhere, bool(visits.columns)),
        *_baseline_warnings(origin, start, bool(visits.time_column), changing),
    ]
    source_rows = table.source_rows[own_rows]
    notices = [*notices, *table.notices]
    return replace(patients, source_rows=source_rows, slots=slots, notices=tuple(notices), file_rows=origin)


def _entered(slot: Slot) -> Floats:
    """A box reads as unticked on every row of another form, which says nothing about the patient."""
    values = comparable(slot.column)
    return values if slot.cells.exact is not None else np.where(matches(slot.cells.text, r"\S"), values, np.nan)


def _changes(values: Floats, patient: Ints) -> Bools:
    low, high = extremes(values, patient)
    return low < high


def _first(start: Baseline, patient: Ints, preferred: Bools) -> Ints:
    """Each patient's first preferred row, or failing that their baseline row."""
    rows = start.order[np.diff(patient[start.order], prepend=-1) > 0]
    wanted = start.order[preferred[start.order]]
    wanted = wanted[np.diff(patient[wanted], prepend=-1) > 0]
    rows[patient[wanted]] = wanted
    return rows


def _summary(origin: FileRows, start: Baseline, elsewhere: list[tuple[str, bool]], has_visits: bool) -> Notice:
    uses = np.bincount(origin.patient_of_row)
    rows = f"{uses[0]} rows for each of" if uses.min() == uses.max() else f"{uses.sum():,} rows for"
    text = (
        f"{quote(origin.id_column)} has {rows} {count(len(uses), 'patient')}. Each patient counts once, and has "
        f"one arm on all their rows. Their values come from {start.wording}"
    )
    for which, changes in (("the only row", False), ("the first row", True)):
        if names := [quote(name) for name, its in elsewhere if its == changes]:
            text += f"; for {some(names)}, from {which} that has one"
    if not has_visits and (column := distinguishing_column(origin.table, origin.patient_of_row)):
        text += f". {quote(column.name)} tells a patient's rows apart: {listed_values(column)}"
    return Notice(f"{text}. You can choose another baseline row.", "warning", origin.id_column, (Remedy.BASELINE,))


def _baseline_warnings(
    origin: FileRows, start: Baseline, has_time_column: bool, changing: list[tuple[Column, Bools]]
) -> list[Notice]:
    notices = []
    table = origin.table
    if start.lacking:
        text = f"For {count(start.lacking, 'patient')} without {start.wording}, their earliest row is used."
        notices.append(Notice(f"{text} Check that it was recorded before treatment.", "warning"))
    traits = {
        quote(column.name): changes
        for column, changes in changing
        if is_demographic(column) and not (has_time_column and lexicon.AGE.search(words(column.name)))
    }
    if traits:
        rows = table.source_rows[np.any(list(traits.values()), axis=0)[origin.patient_of_row]]
        text = f"Rows with the same {quote(origin.id_column)} differ in {some(list(traits))} ({row_list(rows)})."
        advice = "They count as one patient. If they are different people, give each a separate id."
        notices.append(Notice(f"{text} {advice}", "warning", origin.id_column))
    return notices


def check_one_entry_each(patients: Table, name: str, meaning: str) -> None:
    """A patient's rows must not disagree on something that is not a measurement, such as their arm."""
    if (origin := patients.file_rows) is None or name not in origin.table.names:
        return
    typed = origin.table.cells[name].str.strip().str.casefold()
    values = np.where(origin.table.column(name).missing, np.nan, pd.factorize(typed)[0])
    if (clash := _changes(values, origin.patient_of_row)).any():
        rows = np.flatnonzero((origin.patient_of_row == clash.argmax()) & ~np.isnan(values))
        finding = (
            f"{quote(name)} gives {count(int(clash.sum()), 'patient')} more than one {meaning}, such as "
            f"{quote(patients.cells[origin.id_column].iloc[clash.argmax()])} on "
            f"{row_list(origin.table.source_rows[rows])}."
        )
        remedy = "or specify that each row is a separate patient."
        if advice := selection_advice(origin.table, origin.patient_of_row, [name]):
            raise EvenArmsError(f"{finding} {advice} Or correct it, {remedy}", Remedy.WHERE, Remedy.EACH_ROW)
        raise EvenArmsError(f"{finding} Correct it, {remedy}", Remedy.EACH_ROW)


def misplaced_rows(patients: Table) -> Ints:
    """The file's rows that do not have the id of the patient whose arm they get."""
    if (origin := patients.file_rows) is None:
        return np.zeros(0, dtype=np.int64)
    as_id = {origin.id_column: ColumnEdit(type="identifier")}
    ids = replace(patients, file_rows=None).append(replace(patients.as_read, file_rows=None)).with_edits(as_id)
    own, written = np.split(ids.column(origin.id_column).codes, [patients.rows])
    return origin.table.source_rows[(written >= 0) & (written != own[origin.patient_of_row])]
