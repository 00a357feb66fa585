"""Converts the patient data that a library user supplies into a Table."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from ..arguments import column_names, instance_of, wrong_argument
from ..errors import EvenArmsError
from ..table import ColumnEdit, Table, table_from_frame
from ..table.column_roles.patients import row_by_row
from ..table.column_roles.unit import one_row_each, stated_id
from ..table.selection import Where, select_rows, selected_frame_rows
from .read import read_table

PatientData: TypeAlias = pd.DataFrame | Table | str | os.PathLike[str] | bytes


def as_table(data: PatientData, categorical: Sequence[str] | None = (), where: Where = None) -> Table:
    if isinstance(data, str | os.PathLike | bytes):
        table = read_table(data)
    elif isinstance(data, pd.DataFrame):
        table = table_from_frame(data)
    elif isinstance(data, Table):
        table = data
    else:
        raise wrong_argument("data", data, "a pandas DataFrame, a file's path, or the table that read_table returns")
    names = () if categorical is None else column_names("categorical", categorical)
    table = table.with_edits({name: ColumnEdit(type="category") for name in names})
    selected = select_rows(table, where)
    if selected is not table and (origin := table.file_rows):
        return one_row_each(replace(selected, by_patient=False), stated_id(table, None), origin.baseline)
    return selected


def source_frame(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The caller's own rows that the table was made from, for results to be added to."""
    return frame.iloc[selected_frame_rows(table)] if table.reading.where else frame.copy(deep=False)


def by_patient(
    data: PatientData,
    id_column: str | Sequence[str] | None = None,
    *,
    baseline: str | int | None = None,
    each_row: bool = False,
    merge_duplicates: bool = False,
    where: Where = None,
) -> Table:
    """One row for each patient, from a table that has a row for each visit, event or repeating form.

    Every function that takes patients does this automatically. Call it first to choose how, or to see the result.

    Parameters
    ----------
    data
        A DataFrame, a file's path, or the table that `read_table` returns.
    id_column
        The column that identifies a patient. By default it is recognised, and an ambiguous case raises an error.
        Ids that start again at each site can be named with both columns: `["site", "subject"]`.
    baseline
        The row that covariates come from: "first", "last", a visit such as "Week 0", or "COLUMN=VALUE".
    each_row
        Treat each row as a separate patient, even if an id repeats.
    merge_duplicates
        Treat ids that are probably one person, such as 101 and 101--1, as one patient.
    where
        Keeps only the rows that match: "visit=Baseline", "site!=3,4", a list of such conditions, or a dict.

    Returns
    -------
    Table
        To give in place of `data`. An allocation of it still lists every row of `data`.

    Examples
    --------
    >>> visits = pd.DataFrame({"patient": [7, 7, 9, 9], "week": [0, 4, 0, 4], "sbp": [150, 141, 162, 155]})
    >>> by_patient(visits, baseline="week=4").cells["sbp"].tolist()
    ['141', '155']
    """
    table = select_rows(replace(as_table(data).as_read, by_patient=False), where)
    if instance_of("each_row", each_row, bool, "True or False"):
        if baseline is not None:
            raise EvenArmsError(
                "A baseline row cannot be chosen if each row is a separate patient. Give only one of them."
            )
        return row_by_row(table)
    if not isinstance(baseline, str | int | None):
        raise wrong_argument("baseline", baseline, "“first”, “last”, a visit, or COLUMN=VALUE")
    name = None if id_column is None else ",".join(column_names("id_column", id_column))
    merge = instance_of("merge_duplicates", merge_duplicates, bool, "True or False")
    return one_row_each(table, name, None if baseline is None else str(baseline), merge_duplicates=merge)
