"""Reads the rule columns into the solver's arrays."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Bools, Ints
from ..covariates.variable import MISSING_LEVEL
from ..errors import EvenArmsError, Notice
from ..problem.balance import rounded_shares
from ..problem.units import Quota, first_of_each, number_rows
from ..remedies import Remedy
from ..table import Column, ColumnEdit, Table
from ..wording import quote, some
from .design import EXCLUDED, Design, Grouped, columns_of, fold, quoted

NO_ENTRY = {"", "na", "n/a", "nan", "null", ".", "-", "?", EXCLUDED}


def grouping_column(table: Table, name: str) -> Column:
    """A household "7a" among numbered ones is a household, not an unreadable number."""
    column = table.column(name)
    if column.odd_cells or column.stand_ins or column.needs_date_order or column.needs_decimal:
        return table.with_edits({name: ColumnEdit(type="category")}).column(name)
    return column


def share_quota(
    rule: str, group_of: Ints, design: Design, labels: tuple[str, ...] = (), optional: bool = False
) -> Quota:
    """Every arm gets the floor or the ceiling of its share of each group."""
    low, high = rounded_shares(np.bincount(group_of[group_of >= 0]), design.balance.shares(len(design.arms)))
    return Quota(rule, group_of, low, high, labels, optional, "spread" if optional else "strata")


def without_singletons(codes: Ints) -> tuple[Ints, Ints]:
    """Renumbers the groups of two or more, with -1 for everyone else. Also gives each group's old number."""
    shared = np.flatnonzero(np.bincount(codes + 1)[1:] > 1)
    numbers = np.full(codes.max() + 2, -1)
    numbers[shared] = np.arange(len(shared))
    return numbers[codes], shared


def strata_quota(table: Table, design: Design) -> Quota:
    columns = [grouping_column(table, name) for name in design.rules.strata]
    stratum = number_rows(np.column_stack([column.codes for column in columns]))
    group_of, shared = without_singletons(stratum)
    named = [(column.codes, (*column.levels, MISSING_LEVEL)) for column in columns]
    labels = tuple(" / ".join(levels[codes[row]] for codes, levels in named) for row in first_of_each(stratum)[shared])
    return share_quota(f"strata by “{'”, “'.join(design.rules.strata)}”", group_of, design, labels)


def group_codes(table: Table, grouped: Grouped) -> Ints:
    """Each row's group, numbered from 0 in the order of `group_labels`; -1 if any of its cells is blank."""
    codes = np.column_stack([grouping_column(table, name).codes for name in columns_of(grouped)])
    if codes.shape[1] == 1:
        return codes[:, 0]
    complete = (codes >= 0).all(axis=1)
    group = np.full(table.rows, -1)
    group[complete] = np.unique(codes[complete], axis=0, return_inverse=True)[1]
    return group


def group_labels(table: Table, grouped: Grouped) -> tuple[str, ...]:
    columns = [grouping_column(table, name) for name in columns_of(grouped)]
    if len(columns) == 1:
        return columns[0].levels
    groups, rows = np.unique(group_codes(table, grouped), return_index=True)
    return tuple(" / ".join(column.levels[column.codes[row]] for column in columns) for row in rows[groups >= 0])


def apart_quota(table: Table, grouped: Grouped, arms: int) -> Quota:
    group_of, shared = without_singletons(group_codes(table, grouped))
    labels = group_labels(table, grouped)
    limit = np.ones((len(shared), arms), dtype=np.int64)
    named = tuple(labels[code] for code in shared)
    return Quota(f"apart by {quoted(grouped)}", group_of, 0 * limit, limit, named, kind="apart")


def together_blocks(table: Table, grouped: Grouped) -> Ints:
    """A patient with a blank cell forms a group alone."""
    codes = group_codes(table, grouped)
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


def with_arms_as_written(table: Table, name: str) -> tuple[Table, list[Notice]]:
    """The table with a column of arms read as EvenArms wrote it, where “NA” or “-” may be an arm's name."""
    typed = table.cells[name].map(fold)
    if (typed == EXCLUDED).any():
        table = table.with_edits({name: ColumnEdit(type="category", missing=(EXCLUDED,))})
    column = table.with_edits({name: ColumnEdit(type="category")}).column(name)
    if not re.fullmatch(r"arm|allocated_arm(_\d+)?", name) or (typed == "").any():
        return table, []
    if typed.str.fullmatch(r"\d+\.\d*0").any() and not typed.str.endswith(".0").all():  # doses such as 0.5 and 1.0
        slot = replace(table.slots[name], settled=replace(column.detected, type="category", as_typed=True))
        table = replace(table, slots={**table.slots, name: slot})
    smallest = min(np.bincount(column.codes[~column.missing]), default=0)
    others = [] if name == table.names[-1] else [each for each in table.columns if each.name != name]
    gaps = {fold(word) for other in others for word in other.missing_words}

    def is_an_arm(word: str) -> bool:
        rows = np.flatnonzero(typed == fold(word))
        # Patients who were never allocated are few, or are listed together at the end.
        return fold(word) not in gaps and len(rows) >= max(2, smallest / 4) and rows[0] < table.rows - len(rows)

    if not (kept := tuple(filter(is_an_arm, column.missing_words))):
        return table, []
    text = (
        f"In {quote(name)}, {some(list(map(quote, kept)))} is read as an arm. If it means no arm, declare it missing."
    )
    notice = Notice(text, "warning", name, (Remedy.DECLARE_MISSING,))
    return table.with_edits({name: ColumnEdit(type="category", keep=kept)}), [notice]
