"""Solves the paper's problem (4.1): search and bounding in turn, then the polish."""

import secrets
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..parallel import one_blas_thread
from ..problem.problem import Problem
from .bounding.backend import choose_backend
from .control import REPORT_SECONDS, Control
from .result import Progress, Solution, Status, StopReason, relative_gap, status_of
from .schedule import Run
from .search.polish import Polish
from .settings import Settings

POLISH_EFFORT = 0.25
LEAST_POLISH_WORK = 100_000


def fresh_seed() -> int:
    """From the operating system, and small enough for any JSON reader to keep every digit."""
    return secrets.randbits(49)


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    control: Control | None = None,
) -> Solution:
    """Always returns an allocation and a valid bound. A slack of None means no polish."""
    settings = settings or Settings()
    with one_blas_thread():
        return _solve(problem, settings, control or Control(settings.time_limit), on_progress)


def _solve(
    problem: Problem, settings: Settings, control: Control, on_progress: Callable[[Progress], None] | None
) -> Solution:
    seed = fresh_seed() if settings.seed is None else settings.seed
    rng = np.random.default_rng(seed)
    unit = problem.space.unit
    backend = choose_backend(settings.solver)
    run = Run(problem, settings, backend, control, rng)
    polishing = bool(settings.slack) and run.search is not None and problem.baseline is not None
    planned = run.budget * (1 + POLISH_EFFORT * polishing)
    history: list[Progress] = []
    reported = -np.inf

    def report(phase: str, value: float, work: float, last: bool = False) -> None:
        nonlocal reported
        seconds = control.seconds
        fraction = 1.0 if last else min(max(work / planned, seconds / control.time_limit), 0.99)
        now = Progress(seconds, fraction, phase, value * unit, max(run.bound.value, value) * unit, run.nodes)
        if last or not history or (now.objective, now.bound) != (history[-1].objective, history[-1].bound):
            history.append(now)
        if on_progress and (last or seconds - reported >= REPORT_SECONDS):
            reported = seconds
            on_progress(now)

    report(run.phase, run.best.value, 0)
    while (reason := run.finished()) is None and control.permits_round(run.spent, polishing):
        run.advance()
        report(run.phase, run.best.value, run.work)

    delivered = run.best
    steps = run.search.steps if run.search else 0
    if polishing and run.search and delivered.value > 0:
        polish = Polish(run.search.terrain, delivered, settings.slack or 0, run.bound.value, rng)
        work = 0.0
        allowance = max(POLISH_EFFORT * run.budget, LEAST_POLISH_WORK)
        while not polish.finished and work < allowance and control.permits_polish(run.spent):
            work += polish.advance()
            run.spent = replace(run.spent, polish_rounds=polish.rounds)
            report("Balancing the means", run.best.value, run.budget + work)
        delivered = polish.best
        steps = steps + polish.steps

    arm_of = problem.relabelled(delivered.arm_of(problem), rng)
    value = problem.value(arm_of)
    bound = value if relative_gap(value, run.bound.value) == 0 else run.bound.value
    status = status_of(value, bound, settings.gap)
    if reason is None or (control.cut_short and status is not Status.OPTIMAL):
        reason = control.cut_short or StopReason.STOPPED
    report("Finished", value, planned, last=True)
    return Solution(
        arm_of=arm_of,
        objective=value * unit,
        best_objective=min(max(run.best.value, value), bound) * unit,
        bound=bound * unit,
        bound_source=run.bound.source,
        status=status,
        stop_reason=reason,
        nodes=run.nodes,
        sdp_nodes=run.sdp_nodes,
        steps=steps,
        spent=run.spent,
        seed=seed,
        seconds=control.seconds,
        solver=run.backend.name,
        history=tuple(history),
        notes=run.notes(),
    )
