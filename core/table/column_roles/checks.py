"""Warnings about the id, personal details and the user's own choice of covariates."""

from collections.abc import Sequence

import numpy as np

from ...errors import AboutUnusedColumns, Aside, Notice
from ...remedies import Remedy
from ...wording import count, quote, row_list, some
from ..filling import is_written_once
from ..table import Table
from .codes import codes_notice
from .naming import as_identifier
from .patients import AFTER_BASELINE, REPEATED
from .roles import looks_like_allocation, looks_like_outcome, looks_personal, names_a_dose
from .sites import key_within
from .suggest import suggest_id

_PERSONAL_ADVICE = (
    "They are not needed for allocation, and are copied into downloads and saved runs, so consider removing them."
)


def column_warnings(table: Table, id_column: str | None, covariates: Sequence[str]) -> list[Notice]:
    id_column = id_column or suggest_id(table)  # repeated patients matter even when the user has named no id
    notices = [] if id_column is None else id_warnings(table, id_column)
    if personal := [name for name in table.names if looks_personal(table, name)]:
        text = f"Personal details may be in {some(list(map(quote, personal)), shown=20)}. {_PERSONAL_ADVICE}"
        kind = Aside if {id_column, *covariates} & set(personal) else AboutUnusedColumns
        notices.append(kind(text, "warning"))
    return [*notices, *(notice for name in covariates for notice in _covariate_warnings(table, name))]


def column_notices(table: Table, name: str, is_covariate: bool) -> list[Notice]:
    """All that concerns one column."""
    notices = [*(notice for notice in table.notices if notice.column == name), *table.column(name).notices]
    if looks_personal(table, name):
        notices.append(
            Aside(f"{quote(name)} will be copied into downloads and saved runs. Consider removing it.", "warning", name)
        )
    return [*notices, *(_covariate_warnings(table, name) if is_covariate else codes_notice(table, name))]


def _covariate_warnings(table: Table, name: str) -> list[Notice]:
    column = table.column(name)
    unfit = table.file_rows.unfit if table.file_rows else {}
    codes = codes_notice(table, column.name)
    if looks_like_allocation(column):
        text = "looks like an earlier allocation to treatment. Use it as a covariate only if that is intended."
    elif looks_like_outcome(column):
        text = "looks like an outcome. A covariate must be known before treatment starts."
    elif names_a_dose(column):
        text = "may describe the treatment given. A covariate must be known before treatment starts."
    elif unfit.get(column.name) in (AFTER_BASELINE, REPEATED):
        text = f"is {unfit[column.name]}. The first value is used, so check that it came before treatment."
    else:
        return codes
    return [Notice(f"{quote(column.name)} {text}", "warning", column.name, (Remedy.COVARIATES,)), *codes]


def id_warnings(table: Table, id_column: str) -> list[Notice]:
    column = as_identifier(table, table.column(id_column))
    notices = []
    if column.missing.any():
        text = f"{quote(column.name)} has no id on {row_list(table.source_rows[column.missing])}."
        if is_written_once(column):
            text += " Each counts as a patient. If the id is written only on a patient's first row, fill it down."
        notices.append(Notice(text, "warning", column.name, (Remedy.FILL_DOWN,) * is_written_once(column)))
    if column.distinct < int((~column.missing).sum()):
        key = key_within(table, column.codes.astype(np.int64), table._id_site)
        repeated = np.flatnonzero(np.bincount(key + 1)[1:] > 1)
        examples = [
            f"{quote(column.levels[column.codes[key == code][0]])} ({row_list(table.source_rows[key == code])})"
            for code in repeated[:4]
        ]
        text = (
            f"has {count(len(repeated), 'repeated id')}: {some(examples, len(repeated))}. They count as different "
            "patients, who may be allocated to different arms."
        )
        notices += [Notice(f"{quote(column.name)} {text}", "warning", column.name)] if examples else []
    return notices
