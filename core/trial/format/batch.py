"""A step of kind `run` or `wave`: its settings, figures and search."""

import math
import re
from typing import Any

from ...allocation.design import Design
from ...allocation.stamp import ReplacedRandomisation, Stamp
from ...arrays import Ints
from ...solver.randomisation.candidates import PoolSource
from ...solver.result import Progress, Solution, Spent, Status, StopReason
from ...solver.settings import Settings
from ...stored_fields import Fields
from ..steps import Batch
from .document import Document
from .pool import read_pool, write_pool
from .steps import write_notices

_PROGRESS = ("seconds", "fraction", "phase", "objective", "bound", "nodes")
_SPENT = ("search_rounds", "enumeration_rounds", "sdp_rounds", "polish_rounds", "pool_members", "pool_rounds")


def write_batch(batch: Batch) -> Document:
    solution = batch.solution
    spent = batch.solution.spent
    return {
        "kind": "wave" if batch.start else "run",
        "rows": batch.stop - batch.start,
        "time": batch.time,
        "versions": dict(batch.versions),
        "input": {"name": batch.input_name, "sha256": batch.input_sha256},
        "settings": write_settings(batch.settings),
        "figures": {
            "objective": float(solution.objective),
            "best_objective": float(solution.best_objective),
            "bound": float(solution.bound),
            "bound_source": solution.bound_source,
            "gap": _or_null(batch.gap),
            "status": solution.status.value,
            "efficiency": _or_null(batch.efficiency),
            "max_smd": float(batch.max_smd),
        },
        "spent": {
            "search_rounds": int(spent.search_rounds),
            "enumeration_rounds": int(spent.enumeration_rounds),
            "sdp_rounds": int(spent.sdp_rounds),
            "polish_rounds": int(spent.polish_rounds),
            "pool_members": int(spent.pool_members),
            "pool_rounds": int(spent.pool_rounds),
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
        "pool": write_pool(batch),
        "real_draw": batch.stamp and batch.stamp.summary(),
        "exploring": batch.exploring,
        "notices": write_notices(batch.notices),
    }


def _or_null(figure: float) -> float | None:
    return None if math.isnan(figure) else float(figure)


def _stamp(fields: Fields) -> Stamp:
    replaced = tuple(
        ReplacedRandomisation(each.one("time", str), each.one("fingerprint", str), each.one("reason", str))
        for each in fields.parts("replaced")
    )
    if not re.fullmatch("[0-9A-F]+", fingerprint := fields.one("fingerprint", str)):  # it goes into file names
        fields.refuse("fingerprint")
    return Stamp(fields.one("time", str), fingerprint, replaced, fields.one("seed_chosen", bool))


def read_batch(fields: Fields, start: int, design: Design, arm_of_row: Ints) -> Batch:
    stop = start + fields.one("rows", int)
    if not start < stop <= len(arm_of_row):
        fields.refuse("rows")
    arm_of = arm_of_row[:stop][arm_of_row[:stop] >= 0]
    figures, source = fields.part("figures"), fields.part("input")
    members = None
    drawn = 0
    pool_source = PoolSource("searched")
    if not fields.is_null("pool"):
        members, drawn, pool_source = read_pool(fields.part("pool"), len(arm_of), len(design.arms))
    return Batch(
        start=start,
        stop=stop,
        time=fields.one("time", str),
        versions=fields.text_mapping("versions"),
        input_name=source.one("name", str),
        input_sha256=source.one("sha256", str),
        settings=read_settings(fields.part("settings")),
        solution=_solution(fields, arm_of),
        gap=figures.one("gap", float) if design._criterion.has_bound else math.nan,
        efficiency=figures.one("efficiency", float) if design._criterion.has_bound else math.nan,
        max_smd=figures.one("max_smd", float),
        pool_members=members,
        pool_drawn=drawn,
        pool_source=pool_source,
        stamp=None if fields.is_null("real_draw") else _stamp(fields.part("real_draw")),
        exploring=fields.one("exploring", bool),
        notices=fields.notices(),
    )


def _solution(fields: Fields, arm_of: Ints) -> Solution:
    figures = fields.part("figures")
    spent = fields.part("spent")
    search = fields.part("search")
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
        solver=search.choice("solver", "mosek", "clarabel", "none"),
        history=tuple(_progress(row, search.path) for row in search.many("progress", list)),
        notes=search.many("notes", str),
    )


def _progress(row: list[Any], place: str) -> Progress:
    at = Fields(dict(zip(_PROGRESS, row, strict=False)), f"{place}progress.")
    return Progress(
        seconds=at.one("seconds", float),
        fraction=at.one("fraction", float),
        phase=at.one("phase", str),
        objective=at.one("objective", float),
        bound=at.one("bound", float),
        nodes=at.one("nodes", int),
    )


def write_settings(settings: Settings) -> Document:
    return {
        "seed": settings.seed,
        "effort": settings.effort,
        "slack": settings.slack,
        "gap": settings.gap,
        "time_limit": settings.time_limit,
        "solver": settings.solver,
        "method": settings.method,
        "pool": settings.pool,
        "min_dimension": settings.min_dimension,
    }


def read_settings(fields: Fields) -> Settings:
    return Settings(
        slack=fields.one("slack", float),
        effort=fields.one("effort", float),
        gap=fields.one("gap", float),
        time_limit=fields.optional("time_limit", float),
        seed=fields.one("seed", int),
        solver=fields.choice("solver", "auto", "mosek", "clarabel"),
        method=fields.choice("method", "full", "paper"),
        pool=fields.optional("pool", int),
        min_dimension=fields.optional("min_dimension", float),
    )
