"""Runs a prepared design: the solver, the draw, or both."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..solver.control import Control
from ..solver.result import TOLERANCE, Progress, Solution, Spent, Status, StopReason, relative_gap, status_of
from ..solver.settings import Settings
from ..solver.solve import fresh_seed, solve
from .design import Design
from .draw.best import best_allocation
from .draw.lot import fill_pool
from .draw.pace import Pace
from .draw.pool import Pool
from .prepare import Prepared
from .result import Allocation

WHITENED_SLACK = 0.005
PROOF_TIME_SHARE = 0.3
NO_SOLVER = "none"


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
    has_model, seed, effort = prepared.design.has_model, settings.seed or 0, settings.planned_effort
    if has_model and not settings.pool and not prepared.limits:
        solution = solve(prepared.problem, settings, on_progress=on_progress, control=control)
        return Allocation(prepared, settings, solution)

    pace, pool, proved = Pace(control, on_progress), None, False
    proof = _proof(prepared, settings, pace) if has_model else None
    if settings.pool:
        pool = fill_pool(prepared, settings.pool, seed, effort, pace)
        arm_of = pool.members[pool.drawn].astype(np.int64)
    elif proof and not prepared.limits.excess(prepared.limits.gaps_of(proof.arm_of, prepared.problem.arms)):
        arm_of = proof.arm_of
    else:
        arm_of, proved = best_allocation(prepared, seed, effort, pace)
    if proof:
        proved = proved and prepared.problem.doubt(arm_of.astype(np.int64)) < TOLERANCE
        solution = _against_proof(prepared, settings, proof, arm_of.astype(np.int64), pool, proved)
    else:
        solution = _scored(prepared, seed, arm_of.astype(np.int64), pool, proved)
    solution = replace(
        solution,
        stop_reason=control.cut_short or (StopReason.PROVED if proved else solution.stop_reason),
        spent=replace(solution.spent, pool_members=len(pool) if pool else 0, pool_rounds=pace.rounds),
        seconds=control.seconds,
    )
    if on_progress:
        on_progress(replace(pace.start, seconds=solution.seconds, fraction=1.0, phase="Finished"))
    return Allocation(prepared, settings, solution, pool)


def _proof(prepared: Prepared, settings: Settings, pace: Pace) -> Solution:
    """An ordinary run, for the bound and for the best that a draw is measured against. It stays out of the pool."""

    def report(now: Progress) -> None:
        phase = "Starting the draw" if now.fraction == 1 else now.phase
        pace.start = replace(now, seconds=pace.control.seconds, fraction=PROOF_TIME_SHARE * now.fraction, phase=phase)
        if pace.on_progress:
            pace.on_progress(pace.start)

    asked = replace(settings, slack=0.0) if settings.pool else settings
    return solve(prepared.problem, asked, on_progress=report, control=pace.control.for_share_of_time(PROOF_TIME_SHARE))


def _against_proof(
    prepared: Prepared, settings: Settings, proof: Solution, arm_of: Ints, pool: Pool | None, proved: bool
) -> Solution:
    """The solver knows nothing of limits. Its bound holds all the more with them."""
    objective = prepared.problem.objective(arm_of)
    best = max(proof.best_objective, objective, float(pool.objectives.max()) if pool else 0.0)
    bound = objective if proved or relative_gap(objective, proof.bound) == 0 else proof.bound
    return replace(
        proof,
        arm_of=arm_of,
        objective=objective,
        best_objective=min(bound, best),
        bound=bound,
        bound_source="listing every allocation" if proved else proof.bound_source,
        status=status_of(objective, bound, settings.gap),
    )


def _scored(prepared: Prepared, seed: int, arm_of: Ints, pool: Pool | None, proved: bool) -> Solution:
    """For the criterion of means, whose objective is the balance score. It has no bound but 0."""
    score = prepared.balance_score(arm_of)
    return Solution(
        arm_of=arm_of,
        objective=score,
        best_objective=min(score, float(pool.marks.loss.min())) if pool else score,
        bound=0.0,
        bound_source="none",
        status=Status.OPTIMAL if proved else Status.FEASIBLE,
        stop_reason=StopReason.EFFORT_SPENT,
        nodes=0,
        sdp_nodes=0,
        steps=0,
        spent=Spent(),
        seed=seed,
        seconds=0.0,
        solver=NO_SOLVER,
    )
