"""Reads format version 1, checking the type and range of every field."""

import math
import re
from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

from ..allocation.design import Design, Rules
from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..problem.balance import Balance
from ..remedies import Remedy
from ..solver.result import Progress, Solution, Spent, Status, StopReason
from ..solver.settings import Settings
from ..table import Table
from ..table.saving import table_from_dict
from .content import RecordContent
from .schema import ARM_LETTERS, VERSION, Document
from .steps import Batch, Enrolment, Step

_T = TypeVar("_T")
_PROGRESS = ("seconds", "fraction", "phase", "objective", "bound", "nodes")
_SPENT = ("search_rounds", "enumeration_rounds", "sdp_rounds", "polish_rounds", "pool_members")


class _Fields:
    """One JSON object, which knows its place in the file. Numbers are never negative in this format."""

    def __init__(self, values: Mapping[str, Any], place: str = "") -> None:
        self.values, self.place = values, place

    def refuse(self, key: str) -> NoReturn:
        raise EvenArmsError(
            f"The saved run is damaged: “{self.place}{key}” is missing or not valid. Open another copy of the file."
        )

    def _checked(self, key: str, value: Any, kind: type[_T]) -> _T:
        if kind is float and type(value) is int and abs(value) < 2**63:
            value = float(value)
        if type(value) is not kind or (isinstance(value, int | float) and not 0 <= value < math.inf):
            self.refuse(key)
        return value

    def one(self, key: str, kind: type[_T]) -> _T:
        return self._checked(key, self.values.get(key), kind)

    def is_null(self, key: str) -> bool:
        return self.values.get(key, "absent") is None

    def optional(self, key: str, kind: type[_T]) -> _T | None:
        return None if self.is_null(key) else self.one(key, kind)

    def many(self, key: str, kind: type[_T]) -> tuple[_T, ...]:
        return tuple(self._checked(key, value, kind) for value in self.one(key, list))

    def choice(self, key: str, *allowed: str) -> Any:
        return self.values[key] if self.one(key, str) in allowed else self.refuse(key)

    def part(self, key: str) -> "_Fields":
        return _Fields(self.one(key, dict), f"{self.place}{key}.")

    def parts(self, key: str) -> list["_Fields"]:
        return [_Fields(each, f"{self.place}{key}[{at}].") for at, each in enumerate(self.many(key, dict))]


def from_document(document: Document) -> RecordContent:
    top = _Fields(document)
    if top.one("version", int) != VERSION:
        top.refuse("version")
    table = table_from_dict(top.one("table", dict))
    design = _design(top.part("design"), table)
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
            _enrolment(fields, start, design) if kind == "enrolment" else _batch(fields, start, design, arm_of_row)
        )
        start = history[-1].stop
    if start != table.rows:
        top.refuse("history")
    return RecordContent(table, design, arm_of_row, tuple(history), key)


def _design(fields: _Fields, table: Table) -> Design:
    balance = Balance(
        None if fields.is_null("ratio") else fields.many("ratio", float),
        None if fields.is_null("sizes") else fields.many("sizes", int),
        fields.one("tolerance", int),
        fields.one("free", bool),
    )
    named = (fields.optional(key, str) for key in ("together", "apart", "assigned", "allowed"))
    design = Design(
        arms=fields.many("arms", str),
        covariates=fields.many("covariates", str),
        id_column=fields.optional("id_column", str),
        balance=balance,
        scaling=fields.choice("scaling", "whitened", "standardized", "unit-ball", "raw"),
        missing=fields.choice("missing", "impute", "exclude"),
        rules=Rules(fields.many("strata", str), *named),
        closest_sizes=fields.one("closest_sizes", bool),
    )
    balance.shares(len(design.arms))
    columns = {*(design.covariates or ()), *design.rules.columns, design.id_column} - {None}
    if not design.covariates or not columns <= set(table.names):
        fields.refuse("covariates")
    return design


def _versions(fields: _Fields) -> dict[str, str]:
    versions = fields.part("versions")
    return {name: versions.one(name, str) for name in versions.values}


def _notices(fields: _Fields) -> tuple[Notice, ...]:
    return tuple(
        Notice(n.one("text", str), n.choice("level", "info", "warning"), None, _remedies(n))
        for n in fields.parts("notices")
    )


