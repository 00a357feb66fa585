"""Warnings about the id, personal details and the user's own choice of covariates."""

from collections.abc import Sequence

import numpy as np

from ...errors import Aside, Notice
from ...remedies import Remedy
from ...wording import count, quote, row_list, some
from ..column import Column
from ..table import Table
from .patients import AFTER_BASELINE, REPEATED
from .roles import looks_like_allocation, looks_like_outcome, looks_personal
from .suggest import suggest_id


def column_warnings(table: Table, id_column: str | None, covariates: Sequence[str]) -> list[Notice]:
    id_column = id_column or suggest_id(table)  # repeated patients matter even when the user has named no id
    notices = [] if id_column is None else _id_warnings(table, table.column(id_column))
    if personal := [quote(name) for name in table.names if looks_personal(table, name)]:
        text = (
            f"Personal details may be in {some(personal, shown=20)}. They are not needed for allocation, and are copied"
        )
        notices.append(Aside(f"{text} into downloads and saved runs, so consider removing them.", "warning"))
    unfit = table.file_rows.unfit if table.file_rows else {}
    for column in map(table.column, covariates):
        if looks_like_allocation(column):
            text = "looks like an earlier allocation to treatment. Use it as a covariate only if that is intended."
        elif looks_like_outcome(column):
            text = "looks like an outcome. A covariate must be known before treatment starts."
        elif unfit.get(column.name) in (AFTER_BASELINE, REPEATED):
            text = f"is {unfit[column.name]}. The first value is used, so check that it came before treatment."
        else:
            continue
        notices.append(Notice(f"{quote(column.name)} {text}", "warning", column.name, (Remedy.COVARIATES,)))
    return notices


def _id_warnings(table: Table, column: Column) -> list[Notice]:
    texts = []
    if column.missing.any():
        texts.append(f"has no id on {row_list(table.source_rows[column.missing])}.")
    if column.distinct < int((~column.missing).sum()):
        repeated = np.flatnonzero(np.bincount(column.codes[~column.missing]) > 1)
        examples = [
            f"{quote(column.levels[code])} ({row_list(table.source_rows[column.codes == code])})"
            for code in repeated[:4]
        ]
        texts.append(
            f"has {count(len(repeated), 'repeated id')}: {some(examples, len(repeated))}. They count as different "
            "patients, who may be allocated to different arms."
        )
    return [Notice(f"{quote(column.name)} {text}", "warning", column.name) for text in texts]
