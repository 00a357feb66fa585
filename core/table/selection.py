"""Keeps only the rows that match conditions such as `visit=Baseline`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..arguments import column_name, wrong_argument
from ..arrays import Bools, Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..wording import count, quote, some
from .column import Column
from .names import candidates, may_name_an_id
from .options import ColumnEdit, Condition
from .slot import Slot
from .table import Table
from .type_inference.values import Values

Where: TypeAlias = str | Mapping[str, object] | Sequence[str | Condition] | None
_MAX_KINDS = 50


def select_rows(table: Table, where: Where) -> Table:
    """The file's rows that match every condition. Several `=` conditions on one column are alternatives."""
    conditions = _conditions(table.as_read, where)
    if not conditions:
        return table
    table = table.as_read
    kept = np.ones(table.rows, bool)
    notices = []
    for condition in conditions:
        found = _matches(table.slots[condition.column], condition.values)
        kept &= np.any(found, axis=0) != condition.negated
        if absent := [value for value, rows in zip(condition.values, found, strict=True) if value and not rows.any()]:
            column = table.column(condition.column)
            text = f"{quote(column.name)} has no value {some([quote(value) for value in absent])}."
            text += f" Its values are {listed_values(column)}." if column.distinct else ""
            if not condition.negated and len(absent) == len(found):
                raise EvenArmsError(text, Remedy.WHERE)
            notices.append(Notice(text, "warning", remedies=(Remedy.WHERE,)))
    described = " and ".join(condition.describe() for condition in conditions)
    if not kept.any():
        raise EvenArmsError(f"There is no row where {described}. Change the selection.", Remedy.WHERE)
    rows = np.flatnonzero(kept)
    source_rows = table.source_rows[rows]
    reading = table.reading
    note = Notice(f"Selected {len(rows):,} of {count(table.rows, 'row')}, where {described}.")
    return replace(
        table,
        source_rows=source_rows,
        slots={name: _selected(slot, rows, source_rows) for name, slot in table.slots.items()},
        reading=replace(
            reading, where=(*reading.where, *conditions), unselected=reading.unselected + table.rows - len(rows)
        ),
        notices=(*table.notices, note, *notices),
        _unselected=table._unselected or table,
    )


def before_selection(table: Table) -> Table:
    """Every row that is still available, with the current corrections. A saved run holds only the selected rows."""
    rows = table.as_read
    if (whole := rows._unselected) is None:
        return rows
    edits = {name: slot.edit for name, slot in rows.slots.items() if name in whole.slots and not slot.origin[0]}
    return replace(whole.with_edits(edits, overwrite=True), by_patient=False)


def selected_frame_rows(table: Table) -> Ints:
    """For a table made from a data frame, the positions in the frame of the rows that were selected."""
    return table.as_read.source_rows - 1


def listed_values(column: Column) -> str:
    return some([quote(level, 30) for level in column.levels[:8]], column.distinct, shown=8)


def distinguishing_column(table: Table, key: Ints, skip: Collection[str] = ()) -> Column | None:
    """The column, such as a visit or an endpoint, that has a different value on each row with the same key."""
    rows = np.flatnonzero((key >= 0) & (np.bincount(key + 1)[key + 1] > 1))
    if not len(rows):
        return None
    most = min(_MAX_KINDS, 2 * int(np.bincount(key[rows]).max()))
    found = [
        column
        for column in table.columns
        if column.name not in skip
        and 1 < column.distinct <= most
        and len(np.unique(key[rows] * (column.distinct + 1) + column.codes[rows] + 1)) == len(rows)
    ]
    # Of a code and its label, the code is the shorter to type; words say more than numbers.
    return min(
        found, key=lambda c: (c.missing.any(), c.distinct, c.type == "number", max(map(len, c.levels))), default=None
    )


def selection_advice(table: Table, key: Ints, skip: Collection[str] = ()) -> str:
    """The closing sentences of a message with `Remedy.WHERE`. Blank if no column tells the rows apart."""
    if (column := distinguishing_column(table, key, skip)) is None:
        return ""
    return (
        f"{quote(column.name)} tells a patient's rows apart: {listed_values(column)}. Select the rows with one value."
    )


def _selected(slot: Slot, rows: Ints, source_rows: Ints) -> Slot:
    """Numbers and dates keep the notation of the whole file. Other types are inferred from the selected rows."""
    settled = slot.settled
    if settled is None and slot.column.detected.type in ("number", "date") and not may_name_an_id(slot.name):
        settled = slot.column.detected
    return Slot(slot.name, slot.cells.take(rows), source_rows, slot.edit, settled)


def _matches(slot: Slot, wanted: Iterable[str]) -> list[Bools]:
    """For each value, the rows that hold it, as typed or as read. A blank value stands for any missing one."""
    column = slot.column
    values = Values(slot.cells, ColumnEdit(decimal=column.rules.decimal), column.rules.as_typed)
    found = []
    for value in wanted:
        rows = values.equal_to(value)[values.of_row] if value else column.missing
        if value in column.levels:
            rows = rows | (column.codes == column.levels.index(value))
        found.append(rows)
    return found


def _conditions(table: Table, where: Where) -> list[Condition]:
    if where is None:
        return []
    if isinstance(where, Mapping):
        given = [_of_item(table, name, values) for name, values in where.items()]
    else:
        texts = [where] if isinstance(where, str) else where
        if not isinstance(texts, list | tuple) or not all(isinstance(each, str | Condition) for each in texts):
            raise wrong_argument("where", where, "“COLUMN=VALUE”, a list of these, or a dict from columns to values")
        given = [_parsed(table, each) if isinstance(each, str) else each for each in texts]
    merged: dict[tuple[str, bool], list[str]] = {}
    for each in given:
        merged.setdefault((table.resolve(each.column), each.negated), []).extend(each.values)
    return [Condition(name, tuple(dict.fromkeys(values)), negated) for (name, negated), values in merged.items()]


def _of_item(table: Table, name: object, given: object) -> Condition:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    if not values:
        raise wrong_argument("where", given, "at least one value for each column")
    texts = tuple("" if value is None or value != value else str(value) for value in values)
    return Condition(table.resolve(column_name("where", name)), texts)


def _parsed(table: Table, text: str) -> Condition:
    """A column's name and a value may themselves contain the marks, as in `age group=>=65` or `arm=Drug, low`."""
    splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, letter in enumerate(text) if letter == "="]
    if not splits:
        raise EvenArmsError(f"{quote(text)} is not a condition. Write COLUMN=VALUE or COLUMN!=VALUE.", Remedy.WHERE)
    name, rest = next((each for each in splits if candidates(each[0].removesuffix("!"), table.names)), splits[0])
    column = table.column(name.removesuffix("!"))
    if rest.startswith("=") and not column.holds(rest):  # written ==
        rest = rest[1:].strip()
    return Condition(column.name, _split_values(column, rest), name.endswith("!"))


def _split_values(column: Column, text: str) -> tuple[str, ...]:
    parts = text.split(",")
    values = []
    start = 0
    while start < len(parts):
        stops = range(min(len(parts), start + 8), start + 1, -1)
        stop = next((stop for stop in stops if _is_written(column, ",".join(parts[start:stop]))), start + 1)
        values.append(",".join(parts[start:stop]).strip())
        start = stop
    return tuple(values)


def _is_written(column: Column, value: str) -> bool:
    """In a column of numbers, 1,2 is two values unless the column has decimal commas."""
    return (column.type != "number" or column.rules.decimal == ",") and column.holds(value)
