"""Columns made from the parts of another, such as the two numbers of a blood pressure."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools
from ..errors import EvenArmsError
from ..wording import quote
from .names import unique_names
from .slot import Slot
from .strings import Strings
from .type_inference.parts import part_text, parts_of
from .type_inference.rules import ColumnRules
from .type_inference.values import Cells, Values


def _values(source: Slot) -> tuple[Values, Bools]:
    values = Values(source.cells, source.edit, source.column.rules.as_typed)
    return values, values.absent(source.column.rules.missing_words)


def part_cells(source: Slot, part: str) -> Strings:
    values, absent = _values(source)
    return part_text(values.text, absent, part).take(pa.array(values.of_row))


def with_parts(slots: Mapping[str, Slot], name: str) -> dict[str, Slot]:
    """The slots, with this column's parts after it if it is to be split, and without them otherwise."""
    source = slots[name]
    earlier = {slot.origin[1]: slot for slot in slots.values() if slot.origin[0] == name}
    others = {label: slot for label, slot in slots.items() if slot.origin[0] != name}
    if not source.edit.split:
        return others
    if earlier:
        parts = [replace(slot, cells=_recomputed(slot, source, part)) for part, slot in earlier.items()]
    else:
        parts = _new_parts(source, list(others))
    ordered = [each for slot in others.values() for each in ((slot, *parts) if slot is source else (slot,))]
    return {slot.name: slot for slot in ordered}


def _recomputed(slot: Slot, source: Slot, part: str) -> Cells:
    """A patient who was enrolled with the parts alone keeps them."""
    blank = pc.equal(source.cells.text, "")
    return Cells(pc.if_else(blank, slot.cells.text, part_cells(source, part)))


def _new_parts(source: Slot, taken: list[str]) -> list[Slot]:
    values, absent = _values(source)
    endings = parts_of(values.text.filter(~absent))
    if not endings:
        raise EvenArmsError(
            f"{quote(source.name)} cannot be split: it has neither pairs such as 120/80 nor ticked codes such as 1,3."
        )
    names = unique_names([*taken, *(f"{source.name} {ending}" for ending in endings.values())])[len(taken) :]
    rules = ColumnRules("number", source.column.rules.decimal or ".", part_of=source.name)
    return [
        Slot(name, Cells(part_cells(source, part)), source.source_rows, settled=replace(rules, part=part))
        for name, part in zip(names, endings, strict=True)
    ]
