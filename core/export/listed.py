"""The ids that a list goes by."""

import numpy as np
import pandas as pd

from ..errors import EvenArmsError
from ..remedies import Remedy
from ..trial.record import Record
from ..wording import quote, row_list


def patient_ids(record: Record) -> pd.Series:
    """A list that cannot tell two patients apart would give one of them the wrong treatment."""
    name, table = record.design.id_column, record.table
    if name is None:
        # Later arrivals come from other files, whose row numbers repeat.
        if sum(step.stop > step.start for step in record.history) > 1:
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
