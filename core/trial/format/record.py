"""Converts a record to and from its JSON document, which holds the table and design before any amendment."""

import re
from dataclasses import asdict

import numpy as np

from ...allocation.design import Design
from ...arrays import Ints
from ...stored_fields import Fields
from ...table import Table
from ...table.column_roles.unit import unit_line
from ..content import Origin, RecordContent
from ..methods.settings import LEGACY_COIN, Period
from ..steps import ArmAdded, Batch, Correction, Enrolment, Step
from ..timeline import Concurrent, before, period_after, shifted, with_arm, with_cells
from .batch import read_batch, write_batch
from .design import (
    read_access,
    read_design,
    read_method,
    read_valid_values,
    write_access,
    write_design,
    write_method,
    write_valid_values,
)
from .document import FORMAT, VERSION, Document, digest_of
from .migration import migrated
from .steps import KINDS, read_amendment, read_enrolment, write_amendment, write_enrolment


def to_document(record: RecordContent) -> Document:
    names = np.array([*record.design.arms, None], dtype=object)
    origin = record.migrated_from
    begun = before(record, 0)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "migrated_from": origin and asdict(origin),
        "migrated_again": [asdict(each) for each in record._migrated_again],
        "unit": unit_line(record.table, record.design.id_column),  # for people who open the file; never read back
        "design": write_design(begun.design),
        "method": write_method(record.first_method),
        "access": write_access(record.access),
        "coin_key": record.coin_key,
        "coded_by_position": record._coded_by_position,
        "coded_with_site_from": record._coded_with_site_from,
        "valid_values": write_valid_values(record._first_valid_values),
        "history": [write_step(step) for step in record.history],
        "allocation": names[record.arm_of_row].tolist(),
        "table": begun.table.to_dict(),
    }
    return {**document, "digest": digest_of(document)}


def write_step(step: Step) -> Document:
    if isinstance(step, Enrolment):
        return write_enrolment(step)
    return write_batch(step) if isinstance(step, Batch) else write_amendment(step)


def from_document(document: Document) -> RecordContent:
    """Reads any version. Validates every field but the digest, which applies to the file before migration."""
    top = Fields(migrated(document))
    if top.one("version", int) != VERSION:
        top.refuse("version")
    table = Table.from_dict(top.one("table", dict))
    design = read_design(top.part("design"), table)
    steps = top.parts("history")
    method = read_method(top.part("method"), design)
    added = [step.one("arm", str) for step in steps if step.values.get("kind") == "arm_added"]
    arm_of_row = _allocation(top, (*design.arms, *added), table.rows)
    if not re.fullmatch("[0-9a-f]{32}", key := top.one("coin_key", str)):
        top.refuse("coin_key")
    history, design = _history(steps, table, design, Period(method, tuple(range(len(design.arms)))), arm_of_row)
    if (history[-1].stop if history else 0) != table.rows:
        top.refuse("history")
    table = _corrected(table, history, steps)
    access = read_access(top.part("access"))
    origin = None if top.is_null("migrated_from") else _origin(top.part("migrated_from"))
    again = tuple(map(_origin, top.parts("migrated_again")))
    if ((by_position := top.optional("coded_by_position", int)) or 0) > table.rows:
        top.refuse("coded_by_position")
    with_site = top.optional("coded_with_site_from", int)
    valid = read_valid_values(top.part("valid_values"), design)
    return RecordContent(
        table, design, arm_of_row, tuple(history), key, method, access, origin, again, by_position, valid, with_site
    )


def _allocation(top: Fields, arms: tuple[str, ...], rows: int) -> Ints:
    number = {name: arm for arm, name in enumerate((None, *arms), start=-1)}
    try:
        arm_of_row = np.array([number[name] for name in top.one("allocation", list)], dtype=np.int64)
    except (KeyError, TypeError):
        top.refuse("allocation")
    return arm_of_row if len(arm_of_row) == rows else top.refuse("allocation")


def _history(
    steps: list[Fields], table: Table, design: Design, period: Period, arm_of_row: Ints
) -> tuple[list[Step], Design]:
    history: list[Step] = []
    period.check(design)
    for fields in steps:
        start = history[-1].stop if history else 0
        kind = fields.choice("kind", "enrolment", "wave" if start else "run", *KINDS.values())
        if kind == "enrolment":
            history.append(enrolment := read_enrolment(fields, start, design))
            if (enrolment.virtual_arm is None) != (period.method.name == LEGACY_COIN):
                fields.refuse("virtual_arm")
        elif kind in ("run", "wave"):
            view = Concurrent(design, period)
            first = period.first_row
            history.append(shifted(read_batch(fields, start - first, view.design, view.arms(arm_of_row)), first))
        else:
            history.append(amendment := read_amendment(fields, start, table, design, period))
            if isinstance(amendment, ArmAdded):
                design = with_arm(design, amendment.arm, amendment.share)
                fields.choice("arm", design.arms[-1])
            period = period_after(period, amendment, design.arms)
            period.check(design)
    return history, design


def _corrected(table: Table, history: list[Step], steps: list[Fields]) -> Table:
    cells: dict[tuple[str, int], str] = {}
    for step, fields in zip(history, steps, strict=True):
        if isinstance(step, Correction):
            if cells.get((step.column, step.row), table.cells[step.column].iloc[step.row]) != step.old:
                fields.refuse("old")
            cells[step.column, step.row] = step.new
    return with_cells(table, cells)


def _origin(fields: Fields) -> Origin:
    return Origin(fields.one("version", int), fields.one("digest", str), fields.one("steps", int))