def _remedies(notice: _Fields) -> tuple[Remedy, ...]:
    names = notice.many("remedies", str) if "remedies" in notice.values else []
    if not set(names) <= set(Remedy.__members__):
        notice.refuse("remedies")
    return tuple(Remedy[name] for name in names)


def _enrolment(fields: _Fields, start: int, design: Design) -> Enrolment:
    probabilities = fields.many("probabilities", float)
    if len(probabilities) != len(design.arms):
        fields.refuse("probabilities")
    if design.id_column is None:
        fields.refuse("id")
    return Enrolment(
        start=start,
        time=fields.one("time", str),
        versions=_versions(fields),
        patient_id=fields.one("id", str),
        arm=fields.choice("arm", *design.arms),
        probabilities=dict(zip(design.arms, probabilities, strict=True)),
        draw=fields.one("draw", float),
        notices=_notices(fields),
    )


def _batch(fields: _Fields, start: int, design: Design, arm_of_row: Ints) -> Batch:
    stop = start + fields.one("rows", int)
    if not start < stop <= len(arm_of_row):
        fields.refuse("rows")
    arm_of = arm_of_row[:stop][arm_of_row[:stop] >= 0]
    figures, source = fields.part("figures"), fields.part("input")
    members, drawn = (None, 0) if fields.is_null("pool") else _pool(fields.part("pool"), len(arm_of), len(design.arms))
    return Batch(
        start=start,
        stop=stop,
        time=fields.one("time", str),
        versions=_versions(fields),
        input_name=source.one("name", str),
        input_sha256=source.one("sha256", str),
        settings=_settings(fields.part("settings")),
        solution=_solution(fields, arm_of),
        gap=figures.one("gap", float),
        efficiency=figures.one("efficiency", float),
        max_smd=figures.one("max_smd", float),
        pool_members=members,
        pool_drawn=drawn,
        notices=_notices(fields),
    )


def _settings(fields: _Fields) -> Settings:
    return Settings(
        slack=fields.one("slack", float),
        effort=fields.one("effort", float),
        gap=fields.one("gap", float),
        time_limit=fields.optional("time_limit", float),
        seed=fields.one("seed", int),
        solver=fields.choice("solver", "auto", "mosek", "clarabel"),
        method=fields.choice("method", "full", "paper"),
        pool=fields.optional("pool", int),
    )


def _solution(fields: _Fields, arm_of: Ints) -> Solution:
    figures, spent, search = fields.part("figures"), fields.part("spent"), fields.part("search")
    return Solution(
        arm_of=arm_of,
        objective=figures.one("objective", float),
        best_objective=figures.one("best_objective", float),
        bound=figures.one("bound", float),
        bound_source=figures.one("bound_source", str),
        status=Status(figures.choice("status", *Status)),
        stop_reason=StopReason(search.choice("stop_reason", *StopReason)),
        nodes=search.one("nodes", int),
        sdp_nodes=search.one("sdp_nodes", int),
        steps=search.one("steps", int),
        spent=Spent(**{key: spent.one(key, int) for key in _SPENT}),
        seed=search.one("seed", int),
        seconds=search.one("seconds", float),
        solver=search.choice("solver", "mosek", "clarabel"),
        history=tuple(_progress(row, search.place) for row in search.many("progress", list)),
        notes=search.many("notes", str),
    )


def _progress(row: list[Any], place: str) -> Progress:
    at = _Fields(dict(zip(_PROGRESS, row, strict=False)), f"{place}progress.")
    return Progress(
        seconds=at.one("seconds", float),
        fraction=at.one("fraction", float),
        phase=at.one("phase", str),
        objective=at.one("objective", float),
        bound=at.one("bound", float),
        nodes=at.one("nodes", int),
    )


def _pool(fields: _Fields, patients: int, arms: int) -> tuple[Ints, int]:
    texts, drawn = fields.many("members", str), fields.one("drawn", int)
    if not all(len(text) == patients and text.isascii() for text in texts):
        fields.refuse("members")
    if drawn >= len(texts):
        fields.refuse("drawn")
    number = np.full(256, -1, dtype=np.int8)
    number[list(ARM_LETTERS[:arms])] = np.arange(arms)
    members: Any = number[np.frombuffer("".join(texts).encode(), np.uint8)].reshape(len(texts), patients)
    if (members < 0).any():
        fields.refuse("members")
    return members, drawn
