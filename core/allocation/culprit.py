"""Finds the cell, such as a typing slip, that keeps any allocation from being good."""

import numpy as np

from ..errors import Notice
from ..remedies import Remedy
from ..table import Column, Table
from ..wording import quote
from .design import Design

RUINED = 0.8  # of a covariate's spread, the most that some arm can then have of its share
FAR = 5  # standard deviations of the other values
FEWEST_OTHERS = 7


def ruining_cells(cohort: Table, design: Design) -> list[Notice]:
    """With fewer far values than arms, some arm has none of them, and so lacks most of that covariate's spread."""
    columns = [cohort.column(name) for name in design.covariates or () if design.has_model]
    measured = [column for column in columns if column.type in ("number", "date") and column.distinct > 2]
    found = [(column, _far_rows(column, len(design.arms))) for column in measured]
    return [_notice(cohort, column, rows) for column, rows in found if rows]


def _far_rows(column: Column, arms: int) -> list[int]:
    present = np.flatnonzero(~column.missing)
    values = column.numbers[present] - column.numbers[present].mean()
    values /= np.abs(values).max()
    # Taking away three values of at most 1 lowers the sum of squares by under 6, so most columns need no sorting.
    if (1 - RUINED) * values.var() * len(values) > 6:
        return []
    values -= np.median(values)
    order = np.argsort(-np.abs(values))
    for far in range(1, min(arms, 4, len(values) - FEWEST_OTHERS + 1)):
        rest = values[order[far:]]
        share_left = rest.var() * len(rest) / (values.var() * len(values))
        if share_left * arms / (arms - far) < RUINED and abs(values[order[far - 1]] - rest.mean()) > FAR * rest.std():
            return sorted(present[order[:far]].tolist())
    return []


def _notice(cohort: Table, column: Column, rows: list[int]) -> Notice:
    slot, others = cohort.slots[column.name], np.setdiff1d(np.flatnonzero(~column.missing), rows)

    def typed(row: int) -> str:
        return slot.cells.text[int(row)].as_py().strip()

    def cell(row: int) -> str:
        return f"{typed(row)} on row {slot.source_rows[row]}"

    low, high = (typed(others[end(column.numbers[others])]) for end in (np.argmin, np.argmax))
    text = (
        f"{'One cell holds' if len(rows) == 1 else f'{len(rows)} cells hold'} the design back: {quote(column.name)} is "
        f"{' and '.join(map(cell, rows))}, where the others run from {low} to {high}. No allocation can share that "
        "among the arms. If it is true, leave the covariate out. If not, correct the file or declare the value missing."
    )
    return Notice(text, "warning", column.name, (Remedy.DECLARE_MISSING,))
