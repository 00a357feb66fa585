"""Finds the outlier, such as a typing error, that limits the efficiency of every allocation."""

import numpy as np

from ..errors import Notice
from ..remedies import Remedy
from ..table import Column, Table
from ..wording import quote
from .design import Design

SPREAD_LEFT = 0.8  # of a covariate's spread, the most that some arm can then have of its share
FAR = 5  # standard deviations of the other values
FEWEST_OTHERS = 7


def outlier_notices(cohort: Table, design: Design) -> list[Notice]:
    """With fewer far values than arms, some arm has none of them, and so lacks most of that covariate's spread."""
    columns = [cohort.column(name) for name in design.covariates or ()]
    measured = [column for column in columns if column.type in ("number", "date") and column.distinct > 2]
    found = [(column, _far_rows(column, len(design.arms))) for column in measured]
    return [_notice(cohort, column, rows) for column, rows in found if rows]


def _far_rows(column: Column, arms: int) -> list[int]:
    present = np.flatnonzero(~column.missing)
    values = column.numbers[present] - column.numbers[present].mean()
    values /= np.abs(values).max()
    # Taking away three values of at most 1 lowers the sum of squares by under 6, so most columns need no sorting.
    if (1 - SPREAD_LEFT) * values.var() * len(values) > 6:
        return []
    values -= np.median(values)
    order = np.argsort(-np.abs(values))
    for far in range(1, min(arms, 4, len(values) - FEWEST_OTHERS + 1)):
        rest = values[order[far:]]
        share_left = rest.var() * len(rest) / (values.var() * len(values))
        if (
            share_left * arms / (arms - far) < SPREAD_LEFT
            and abs(values[order[far - 1]] - rest.mean()) > FAR * rest.std()
        ):
            return sorted(present[order[:far]].tolist())
    return []


def _notice(cohort: Table, column: Column, rows: list[int]) -> Notice:
    slot = cohort.slots[column.name]
    others = np.setdiff1d(np.flatnonzero(~column.missing), rows)

    def typed(row: int) -> str:
        return slot.cells.text[int(row)].as_py().strip()

    def cell(row: int) -> str:
        return f"{typed(row)} on row {slot.source_rows[row]}"

    low, high = (typed(others[end(column.numbers[others])]) for end in (np.argmin, np.argmax))
    subject = "One outlier limits" if len(rows) == 1 else f"{len(rows)} outliers limit"
    text = (
        f"{subject} the efficiency: {quote(column.name)} is {' and '.join(map(cell, rows))}, while the other values "
        f"range from {low} to {high}. No allocation can balance that. If it is correct, leave the covariate out. If "
        "not, correct the file or declare the value missing."
    )
    return Notice(text, "warning", column.name, (Remedy.DECLARE_MISSING,))
