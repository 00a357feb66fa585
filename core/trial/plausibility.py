"""Plausibility checks of new patients' values, which can reveal a different coding or unit, or a typing error."""

import numpy as np
import pandas as pd

from ..allocation.design import Design
from ..allocation.rules import grouping_column
from ..arrays import Bools, Floats, Ints
from ..errors import Notice
from ..table import Table
from ..wording import quote, row_list, some

MIN_EARLIER_NUMBERS = 10


def plausibility_notices(table: Table, earlier_rows: int, design: Design, redacted: bool = False) -> list[Notice]:
    notices = []
    covariates = design.covariates or ()
    for name in dict.fromkeys((*covariates, *design.rules.strata)) if earlier_rows else ():
        column = table.column(name) if name in covariates else grouping_column(table, name)
        is_measured = name in covariates and column.type in ("number", "date")
        unusual = _far_outside(column.numbers, earlier_rows) if is_measured else _unseen(column.codes, earlier_rows)
        if not unusual.any():
            continue
        cells = table.cells[name]
        at = earlier_rows + np.flatnonzero(unusual)
        where = f" ({row_list(table.source_rows[at])})" if len(unusual) > 1 else ""
        if is_measured:
            warning = "far outside the values of earlier patients. Check the unit."
        elif redacted:
            warning = "a new level. Check its spelling."
        else:
            known = _listed(cells.iloc[:earlier_rows])
            warning = (
                f"a new level, as earlier patients have only {known}. If it is one of those, use the same spelling."
            )
        notices.append(Notice(f"In {quote(name)}, {_listed(cells.iloc[at])}{where} is {warning}", "warning", name))
    return notices


def _listed(cells: pd.Series) -> str:
    return some([quote(text) for text in cells.unique() if text.strip()])


def _unseen(codes: Ints, earlier_rows: int) -> Bools:
    earlier, later = np.split(codes, [earlier_rows])
    return (later >= 0) & ~np.isin(later, earlier)


def _far_outside(numbers: Floats, earlier_rows: int) -> Bools:
    earlier, later = np.split(numbers, [earlier_rows])
    earlier = earlier[~np.isnan(earlier)]
    if len(earlier) < MIN_EARLIER_NUMBERS:
        return np.zeros(len(later), bool)
    low, high = earlier.min(), earlier.max()
    return (later < low - (high - low) / 2) | (later > high + (high - low) / 2)
