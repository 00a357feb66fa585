"""Validates one patient's entries before they are randomised or corrected."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..allocation.design import Design, quoted
from ..allocation.rules import arms_in_cell, group_codes, grouping_column
from ..arguments import wrong_argument
from ..covariates.extras import variables_of
from ..errors import EvenArmsError, Notice
from ..table import Column, ColumnEdit, Table, table_from_frame
from ..table.frames import series_text
from ..table.notation.numerals import parse_numbers
from ..table.strings import strings, tidy_one
from ..wording import quote, some
from .cohort import unused_name
from .joining import joined, patient_codes, profiles
from .methods.rules import DisclosureError
from .plausibility import plausibility_notices
from .record import Record
from .start import ID_COLUMN
from .steps import Enrolment

MAX_MAGNITUDE = 1e100
ALREADY_ENROLLED = (
    "{} is already in the trial{}. Nothing was changed. If this is a different patient, give them a unique id."
)


class Arrival(NamedTuple):
    """A patient whose entries have passed every check. Nothing here reveals their future arm."""

    record: Record  # with an id column
    table: Table  # with the patient as its last row
    patient_id: str
    earlier: Enrolment | None
    notices: list[Notice]


def check_arrival(
    record: Record, patient_id: str | int, values: Mapping[str, object], redacted: bool = False
) -> Arrival:
    """If `redacted`, no notice quotes an earlier patient's values."""
    record = _with_id_column(record)
    id_column = str(record.design.id_column)
    rows = record.table.rows
    cells = _cells(record, patient_id, values)
    table = with_row(record, cells)
    ids = patient_codes(table, id_column, rows)
    if ids[-1] < 0:
        raise EvenArmsError("Give the patient's id. It prevents a patient from being enrolled twice.")
    if record.design.cluster_trial and group_codes(table, together := record.design.rules.together)[-1] < 0:
        raise EvenArmsError(
            f"In a cluster trial the cluster determines the arm. Give this patient's {quoted(together)}."
        )
    notices = check_values(record, table, cells, balanced_columns(record))
    notices += plausibility_notices(table, rows, record.design, redacted)
    same = np.flatnonzero(ids[:rows] == ids[-1])
    earlier = _earlier_enrolment(record, table, int(same[0]), cells[id_column]) if len(same) else None
    return Arrival(record, table, tidy_one(cells[id_column]), earlier, notices)


def balanced_columns(record: Record) -> list[str]:
    return list(dict.fromkeys((*(record.design.covariates or ()), *record.design.rules.strata)))


def correctable_columns(record: Record) -> list[str]:
    """Excludes the columns of hard constraints, where a change could make an existing assignment violate one."""
    constrained = replace(record.design.rules, strata=()).columns
    return [name for name in balanced_columns(record) if name not in constrained]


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
    if absent := [quote(name) for name in balanced_columns(record) if name not in (*given, *parts)]:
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


def check_values(record: Record, table: Table, cells: Mapping[str, str], names: Iterable[str]) -> list[Notice]:
    """Checks the table's last row. An assignment is irreversible, so what is a warning for a table is an error here."""
    design = record.design
    notices = []
    for name in names:
        column = table.column(name) if name in (design.covariates or ()) else grouping_column(table, name)
        entry = f"{quote(cells[name] or cells.get(table.slots[name].origin[0], ''))} in {quote(name)}"
        _check_readable(column, cells[name], table.source_rows[-1], entry)
        if len(column.stand_ins) and column.stand_ins[-1].row == table.source_rows[-1]:
            notices.append(Notice(f"{entry} is treated as {column.levels[column.codes[-1]]}."))
        if column.missing[-1]:
            notices.append(_missing_value_notice(design, name, cells))
    variables_of(table, design.covariates or (), design.terms)  # refuses a value that has no logarithm
    return notices


def _check_readable(column: Column, text: str, source_row: int, entry: str) -> None:
    if column.type == "number" and "," in text and parse_numbers(strings([text])).ambiguous[0]:
        raise EvenArmsError(
            f"{entry} can be read in two ways. Write {text.replace(',', '')} or {text.replace(',', '.')}0."
        )
    if column.needs_date_order:
        raise EvenArmsError(f"{entry} can be read in two ways. Write the date as 2024-12-31.")
    if len(column.odd_cells) and column.odd_cells[-1].row == source_row:
        raise EvenArmsError(f"{entry} is not a {column.type}. Correct it, or leave it empty.")
    if column.type == "number" and not column.missing[-1] and abs(column.numbers[-1]) > MAX_MAGNITUDE:
        raise EvenArmsError(f"{entry} is too large. Correct it.")


def _missing_value_notice(design: Design, name: str, cells: Mapping[str, str]) -> Notice:
    """Raises instead if the design excludes such patients."""
    preassigned = design.rules.assigned and arms_in_cell(cells[design.rules.assigned], design.arms, False)
    if name in (design.covariates or ()) and design.missing == "exclude" and not preassigned:
        raise EvenArmsError(f"This trial excludes patients with a missing covariate. Give a value for {quote(name)}.")
    return Notice(f"{quote(name)} is missing. Missing values are also balanced between the arms.", "warning")


def _earlier_enrolment(record: Record, table: Table, row: int, patient_id: str) -> Enrolment:
    enrolment = next((step for step in record.enrolments if step.start == row), None)
    profile = profiles(table, record.design)
    arm = record.arm_of_row[row]
    if enrolment and profile[row] == profile[-1]:
        return enrolment
    where = f"in arm {record.design.arms[arm]}" if arm >= 0 else "as an excluded row"
    differs = "" if profile[row] == profile[-1] else ", with different values"
    raise DisclosureError(
        ALREADY_ENROLLED.format(quote(patient_id), f", {where}{differs}"), already_enrolled(patient_id)
    )


def already_enrolled(patient_id: str) -> str:
    return ALREADY_ENROLLED.format(quote(patient_id), "")
