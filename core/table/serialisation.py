"""A table as plain JSON data. Inferred types are stored, so a change to type inference cannot alter a saved table."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..stored_fields import Fields
from .limits import MAX_COLUMNS, check_shape
from .options import COLUMN_TYPES, ColumnEdit, Condition, Reading, ReadOptions, SkippedRow
from .slot import Slot
from .strings import strings
from .type_inference.rules import EDITION, ColumnRules
from .type_inference.values import Cells

VERSION = 1
_DECIMALS = (None, ".", ",")
_DATE_ORDERS = (None, "dmy", "mdy")
_SEPARATORS = tuple(mark for mark in map(chr, range(1, 128)) if not mark.isalnum() and mark not in '"\r\n')
_PARTS = ("", "first", "second", *(f"{code:0{width}}" for code in range(100) for width in (1, 2)))
# The rules that release 0.1.0 did not store, with the values that reproduce its reading.
EDITION_1_RULES = {
    "edition": 1,
    "durations": False,
    "as_typed": False,
    "first_short_year": 1930,
    "part_of": "",
    "part": "",
    "tick_box": False,
}


class TableFields(NamedTuple):
    """The leading fields of `Table`, in its order."""

    name: str
    sha256: str
    source_rows: Ints
    reading: Reading
    notices: tuple[Notice, ...]
    slots: Mapping[str, Slot]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def fields_to_dict(table: TableFields) -> dict[str, Any]:
    reading = _plain(asdict(table.reading))
    if not table.reading.where:
        del reading["where"], reading["unselected"]
    if not table.reading.filled_down:
        del reading["filled_down"]
    return {
        "version": VERSION,
        "name": table.name,
        "sha256": table.sha256,
        "source_rows": table.source_rows.tolist(),
        "reading": reading,
        "notices": [
            {"text": n.text, "level": n.level, "column": n.column, **n.stored_remedies()} for n in table.notices
        ],
        "columns": [
            {
                "name": name,
                "cells": slot.cells.text.to_pylist(),
                "stated_decimal": slot.cells.decimal,
                "rules": _plain(asdict(slot.column.detected)),
                "edit": _plain(asdict(slot.edit)),
            }
            for name, slot in table.slots.items()
        ],
    }


def stored_table(data: object) -> Fields:
    """The data in the current format, ready to be validated field by field."""
    stored = Fields.of(data, "table", "The saved patient table")
    if stored.one("version", int) > VERSION:
        raise EvenArmsError("The patient table was saved by a newer EvenArms. Update EvenArms to open it.")
    columns = stored.parts("columns")
    if "file_rows" in stored.values or any("edition" in column.one("rules", dict) for column in columns):
        return stored
    # It was written by release 0.1.0.
    upgraded = [
        {
            **column.values,
            "rules": {**column.one("rules", dict), **EDITION_1_RULES},
            "edit": {**column.one("edit", dict), "split": None},
        }
        for column in columns
    ]
    return replace(stored, values={**stored.values, "columns": upgraded, "file_rows": None})


def fields_from_dict(stored: Fields) -> TableFields:
    source_rows = np.array(stored.many("source_rows", int), np.int64)
    columns = stored.parts("columns")
    if not columns or len(columns) > MAX_COLUMNS:
        stored.refuse("columns")
    check_shape(len(source_rows), len(columns))
    slots: dict[str, Slot] = {}
    for column in columns:
        name = column.one("name", str)
        if not name.strip() or name in slots:
            column.refuse("name")
        text = column.many("cells", str)
        if len(text) != len(source_rows):
            column.refuse("cells")
        cells = Cells(strings(text), decimal=column.choice("stated_decimal", *_DECIMALS))
        slots[name] = Slot(name, cells, source_rows, _edit(column.part("edit")), _rules(column.part("rules")))
    reading = _reading(stored.part("reading"))
    notices = stored.notices(with_column=True)
    return TableFields(stored.one("name", str), stored.one("sha256", str), source_rows, reading, notices, slots)


def row_mapping_from_dict(stored: Fields, patients: TableFields, rows: TableFields) -> tuple[Ints, str, str | None]:
    """For a file with several rows a patient: each row's patient, the id column and the chosen baseline."""
    patient_of_row = np.array(stored.many("patient_of_row", int), np.int64)
    covers_all = np.array_equal(np.unique(patient_of_row), np.arange(len(patients.source_rows)))
    if len(patient_of_row) != len(rows.source_rows) or not covers_all:
        stored.refuse("patient_of_row")
    id_column = stored.one("id_column", str)
    if id_column not in patients.slots or id_column not in rows.slots:
        stored.refuse("id_column")
    return patient_of_row, id_column, stored.optional("baseline", str)


def _rules(stored: Fields) -> ColumnRules:
    unit = stored.one("unit", str)
    if "\\" in unit or len(unit) > 40:  # it becomes part of a regular expression
        stored.refuse("unit")
    return ColumnRules(
        stored.choice("type", *COLUMN_TYPES),
        stored.choice("decimal", *_DECIMALS),
        stored.choice("date_order", *_DATE_ORDERS),
        stored.many("missing_words", str),
        unit,
        stored.choice("edition", *range(1, EDITION + 1)),
        stored.one("durations", bool),
        stored.one("as_typed", bool),
        stored.choice("first_short_year", *range(1000, 3000)),
        stored.one("part_of", str),
        stored.choice("part", *_PARTS),
        stored.one("tick_box", bool),
        stored.one("edition", int) > 2 and stored.one("mixed_units", bool),
        stored.one("edition", int) > 2 and stored.one("accounting", bool),
    )


def _edit(stored: Fields) -> ColumnEdit:
    return ColumnEdit(
        stored.choice("type", None, *COLUMN_TYPES),
        stored.many("missing", str),
        stored.text_mapping("merge"),
        stored.choice("date_order", *_DATE_ORDERS),
        stored.many("keep", str),
        stored.choice("decimal", *_DECIMALS),
        stored.optional("split", bool),
    )


def _reading(stored: Fields) -> Reading:
    skipped = (
        SkippedRow(row.one("row", int), row.one("reason", str), row.one("text", str)) for row in stored.parts("skipped")
    )
    reading = Reading(
        stored.one("format", str),
        _options(stored.part("options")),
        stored.many("sheets", str),
        tuple(skipped),
        stored.one("empty_rows", int),
        stored.one("empty_columns", int),
    )
    if "filled_down" in stored.values:
        reading = replace(reading, filled_down=stored.many("filled_down", str))
    if "where" not in stored.values:
        return reading
    where = (
        Condition(each.one("column", str), each.many("values", str), each.one("negated", bool))
        for each in stored.parts("where")
    )
    return replace(reading, where=tuple(where), unselected=stored.one("unselected", int))


def _options(stored: Fields) -> ReadOptions:
    return ReadOptions(
        stored.optional("sheet", str),
        stored.optional("header_row", int),
        stored.choice("separator", None, *_SEPARATORS),
        stored.choice("decimal", *_DECIMALS),
        stored.optional("encoding", str),
        stored.optional("keep_rows", bool),
    )
