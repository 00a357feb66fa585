"""The patients as a library user gives them."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from ..arguments import column_names, wrong_argument
from ..table import ColumnEdit, Table, table_from_frame
from .read import read_table

PatientData: TypeAlias = pd.DataFrame | Table | str | os.PathLike[str] | bytes


def as_table(data: PatientData, categorical: Sequence[str] | None = ()) -> Table:
    if isinstance(data, str | os.PathLike | bytes):
        table = read_table(data)
    elif isinstance(data, pd.DataFrame):
        table = table_from_frame(data)
    elif isinstance(data, Table):
        table = data
    else:
        raise wrong_argument("data", data, "a pandas DataFrame, a file's path, or the table that read_table returns")
    names = () if categorical is None else column_names("categorical", categorical)
    return table.with_edits({name: ColumnEdit(type="category") for name in names})
