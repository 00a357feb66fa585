"""Adding later patients to a table."""

import hashlib
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..wording import quote, some
from .column import Column
from .limits import check_shape
from .names import candidates
from .notation.dates import parse_dates, spell_dates
from .notation.numerals import parse_numbers, with_limits
from .notation.partial_dates import with_partial_dates
from .options import ColumnEdit
from .slot import Slot
from .splitting import part_cells
from .strings import (
    TEXT,
    Strings,
    blanks,
    chunks,
    is_filled,
    matches,
    overwrite,
    spell_numbers,
    substitute,
    tidy,
    whole,
)
from .table import FileRows, Table
from .type_inference.values import Cells


def append_table(first: Table, later: Table) -> Table:
    """The first table followed by later patients. Existing columns keep their type and meaning."""
    later = _with_same_parts(first, later)
    partners = _partners(first, later)
    if not partners:
        raise EvenArmsError(
            f"{quote(later.name)} shares no column with {quote(first.name)}. Give it the same header row."
        )
    added = [name for name in later.names if name not in partners.values()]
    check_shape(first.rows + later.rows, len(first.names) + len(added))
    source_rows = np.concatenate([first.source_rows, later.source_rows])
    slots = {}
    for name, slot in first.slots.items():
        if name in partners:
            slots[name] = _joined(slot, later.slots[partners[name]], source_rows)
        else:
            cells = _stack(slot.cells, slot.cells.text, blanks(later.rows))
            slots[name] = Slot(name, cells, source_rows, slot.edit, slot.settled or slot)
    for name in added:
        slot = later.slots[name]
        cells = _stack(slot.cells, blanks(first.rows), slot.cells.text)
        slots[name] = Slot(name, cells, source_rows, slot.edit, slot.settled or slot)

    notices = [*first.notices, *(replace(n, text=f"{later.name}: {n.text}") for n in later.notices)]
    if absent := [quote(name) for name in first.names if name not in partners]:
        notices.append(Notice(f"{quote(later.name)} has no column {some(absent)}, so its patients are blank there."))
    digest = hashlib.sha256((first.sha256 + later.sha256).encode()).hexdigest()
    return Table(first.name, digest, source_rows, first.reading, tuple(notices), slots, True, _file_rows(first, later))


def _file_rows(first: Table, later: Table) -> FileRows | None:
    if (known := first.file_rows or later.file_rows) is None:
        return None
    patient_of_row = np.concatenate([first.patient_of_row, first.rows + later.patient_of_row])
    id_column = next(iter(candidates(known.id_column, first.names)), known.id_column)
    rows = append_table(*(replace(each.as_read, file_rows=None) for each in (first, later)))
    return FileRows(rows, patient_of_row, id_column, known.baseline, known.unfit)


def _partners(first: Table, later: Table) -> dict[str, str]:
    partners = {name: name for name in first.names if name in later.slots}
    for name in later.names:
        if name not in first.slots:
            found = candidates(name, [other for other in first.names if other not in partners])
            if len(found) == 1:
                partners[found[0]] = name
    return partners


def _with_same_parts(first: Table, later: Table) -> Table:
    """Later patients may bring a split column whole, or its parts."""
    partners, slots = _partners(first, later), dict(later.slots)
    for name, slot in first.slots.items():
        source, part = slot.origin
        if source in partners:
            own = later.slots[partners[name]].cells.text if name in partners else blanks(later.rows)
            whole_slot = later.slots[partners[source]]
            cells = Cells(pc.if_else(pa.array(is_filled(own)), own, part_cells(whole_slot, part)))
            label = partners.get(name, name)
            slots[label] = Slot(label, cells, later.source_rows)
    return replace(later, slots=slots)


def _spelled_alike(own: Column, later: Slot) -> Slot:
    """The later cells as the first table's reader gave its own: 0.4 must not be followed by 40%."""
    cells = later.cells
    codes = cells.codes if own.type == "number" else None
    text = cells.former if own.rules.edition == 1 else codes
    if text is None:
        return later
    return replace(later, cells=replace(cells, typed=text, exact=None), settled=None)


def _stack(like: Cells, top: Strings, bottom: Strings) -> Cells:
    text = pa.chunked_array([*chunks(top), *chunks(bottom)], TEXT)
    return Cells(text, None, like.decimal, like.file_decimal, like.type)


def _joined(first: Slot, later: Slot, source_rows: Ints) -> Slot:
    """Later cells stay as typed, except those that the first table's conventions would misread."""
    later = _spelled_alike(first.column, later)
    own, theirs = first.column, later.column
    top, bottom = first.cells.text, whole(later.cells.text)
    edit = first.edit.over(ColumnEdit(missing=later.edit.missing, merge=later.edit.merge, keep=later.edit.keep))
    if own.missing.all() and first.edit.type is None:  # an empty column has no type to keep
        missing_words = (*own.rules.missing_words, *theirs.rules.missing_words)
        rules = replace(theirs.rules, missing_words=missing_words, edition=own.rules.edition)
        return Slot(first.name, _stack(later.cells, top, bottom), source_rows, edit, rules)

    rules, tidied = own.detected, tidy(bottom)
    if rules.edition > 1 and own.missing.all():  # a trial that starts empty learns these from its first values
        rules = replace(rules, durations=theirs.rules.durations, as_typed=theirs.rules.as_typed)
    decimal, their_decimal = own.rules.decimal, theirs.rules.decimal
    if own.type in ("number", "category") and their_decimal not in (None, decimal):
        if decimal is None and not parse_numbers(tidy(whole(top)), rules.unit).ambiguous.any():
            rules = replace(rules, decimal=their_decimal)
        else:
            numerals = parse_numbers(tidied, rules.unit)
            if rules.stands_in and own.type == "number":
                numerals = with_limits(numerals, tidied, rules.unit)
            foreign = numerals.ambiguous | (numerals.needs(str(their_decimal)) & (own.type == "number"))
            spelled = spell_numbers(numerals.read(their_decimal)[foreign])
            if decimal is None:  # a fourth decimal holds whichever mark is chosen afterwards
                spelled = substitute(spelled, r"\.(\d{3})$", r".\10")
            bottom = overwrite(bottom, foreign, pc.replace_substring(spelled, ".", decimal or "."))
    if own.type == "date":
        dates = parse_dates(tidied, first_short_year=rules.first_short_year)
        dates = with_partial_dates(dates, tidied) if rules.stands_in else dates
        their_order = later.edit.date_order or dates.order()
        if their_order not in (None, own.rules.date_order):
            foreign = dates.ambiguous & ~np.isnan(dates.read(their_order))
            bottom = overwrite(bottom, foreign, spell_dates(dates.read(their_order)[foreign]))

    words = set(theirs.rules.missing_words)
    # A word that the first table holds as a level, such as "-" beside "+", stays one.
    if own.type == "category" and matches(tidy(whole(top)), r"^(\++|\+/-|±)$").any():
        words = {word for word in words if word.strip("-–—")}
    rules = replace(rules, missing_words=tuple(sorted({*rules.missing_words, *words})))
    return Slot(first.name, _stack(first.cells, top, bottom), source_rows, edit, rules)
