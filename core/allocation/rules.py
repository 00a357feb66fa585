"""Reads the rule columns into the solver's arrays."""

import numpy as np
import pandas as pd

from ..arrays import Bools, Ints
from ..covariates.variable import MISSING_LEVEL
from ..errors import EvenArmsError
from ..problem.balance import rounded_shares
from ..problem.units import Quota, first_of_each, number_rows
from ..remedies import Remedy
from ..table import Column, ColumnEdit, Table
from .design import EXCLUDED, Design, fold

NO_ENTRY = {"", "na", "n/a", "nan", "null", ".", "-", "?", EXCLUDED}


def grouping_column(table: Table, name: str) -> Column:
    """A household "7a" among numbered ones is a household, not an unreadable number."""
    column = table.column(name)
    if column.odd_cells or column.needs_date_order or column.needs_decimal:
        return table.with_edits({name: ColumnEdit(type="category")}).column(name)
    return column


def share_quota(
    rule: str, group_of: Ints, design: Design, labels: tuple[str, ...] = (), optional: bool = False
) -> Quota:
    """Every arm gets the floor or the ceiling of its share of each group."""
    low, high = rounded_shares(np.bincount(group_of[group_of >= 0]), design.balance.shares(len(design.arms)))
    return Quota(rule, group_of, low, high, labels, optional)


def without_loners(codes: Ints) -> tuple[Ints, Ints]:
    """Renumbers the groups of two or more, with -1 for everyone else. Also gives each group's old number."""
    shared = np.flatnonzero(np.bincount(codes + 1)[1:] > 1)
    numbers = np.full(codes.max() + 2, -1)
    numbers[shared] = np.arange(len(shared))
    return numbers[codes], shared


def strata_quota(table: Table, design: Design) -> Quota:
    columns = [grouping_column(table, name) for name in design.rules.strata]
    stratum = number_rows(np.column_stack([column.codes for column in columns]))
    group_of, shared = without_loners(stratum)
    named = [(column.codes, (*column.levels, MISSING_LEVEL)) for column in columns]
    labels = tuple(" / ".join(levels[codes[row]] for codes, levels in named) for row in first_of_each(stratum)[shared])
    return share_quota(f"strata by “{'”, “'.join(design.rules.strata)}”", group_of, design, labels)


def apart_quota(table: Table, name: str, arms: int) -> Quota:
    column = grouping_column(table, name)
    group_of, shared = without_loners(column.codes)
    limit = np.ones((len(shared), arms), dtype=np.int64)
    return Quota(f"apart by “{name}”", group_of, 0 * limit, limit, tuple(column.levels[code] for code in shared))


def together_blocks(table: Table, name: str) -> Ints:
    """A patient with a blank cell stands alone."""
    codes = grouping_column(table, name).codes
    return np.where(codes >= 0, codes, codes.max() + 1 + np.arange(len(codes)))


def arms_in_cell(text: str, arms: tuple[str, ...], several: bool) -> set[int] | None:
    """The arms that a cell names: none for a blank, None if it names something else."""
    index = {fold(name): arm for arm, name in enumerate(arms)}
    whole = fold(text)
    if whole in index:
        return {index[whole]}
    if whole in NO_ENTRY:
        return set()
    parts = [part.strip() for part in whole.split(";") if part.strip()] if several else [whole]
    # A spreadsheet turns the arm 1 into 1.0 as soon as its column has a gap.
    found = [index.get(part, index.get(part.removesuffix(".0").removesuffix(",0"))) for part in parts]
    return None if None in found else {arm for arm in found if arm is not None}


def arm_mask(table: Table, name: str, arms: tuple[str, ...], several: bool) -> Bools:
    """Patients × arms. Read from the cells as typed, since an arm may well be called "None"."""
    codes, texts = pd.factorize(table.cells[name])
    mask = np.ones((len(texts), len(arms)), dtype=bool)
    for code, text in enumerate(texts):
        named = arms_in_cell(text, arms, several)
        if named is None:
            row = table.source_rows[np.argmax(codes == code)]
            hint = "Separate several arms with semicolons. " if several else ""
            raise EvenArmsError(
                f"Row {row} has “{text}” in “{name}”, but the arms are called {', '.join(arms)}. {hint}"
                "Correct the cell, or name the arms as the table does.",
                Remedy.ARM_NAMES,
            )
        if named:
            mask[code] = np.isin(np.arange(len(arms)), list(named))
    return mask[codes]
