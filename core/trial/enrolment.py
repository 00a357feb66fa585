"""One patient at a time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..allocation.rules import arms_in_cell, grouping_column
from ..errors import EvenArmsError, Notice
from ..files import locked, write_atomically
from ..table import ColumnEdit, Table, table_from_frame
from ..table.frames import series_text
from ..table.notation.numerals import parse_numbers
from ..table.strings import strings, tidy_one
from ..wording import quote, some
from .cohort import unused_name
from .coin import arm_at, draw_for
from .joining import joined, patient_codes, profiles
from .odds import Odds
from .record import FilePath, Record
from .start import ID_COLUMN
from .steps import Enrolment, installed_versions, now
from .unfamiliar import unfamiliar_values

LARGEST_NUMBER = 1e100


class Enrolled(NamedTuple):
    record: Record
    enrolment: Enrolment
    repeated: bool  # the patient was enrolled before, and nothing was drawn or changed


class Arrival(NamedTuple):
    """A patient whose entries have passed every check. Nothing here tells which arm they will get."""

    record: Record  # with an id column
    table: Table  # with the patient as its last row
    patient_id: str
    earlier: Enrolment | None
    notices: list[Notice]


def enrol(record: Record, patient_id: str | int, values: Mapping[str, object]) -> Enrolled:
    """Gives one patient an arm. Every covariate and stratum must be in `values`; None or "" is a missing value.

    Asking again with the same id and values gives the same answer and adds nothing.
    """
    arrival = check_arrival(record, patient_id, values)
    if arrival.earlier:
        return Enrolled(record, arrival.earlier, repeated=True)
    record, row, arms = arrival.record, record.table.rows, record.design.arms
    probabilities, notices = Odds(arrival.table, record.design).of_next(record.arm_of_row)
    draw = draw_for(record.coin_key, row)
    arm = arm_at(draw, probabilities)
    enrolment = Enrolment(
        start=row,
        time=now(),
        versions=installed_versions(),
        patient_id=arrival.patient_id,
        arm=arms[arm],
        probabilities=dict(zip(arms, probabilities.tolist(), strict=True)),
        draw=draw,
        notices=(*arrival.notices, *notices),
    )
    arm_of_row, history = np.append(record.arm_of_row, arm), (*record.history, enrolment)
    return Enrolled(replace(record, table=arrival.table, arm_of_row=arm_of_row, history=history), enrolment, False)


def enrol_in_file(path: FilePath, patient_id: str | int, values: Mapping[str, object]) -> Enrolled:
    """`enrol` on a saved run, in turn with other programs. The arm is on the disk before it is returned."""
    with locked(path):
        enrolled = enrol(Record.open(path), patient_id, values)
        if not enrolled.repeated:
            write_atomically(path, enrolled.record.to_bytes())
    return enrolled


def check_arrival(record: Record, patient_id: str | int, values: Mapping[str, object]) -> Arrival:
    record = _with_id_column(record)
    id_column, rows = str(record.design.id_column), record.table.rows
    cells = _cells(record, patient_id, values)
    row = table_from_frame(pd.DataFrame([cells]), "enrolment")
    source_rows = np.array([record.table.source_rows.max(initial=0) + 1])
    slots = {name: replace(slot, source_rows=source_rows) for name, slot in row.slots.items()}
    table = joined(record, replace(row, source_rows=source_rows, slots=slots))
    ids = patient_codes(table, id_column, rows)
    if ids[-1] < 0:
        raise EvenArmsError("Give the patient's id. It is what keeps anyone from being enrolled twice.")
    notices = _check_values(record, table, cells)
    same = np.flatnonzero(ids[:rows] == ids[-1])
    earlier = _earlier_enrolment(record, table, int(same[0]), cells[id_column]) if len(same) else None
    return Arrival(record, table, tidy_one(cells[id_column]), earlier, notices)


def _with_id_column(record: Record) -> Record:
    if record.design.id_column is not None:
        return record
    name = unused_name(record.table, ID_COLUMN)
    table = record.table.with_column(name, [""] * record.table.rows).with_edits({name: ColumnEdit(type="identifier")})
    return replace(record, table=table, design=replace(record.design, id_column=name))


def _cells(record: Record, patient_id: object, values: Mapping[str, object]) -> dict[str, str]:
    table, design, id_column = record.table, record.design, str(record.design.id_column)

    def text(value: object) -> str:
        return series_text(pd.Series([value], dtype=object))[0].as_py().strip()

    given = {id_column: text(patient_id)}
    for name, value in dict(values).items():
        if given.setdefault(real := table.resolve(name), text(value)) != text(value):
            raise EvenArmsError(f"{quote(real)} is given twice, with different values. Give it once.")
    if absent := [quote(name) for name in (*(design.covariates or ()), *design.rules.strata) if name not in given]:
        raise EvenArmsError(
            f"No value was given for {some(list(dict.fromkeys(absent)))}. Give each one, or leave it empty "
            "to say that it is missing."
        )
    for rule, several in ((design.rules.assigned, False), (design.rules.allowed, True)):
        if rule and arms_in_cell(given.get(rule, ""), design.arms, several) is None:
            hint = " Separate several with semicolons." if several else ""
            raise EvenArmsError(
                f"{quote(rule)} says {quote(given[rule])}, but the arms are called {', '.join(design.arms)}.{hint}"
            )
    return {name: given.get(name, "") for name in table.names}


def _check_values(record: Record, table: Table, cells: dict[str, str]) -> list[Notice]:
    """An arm cannot be taken back, so what a whole table only warns about is refused here."""
    design, notices = record.design, []
    for name in dict.fromkeys((*(design.covariates or ()), *design.rules.strata)):
        is_covariate, typed = name in (design.covariates or ()), quote(cells[name])
        column = table.column(name) if is_covariate else grouping_column(table, name)
        if column.type == "number" and "," in cells[name] and parse_numbers(strings([cells[name]])).ambiguous[0]:
            whole, decimal = cells[name].replace(",", ""), cells[name].replace(",", ".") + "0"
            raise EvenArmsError(f"{typed} in {quote(name)} can be read in two ways. Write {whole} or {decimal}.")
        if column.needs_date_order:
            raise EvenArmsError(f"{typed} in {quote(name)} can be read in two ways. Write the date as 2024-12-31.")
        if len(column.odd_cells) and column.odd_cells[-1].row == table.source_rows[-1]:
            raise EvenArmsError(f"{typed} in {quote(name)} is not a {column.type}. Correct it, or leave it empty.")
        if column.missing[-1]:
            fixed = design.rules.assigned and arms_in_cell(cells[design.rules.assigned], design.arms, False)
            if is_covariate and design.missing == "exclude" and not fixed:
                raise EvenArmsError(
                    f"This trial gives no arm to a patient with a missing covariate. Give {quote(name)}."
                )
            notices.append(Notice(f"{quote(name)} is missing. Being missing is balanced like a covariate.", "warning"))
        elif column.type == "number" and abs(column.numbers[-1]) > LARGEST_NUMBER:
            raise EvenArmsError(f"{typed} in {quote(name)} is too large. Correct it.")
    return notices + unfamiliar_values(table, record.table.rows, design)


def _earlier_enrolment(record: Record, table: Table, row: int, patient_id: str) -> Enrolment:
    enrolment = next((step for step in record.enrolments if step.start == row), None)
    profile, arm = profiles(table, record.design), record.arm_of_row[row]
    if enrolment and profile[row] == profile[-1]:
        return enrolment
    where = f"in arm {record.design.arms[arm]}" if arm >= 0 else "as an excluded row"
    differs = "" if profile[row] == profile[-1] else ", with other values"
    raise EvenArmsError(
        f"{quote(patient_id)} is in the trial already, {where}{differs}. Nothing was changed. "
        "If this is another patient, give them an id of their own."
    )
