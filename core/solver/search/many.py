"""Multi-start search: many short, independent searches, which supply candidates for constrained randomisation."""

from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...parallel import on_all_cores
from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from ..result import TOLERANCE
from .context import SearchContext
from .structures import Objective, ScoredAllocation
from .trajectory import Trajectory, default_strategy

# The means weigh far less than in the polish, because no minimum protects λ here.
IMBALANCE_PENALTY = 0.25
MEAN_WEIGHT = 0.02
BATCH_WORK = 40_000
MAX_BATCH = 32
ROUND_WORK = 20_000
# An allocation with a singular arm is useless, so its search continues. The constraints may allow no other.
TRIES_WHILE_SINGULAR = 30


def short_searches(
    problem: Problem,
    count: int,
    steps: int,
    seed: int,
    should_stop: Callable[[], bool] = lambda: False,
    penalty_scale: float = 1.0,
    bound: float | None = None,
    is_hopeless: Callable[[], bool] = lambda: False,
    penalty: Floats | None = None,
    batch_size: int = MAX_BATCH,
    starts: Ints | None = None,
) -> Generator[NDArray[np.int8], None, None]:
    """Yields `count` allocations in batches (allocations × patients), each from a random start or from `starts`.

    The i-th allocation does not depend on `count` or on the number of cores. Stopping ends the series, and never yields
    an unfinished search. A `penalty_scale` of 0 optimises λ alone. A `bound` on `problem.value` sets the scale of
    the steps. `is_hopeless` reports whether every allocation is known to be singular. `penalty` is that of
    `ProblemData`.
    """
    context = SearchContext(problem, penalty)
    strategy = default_strategy(context)
    phases = -(-steps // strategy.steps) if len(context.working_sets.movable) else 0
    # Even the shortest search has enough phases to reach every arm.
    phases = max(phases, min(steps, 2 * problem.arms - 3)) if phases else 0
    strategy = strategy._replace(steps=max(1, round(steps / max(phases, 1))))
    objective = Objective(
        bound or context.data.even_split, 0.0, IMBALANCE_PENALTY * penalty_scale, MEAN_WEIGHT * penalty_scale
    )
    member_work = phases * context.phase_cost(strategy) + 0.2 * problem.patients
    phases_per_round = context.phases_in(ROUND_WORK, strategy)
    size = int(np.clip(BATCH_WORK / member_work, 1, batch_size))
    ended = False
    singular = TOLERANCE * context.data.even_split

    def search(trajectory: Trajectory, tries: int) -> bool:
        """Returns False if it was stopped."""
        for _ in range(tries):
            for done in range(0, phases, phases_per_round):
                if ended or should_stop():
                    return False
                trajectory.advance(objective, strategy, min(phases_per_round, phases - done))
            if trajectory.best.value > singular or is_hopeless():
                break
        return True

    def batch(first: int) -> NDArray[np.int8]:
        rng = np.random.default_rng([seed, first])
        begun = random_allocations(problem, size, rng) if starts is None else starts[first : first + size]
        members = begun.astype(np.int8)[: count - first]
        tries = TRIES_WHILE_SINGULAR
        for member, member_rng in zip(members, rng.spawn(size), strict=False):
            trajectory = Trajectory(context, context.search_state(ScoredAllocation.of(problem, member)), member_rng)
            if not search(trajectory, tries):
                return members[:0]
            if trajectory.best.value <= singular:
                tries = 1  # for the rest of this batch
            member[:] = problem.relabelled(trajectory.best.arm[problem.units.unit_of], member_rng)
        return members

    with closing(on_all_cores(batch, ((first,) for first in range(0, count, size)), should_stop)) as batches:
        try:
            for members in batches:
                if not len(members):
                    return
                yield members
        finally:
            ended = True
