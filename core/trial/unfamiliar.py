"""Values of later patients that earlier ones did not have: often another coding or unit, or a slip."""

import numpy as np

from ..allocation.design import Design
from ..allocation.rules import grouping_column
from ..arrays import Bools, Floats
from ..errors import Notice
from ..table import Table
from ..table.wording import quote, row_list, some

LEAST_EARLIER_NUMBERS = 10


def unfamiliar_values(table: Table, earlier_rows: int, design: Design) -> list[Notice]:
    notices, covariates = [], design.covariates or ()
    for name in dict.fromkeys((*covariates, *design.rules.strata)) if earlier_rows else ():
        column = table.column(name) if name in covariates else grouping_column(table, name)
        if name in covariates and column.type in ("number", "date"):
            odd = _far_outside(*np.split(column.numbers, [earlier_rows]))
            what, advice = "far outside the values of earlier patients", "Check the unit."
        else:
            earlier, later = np.split(column.codes, [earlier_rows])
            odd = (later >= 0) & ~np.isin(later, earlier)
            what = f"a new level, as earlier patients have only {some(_quoted(table, name, slice(earlier_rows)))}"
            advice = "If it means one of those, write it the same way."
        if odd.any():
            at = earlier_rows + np.flatnonzero(odd)
            where = f" ({row_list(table.source_rows[at])})" if len(odd) > 1 else ""
            text = f"In {quote(name)}, {some(_quoted(table, name, at))}{where} is {what}. {advice}"
            notices.append(Notice(text, "warning", name))
    return notices


def _quoted(table: Table, name: str, rows: object) -> list[str]:
    return [quote(text) for text in table.cells[name].iloc[rows].unique() if text.strip()]


def _far_outside(earlier: Floats, later: Floats) -> Bools:
    earlier = earlier[~np.isnan(earlier)]
    if len(earlier) < LEAST_EARLIER_NUMBERS:
        return np.zeros(len(later), bool)
    low, high = earlier.min(), earlier.max()
    return (later < low - (high - low) / 2) | (later > high + (high - low) / 2)
