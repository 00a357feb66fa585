"""A group's name that is written only on its first row, as in a sheet laid out for reading."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..errors import EvenArmsError, Notice
from ..wording import count, quote
from .column import Column
from .slot import Slot
from .strings import matches
from .table import Table


def fill_down(table: Table, names: Iterable[str]) -> Table:
    """Copies each value of these columns into the blank cells under it."""
    for name in dict.fromkeys(map(table.resolve, names)):
        table = table.as_read
        slot = table.slots[name]
        exact = slot.cells.exact
        written = matches(slot.cells.text, r"\S") if exact is None else ~np.isnan(exact)
        if not written.any():
            raise EvenArmsError(f"{quote(name)} has no values to fill down.")
        own = np.arange(table.rows)
        source = np.maximum.accumulate(np.where(written, own, 0))
        filled = int((~written & written[source]).sum())
        table = replace(
            table,
            slots={**table.slots, name: Slot(name, slot.cells.take(source), table.source_rows, slot.edit)},
            reading=replace(table.reading, filled_down=(*table.reading.filled_down, name)),
            notices=(*table.notices, Notice(f"{quote(name)} was filled down into {count(filled, 'blank cell')}.")),
        )
    return table


def is_written_once(column: Column) -> bool:
    """Whether blanks follow most values, and values seldom repeat."""
    written = np.flatnonzero(~column.missing)
    if len(written) < 2:
        return False
    followed = np.diff(written, append=len(column.missing)) > 1
    return bool(followed.mean() >= 0.5 and column.distinct > 0.8 * len(written))
