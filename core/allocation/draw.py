"""Fills a pool on every core and draws the allocation from it."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..parallel import on_all_cores
from ..problem.problem import Problem
from ..solver.control import Control
from ..solver.result import Progress, Solution, relative_gap, status_of
from ..solver.settings import Settings
from ..solver.solve import solve
from .pool import Pool

MEMBER_EFFORT = 0.04
REFERENCE_TIME_SHARE = 0.3


def _member(problem: Problem, settings: Settings) -> Ints:
    return solve(problem, settings).arm_of.astype(np.int8)


def draw_from_pool(
    problem: Problem, settings: Settings, size: int, control: Control, on_progress: Callable[[Progress], None] | None
) -> tuple[Solution, Pool | None]:
    """An ordinary run proves the bound. It stays out of the pool, whose members must all have equal effort."""

    def report(now: Progress, fraction: float) -> None:
        if on_progress:
            on_progress(replace(now, seconds=control.seconds, fraction=fraction))

    reference = solve(
        problem,
        replace(settings, slack=0.0),
        on_progress=lambda now: report(now, 0.1 * now.fraction),
        control=control.for_share_of_time(REFERENCE_TIME_SHARE),
    )
    assert settings.seed is not None
    rng = np.random.default_rng([settings.seed, 2])
    ticket, seeds = rng.random(), rng.integers(2**62, size=size).tolist()
    # Members never see the clock: a busy core must not make one weaker than the rest.
    each = replace(settings, effort=MEMBER_EFFORT * settings.planned_effort, time_limit=None)
    members: list[Ints] = []
    if control.permits_member(0):
        with closing(on_all_cores(_member, ((problem, replace(each, seed=seed)) for seed in seeds))) as results:
            for member in results:
                members.append(member)
                phase = f"Filling the pool: {len(members)} of {size}"
                report(replace(reference.history[-1], phase=phase), 0.1 + 0.89 * len(members) / size)
                if len(members) < size and not control.permits_member(len(members)):
                    break

    ended = replace(
        reference,
        stop_reason=control.cut_short or reference.stop_reason,
        spent=replace(reference.spent, pool_members=len(members)),
        seconds=control.seconds,
    )
    if not members:
        return ended, None
    pool = Pool(problem, np.array(members), int(ticket * len(members)))
    arm_of = pool.members[pool.drawn].astype(np.int64)
    objective = problem.objective(arm_of)
    bound = objective if relative_gap(objective, reference.bound) == 0 else reference.bound
    solution = replace(
        ended,
        arm_of=arm_of,
        objective=objective,
        best_objective=min(bound, max(reference.objective, float(pool.objectives.max()))),
        bound=bound,
        status=status_of(objective, bound, settings.gap),
    )
    return solution, pool
