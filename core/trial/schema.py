"""Writes format version 1, field by field. docs/record.md describes it; no field may change its meaning."""

import hashlib
import json
import string
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from ..allocation.design import Design
from ..errors import EvenArmsError, Notice
from ..solver.settings import Settings
from ..table.saving import table_to_dict
from .content import RecordContent
from .steps import Batch, Enrolment

FORMAT = "evenarms-record"
VERSION = 1
ARM_LETTERS = (string.digits + string.ascii_letters).encode()
EDITED = "The saved run was changed after it was written: its content no longer matches its digest."

Document = dict[str, Any]


def to_document(record: RecordContent) -> Document:
    names = np.array([*record.design.arms, None], dtype=object)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "design": _design(record.design),
        "coin_key": record.coin_key,
        "history": [_batch(step) if isinstance(step, Batch) else _enrolment(step) for step in record.history],
        "allocation": names[record.arm_of_row].tolist(),
        "table": table_to_dict(record.table),
    }
    return {**document, "digest": digest_of(document)}


def digest_of(document: Document) -> str:
    content = {key: value for key, value in document.items() if key != "digest"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def digest_holds(document: Document) -> bool:
    return document.get("digest") == digest_of(document)


def serialise(document: Document) -> bytes:
    """A line for each top-level field and each step, so that a new enrolment shows as a new line."""

    def text(key: str, value: Any) -> str:
        if key == "history" and value:
            return "[\n  " + ",\n  ".join(json.dumps(step, allow_nan=False) for step in value) + "\n ]"
        return json.dumps(value, allow_nan=False)

    return ("{\n" + ",\n".join(f' "{key}": {text(key, value)}' for key, value in document.items()) + "\n}\n").encode()


def parse(data: bytes) -> Document:
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats, parse_constant=_refuse)
    except (ValueError, RecursionError):
        if FORMAT.encode() in data[:200]:
            raise EvenArmsError("The saved run is damaged or cut short. Open another copy of the file.") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise EvenArmsError("This is not a saved run. Choose the .json file that EvenArms saved.")
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise EvenArmsError(f"This run was saved by a newer EvenArms (format {version}). Update EvenArms to open it.")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    """Readers disagree on which of two equal keys counts, so one could hide from the digest."""
    found = dict(pairs)
    return found if len(found) == len(pairs) else _refuse("a repeated key")


def _refuse(what: str) -> NoReturn:
    raise ValueError(what)


def _design(design: Design) -> Document:
    balance, rules = design.balance, design.rules
    return {
        "arms": list(design.arms),
        "covariates": list(design.covariates or ()),
        "id_column": design.id_column,
        "scaling": design.scaling,
        "missing": design.missing,
        "ratio": None if balance.ratio is None else list(balance.ratio),
        "sizes": None if balance.sizes is None else list(balance.sizes),
        "tolerance": balance.tolerance,
        "free": bool(balance.free),
        "closest_sizes": bool(design.closest_sizes),
        "strata": list(rules.strata),
        "together": rules.together,
        "apart": rules.apart,
        "assigned": rules.assigned,
        "allowed": rules.allowed,
    }


def _settings(settings: Settings) -> Document:
    return {
        "seed": settings.seed,
        "effort": settings.effort,
        "slack": settings.slack,
        "gap": settings.gap,
        "time_limit": settings.time_limit,
        "solver": settings.solver,
        "method": settings.method,
        "pool": settings.pool,
    }


def _notices(notices: Iterable[Notice]) -> list[Document]:
    return [{"text": notice.text, "level": notice.level, **notice.stored_remedies()} for notice in notices]


def _batch(batch: Batch) -> Document:
    solution, spent, pool = batch.solution, batch.solution.spent, None
    if batch.pool_members is not None:
        letters = np.frombuffer(ARM_LETTERS, np.uint8)[batch.pool_members]
        pool = {"drawn": batch.pool_drawn, "members": [member.tobytes().decode() for member in letters]}
    return {
        "kind": "wave" if batch.start else "run",
        "rows": batch.stop - batch.start,
        "time": batch.time,
        "versions": dict(batch.versions),
        "input": {"name": batch.input_name, "sha256": batch.input_sha256},
        "settings": _settings(batch.settings),
        "figures": {
            "objective": float(solution.objective),
            "best_objective": float(solution.best_objective),
            "bound": float(solution.bound),
            "bound_source": solution.bound_source,
            "gap": float(batch.gap),
            "status": solution.status.value,
            "efficiency": float(batch.efficiency),
            "max_smd": float(batch.max_smd),
        },
        "spent": {
            "search_rounds": int(spent.search_rounds),
            "enumeration_rounds": int(spent.enumeration_rounds),
            "sdp_rounds": int(spent.sdp_rounds),
            "polish_rounds": int(spent.polish_rounds),
            "pool_members": int(spent.pool_members),
        },
        "search": {
            "seed": int(solution.seed),
            "solver": solution.solver,
            "stop_reason": solution.stop_reason.value,
            "nodes": int(solution.nodes),
            "sdp_nodes": int(solution.sdp_nodes),
            "steps": int(solution.steps),
            "seconds": float(solution.seconds),
            "notes": list(solution.notes),
            "progress": [
                [at.seconds, float(at.fraction), at.phase, float(at.objective), float(at.bound), int(at.nodes)]
                for at in solution.history
            ],
        },
        "pool": pool,
        "notices": _notices(batch.notices),
    }


def _enrolment(enrolment: Enrolment) -> Document:
    return {
        "kind": "enrolment",
        "time": enrolment.time,
        "id": enrolment.patient_id,
        "arm": enrolment.arm,
        "probabilities": list(enrolment.probabilities.values()),
        "draw": enrolment.draw,
        "notices": _notices(enrolment.notices),
        "versions": dict(enrolment.versions),
    }
