"""Joins a table of outcomes to a run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..allocation.design import free_name
from ..allocation.result import Allocation
from ..allocation.rules import arms_in_cell
from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table import Table, suggest_id
from ..table.names import candidates, loose_id
from ..wording import count, quote, row_list, some
from .rows import one_outcome_each
from .trial import ObservedTrial, covariate_names, read_outcome


def run_id_column(allocation: Allocation) -> str | None:
    return allocation.prepared.design.id_column or suggest_id(allocation.prepared.table)


def likely_id_column(allocation: Allocation, outcomes: Table) -> str | None:
    """The outcome table's column that is named as the run's id is, or else looks like an id."""
    own = run_id_column(allocation)
    return next(iter(candidates(own, outcomes.names)), None) or suggest_id(outcomes) if own else None


def joined_trial(
    allocation: Allocation,
    outcomes: Table,
    outcome: str,
    covariates: Sequence[str] | None = None,
    id_column: str | None = None,
    arm_column: str | None = None,
) -> ObservedTrial:
    """Arms and covariates come from the run. An `arm_column` of the outcome table is only checked against it."""
    outcomes = outcomes.as_read
    table, design, outcome = allocation.prepared.table, allocation.prepared.design, outcomes.resolve(outcome)
    names = covariate_names(table, (design.covariates or ()) if covariates is None else covariates, {})
    values, notices = read_outcome(outcomes.column(outcome))
    notices = [*outcomes.notices, *notices]
    own_id, sheet = run_id_column(allocation), outcomes.cells
    unmatched: tuple[tuple[int, str], ...] = ()
    their_id = None
    if own_id is None:
        patient_of_row = _by_position(allocation, outcomes)
        notices.append(Notice("The run has no id column. Rows are matched in order, as their covariates agree."))
    else:
        their_id = outcomes.resolve(id_column) if id_column else likely_id_column(allocation, outcomes)
        if their_id is None or their_id == outcome:
            raise EvenArmsError(
                f"Choose the column of the outcome table that holds the ids in {quote(own_id)}.", Remedy.ID_COLUMN
            )
        ids = sheet[their_id].tolist()
        patient_of_row = _by_id(table.cells[own_id].tolist(), ids, notices)
        unmatched = tuple((int(outcomes.source_rows[at]), ids[at]) for at in np.flatnonzero(patient_of_row < 0))
        if len(unmatched) == outcomes.rows:
            raise EvenArmsError(
                f"No id in {quote(their_id)} is in the run: they look like {quote(ids[0])}, and the run's like "
                f"{quote(table.cells[own_id][0])}. Choose the right run, or the right id column.",
                Remedy.ID_COLUMN,
            )
        absent = np.setdiff1d(np.arange(table.rows), patient_of_row)
        added = pd.DataFrame({their_id: table.cells[own_id].take(absent)}).reindex(columns=sheet.columns, fill_value="")
        sheet = pd.concat([sheet, added], ignore_index=True)
        patient_of_row = np.concatenate([patient_of_row, absent])
    if unmatched:
        listed = some(
            [f"{quote(text) if text.strip() else 'no id'} (row {row})" for row, text in unmatched[:6]], len(unmatched)
        )
        text = f"Not in the run, so not used: {count(len(unmatched), 'row')} of the outcome table, {listed}."
        notices.append(Notice(text, "warning"))

    arm_of = allocation.arm_of_row
    matched = patient_of_row[: outcomes.rows]
    if arm_column:
        notices += _arm_disagreements(outcomes, outcomes.resolve(arm_column), design.arms, arm_of, matched)
    labels = np.append(design.labels(arm_of).to_numpy(dtype=object), "")
    sheet[free_name("allocated_arm", list(sheet.columns))] = labels[patient_of_row]
    each, about_rows = one_outcome_each(outcomes, their_id, values, matched, table.rows)
    notices += about_rows
    return ObservedTrial(
        table,
        own_id,
        names,
        design.arms,
        arm_of,
        outcome,
        each,
        sheet,
        patient_of_row,
        tuple(notices),
        allocation,
        unmatched,
    )


def _by_id(own: list[str], theirs: list[str], notices: list[Notice]) -> Ints:
    own, theirs = [text.strip() for text in own], [text.strip() for text in theirs]
    uses = Counter(filter(None, own))
    if repeated := [quote(text) for text in dict.fromkeys(theirs) if uses[text] > 1]:
        raise EvenArmsError(
            f"The run has more than one patient with the id {some(repeated)}, so their outcomes cannot be told apart. "
            "Add the outcomes to the allocation file as a column, and analyse that as a finished trial."
        )
    exact = {text: at for at, text in enumerate(own) if text}
    patients = np.array([exact.get(text, -1) for text in theirs])
    # A respelled id counts only where neither table has another that it could be.
    alike = Counter(map(loose_id, own)) + Counter(map(loose_id, set(theirs)))
    loose = {loose_id(text): at for text, at in exact.items()}
    respelled = []
    for row in np.flatnonzero(patients < 0):
        key = loose_id(theirs[row])
        if key in loose and alike[key] == 2:
            patients[row] = loose[key]
            respelled.append(f"{quote(theirs[row])} as {quote(own[loose[key]])}")
    if respelled:
        notices.append(Notice(f"Ids that differ only in case, spacing or zeros were matched: {some(respelled)}."))
    return patients


def _by_position(allocation: Allocation, outcomes: Table) -> Ints:
    table = allocation.prepared.table
    for name in allocation.prepared.design.covariates or ():
        own = table.column(name)
        if outcomes.rows == table.rows and name in outcomes.names:
            theirs = outcomes.column(name)
            if outcomes.cells[name].equals(table.cells[name]):
                continue
            if own.type == theirs.type == "number" and np.array_equal(own.numbers, theirs.numbers, equal_nan=True):
                continue
        raise EvenArmsError(
            "The run has no id column to join the outcomes by. Add the outcomes to the allocation file as a new "
            "column, keep its rows and their order, and give that file."
        )
    return np.arange(table.rows)


def _arm_disagreements(outcomes: Table, name: str, arms: tuple[str, ...], arm_of: Ints, matched: Ints) -> list[Notice]:
    codes, texts = pd.factorize(outcomes.cells[name])
    named = [arms_in_cell(text, arms, several=False) for text in texts]
    said = np.array([-2 if each is None else min(each, default=-1) for each in named])[codes]
    differs = (matched >= 0) & (said != -1) & (said != arm_of[matched])
    if not differs.any():
        return []
    rows = row_list(outcomes.source_rows[differs])
    return [Notice(f"{quote(name)} differs from the run on {rows}. Patients are analysed as allocated.", "warning")]
