"""Starts a search from part of an earlier candidate, where the set has more effective dimension than it needs.

With many terms, λ depends most on how the few unusual patients are divided, and a short search seldom changes that.
Keeping their arms from a good earlier result, as a memetic algorithm does, gains more than a longer search.
"""

from collections import deque
from functools import cached_property

import numpy as np

from ...arrays import Ints
from ..bounding.bounds import cheap_bound
from .scoring import Scorer

KEPT_SHARE = 0.2  # of the units: those of highest leverage
POPULATION = 48
TOURNAMENT = 3
WORTHWHILE_BELOW = 0.93  # of the bound. Above it, the randomness is worth more than what could be gained.


class WarmStarts:
    """Remembers the latest results. It is for problems in which every unit is free."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._rows: deque[Ints] = deque(maxlen=POPULATION)
        self._values: deque[float] = deque(maxlen=POPULATION)
        self._unscored: deque[Ints] = deque(maxlen=POPULATION)
        self._is_ruled_out = not scorer.criterion.suits_tabu_search(scorer.problem)

    def add(self, row: Ints) -> None:
        self._unscored.append(row)

    def are_worthwhile(self) -> bool:
        if self._is_ruled_out or not (self._rows or self._unscored):
            return False
        if self._unscored:
            self._values.extend(-self._scorer.scores(np.array(self._unscored)).loss)
            self._rows.extend(self._unscored)
            self._unscored.clear()
        self._is_ruled_out = bool(np.median(self._values) >= WORTHWHILE_BELOW * self._bound)
        return not self._is_ruled_out

    @cached_property
    def _bound(self) -> float:
        return cheap_bound(self._scorer.problem).value

    @cached_property
    def _shuffled(self) -> tuple[Ints, Ints]:
        """The ordinary units and their kinds, in order of kind. Units of one kind can trade arms under any rule."""
        problem = self._scorer.problem
        leverage = problem.units.sums(problem.space.leverage)
        ordinary = np.flatnonzero(leverage <= np.quantile(leverage, 1 - KEPT_SHARE))
        ordinary = ordinary[np.argsort(problem.units.kind_of[ordinary], kind="stable")]
        return ordinary, problem.units.kind_of[ordinary]

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """Whole allocations, each from the best of a few results."""
        entrants = rng.integers(len(self._rows), size=(count, TOURNAMENT))
        winners = entrants[np.arange(count), np.array(self._values)[entrants].argmax(axis=1)]
        rows = np.array([self._rows[winner] for winner in winners])
        ordinary, kinds = self._shuffled
        for row in rows:
            row[ordinary] = row[ordinary[np.argsort(kinds + rng.random(len(kinds)))]]
        return self._scorer.free.expand(rows)
