"""The saved run that a list is made from, and the ids that it goes by."""

import os

import numpy as np
import pandas as pd

from ..allocation.result import Allocation
from ..arguments import instance_of
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..trial.record import Record
from ..wording import quote, row_list

SavedRun = Record | Allocation | str | os.PathLike[str] | bytes


def as_record(record: SavedRun) -> Record:
    if isinstance(record, Allocation):
        return Record.of(record)
    if isinstance(record, str | os.PathLike | bytes):
        return Record.open(record)
    return instance_of("record", record, Record, "a Record, the path of a saved run, or what allocate returned")


def patient_ids(record: Record) -> pd.Series:
    """A list that cannot tell two patients apart would give one of them the wrong treatment."""
    name, table = record.design.id_column, record.table
    if name is None:
        # Later arrivals come from other files, whose row numbers repeat.
        if len(record.history) > 1:
            return pd.Series(np.arange(1, table.rows + 1).astype(str), name="position")
        return pd.Series(table.source_rows.astype(str), name="row")
    ids = table.cells[name].str.strip()
    unclear = (record.arm_of_row >= 0) & (ids.duplicated(keep=False).to_numpy() | table.column(name).missing)
    if unclear.any():
        raise EvenArmsError(
            f"This list needs an id of their own for every patient, but {quote(name)} is blank or repeated in "
            f"{row_list(table.source_rows[unclear])}. Correct the table, or choose another id column.",
            Remedy.ID_COLUMN,
        )
    return ids
