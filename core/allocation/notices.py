"""What a user must know about how an allocation was chosen."""

from collections.abc import Iterator

import numpy as np

from ..errors import Notice
from ..remedies import Remedy
from ..solver.result import Measured, Solution, StopReason
from ..solver.settings import Settings
from ..wording import count
from .algorithm import algorithm_notices
from .pool import Pool, largest_pool
from .prepare import Prepared, criterion_of
from .skewness import skewness_notices
from .stamp import Stamp

WEAK_POOL = 0.8  # of the best λ found
NEAR_FLOOR = 1.15
NOT_A_RANDOMISATION = (
    "This is the best allocation found, and not a randomisation: anyone with the table could predict much of it."
)


def run_notices(
    prepared: Prepared, settings: Settings, solution: Measured, pool: Pool | None, stamp: Stamp | None
) -> Iterator[Notice]:
    yield from algorithm_notices(prepared, settings, solution, pool)
    if criterion_of(prepared).has_bound:
        yield from _efficiency(solution, pool)
        if isinstance(solution, Solution) and not prepared.design.closest_sizes:  # a wave cannot change the model
            typical = float(np.median(pool.efficiencies)) if pool else prepared.problem.efficiency(solution.arm_of)
            yield from skewness_notices(prepared, typical, stamp is not None)
    if pool:
        yield from _size(prepared, settings.pool or 0, solution, pool)
        yield from pool.notices
        yield from _requested_dimension(settings.min_dimension or 0, pool)
    elif settings.pool:
        text = "The run ended before any candidate allocation was found, so this one was not selected at random."
        yield Notice(text, "warning")
    elif isinstance(solution, Solution):
        advice = "For a real trial, select at random from 1,000 candidate allocations."
        yield Notice(f"{NOT_A_RANDOMISATION} {advice}", remedies=(Remedy.POOL,))
    if stamp and stamp.seed_chosen:
        text = "The seed of this final randomisation was fixed, so anyone who knew it could predict the result."
        yield Notice(text, "warning")


def _efficiency(solution: Measured, pool: Pool | None) -> Iterator[Notice]:
    if solution.best_objective == 0:
        yield Notice(
            "In at least one arm the covariates do not vary enough to estimate every effect, so the worst-case "
            "variance is unbounded. Drop a covariate with rare values, or one that the rules keep out of some arm.",
            "warning",
        )
    elif pool and (solution.objective == 0 or np.median(pool.objectives) < WEAK_POOL * solution.best_objective):
        text = "The candidate allocations are much less efficient than the best one found."
        if not pool.labels_were_drawn:
            yield Notice(f"{text} That one gives unusual patients a predictable arm, which randomisation must not.")
        elif pool.effective_dimension < NEAR_FLOOR * pool.dimension_floor:
            yield Notice(f"{text} The most efficient ones are all much alike, which a randomisation must not be.")
        elif pool.source.permitted:
            yield Notice(f"{text} Few allocations of this cohort are efficient. Fewer covariates would help.")
        else:
            yield Notice(f"{text} Raise the effort, or balance fewer covariates.", "warning", None, (Remedy.EFFORT,))


def _requested_dimension(requested: float, pool: Pool) -> Iterator[Notice]:
    if pool.dimension_floor <= pool.effective_dimension < requested:
        yield Notice(
            f"The effective dimension is {pool.effective_dimension:.1f}, short of the {requested:g} that you asked "
            f"for. Random allocations under the same rules reach about {pool._random.dimension(len(pool)):.0f} in a "
            "set of this size. Ask for less, or for more candidates.",
            "warning",
            remedies=(Remedy.MIN_DIMENSION,),
        )


def _size(prepared: Prepared, asked: int, solution: Measured, pool: Pool) -> Iterator[Notice]:
    if len(pool) >= asked:
        return
    held = f"The candidate set holds {count(len(pool), 'allocation')} instead of {asked:,},"
    permitted = pool.source.permitted
    if permitted and 10 * len(pool) >= permitted:
        yield Notice(f"{held} since the rules permit only {permitted:,} and it takes about a tenth of them.")
    elif len(pool) == largest_pool(prepared.cohort.rows):
        yield Notice(f"{held} which is the most that can be stored for so large a table.")
    elif solution.stop_reason in (StopReason.STOPPED, StopReason.TIME_LIMIT):
        yield Notice(f"The candidate set was cut short at {len(pool):,} of {asked:,} allocations.", "warning")
    elif prepared.limits:
        yield Notice(f"{held} as no more were found within the limits. Widen them.", "warning", None, (Remedy.LIMITS,))
    else:
        yield Notice(f"{held} as no more were found that obey the rules.", "warning")
