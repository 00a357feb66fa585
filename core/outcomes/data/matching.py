"""Matches the rows of an outcome table to patients, with one outcome for each patient."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...allocation.design import columns_of
from ...allocation.result import Allocation
from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Table, suggest_id
from ...table.column_roles.sites import id_site
from ...table.column_roles.unit import id_columns
from ...table.names import candidates, loose_id
from ...trial.identity import blinded_codes
from ...trial.record import Record
from ...wording import quote, row_list, some
from .plan import AnalysisPlan


def run_id_column(allocation: Allocation) -> str | None:
    return allocation.prepared.design.id_column or suggest_id(allocation.prepared.table)


def cluster_id_column(allocation: Allocation, cluster: Sequence[str], their_id: str | None) -> str | None:
    """The run's column that identifies its rows, if each of them is a whole cluster."""
    table = allocation.prepared.table
    columns = cluster or columns_of(allocation.prepared.design.rules.together)
    if len(columns) != 1:
        return None
    if names := candidates(columns[0], table.names):
        return names[0] if table.column(names[0]).distinct == table.rows else None
    return run_id_column(allocation) if their_id and candidates(columns[0], (their_id,)) else None


def likely_id_column(allocation: Allocation, outcomes: Table, own: str | None = None) -> str | None:
    """The outcome table's column with the run's id's name, or else with its blinded codes, or else like an id."""
    own = own or cluster_id_column(allocation, (), None) or run_id_column(allocation)
    named = next(iter(candidates(own, outcomes.names)), None) if own else None
    return named or _code_column(_codes(allocation), outcomes) or (own and suggest_id(outcomes))


def _codes(allocation: Allocation) -> list[str]:
    return blinded_codes(Record.of(allocation))


def _by_code(codes: list[str], outcomes: Table, name: str) -> Ints:
    row_of = {code: at for at, code in enumerate(codes)}
    return outcomes.cells[name].str.strip().str.upper().map(row_of).fillna(-1).to_numpy(np.int64)


def _code_column(codes: list[str], outcomes: Table) -> str | None:
    textual = (column.name for column in outcomes.columns if column.type not in ("number", "date"))
    return next((name for name in textual if (_by_code(codes, outcomes, name) >= 0).mean() > 0.5), None)


class Match(NamedTuple):
    column: str | None  # of the outcome table; None if rows are matched by position
    run_rows: Ints  # for each row of the outcome table; -1 if it is not in the run
    run_ids: list[str]  # for each row of the run, what that column calls it: the id or the blinded code


def match_rows(
    allocation: Allocation, outcomes: Table, own_id: str | None, plan: AnalysisPlan, notices: list[Notice]
) -> Match:
    """By the patient's id or blinded code, or else by position."""
    table = allocation.prepared.table
    their_id = (
        id_columns(outcomes, plan.id_column)[0] if plan.id_column else likely_id_column(allocation, outcomes, own_id)
    )
    codes = _codes(allocation)
    by_code = _by_code(codes, outcomes, their_id) if their_id else np.full(outcomes.rows, -1)
    if (by_code >= 0).mean() > 0.5:
        notices.append(Notice(f"Outcomes are matched by the blinded codes in {quote(their_id or '')}."))
        return Match(their_id, by_code, codes)
    if own_id is None:
        notices.append(Notice("The run has no id column. Rows are matched by position, since the covariates agree."))
        return Match(None, _by_position(allocation, outcomes), [])
    if their_id is None or their_id == outcomes.resolve(plan.outcome):
        raise EvenArmsError(
            f"Choose the column of the outcome table that holds the ids in {quote(own_id)}, or the blinded codes.",
            Remedy.ID_COLUMN,
        )
    own = table.cells[own_id].tolist()
    ids = outcomes.cells[their_id].tolist()
    site = id_site(table, own_id)
    matched = _by_site(table, outcomes, site, own, ids, notices) if site else _by_id(own, ids, notices)
    matched = np.where(matched < 0, by_code, matched)
    if (matched < 0).all():
        raise EvenArmsError(
            f"No id in {quote(their_id)} is in the run: they look like {quote(ids[0])}, and the run's like "
            f"{quote(own[0])}, with blinded codes like {quote(codes[0])}. Check that you have the correct run and id "
            "column.",
            Remedy.ID_COLUMN,
        )
    notices += _code_disagreements(codes, outcomes, their_id, matched)
    return Match(their_id, matched, own)


def _code_disagreements(codes: list[str], outcomes: Table, their_id: str, matched: Ints) -> list[Notice]:
    """A patient who was treated under another's code may have received the other's treatment."""
    if (name := _code_column(codes, outcomes)) is None:
        return []
    by_code = _by_code(codes, outcomes, name)
    if not (differs := (by_code >= 0) & (matched >= 0) & (by_code != matched)).any():
        return []
    text = f"On {row_list(outcomes.source_rows[differs])}, the blinded code in {quote(name)} is another patient's."
    return [Notice(f"{text} These rows are matched by {quote(their_id)}. Check them.", "warning", name)]


def _by_site(run: Table, outcomes: Table, site: str, own: list[str], ids: list[str], notices: list[Notice]) -> Ints:
    """For ids that start again at each site."""
    if not candidates(site, outcomes.names):
        raise EvenArmsError(
            f"The run's ids start again in each {quote(site)}, and the outcome table has no such column. Add it, or "
            "add each patient's blinded code."
        )
    renamed = {loose_id(old): new for old, new in run.slots[site].edit.merge.items()}

    def sites(table: Table) -> np.ndarray:
        return np.array([loose_id(renamed.get(key, key)) for key in map(loose_id, table.cells[table.resolve(site)])])

    ours = sites(run)
    theirs = sites(outcomes)
    matched = np.full(outcomes.rows, -1)
    for name in np.intersect1d(ours, theirs):
        patients = np.flatnonzero(ours == name)
        rows = np.flatnonzero(theirs == name)
        matched[rows] = np.append(patients, -1)[_by_id([own[at] for at in patients], [ids[at] for at in rows], notices)]
    return matched


def _by_id(own: list[str], theirs: list[str], notices: list[Notice]) -> Ints:
    own, theirs = [text.strip() for text in own], [text.strip() for text in theirs]
    uses = Counter(filter(None, own))
    if repeated := [quote(text) for text in dict.fromkeys(theirs) if uses[text] > 1]:
        raise EvenArmsError(
            f"The run has more than one patient with the id {some(repeated)}, so their outcomes cannot be matched. "
            "Add the outcomes to the allocation file as a column, and analyse that as a finished trial."
        )
    exact = {text: at for at, text in enumerate(own) if text}
    patients = np.array([exact.get(text, -1) for text in theirs])
    # An inexact match counts only if it is unique in both tables.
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
            "The run has no id column to join the outcomes by. Add each patient's blinded code to the outcomes, or "
            "add the outcomes to the allocation file as a new column, keeping its rows and their order."
        )
    return np.arange(table.rows)
