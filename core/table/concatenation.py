"""Appends the columns of later patients to those of an existing table, for `Table.append`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Ints
from .column import Column
from .limits import check_shape
from .names import candidates
from .notation.dates import format_dates, parse_dates
from .notation.numerals import with_limits
from .notation.partial_dates import with_partial_dates
from .options import ColumnEdit
from .slot import Slot
from .splitting import part_cells
from .strings import (
    TEXT,
    Strings,
    blanks,
    chunks,
    format_numbers,
    is_filled,
    matches,
    overwrite,
    substitute,
    tidy,
    whole,
)
from .type_inference.as_numbers import in_unit
from .type_inference.rules import ColumnRules
from .type_inference.values import Cells

Slots = Mapping[str, Slot]


def concatenate(first: Slots, later: Slots, source_rows: Ints) -> tuple[dict[str, Slot], list[str]]:
    """The combined columns, and the names of the first table's columns that the later one lacks."""
    first_rows = _length(first)
    later_rows = _length(later)
    later = _with_same_parts(first, later)
    matched = _match_columns(first, later)
    added = [name for name in later if name not in matched.values()]
    check_shape(first_rows + later_rows, len(first) + len(added))
    slots = {}
    for name, slot in first.items():
        if name in matched:
            slots[name] = _joined(slot, later[matched[name]], source_rows)
        else:
            cells = _stack(slot.cells, slot.cells.text, blanks(later_rows))
            slots[name] = Slot(name, cells, source_rows, slot.edit, slot.settled or slot)
    for name in added:
        slot = later[name]
        cells = _stack(slot.cells, blanks(first_rows), slot.cells.text)
        slots[name] = Slot(name, cells, source_rows, slot.edit, slot.settled or slot)
    return slots, [name for name in first if name not in matched]


def _length(slots: Slots) -> int:
    return len(next(iter(slots.values())).source_rows)


def _match_columns(first: Slots, later: Slots) -> dict[str, str]:
    """Each column's name in the later table, ignoring case and spacing."""
    matched = {name: name for name in first if name in later}
    for name in later:
        if name not in first:
            found = candidates(name, [other for other in first if other not in matched])
            if len(found) == 1:
                matched[found[0]] = name
    return matched


def _with_same_parts(first: Slots, later: Slots) -> Slots:
    """For a split column, later patients may supply either the original column or its parts."""
    matched = _match_columns(first, later)
    slots = dict(later)
    for name, slot in first.items():
        source, part = slot.origin
        if source in matched:
            unsplit = later[matched[source]]
            own = later[matched[name]].cells.text if name in matched else blanks(_length(later))
            cells = Cells(pc.if_else(pa.array(is_filled(own)), own, part_cells(unsplit, part)))
            label = matched.get(name, name)
            slots[label] = Slot(label, cells, unsplit.source_rows)
    return slots


def _in_same_representation(first: Slot, later: Slot) -> Slot:
    """The later cells in the first table's representation: 0.4 must not be followed by 40%."""
    own = first.column
    cells = later.cells
    codes = cells.codes if own.type == "number" else None
    # Edition 2 applied some files' formats and missed others'. The first table's own cells show which.
    is_former = own.rules.edition <= cells.former_edition and (own.rules.edition == 1 or _are_unformatted(first))
    text = cells.former if is_former else codes
    if text is None:
        return later
    return replace(later, cells=replace(cells, typed=text, exact=None), settled=None)


def _are_unformatted(slot: Slot) -> bool:
    text = whole(slot.cells.text).filter(~slot.column.missing)
    return bool(matches(text, r"^-?(0|[1-9]\d*)([.,]\d+)?(e[-+]\d+)?$").all())


def _stack(like: Cells, top: Strings, bottom: Strings) -> Cells:
    text = pa.chunked_array([*chunks(top), *chunks(bottom)], TEXT)
    return Cells(text, None, like.decimal, like.file_decimal, like.type)


def _joined(first: Slot, later: Slot, source_rows: Ints) -> Slot:
    """Later cells stay as typed, except those that the first table's conventions would misread."""
    later = _in_same_representation(first, later)
    own = first.column
    theirs = later.column
    top = first.cells.text
    bottom = whole(later.cells.text)
    edit = first.edit.over(ColumnEdit(missing=later.edit.missing, merge=later.edit.merge, keep=later.edit.keep))
    if own.missing.all() and first.edit.type is None:  # an empty column has no type to keep
        missing_words = (*own.rules.missing_words, *theirs.rules.missing_words)
        rules = replace(theirs.rules, missing_words=missing_words, edition=own.rules.edition)
        return Slot(first.name, _stack(later.cells, top, bottom), source_rows, edit, rules)

    rules = own.detected
    if rules.edition > 1 and own.missing.all():  # a trial that starts empty infers these from its first values
        rules = replace(rules, durations=theirs.rules.durations, as_typed=theirs.rules.as_typed)
        if rules.edition > 2 and own.type == "number":
            rules = replace(rules, unit=theirs.rules.unit, mixed_units=theirs.rules.mixed_units)
    their_decimal = theirs.rules.decimal
    if own.type in ("number", "category") and their_decimal not in (None, own.rules.decimal):
        if own.rules.decimal is None and not in_unit(rules, tidy(whole(top))).ambiguous.any():
            rules = replace(rules, decimal=their_decimal)
        else:
            bottom = _convert_decimals(bottom, str(their_decimal), own, rules)
    if own.type == "date":
        bottom = _convert_dates(bottom, later.edit, own, rules)
    words = set(theirs.rules.missing_words)
    # A word that is a level in the first table, such as "-" beside "+", remains a level.
    if own.type == "category" and matches(tidy(whole(top)), r"^(\++|\+/-|±)$").any():
        words = {word for word in words if word.strip("-–—")}
    rules = replace(rules, missing_words=tuple(sorted({*rules.missing_words, *words})))
    return Slot(first.name, _stack(first.cells, top, bottom), source_rows, edit, rules)


def _convert_decimals(text: Strings, mark: str, target: Column, rules: ColumnRules) -> Strings:
    """Rewrite numbers that use the decimal `mark` with the decimal mark of the target column."""
    tidied = tidy(text)
    numerals = in_unit(replace(rules, type=target.type), tidied)
    if rules.imputes and target.type == "number":
        numerals = with_limits(numerals, tidied, partial(in_unit, rules))
    affected = numerals.ambiguous | (numerals.needs(mark) & (target.type == "number"))
    converted = format_numbers(numerals.read(mark)[affected])
    if target.rules.decimal is None:  # with a fourth decimal, the value is the same under either mark
        converted = substitute(converted, r"\.(\d{3})$", r".\10")
    if rules.mixed_units:
        converted = substitute(converted, "^(.+)$", rf"\1 {rules.unit}")
    return overwrite(text, affected, pc.replace_substring(converted, ".", target.rules.decimal or "."))


def _convert_dates(text: Strings, edit: ColumnEdit, target: Column, rules: ColumnRules) -> Strings:
    """Rewrite ambiguous dates as ISO dates if their day and month order differs from the target column's."""
    tidied = tidy(text)
    dates = parse_dates(tidied, first_short_year=rules.first_short_year)
    if rules.imputes:
        dates = with_partial_dates(dates, tidied)
    order = edit.date_order or dates.order()
    if order in (None, target.rules.date_order):
        return text
    affected = dates.ambiguous & ~np.isnan(dates.read(order))
    return overwrite(text, affected, format_dates(dates.read(order)[affected]))
