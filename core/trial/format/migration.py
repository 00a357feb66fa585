"""Migration of a saved run from each format version to the next."""

from copy import deepcopy
from typing import Any

from ...stored_fields import Fields
from ...table.serialisation import EDITION_1_RULES
from ..methods.settings import LEGACY_COIN
from .document import Document

# The fields that version 2 added, with their values for a version 1 file. A nested dictionary extends an existing part.
NEW_IN_DESIGN: Document = {"criterion": "worst-case", "terms": [], "weights": [], "limits": [], "cluster_trial": False}
NEW_AT_TOP_LEVEL: Document = {
    "method": {"name": LEGACY_COIN, "bias": 0.6, "block_sizes": [], "cuts": {}},
    "access": {"blinded": False, "passphrase": None, "recruiter_passphrase": None, "choices": {}},
}
NEW_IN_ENROLMENT: Document = {"virtual_arm": None}
NEW_IN_BATCH: Document = {"spent": {"pool_rounds": 0}, "real_draw": None, "exploring": False}
NEW_IN_POOL: Document = {"source": "independent", "permitted": None, "encoding": "letters"}
NEW_IN_TABLE: Document = {"file_rows": None}
NEW_IN_EACH_COLUMN: Document = {"rules": EDITION_1_RULES, "edit": {"split": None}}

# Likewise for version 3: the top level, and each kind of step.
VERSION_3: Document = {
    "version": 3,
    "coded_by_position": None,
    "coded_with_site_from": None,
    "valid_values": {"ranges": {}, "levels": {}},
}
VERSION_3_BATCH: Document = {
    "settings": {"min_dimension": 0.0},
}
VERSION_3_STEPS: dict[str, Document] = {"enrolment": {"reentry": None}, "run": VERSION_3_BATCH, "wave": VERSION_3_BATCH}


def migrated(document: Document) -> Document:
    """A copy in the current version. It records the original digest, which users may have lodged with a third party.

    Damaged parts are passed through, to be reported when the copy is read.
    """
    top = Fields(document)
    version = top.one("version", int)
    if version not in (1, 2):
        return document
    origin = {"version": version, "digest": document.get("digest"), "steps": len(top.many("history", dict))}
    is_first = version == 1 or top.is_null("migrated_from")
    origins: Document = {"migrated_from": origin, "migrated_again": []} if is_first else {"migrated_again": [origin]}
    return {**from_version_2(from_version_1(document) if version == 1 else document), **origins}


def from_version_1(document: Document) -> Document:
    top = Fields(document)
    table = top.part("table")
    columns = [_completed(column, NEW_IN_EACH_COLUMN) for column in table.many("columns", dict)]
    return {
        **document,
        **deepcopy(NEW_AT_TOP_LEVEL),
        "version": 2,
        "design": _completed(document.get("design"), NEW_IN_DESIGN),
        "history": [_step(step) for step in top.many("history", dict)],
        "table": _completed({**table.values, "columns": columns}, NEW_IN_TABLE),
    }


def _step(step: Document) -> Any:
    if step.get("kind") == "enrolment":
        return _completed(step, NEW_IN_ENROLMENT)
    if "pool" in step:
        step = {**step, "pool": _completed(step["pool"], NEW_IN_POOL)}
    return _completed(step, NEW_IN_BATCH)


def from_version_2(document: Document) -> Document:
    steps = Fields(document).many("history", dict)
    history = [_completed(step, VERSION_3_STEPS.get(str(step.get("kind")), {})) for step in steps]
    return _completed({**document, "history": history}, VERSION_3)


def _completed(part: Any, new: Document) -> Any:
    if not isinstance(part, dict):
        return part
    return {**part, **{key: _new_value(part, key, value) for key, value in new.items()}}


def _new_value(part: Document, key: str, value: Any) -> Any:
    return _completed(part[key], value) if key in part and isinstance(value, dict) else deepcopy(value)
