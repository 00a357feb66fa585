"""Matches the rows of an outcome table to patients, with one outcome for each patient."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...allocation.design import columns_of
from ...allocation.result import Allocation
from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Table, suggest_id
from ...table.column_roles.visits import Visits
from ...table.names import candidates, loose_id
from ...wording import quote, row_list, some
from .endpoint import Endpoint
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
    """The outcome table's column with the same name as the run's id, or else one that looks like an id."""
    own = own or cluster_id_column(allocation, (), None) or run_id_column(allocation)
    return next(iter(candidates(own, outcomes.names)), None) or suggest_id(outcomes) if own else None


def match_rows(
    allocation: Allocation, outcomes: Table, own_id: str | None, plan: AnalysisPlan, notices: list[Notice]
) -> tuple[str | None, Ints]:
    """The outcome table's id column, and the run's row for each of its rows; -1 for an id that is not in the run."""
    table = allocation.prepared.table
    if own_id is None:
        notices.append(Notice("The run has no id column. Rows are matched by position, since the covariates agree."))
        return None, _by_position(allocation, outcomes)
    their_id = outcomes.resolve(plan.id_column) if plan.id_column else likely_id_column(allocation, outcomes, own_id)
    if their_id is None or their_id == outcomes.resolve(plan.outcome):
        raise EvenArmsError(
            f"Choose the column of the outcome table that holds the ids in {quote(own_id)}.", Remedy.ID_COLUMN
        )
    ids = outcomes.cells[their_id].tolist()
    matched = _by_id(table.cells[own_id].tolist(), ids, notices)
    if (matched < 0).all():
        raise EvenArmsError(
            f"No id in {quote(their_id)} is in the run: they look like {quote(ids[0])}, and the run's like "
            f"{quote(table.cells[own_id][0])}. Check that you have the correct run and id column.",
            Remedy.ID_COLUMN,
        )
    return their_id, matched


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
            "The run has no id column to join the outcomes by. Add the outcomes to the allocation file as a new "
            "column, keep its rows and their order, and analyse that file."
        )
    return np.arange(table.rows)


def outcome_rows(
    rows: Table, id_column: str | None, endpoint: Endpoint, patient_of_row: Ints, patients: int
) -> tuple[Ints, list[Notice]]:
    """The row that holds each patient's outcome, or -1. If it differs between visits, the final visit is used."""
    usable = (patient_of_row >= 0) & endpoint.known
    notices = []
    entries = np.column_stack((endpoint.values, endpoint.event, endpoint.exposure))

    def gathered() -> tuple[Ints, Ints]:
        chosen = np.full(patients, -1)
        chosen[patient_of_row[usable]] = np.flatnonzero(usable)
        return chosen, patient_of_row[usable & (entries[chosen[patient_of_row]] != entries).any(axis=1)]

    chosen, conflicting = gathered()
    own = np.where(patient_of_row < 0, patients + np.arange(rows.rows), patient_of_row)
    # Several times or counts for a patient may refer to different events, so the last does not summarise them.
    by_visit = len(conflicting) and endpoint.type in ("continuous", "binary")
    if by_visit and id_column and (final := Visits(rows, own, id_column).final(usable)):
        usable &= final[0]
        chosen, conflicting = gathered()
        text = f"The outcome differs between visits, so it is taken from {final[1]}."
        notices.append(Notice(f"{text} To analyse an earlier visit, remove the later ones from the table.", "warning"))
    if len(conflicting):
        listed = row_list(rows.source_rows[usable & np.isin(patient_of_row, conflicting)])
        raise EvenArmsError(
            f"The outcome table gives the same {quote(id_column or 'id')} different outcomes, on {listed}. Keep one "
            "row for each patient, such as that of the final visit. If the id identifies clusters, "
            "specify it as the cluster.",
            Remedy.CLUSTER,
        )
    if not notices and (repeated := np.bincount(own)[own] > 1).any():
        listed = row_list(rows.source_rows[repeated])
        notices.append(Notice(f"Ids repeat on {listed}. Their outcomes agree, so each patient is counted once."))
    return chosen, notices
