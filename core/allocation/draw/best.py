"""The single best allocation where the solver does not apply alone: for the criterion of means, or under limits."""

from contextlib import closing

import numpy as np

from ...arrays import Ints
from ...parallel import one_blas_thread
from ..prepare import Prepared
from .candidates import Listing, limits_refusal
from .judge import Judge, Marks
from .pace import Pace
from .searcher import Searcher

SEARCHES = 100
EFFORT_EACH = 4


def best_allocation(prepared: Prepared, seed: int, effort: float, pace: Pace) -> tuple[Ints, bool]:
    """Also says whether every allocation was looked at."""
    judge, rng = Judge.of(prepared.randomised), np.random.default_rng([seed, 3])
    with one_blas_thread():
        listing = Listing.of(judge, pace, rng)
        rows, marks = (listing.splits, listing.marks) if listing else _searched(judge, effort, pace, rng)
    best = np.lexsort((marks.loss, marks.excess))[0]
    if marks.excess[best]:
        raise limits_refusal(judge, rows[best], pace)
    arm_of = judge.prepared.problem.relabelled(judge.choices.expand(rows[best]), rng)
    return prepared.of_patients(arm_of), listing is not None and not pace.halted


def _searched(judge: Judge, effort: float, pace: Pace, rng: np.random.Generator) -> tuple[Ints, Marks]:
    rows, marks = [], []
    count = min(SEARCHES, 2 + 1_000_000 // judge.prepared.problem.patients)
    with closing(Searcher(judge).allocations(count, EFFORT_EACH * effort, rng)) as found:
        for row in found:
            rows.append(row)
            marks.append(judge.marks(row[None]))
            if len(rows) < count and not pace.go_on("Searching", len(rows) / count):
                break
    return np.array(rows), Marks.joined(marks)
