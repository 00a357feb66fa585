"""The best allocation where the solver does not apply alone: for the criterion of means, or under limits."""

from contextlib import closing

import numpy as np

from ...arrays import Ints
from ..control import Control
from ..criterion import Scores
from .enumeration import Enumeration
from .multistart import Multistart
from .scoring import Scorer

SEARCHES = 100
EFFORT_EACH = 4


def best_allocation(scorer: Scorer, effort: float, control: Control, rng: np.random.Generator) -> tuple[Ints, bool]:
    """Also says whether every allocation was scored."""
    listed = Enumeration.of(scorer, control, rng)
    rows, scores = (listed.splits, listed.scores) if listed else _searched(scorer, effort, control, rng)
    best = np.lexsort((scores.loss, scores.excess))[0]
    if scores.excess[best]:
        raise scorer.limits_refusal(rows[best], control)
    return scorer.problem.relabelled(scorer.free.expand(rows[best]), rng), listed is not None and not control.cut_short


def _searched(scorer: Scorer, effort: float, control: Control, rng: np.random.Generator) -> tuple[Ints, Scores]:
    rows = []
    scores = []
    count = min(SEARCHES, 2 + 1_000_000 // scorer.problem.patients)
    with closing(Multistart(scorer).allocations(count, EFFORT_EACH * effort, rng)) as found:
        for row in found:
            rows.append(row)
            scores.append(scorer.scores(row[None]))
            if len(rows) < count and not control.next_round("Searching", len(rows) / count):
                break
    return np.array(rows), Scores.joined(scores)
