"""One patient's entries, from a form or a command, as a new last row of the trial's table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..allocation.rules import arms_in_cell
from ..arguments import wrong_argument
from ..errors import EvenArmsError, Notice
from ..table import ColumnEdit, Table, table_from_frame
from ..table.frames import series_text
from ..table.strings import tidy_one
from ..wording import quote, some
from .checks import Entries, balanced_columns
from .cohort import unused_name
from .identity import site_column
from .joining import joined, patient_codes, profiles
from .methods.rules import DisclosureError
from .record import Record
from .start import ID_COLUMN
from .steps import Enrolment

ALREADY_RANDOMISED = (
    "{} is already in the trial{}. Nothing was changed. This patient is already randomised, so do not enter them again "
    "under another id. Ask the trial manager for their assignment, or if you believe that this is someone else."
)


class AlreadyRandomisedError(DisclosureError):
    def __init__(self, patient_id: str, details: str = "") -> None:
        super().__init__(*(ALREADY_RANDOMISED.format(quote(patient_id), each) for each in (details, "")))


class Arrival(NamedTuple):
    """A patient whose entries have passed every check. Nothing here reveals their future arm."""

    record: Record  # with an id column
    table: Table  # with the patient as its last row
    patient_id: str
    earlier: Enrolment | None
    notices: list[Notice]

    @property
    def site(self) -> str:
        """Empty unless it is part of the id."""
        name = site_column(self.record)
        return self.table.cells[name].iloc[-1] if name else ""


def check_arrival(
    record: Record, patient_id: str | int, values: Mapping[str, object], redacted: bool = False
) -> Arrival:
    """If `redacted`, no notice quotes an earlier patient's values."""
    record = _with_id_column(record)
    id_column = str(record.design.id_column)
    rows = record.table.rows
    cells = _cells(record, patient_id, values)
    table = with_row(record, cells)
    notices = Entries(record, table, redacted=redacted).check()
    ids = patient_codes(table, id_column, rows)
    same = np.flatnonzero(ids[:rows] == ids[-1])
    earlier = _earlier_enrolment(record, table, int(same[0]), cells[id_column]) if len(same) else None
    return Arrival(record, table, tidy_one(cells[id_column]), earlier, notices)


def with_row(record: Record, cells: Mapping[str, str]) -> Table:
    row = table_from_frame(pd.DataFrame([cells]), "enrolment")
    source_rows = np.array([record.table.source_rows.max(initial=0) + 1])
    slots = {name: replace(slot, source_rows=source_rows) for name, slot in row.slots.items()}
    return joined(record, replace(row, source_rows=source_rows, slots=slots))


def cell_text(name: str, value: object) -> str:
    if not pd.api.types.is_scalar(value):
        raise wrong_argument(name, value, "a single value")
    return series_text(pd.Series([value], dtype=object))[0].as_py().strip()


def given_cells(table: Table, values: Any, known: Mapping[str, str]) -> dict[str, str]:
    """A user's values as text, under the columns' real names."""
    try:
        pairs = dict(values).items()
    except (TypeError, ValueError):
        raise wrong_argument("values", values, 'a dict, such as {"age": 61}') from None
    given = dict(known)
    for name, value in pairs:
        text = cell_text(real := table.resolve(name), value)
        if given.setdefault(real, text) != text:
            raise EvenArmsError(f"{quote(real)} is given twice, with different values. Give it once.")
    return given


def _with_id_column(record: Record) -> Record:
    if record.design.id_column is not None:
        return record
    name = unused_name(record.table, ID_COLUMN)
    table = record.table.with_column(name, [""] * record.table.rows).with_edits({name: ColumnEdit(type="identifier")})
    return replace(record, table=table, design=replace(record.design, id_column=name))


def _cells(record: Record, patient_id: object, values: Mapping[str, object]) -> dict[str, str]:
    table = record.table
    design = record.design
    id_column = str(record.design.id_column)
    given = given_cells(table, values, {id_column: cell_text("patient_id", patient_id)})
    parts = [name for name, slot in table.slots.items() if slot.origin[0] in given]  # 167/92 gives both
    if absent := [quote(name) for name in balanced_columns(design) if name not in (*given, *parts)]:
        raise EvenArmsError(
            f"No value was given for {some(absent)}. Give each one, or leave it empty if it is missing."
        )
    for rule, several in ((design.rules.assigned, False), (design.rules.allowed, True)):
        if rule and arms_in_cell(given.get(rule, ""), design.arms, several) is None:
            hint = " Separate several with semicolons." if several else ""
            raise EvenArmsError(
                f"{quote(rule)} is {quote(given[rule])}, but the arms are called {', '.join(design.arms)}.{hint}"
            )
    return {name: given.get(name, "") for name in table.names}


def _earlier_enrolment(record: Record, table: Table, row: int, patient_id: str) -> Enrolment:
    enrolment = next((step for step in record.enrolments if step.start == row), None)
    profile = profiles(table, record.design)
    arm = record.arm_of_row[row]
    if enrolment and profile[row] == profile[-1]:
        return enrolment
    if arm < 0:
        raise EvenArmsError(
            f"{quote(patient_id)} is already in the trial, as an excluded row with no arm. Nothing was changed. Ask "
            "the trial manager."
        )
    differs = "" if profile[row] == profile[-1] else ", with different values"
    raise AlreadyRandomisedError(patient_id, f", in arm {record.design.arms[arm]}{differs}")
