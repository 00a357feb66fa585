"""A table as plain JSON data. Inferred types are stored, so a change to type inference cannot alter a saved table."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from .limits import check_shape
from .options import COLUMN_TYPES, ColumnEdit, Reading, ReadOptions, SkippedRow
from .slot import Slot
from .strings import strings
from .type_inference.rules import EDITION, ColumnRules
from .type_inference.values import Cells

VERSION = 1
_T = TypeVar("_T")
# The rules that release 0.1.0 did not store, with the values that reproduce its reading.
_EDITION_1_RULES = asdict(ColumnRules("text", edition=1))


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
    return {
        "version": VERSION,
        "name": table.name,
        "sha256": table.sha256,
        "source_rows": table.source_rows.tolist(),
        "reading": _plain(asdict(table.reading)),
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


def load_checked(data: Any, load: Callable[[Any], _T]) -> _T:
    """Call `load` on the data in the current format, and turn any failure into an error for the user."""
    try:
        if _one(data["version"], int) <= VERSION:
            return load(_upgraded(data))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise EvenArmsError("The saved patient table is damaged. Open another copy of the file.") from None
    raise EvenArmsError("The patient table was saved by a newer EvenArms. Update EvenArms to open it.")


def _upgraded(data: Any) -> Any:
    """Complete a table that was written by `Table.to_dict` in release 0.1.0."""
    if "file_rows" in data or any("edition" in column["rules"] for column in data["columns"]):
        return data
    columns = []
    for column in data["columns"]:
        stored = {key: column["rules"][key] for key in ("type", "decimal", "date_order", "missing_words", "unit")}
        columns.append({**column, "rules": _EDITION_1_RULES | stored, "edit": {"split": None, **column["edit"]}})
    return {**data, "columns": columns}


def _one(value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise TypeError
    return value


def _many(values: Any, kind: type[_T]) -> list[_T]:
    if not set(map(type, _one(values, list))) <= {kind}:
        raise TypeError
    return values


def _choice(value: Any, *allowed: object) -> Any:
    if value not in allowed:
        raise ValueError
    return value


def _optional(value: object, kind: type[_T]) -> _T | None:
    return None if value is None else _one(value, kind)


def fields_from_dict(data: Any) -> TableFields:
    source_rows = np.array(_many(data["source_rows"], int), np.int64)
    check_shape(len(source_rows), len(data["columns"]))
    slots: dict[str, Slot] = {}
    for column in _many(data["columns"], dict):
        name, text = _one(column["name"], str), _many(column["cells"], str)
        if not name.strip() or name in slots or len(text) != len(source_rows):
            raise ValueError
        cells = Cells(strings(text), decimal=_choice(column["stated_decimal"], None, ".", ","))
        slots[name] = Slot(name, cells, source_rows, _edit(column["edit"]), _rules(column["rules"]))
    if not slots:
        raise ValueError
    notices = tuple(
        Notice(
            _one(n["text"], str),
            _choice(n["level"], "info", "warning"),
            _optional(n["column"], str),
            tuple(Remedy[name] for name in _many(n.get("remedies", []), str)),
        )
        for n in _many(data["notices"], dict)
    )
    name = _one(data["name"], str)
    return TableFields(name, _one(data["sha256"], str), source_rows, _reading(data["reading"]), notices, slots)


def row_mapping_from_dict(data: Any, patients: TableFields, rows: TableFields) -> tuple[Ints, str, str | None]:
    """For a file with several rows a patient: each row's patient, the id column and the chosen baseline."""
    patient_of_row = np.array(_many(data["patient_of_row"], int), np.int64)
    id_column = _one(data["id_column"], str)
    covers_all = np.array_equal(np.unique(patient_of_row), np.arange(len(patients.source_rows)))
    if len(patient_of_row) != len(rows.source_rows) or not covers_all:
        raise ValueError
    if id_column not in patients.slots or id_column not in rows.slots:
        raise ValueError
    return patient_of_row, id_column, _optional(data["baseline"], str)


def _rules(data: Any) -> ColumnRules:
    if "\\" in _one(data["unit"], str) or len(data["unit"]) > 40:
        raise ValueError
    return ColumnRules(
        _choice(data["type"], *COLUMN_TYPES),
        _choice(data["decimal"], None, ".", ","),
        _choice(data["date_order"], None, "dmy", "mdy"),
        tuple(_many(data["missing_words"], str)),
        data["unit"],
        _choice(data["edition"], *range(1, EDITION + 1)),
        _one(data["durations"], bool),
        _one(data["as_typed"], bool),
        _choice(_one(data["first_short_year"], int), *range(1000, 3000)),
        _one(data["part_of"], str),
        _choice(data["part"], "", "first", "second", *(f"{code:0{width}}" for code in range(100) for width in (1, 2))),
        _one(data["tick_box"], bool),
    )


def _edit(data: Any) -> ColumnEdit:
    _many(list(data["merge"].values()), str)
    missing, keep = tuple(_many(data["missing"], str)), tuple(_many(data["keep"], str))
    split = _optional(data["split"], bool)
    return ColumnEdit(data["type"], missing, data["merge"], data["date_order"], keep, data["decimal"], split)


def _reading(data: Any) -> Reading:
    options = data["options"]
    return Reading(
        _one(data["format"], str),
        ReadOptions(
            _optional(options["sheet"], str),
            options["header_row"],
            options["separator"],
            options["decimal"],
            _optional(options["encoding"], str),
            _optional(options["keep_rows"], bool),
        ),
        tuple(_many(data["sheets"], str)),
        tuple(
            SkippedRow(_one(row["row"], int), _one(row["reason"], str), _one(row["text"], str))
            for row in _many(data["skipped"], dict)
        ),
        _one(data["empty_rows"], int),
        _one(data["empty_columns"], int),
    )
