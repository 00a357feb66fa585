"""Many short, independent searches, for a pool to draw from."""

from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from ...parallel import on_all_cores
from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from ..result import TOLERANCE
from .layout import Aim
from .state import State
from .styles import usual
from .walker import Terrain, Walker

# Here means count for far less than in the polish, as no floor protects λ.
EVENNESS, PULL = 0.25, 0.02
BATCH_WORK, LARGEST_BATCH = 40_000, 32
ROUND = 20_000
# An allocation with a singular arm is of no use, so its search goes on. The rules may allow no other.
TRIES_WHILE_SINGULAR = 30


def short_searches(
    problem: Problem,
    count: int,
    steps: int,
    seed: int,
    should_stop: Callable[[], bool] = lambda: False,
    evenness: float = 1.0,
    bound: float | None = None,
    is_hopeless: Callable[[], bool] = lambda: False,
) -> Generator[NDArray[np.int8], None, None]:
    """Yields `count` allocations in batches (members × patients), each from its own random start.

    The i-th is the same whatever the count and the number of cores. Stopping ends the series, and never yields a
    member that had fewer steps. An `evenness` of 0 cares for λ alone. A `bound` on `problem.value` guides the steps.
    `is_hopeless` says whether every allocation is known to be singular.
    """
    terrain = Terrain(problem)
    style = usual(terrain)
    bouts = -(-steps // style.steps) if len(terrain.windows.movable) else 0
    # Even the shortest search gives every arm a turn.
    bouts = max(bouts, min(steps, 2 * problem.arms - 3)) if bouts else 0
    style = style._replace(steps=max(1, round(steps / max(bouts, 1))))
    aim = Aim(bound or terrain.roster.even, 0.0, EVENNESS * evenness, PULL * evenness)
    member_work, at_once = bouts * terrain.bout_cost(style) + 0.2 * problem.patients, terrain.bouts_in(ROUND, style)
    size = int(np.clip(BATCH_WORK / member_work, 1, LARGEST_BATCH))
    ended, singular = False, TOLERANCE * terrain.roster.even

    def walk(walker: Walker, tries: int) -> bool:
        """False if it was stopped."""
        for _ in range(tries):
            for done in range(0, bouts, at_once):
                if ended or should_stop():
                    return False
                walker.advance(aim, style, min(at_once, bouts - done))
            if walker.best.value > singular or is_hopeless():
                break
        return True

    def batch(first: int) -> NDArray[np.int8]:
        rng = np.random.default_rng([seed, first])
        members = random_allocations(problem, size, rng).astype(np.int8)[: count - first]
        tries = TRIES_WHILE_SINGULAR
        for member, own in zip(members, rng.spawn(size), strict=False):
            walker = Walker(terrain, terrain.tally(State.of(problem, member)), own)
            if not walk(walker, tries):
                return members[:0]
            if walker.best.value <= singular:
                tries = 1  # for the rest of this batch
            member[:] = problem.relabelled(walker.best.arm[problem.units.unit_of], own)
        return members

    with closing(on_all_cores(batch, ((first,) for first in range(0, count, size)), should_stop)) as batches:
        try:
            for members in batches:
                if not len(members):
                    return
                yield members
        finally:
            ended = True
