"""Runs a prepared design."""

from collections.abc import Callable
from dataclasses import replace

from ..solver.control import Control
from ..solver.randomisation.randomise import randomise
from ..solver.result import Progress
from ..solver.settings import Settings
from ..solver.solve import fresh_seed
from .design import Design
from .pool import Pool, largest_pool
from .prepare import Prepared, criterion_of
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
    *,
    with_bound: bool = True,
) -> Allocation:
    """`randomise` for a table. Pass a `control` to stop or replay the run, or to start its clock earlier."""
    settings = settled(settings, prepared.design)
    units = prepared.randomised
    affordable = replace(settings, pool=settings.pool and min(settings.pool, largest_pool(prepared.cohort.rows)))
    solution, candidates = randomise(
        units.problem,
        affordable,
        criterion_of(prepared),
        units.limits,
        with_bound=with_bound,
        on_progress=on_progress,
        control=control,
    )
    pool = None
    if candidates:
        pool = Pool(prepared, prepared.of_patients(candidates.members), candidates.selected, candidates.source)
    return Allocation(prepared, settings, replace(solution, arm_of=prepared.of_patients(solution.arm_of)), pool)


def candidates_for(prepared: Prepared, settings: Settings, control: Control | None = None) -> Pool:
    """The candidate set of `run_design`, for a simulation that has no use for the bound."""
    pool = run_design(prepared, settings, control=control, with_bound=False).pool
    assert pool is not None
    return pool
