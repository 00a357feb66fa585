"""One outcome for each patient, from a table that may have several rows for them."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError, Notice
from ..table import Table
from ..table.purpose.visits import Visits
from ..wording import row_list


def one_outcome_each(
    rows: Table, id_column: str | None, values: Floats, patient_of_row: Ints, patients: int
) -> tuple[Floats, list[Notice]]:
    """Where a patient's values differ from visit to visit, the final visit's is the outcome. -1 is nobody's row."""
    usable, notices = (patient_of_row >= 0) & ~np.isnan(values), []

    def gathered() -> tuple[Floats, Ints]:
        each = np.full(patients, np.nan)
        each[patient_of_row[usable]] = values[usable]
        return each, patient_of_row[usable & (each[patient_of_row] != values)]

    each, clashing = gathered()
    own = np.where(patient_of_row < 0, patients + np.arange(rows.rows), patient_of_row)
    if len(clashing) and id_column and (final := Visits(rows, own, id_column).final(usable)):
        usable &= final[0]
        each, clashing = gathered()
        text = f"The outcome differs from visit to visit, so it is taken from {final[1]}."
        notices.append(Notice(f"{text} For another visit, leave the later ones out of the table.", "warning"))
    if len(clashing):
        listed = row_list(rows.source_rows[usable & np.isin(patient_of_row, clashing)])
        raise EvenArmsError(
            f"The outcome table gives the same id different outcomes, on {listed}. Keep one row for each "
            "patient, such as that of the final visit."
        )
    if not notices and (repeated := np.bincount(own)[own] > 1).any():
        listed = row_list(rows.source_rows[repeated])
        notices.append(Notice(f"Ids repeat on {listed}. No outcomes clash, and each patient counts once."))
    return each, notices
