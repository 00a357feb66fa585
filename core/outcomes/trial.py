"""A trial with its outcomes: who had which arm, and how they did."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..allocation.design import EXCLUDED, MOST_ARMS, fold
from ..allocation.result import Allocation
from ..allocation.rules import with_arms_as_written
from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table import Column, ColumnEdit, Table, suggest_id
from ..table.names import words
from ..table.purpose.patients import check_one_entry_each, one_row_each
from ..wording import count, quote, row_list, some
from .rows import one_outcome_each

FEW_VALUES = 10
CROWDED_VALUE = 0.3
_TIME_TO_EVENT = re.compile(r"\b(surv|survival|futime|os|pfs|dfs|(time|days|months) to)\b|^(time|days|n days)$")


@dataclass(frozen=True, eq=False)
class ObservedTrial:
    """`table` has a row for each patient. `sheet` is the user's own rows, to which the decisions are added."""

    table: Table
    id_column: str | None
    covariates: tuple[str, ...]
    arms: tuple[str, ...]
    arm_of: Ints  # -1 without an arm
    outcome_name: str
    outcome: Floats  # NaN without an outcome
    sheet: pd.DataFrame
    patient_of_row: Ints  # for each row of the sheet; -1 if it is nobody's
    notices: tuple[Notice, ...]
    allocation: Allocation | None = None
    unmatched: tuple[tuple[int, str], ...] = ()  # the row and id of each outcome that is nobody's

    @property
    def ids(self) -> list[str]:
        return self.table.cells[self.id_column].tolist() if self.id_column else [""] * self.table.rows

    def name_patients(self, which: Bools) -> str:
        """The first few, by id where there is one."""
        if not self.id_column:
            return row_list(self.table.source_rows[which])
        ids, rows = self.table.cells[self.id_column], self.table.source_rows
        named = [quote(ids[at]) if ids[at].strip() else f"row {rows[at]}" for at in np.flatnonzero(which)[:6]]
        return some(named, int(which.sum()))


def finished_trial(
    table: Table, arm_column: str, outcome: str, covariates: Sequence[str], id_column: str | None = None
) -> ObservedTrial:
    """One table that holds the covariates, the arms and the outcomes."""
    arm_column, outcome = table.resolve(arm_column), table.resolve(outcome)
    if arm_column == outcome:
        raise EvenArmsError(f"{quote(outcome)} is both the arm and the outcome. Choose another column for one of them.")
    names = covariate_names(table, covariates, {arm_column: "arm", outcome: "outcome"})
    table, about_arms = with_arms_as_written(table, arm_column)
    table = one_row_each(table, id_column, measures=(*names, outcome))
    check_one_entry_each(table, arm_column, "arm")
    arms, arm_of = read_arms(table, arm_column)
    if not 2 <= len(arms) <= MOST_ARMS:
        raise EvenArmsError(
            f"{quote(arm_column)} has {count(len(arms), 'different value')}, but a trial has from 2 to {MOST_ARMS} "
            "arms. Choose the column that names each patient's arm.",
            Remedy.ARM_COLUMN,
        )
    rows = table.as_read
    values, notices = read_outcome(rows.column(outcome))
    id_column = table.resolve(id_column) if id_column else suggest_id(table)
    values, about_rows = one_outcome_each(rows, id_column, values, table.patient_of_row, table.rows)
    notices = [*table.notices, *notices, *about_rows, *about_arms, *arm_column_of(table, arm_column).notices]
    return ObservedTrial(
        table, id_column, names, arms, arm_of, outcome, values, rows.cells, table.patient_of_row, tuple(notices)
    )


def covariate_names(table: Table, covariates: Sequence[str], taken: dict[str, str]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(map(table.resolve, [covariates] if isinstance(covariates, str) else covariates)))
    if not names:
        raise EvenArmsError("No covariate is chosen. Choose the columns known before treatment.", Remedy.COVARIATES)
    for name in names:
        if name in taken:
            raise EvenArmsError(
                f"{quote(name)} is both the {taken[name]} and a covariate. Take it out of the covariates."
            )
    return names


def arm_column_of(table: Table, name: str) -> Column:
    """As a category, in which "None" is an arm and not a gap."""
    column = table.with_edits({name: ColumnEdit(type="category")}).column(name)
    real = tuple(word for word in column.missing_words if fold(word) in ("none", "nil"))
    return table.with_edits({name: ColumnEdit(type="category", keep=real)}).column(name) if real else column


def read_arms(table: Table, name: str) -> tuple[tuple[str, ...], Ints]:
    column = arm_column_of(table, name)
    used = [code for code in np.unique(column.codes) if code >= 0 and fold(column.levels[code]) != EXCLUDED]
    number = np.full(len(column.levels) + 1, -1)
    number[used] = np.arange(len(used))
    return tuple(column.levels[code] for code in used), number[column.codes]


def read_outcome(column: Column) -> tuple[Floats, list[Notice]]:
    name, notices = quote(column.name), list(column.notices)
    if column.looks_like_codes:  # the advice to make it a category is for covariates
        notices = [notice for notice in column.notices if Remedy.AS_CATEGORY not in notice.remedies]
    if column.missing.all():
        raise EvenArmsError(f"{name} has no values. Choose the column that holds the outcomes.")
    if column.type == "category" and column.distinct == 2:
        values = np.where(column.missing, np.nan, column.codes.astype(float))
        coding = f"counts {quote(column.levels[1])} as 1 and {quote(column.levels[0])} as 0."
        notices.append(Notice(f"{name} {coding} Check that this suits your choice of higher or lower.", "warning"))
    elif column.type == "number":
        values = column.numbers
    else:
        raise EvenArmsError(
            f"The outcome {name} is read as {column.type}, but the model needs a measurement. Choose a column of "
            "numbers, or have this one read as numbers.",
            Remedy.AS_NUMBER,
        )
    if doubt := _not_continuous(column.name, values[~np.isnan(values)]):
        notices.append(Notice(f"{name} {doubt}", "warning", column.name))
    return values, notices


def _not_continuous(name: str, known: Floats) -> str:
    values, counts = np.unique(known, return_counts=True)
    caveat = "The model is for a continuous outcome, so predictions can leave its range and intervals are approximate."
    if len(values) == 2:
        return f"is not continuous: it has two values. {caveat} Logistic regression suits it better."
    if 2 < len(values) <= min(FEW_VALUES, len(known) / 2):
        return f"is not continuous: it has only {len(values)} different values. {caveat}"
    if len(values) > 2 and counts.max() > max(CROWDED_VALUE * len(known), 5):
        return f"is not continuous: {counts.max() / len(known):.0%} of it is {values[counts.argmax()]:g}. {caveat}"
    if _TIME_TO_EVENT.search(words(name)):
        return "looks like a time to an event. The model knows nothing of censoring, and takes every time as complete."
    return ""
