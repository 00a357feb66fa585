"""Fills the pool, and draws one of it."""

import math

import numpy as np

from ...arrays import Ints
from ...parallel import one_blas_thread
from ..prepare import Prepared
from .candidates import Listing, limits_refusal, searched_turns
from .debts import picked_fairly, searched_fairly
from .judge import Judge
from .pace import Pace
from .pool import Pool, PoolSource
from .searcher import Searcher
from .wheel import Wheel, labelled, labellings_each

MOST_CELLS = 100_000_000  # allocations × rows: a pool of 1,000 up to 100,000 rows
RANKED_UP_TO = 30_000  # units × terms. Beyond it, searches are too dear and too alike for a choice among them to pay.


def largest_pool(rows: int) -> int:
    return max(2, MOST_CELLS // rows)


def drawn_member(seed: int, size: int) -> int:
    """From a stream of its own, so the lot is independent of what the pool holds. Saved runs are checked against it."""
    return int(np.random.default_rng([seed, 2]).random() * size)


def fill_pool(prepared: Prepared, size: int, seed: int, effort: float = 1.0, pace: Pace | None = None) -> Pool:
    """`size` different allocations, or a tenth of all that obey the rules where that is fewer."""
    judge, pace, rng = Judge.of(prepared.randomised), pace or Pace(), np.random.default_rng([seed, 3])
    size = min(size, largest_pool(prepared.cohort.rows))
    effort = min(effort, math.sqrt(effort))  # a long time limit raises the effort, and the pool must still fit in it
    with one_blas_thread(), pace.control.preparing():
        listing, wheel = Listing.of(judge, pace, rng), Wheel.of(judge)
        if listing:
            whole_turn = len(wheel.arm_at) if wheel else prepared.problem.arms
            size = min(size, listing.allocations, max(-(-listing.allocations // 10), whole_turn))
        rows = _by_turns(wheel, listing, size, effort, pace, rng) if wheel else None
        listed = listing is not None and (rows is None or judge.choices.arms_are_alike)
        if rows is None and listing:
            ranked = listing.ranked(rng)
            rows = picked_fairly(judge.choices, ranked, min(size, len(ranked)))
        elif rows is None:
            rows = searched_fairly(Searcher(judge), size, effort, pace, rng)
            if judge.excess(rows[:1])[0]:
                raise limits_refusal(judge, rows[0], pace)
    members = prepared.of_patients(judge.choices.expand(rows))
    source = PoolSource("listed" if listed else "searched", listing.allocations if listing else None)
    return Pool(prepared, members, drawn_member(seed, len(members)), source)


def _by_turns(
    wheel: Wheel, listing: Listing | None, size: int, effort: float, pace: Pace, rng: np.random.Generator
) -> Ints | None:
    """None if the rules or limits leave too few turns."""
    arms, choices = wheel.real.prepared.problem.arms, wheel.real.choices
    if wheel.only_relabels and listing:
        best_tenth = -(-listing.allocations // (10 * math.factorial(arms)))
        return labelled(listing.ranked(rng)[:best_tenth], size, arms, rng)
    each = labellings_each(size, size, arms) if wheel.only_relabels else len(wheel.arm_at)
    choice = 2 if len(choices.free) * choices.problem.space.terms <= RANKED_UP_TO else 1
    turns = searched_turns(wheel, choice * -(-size // each), effort, pace, rng)
    if not turns or not (wheel.only_relabels or pace.halted or len(turns) * each >= size):
        return None
    rows = np.concatenate(turns)
    if wheel.only_relabels:
        return labelled(rows, min(size, len(rows) * max(each, arms)), arms, rng)
    return rows[:size]
