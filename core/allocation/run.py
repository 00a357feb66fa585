"""Runs the solver on a prepared design."""

from collections.abc import Callable
from dataclasses import replace

from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Settings
from ..solver.solve import fresh_seed, solve
from .design import Design
from .draw import draw_from_pool
from .prepare import Prepared
from .result import Allocation

WHITENED_SLACK = 0.005


def settled(settings: Settings, design: Design) -> Settings:
    """The settings with nothing left open, so that they repeat the run."""
    default_slack = WHITENED_SLACK if design.scaling == "whitened" and settings.method == "full" else 0.0
    return replace(
        settings,
        slack=default_slack if settings.slack is None else settings.slack,
        effort=settings.planned_effort,
        seed=fresh_seed() if settings.seed is None else settings.seed,
    )


def run_design(
    prepared: Prepared,
    settings: Settings,
    on_progress: Callable[[Progress], None] | None = None,
    control: Control | None = None,
) -> Allocation:
    """Pass a `control` to stop or replay the run, or to start its clock earlier."""
    settings, control = settled(settings, prepared.design), control or Control(settings.time_limit)
    if settings.pool:
        return Allocation(
            prepared, settings, *draw_from_pool(prepared.problem, settings, settings.pool, control, on_progress)
        )
    return Allocation(prepared, settings, solve(prepared.problem, settings, on_progress=on_progress, control=control))
