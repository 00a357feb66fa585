"""First choices for the id and the covariates, and warnings about the user's own."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import Notice
from ...wording import count, quote, row_list, some
from ..column import Column
from ..names import may_name_an_id, names_an_id, words
from ..table import Table
from .roles import looks_like_allocation, looks_like_outcome, looks_personal

MOST_COVARIATES = 12
_MOST_LEVELS = 12
_MOST_TERMS = 30
_COMPARED_ROWS = 5000
_ROOM = 2  # patients in an arm for each model term
_USUAL = re.compile(r"\b(age|sex|gender|site|cent(er|re)|stage|severity|baseline|bmi)\b")
_GROUP_ID = re.compile(r"\b(site|cent(er|re)|clinic|household|family|cluster|doctor|ward|school|visit|trial)\b")


def suggest_id(table: Table) -> str | None:
    if table.file_rows:
        return table.file_rows.id_column

    def merit(column: Column) -> tuple[bool, ...]:
        name = words(column.name)
        return (
            not _GROUP_ID.search(name),
            names_an_id(column.name) and not name.startswith("row"),
            column.distinct == table.rows,
            not looks_personal(table, column.name),
        )

    found = [
        column
        for column in table.columns
        if column.type == "identifier" and column.missing.mean() < 0.5
        if names_an_id(column.name) or may_name_an_id(column.name) or not looks_personal(table, column.name)
        if column.distinct >= 0.9 * table.rows or (names_an_id(column.name) and merit(column)[0])
    ]
    found = found or [column for column in table.columns[:1] if _counts_rows(column)]
    return max(found, key=merit).name if found else None


def _counts_rows(column: Column) -> bool:
    if column.type != "number" or column.needs_decimal or len(column.numbers) < 8:
        return False
    return bool(column.numbers[0] in (0, 1) and (np.diff(column.numbers) == 1).all())


def _terms(column: Column) -> int:
    return (1 if column.type == "number" else column.distinct - 1) + int(column.missing.any())


def _is_usable(table: Table, column: Column) -> bool:
    if column.type not in ("number", "category") or column.needs_decimal or column.distinct < 2:
        return False
    if column.missing.mean() > 0.5 or (column.type == "category" and column.distinct > _MOST_LEVELS):
        return False
    unfit = looks_like_outcome(column) or looks_like_allocation(column) or looks_personal(table, column.name)
    return not (unfit or _counts_rows(column))


def _follows_from(column: Column, other: Column) -> bool:
    """Whether the other column fixes this one, as an arm fixes its dose."""
    if other.type not in ("number", "category") or not column.distinct <= other.distinct <= _MOST_LEVELS:
        return False
    mine, theirs = column.codes[:_COMPARED_ROWS], other.codes[:_COMPARED_ROWS]
    both = (mine >= 0) & (theirs >= 0)
    mine, theirs = mine[both], theirs[both]
    if len(mine) < 10 * other.distinct or len(np.unique(mine)) < 2:
        return False
    return len(np.unique(mine * other.distinct + theirs)) == len(np.unique(theirs))


def _has_rare_level(column: Column, arms: int) -> bool:
    if column.type == "number" and column.distinct > 2:
        return False
    return bool(np.sort(np.bincount(column.codes[~column.missing]))[-2] < 2 * arms)


def suggest_covariates(table: Table, arms: int, id_column: str | None = None) -> list[str]:
    """Likely baseline columns, in the table's order, few enough for this many patients and arms."""
    id_column = None if id_column is None else table.resolve(id_column)
    usable = [column for column in table.columns if column.name != id_column and _is_usable(table, column)]
    later = [c for c in table.columns if c.type != "text" and (looks_like_outcome(c) or looks_like_allocation(c))]
    usable = [column for column in usable if not any(_follows_from(column, other) for other in later)]
    # The sort is stable, and baseline columns tend to stand to the left of later measurements.
    usable.sort(key=lambda c: (c.missing.mean() > 0.2, _has_rare_level(c, arms), not _USUAL.search(words(c.name))))
    per_arm = table.rows // max(arms, 1)
    chosen: set[str] = set()
    # A very small trial has no room to spare, and one covariate is better than none.
    for room, most in ((min(per_arm // _ROOM, _MOST_TERMS), MOST_COVARIATES), (per_arm, 1)):
        terms = 1
        for column in usable:
            if len(chosen) < most and terms + _terms(column) <= room:
                chosen.add(column.name)
                terms += _terms(column)
    return [name for name in table.names if name in chosen]


def column_warnings(table: Table, id_column: str | None, covariates: Sequence[str]) -> list[Notice]:
    notices = []
    # Repeated patients matter even when the user has named no id.
    if (id_column := id_column or _named_id(table)) is not None:
        notices += _id_warnings(table, table.column(id_column))
    if personal := [quote(name) for name in table.names if looks_personal(table, name)]:
        text = f"Personal details may be in {some(personal)}. They are not needed to allocate, and are copied"
        notices.append(Notice(f"{text} into downloads and saved runs, so consider removing them.", "warning"))
    for column in map(table.column, covariates):
        if looks_like_allocation(column):
            text = "looks like an earlier allocation to treatment. Use it as a covariate only if you mean to."
        elif looks_like_outcome(column):
            text = "looks like an outcome. A covariate must be known before treatment starts."
        else:
            continue
        notices.append(Notice(f"{quote(column.name)} {text}", "warning", column.name))
    return notices


def _named_id(table: Table) -> str | None:
    for name in table.names:
        if names_an_id(name) and not _GROUP_ID.search(words(name)) and table.column(name).type == "identifier":
            return name
    return None


def _id_warnings(table: Table, column: Column) -> list[Notice]:
    texts = []
    if column.missing.any():
        texts.append(f"has no id on {row_list(table.source_rows[column.missing])}.")
    present = int((~column.missing).sum())
    if column.distinct < present:
        uses = np.bincount(column.codes[~column.missing])
        repeated = np.flatnonzero(uses > 1)
        if len(uses) > 1 and uses.min() == uses.max():
            text = f"has {uses[0]} rows for each of {count(len(uses), 'patient')}."
        else:
            examples = [
                f"{quote(column.levels[code])} ({row_list(table.source_rows[column.codes == code])})"
                for code in repeated[:4]
            ]
            text = f"has {count(len(repeated), 'repeated id')}: {some(examples, len(repeated))}."
        texts.append(
            f"{text} Each row is allocated on its own, so one patient could be put in two arms. "
            "Keep one row for each patient."
        )
    return [Notice(f"{quote(column.name)} {text}", "warning", column.name) for text in texts]
