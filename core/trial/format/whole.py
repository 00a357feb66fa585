"""A record's content to a document and back."""

import re
from dataclasses import asdict

import numpy as np

from ...table.saving import table_from_dict, table_to_dict
from ..content import Origin, RecordContent
from ..steps import Batch, Step
from .batch import read_batch, write_batch
from .design import read_design, write_design
from .document import FORMAT, VERSION, Document, digest_of
from .enrolment import read_enrolment, write_enrolment
from .fields import Fields
from .migration import migrated


def to_document(record: RecordContent) -> Document:
    names = np.array([*record.design.arms, None], dtype=object)
    origin = record.migrated_from
    document = {
        "format": FORMAT,
        "version": VERSION,
        "migrated_from": origin and asdict(origin),
        "design": write_design(record.design),
        "coin_key": record.coin_key,
        "history": [write_batch(step) if isinstance(step, Batch) else write_enrolment(step) for step in record.history],
        "allocation": names[record.arm_of_row].tolist(),
        "table": table_to_dict(record.table),
    }
    return {**document, "digest": digest_of(document)}


def from_document(document: Document) -> RecordContent:
    """Of any version. Checks every field, but not the digest, which is that of the file as it was written."""
    top = Fields(migrated(document))
    if top.one("version", int) != VERSION:
        top.refuse("version")
    table = table_from_dict(top.one("table", dict))
    design = read_design(top.part("design"), table)
    number = {name: arm for arm, name in enumerate((None, *design.arms), start=-1)}
    try:
        arm_of_row = np.array([number[name] for name in top.one("allocation", list)], dtype=np.int64)
    except (KeyError, TypeError):
        top.refuse("allocation")
    if len(arm_of_row) != table.rows:
        top.refuse("allocation")
    if not re.fullmatch("[0-9a-f]{32}", key := top.one("coin_key", str)):
        top.refuse("coin_key")

    history: list[Step] = []
    start = 0
    for fields in top.parts("history"):
        kind = fields.choice("kind", "enrolment", "wave" if start else "run")
        history.append(
            read_enrolment(fields, start, design)
            if kind == "enrolment"
            else read_batch(fields, start, design, arm_of_row)
        )
        start = history[-1].stop
    if start != table.rows:
        top.refuse("history")
    return RecordContent(table, design, arm_of_row, tuple(history), key, _origin(top))


def _origin(top: Fields) -> Origin | None:
    if top.is_null("migrated_from"):
        return None
    fields = top.part("migrated_from")
    return Origin(fields.one("version", int), fields.one("digest", str), fields.one("steps", int))
