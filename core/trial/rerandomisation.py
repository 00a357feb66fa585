"""The reference allocations of a re-randomisation test: the trial's own method, rerun on the same arrivals."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..allocation.prepare import Prepared
from ..allocation.run import candidates_for, run_design
from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError, Notice
from ..parallel import one_blas_thread
from .cohort import prepare_batch
from .content import RecordContent
from .methods.randomiser import Randomiser
from .methods.sampling import Replicates
from .record import Record
from .steps import Batch
from .timeline import concurrent, period_of, segments

REPLICATES = 999
FEWER_REPLICATES = 199
MANY_ENROLMENTS = 1_000
SEARCH_EFFORT = 0.01  # as a fraction of the original search's
SEARCHED_POOL = 12  # its members are as good as a large pool's, and only one is needed


class Rerandomised(NamedTuple):
    members: Ints  # a row of arms for the observed trial, then one for each replicate; excluded patients are omitted
    notices: tuple[Notice, ...]


def rerandomise(
    record: Record, draws: int | None = None, *, seed: int | None = None, should_stop: Callable[[], bool] | None = None
) -> Rerandomised | None:
    """None if stopped. Without a seed the trial's key gives one, so that nobody can try for a better p-value."""
    searched = [step for step in record.history if isinstance(step, Batch) and not _has_own_pool(step)]
    draws = draws or (FEWER_REPLICATES if searched or len(record.enrolments) > MANY_ENROLMENTS else REPLICATES)
    own_seed = int.from_bytes(hashlib.sha256(f"repeats {record.coin_key}".encode()).digest())
    rng = np.random.default_rng(own_seed if seed is None else seed)
    stopped = should_stop or (lambda: False)

    @cache
    def uniforms(_: str) -> Floats:
        return rng.random(draws)

    arms: NDArray[Any] = np.full((draws, record.table.rows), -1, dtype=np.int16)  # narrow, as there are many replicates
    virtual = arms.copy()
    replicates = Replicates(arms, virtual, uniforms)
    possible = np.ones(draws, dtype=bool)
    with one_blas_thread():
        for then, steps in segments(record):
            if isinstance(steps, Batch):
                _repeat_batch(then, steps, arms, possible, rng, stopped)
                continue
            randomiser = Randomiser(then.table, then.design, period_of(then))
            for row in (step.start for step in steps if not stopped()):
                assignment = randomiser.assign(row, replicates)
                arms[:, row], virtual[:, row] = assignment.arm, assignment.virtual
                possible &= assignment.possible
    if stopped():
        return None
    members: NDArray[Any] = np.vstack((record.arm_of_row, arms[possible]))[:, record.arm_of_row >= 0].astype(np.int8)
    return Rerandomised(members, tuple(_notices(record, bool(searched), int((~possible).sum()))))


def _has_own_pool(batch: Batch) -> bool:
    """A wave's candidate set is conditional on the observed earlier arms, so a replicate cannot reuse it."""
    return batch.pool_members is not None and not batch.start


def _repeat_batch(
    then: RecordContent,
    batch: Batch,
    arms: Ints,
    possible: Bools,
    rng: np.random.Generator,
    stopped: Callable[[], bool],
) -> None:
    view = concurrent(then)
    first = view.period.first_row
    table = view.table(then.table)
    if _has_own_pool(batch):
        members = view.whole_arms(np.asarray(batch.pool_members))
        arms[:, np.flatnonzero(then.arm_of_row >= 0)] = members[rng.integers(len(members), size=len(arms))]
        return

    @lru_cache(1)  # a first run is the same problem in every replicate
    def prepared_after(earlier: bytes) -> Prepared:
        return prepare_batch(table, view.design, view.arms(np.frombuffer(earlier, arms.dtype)))

    for replicate in np.flatnonzero(possible):
        if stopped():
            return
        try:
            prepared = prepared_after(arms[replicate, : batch.start].tobytes())
            arms[replicate, first + np.flatnonzero(prepared.included)] = view.whole_arms(
                _allocated_again(prepared, batch, int(rng.integers(2**62)))
            )
        except EvenArmsError:  # the rules are infeasible given these earlier arms
            possible[replicate] = False
    # Dropped replicates follow the observed trial, so that every replicate has arms for the same rows.
    arms[~possible, : batch.stop] = then.arm_of_row


def _allocated_again(prepared: Prepared, batch: Batch, seed: int) -> Ints:
    effort = batch.settings.planned_effort
    if size := batch.settings.pool:
        size = size if batch.pool_source.permitted else min(size, SEARCHED_POOL)
        pool = candidates_for(prepared, replace(batch.settings, pool=size, effort=effort, time_limit=None, seed=seed))
        return pool.members[pool.drawn]
    settings = replace(batch.settings, effort=SEARCH_EFFORT * effort, time_limit=None, seed=seed, solver="clarabel")
    # The polish would take most of the time, and the test adjusts for the means that it balances.
    return run_design(prepared, replace(settings, slack=0.0)).solution.arm_of


def _notices(record: Record, searched: bool, dropped: int) -> list[Notice]:
    notices = []
    if searched:
        text = "The searches were rerun with less effort than the originals, so the test is approximate, not exact."
        notices.append(Notice(text))
    if dropped:
        notices.append(
            Notice(f"{dropped:,} replicates were dropped because the rules allowed no arm for some patient.")
        )
    if any(step.reentry for step in record.enrolments):
        text = (
            "Some assignments were re-entered after a restore. The test is exact only if they were first enrolled one "
            "at a time, in this order."
        )
        notices.append(Notice(text))
    if record.periods.any():
        text = (
            "Each replicate adds and closes arms at the same points as the trial. If outcomes prompted those changes, "
            "the test does not allow for that."
        )
        notices.append(Notice(text, "warning"))
    return notices
