"""Brings a document of version 1 up to version 2. Each part names its own new fields."""

from copy import deepcopy
from typing import Any

from ...stored_fields import Fields
from . import access, batch, design, enrolment, method, pool, settings, table
from .document import Document


def migrated(document: Document) -> Document:
    """A copy in the present version, which keeps the digest that users may have lodged. Reading it finds any damage."""
    top = Fields(document)
    if top.one("version", int) != 1:
        return document
    history = [_step(step) for step in top.many("history", dict)]
    old_table = top.part("table")
    columns = [_completed(column, table.NEW_IN_EACH_COLUMN) for column in old_table.many("columns", dict)]
    return {
        **document,
        "version": 2,
        "migrated_from": {"version": 1, "digest": document.get("digest"), "steps": len(history)},
        "design": _completed(document.get("design"), design.NEW_IN_VERSION_2),
        "method": deepcopy(method.OF_VERSION_1),
        "access": deepcopy(access.OF_VERSION_1),
        "history": history,
        "table": _completed({**old_table.values, "columns": columns}, table.NEW_IN_VERSION_2),
    }


def _step(step: Document) -> Any:
    if step.get("kind") == "enrolment":
        return _completed(step, enrolment.NEW_IN_VERSION_2)
    parts = {"settings": settings.NEW_IN_VERSION_2, "pool": pool.NEW_IN_VERSION_2}
    step = {**step, **{key: _completed(step[key], new) for key, new in parts.items() if key in step}}
    return _completed(step, batch.NEW_IN_VERSION_2)


def _completed(part: Any, new: Document) -> Any:
    if not isinstance(part, dict):
        return part
    return {**part, **{key: _new_value(part, key, value) for key, value in new.items()}}


def _new_value(part: Document, key: str, value: Any) -> Any:
    return _completed(part[key], value) if key in part and isinstance(value, dict) else deepcopy(value)
