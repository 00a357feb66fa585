"""One outcome for each patient, from a table that may have several rows for them."""

import numpy as np

from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Table
from ...table.column_roles.visits import Visits
from ...wording import quote, row_list
from .endpoint import Endpoint


def outcome_rows(
    rows: Table, id_column: str | None, endpoint: Endpoint, patient_of_row: Ints, patients: int
) -> tuple[Ints, list[Notice]]:
    """The row that holds each patient's outcome, or -1. Where it differs from visit to visit, the final visit's."""
    usable, notices = (patient_of_row >= 0) & endpoint.known, []
    entries = np.column_stack((endpoint.values, endpoint.event, endpoint.exposure))

    def gathered() -> tuple[Ints, Ints]:
        chosen = np.full(patients, -1)
        chosen[patient_of_row[usable]] = np.flatnonzero(usable)
        return chosen, patient_of_row[usable & (entries[chosen[patient_of_row]] != entries).any(axis=1)]

    chosen, conflicting = gathered()
    own = np.where(patient_of_row < 0, patients + np.arange(rows.rows), patient_of_row)
    # Several times or counts for a patient may be of different events, and the last is no summary of them.
    by_visit = len(conflicting) and endpoint.type in ("continuous", "binary")
    if by_visit and id_column and (final := Visits(rows, own, id_column).final(usable)):
        usable &= final[0]
        chosen, conflicting = gathered()
        text = f"The outcome differs from visit to visit, so it is taken from {final[1]}."
        notices.append(Notice(f"{text} For another visit, leave the later ones out of the table.", "warning"))
    if len(conflicting):
        listed = row_list(rows.source_rows[usable & np.isin(patient_of_row, conflicting)])
        raise EvenArmsError(
            f"The outcome table gives the same {quote(id_column or 'id')} different outcomes, on {listed}. Keep one "
            "row for each patient, such as that of the final visit. If the id is a cluster's, say so.",
            Remedy.CLUSTER,
        )
    if not notices and (repeated := np.bincount(own)[own] > 1).any():
        listed = row_list(rows.source_rows[repeated])
        notices.append(Notice(f"Ids repeat on {listed}. No outcomes clash, and each patient counts once."))
    return chosen, notices
