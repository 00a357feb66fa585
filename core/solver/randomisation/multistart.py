"""Good allocations from independent short searches, each from a random start."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...parallel import on_all_cores
from ...problem.sampling import random_allocations
from ..bounding.bounds import cheap_bound
from ..result import TOLERANCE
from ..search.many import short_searches
from .local_search import LocalSearch
from .scoring import Scorer

GENERATING = "Generating candidate allocations"
STEPS_PER_TERM = 5  # of the tabu search, for each arm, at effort 1
MOST_STEPS = 1500
TRIES_PER_UNIT = 150  # of the local search
MOST_WORK = 3_000_000  # tries × features, unless a large cohort needs more
CELLS_AT_ONCE = 200_000
MOST_AT_ONCE = 32
LEAST_EFFORT = 1e-4  # a search this short leaves its random start as it is


@dataclass(frozen=True, eq=False)
class Multistart:
    scorer: Scorer

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self.scorer)

    @property
    def _uses_tabu_search(self) -> bool:
        return self.scorer.criterion.suits_tabu_search(self.scorer.problem)

    @cached_property
    def _is_always_singular(self) -> bool:
        problem = self.scorer.problem
        return cheap_bound(problem).value <= TOLERANCE * problem.patients / problem.arms

    def starts(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """In short form. They obey the rules, but know nothing of limits."""
        free, problem = self.scorer.free, self.scorer.problem
        if self._uses_tabu_search:
            steps = round(effort * min(STEPS_PER_TERM * problem.space.terms * problem.arms, MOST_STEPS))
            seed = int(rng.integers(2**62))
            batches = short_searches(problem, count, steps, seed, is_hopeless=lambda: self._is_always_singular)
            with closing(batches):
                for batch in batches:
                    yield from free.shorten(batch)
            return
        at_once = int(np.clip(CELLS_AT_ONCE // problem.patients, 1, MOST_AT_ONCE))
        for done in range(0, count, at_once):
            yield from free.shorten(random_allocations(problem, min(at_once, count - done), rng))

    def improved(self, start: Ints, effort: float, seed: int, penalties: Floats | None = None) -> Ints:
        units, width = self._local_search.arrays.features.shape
        least = units // 4 if penalties is None else 3 * units
        tries = max(min(TRIES_PER_UNIT * units, MOST_WORK // width), least)
        return self._local_search.improved(start, int(effort * tries), seed, penalties)

    def allocations(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """The same ones in the same order on any number of cores."""
        own = rng.spawn(1)[0]
        seeds = rng.integers(2**31, size=count).tolist()
        with closing(self.starts(count, effort, own)) as starts:
            if self._uses_tabu_search and not self.scorer.limits:
                yield from starts
            else:
                tasks = ((start, effort, seed) for start, seed in zip(starts, seeds, strict=True))
                yield from on_all_cores(self._finished, tasks)

    def _finished(self, start: Ints, effort: float, seed: int) -> Ints:
        if self._uses_tabu_search and not self.scorer.excess(start[None])[0]:
            return start
        return self.improved(start, effort, seed)
