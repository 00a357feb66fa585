"""What a user must know about how an allocation was chosen."""

from collections.abc import Iterator

import numpy as np

from ..errors import Notice
from ..remedies import Remedy
from ..solver.result import Measured, Solution, StopReason
from ..solver.settings import Settings
from ..wording import count
from .draw.lot import largest_pool
from .draw.pool import Pool
from .prepare import Prepared
from .stamp import Stamp

WEAK_POOL = 0.8  # of the best λ found
UNEVEN_CHANCES = 0.1
NOT_A_RANDOMISATION = (
    "This is the single best allocation, and not a randomisation: anyone with the table could foresee much of it."
)


def shortcomings(
    prepared: Prepared, settings: Settings, solution: Measured, pool: Pool | None, stamp: Stamp | None
) -> Iterator[Notice]:
    if prepared.design.has_model and solution.best_objective == 0:
        yield Notice(
            "In at least one arm the covariates do not vary enough to estimate every effect, so the worst case "
            "is unbounded. Drop a covariate with rare values, or one that the rules keep out of some arm.",
            "warning",
        )
    elif prepared.design.has_model and pool:
        yield from _weakness(solution, pool)
    if pool:
        yield from _size(prepared, settings.pool or 0, solution, pool)
        yield from _foresight(prepared, pool)
    elif settings.pool:
        yield Notice(
            "The run ended before the pool had a member, so this allocation was not drawn from one.", "warning"
        )
    elif isinstance(solution, Solution):
        yield Notice(f"{NOT_A_RANDOMISATION} For a real trial, draw by lot from 1,000.", remedies=(Remedy.POOL,))
    if stamp and stamp.seed_chosen:
        text = "The seed of this real draw was chosen, so whoever knew it could have seen the result beforehand."
        yield Notice(text, "warning")


def _weakness(solution: Measured, pool: Pool) -> Iterator[Notice]:
    if solution.objective == 0 or np.median(pool.objectives) < WEAK_POOL * solution.best_objective:
        text = "The pool's allocations fall well short of the best one found."
        if not pool.labels_were_drawn:
            yield Notice(
                f"{text} That one gives unusual patients a foreseeable arm, and a draw gives all a fair chance."
            )
        elif pool.source.permitted:
            yield Notice(f"{text} So few are good in this cohort that a draw has a price. Fewer covariates lower it.")
        else:
            yield Notice(f"{text} Raise the effort, or balance fewer covariates.", "warning", None, (Remedy.EFFORT,))


def _size(prepared: Prepared, asked: int, solution: Measured, pool: Pool) -> Iterator[Notice]:
    held, permitted = f"The pool holds {count(len(pool), 'allocation')} and not {asked:,},", pool.source.permitted
    if len(pool) >= asked:
        return
    if permitted and 10 * len(pool) >= permitted:
        yield Notice(f"{held} since the rules permit only {permitted:,}, and it keeps to about a tenth of them.")
    elif len(pool) == largest_pool(prepared.cohort.rows):
        yield Notice(f"{held} which is the most that can be kept for so large a table.")
    elif solution.stop_reason in (StopReason.STOPPED, StopReason.TIME_LIMIT):
        yield Notice(f"The pool was cut short at {len(pool):,} of {asked:,} allocations.", "warning")
    elif prepared.limits:
        yield Notice(f"{held} as no more were found within the limits. Widen them.", "warning", None, (Remedy.LIMITS,))
    else:
        yield Notice(f"{held} as no more were found that obey the rules.", "warning")


def _foresight(prepared: Prepared, pool: Pool) -> Iterator[Notice]:
    worded = prepared.design.worded
    if pool.collapsed:
        text = (
            f"The pool has collapsed to {count(len(pool.split_counts), 'different split')} of the patients. Who shares "
            "an arm can then be foreseen, and a randomisation test has little power. Loosen the rules or limits, or "
            "use stratified randomisation for a cohort this small."
        )
        yield Notice(worded(text), "warning")
    if not pool.labels_were_drawn and pool.largest_chance_error > UNEVEN_CHANCES:
        text = (
            f"The chance of an arm is up to {100 * pool.largest_chance_error:.0f} percentage points from that arm's "
            "share for some patients. The rules, the limits or the size of the pool allow no better."
        )
        yield Notice(worded(text), "warning")
