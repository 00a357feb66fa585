"""Values of later patients that earlier ones did not have: often another coding or unit, or a slip."""

import numpy as np
import pandas as pd

from ..allocation.design import Design
from ..allocation.rules import grouping_column
from ..arrays import Bools, Floats, Ints
from ..errors import Notice
from ..table import Table
from ..wording import quote, row_list, some

LEAST_EARLIER_NUMBERS = 10


def unfamiliar_values(table: Table, earlier_rows: int, design: Design, discreet: bool = False) -> list[Notice]:
    notices, covariates = [], design.covariates or ()
    for name in dict.fromkeys((*covariates, *design.rules.strata)) if earlier_rows else ():
        column = table.column(name) if name in covariates else grouping_column(table, name)
        is_measured = name in covariates and column.type in ("number", "date")
        odd = _far_outside(column.numbers, earlier_rows) if is_measured else _unseen(column.codes, earlier_rows)
        if not odd.any():
            continue
        cells, at = table.cells[name], earlier_rows + np.flatnonzero(odd)
        where = f" ({row_list(table.source_rows[at])})" if len(odd) > 1 else ""
        if is_measured:
            doubt = "far outside the values of earlier patients. Check the unit."
        elif discreet:
            doubt = "a new level. Check its spelling."
        else:
            known = _listed(cells.iloc[:earlier_rows])
            doubt = (
                f"a new level, as earlier patients have only {known}. If it means one of those, write it the same way."
            )
        notices.append(Notice(f"In {quote(name)}, {_listed(cells.iloc[at])}{where} is {doubt}", "warning", name))
    return notices


def _listed(cells: pd.Series) -> str:
    return some([quote(text) for text in cells.unique() if text.strip()])


def _unseen(codes: Ints, earlier_rows: int) -> Bools:
    earlier, later = np.split(codes, [earlier_rows])
    return (later >= 0) & ~np.isin(later, earlier)


def _far_outside(numbers: Floats, earlier_rows: int) -> Bools:
    earlier, later = np.split(numbers, [earlier_rows])
    earlier = earlier[~np.isnan(earlier)]
    if len(earlier) < LEAST_EARLIER_NUMBERS:
        return np.zeros(len(later), bool)
    low, high = earlier.min(), earlier.max()
    return (later < low - (high - low) / 2) | (later > high + (high - low) / 2)
