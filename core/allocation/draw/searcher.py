"""Good allocations from independent short searches."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...parallel import on_all_cores
from ...problem.sampling import random_allocations
from ...solver.bounding.bounds import cheap_bound
from ...solver.result import TOLERANCE
from ...solver.search.many import short_searches
from .descent import Descent
from .judge import Judge

STEPS_PER_TERM, MOST_STEPS = 5, 1500  # of the solver's search, for each arm and in all, at effort 1
TRIES_PER_UNIT = 150  # of the descent
MOST_WORK = 3_000_000  # tries × features, unless a large cohort needs more
CELLS_AT_ONCE, MOST_AT_ONCE = 200_000, 32
LEAST_EFFORT = 1e-4  # a search this short leaves its random start as it is


@dataclass(frozen=True, eq=False)
class Searcher:
    judge: Judge

    @cached_property
    def _descent(self) -> Descent:
        return Descent(self.judge)

    @property
    def _aims_at_lambda(self) -> bool:
        """A virtual arm may be too small for λ to be above 0."""
        prepared = self.judge.prepared
        return bool(prepared.design.has_model and prepared.problem.low.min() >= prepared.problem.space.terms)

    @cached_property
    def _is_always_singular(self) -> bool:
        problem = self.judge.prepared.problem
        return cheap_bound(problem).value <= TOLERANCE * problem.patients / problem.arms

    def starts(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """In short form. They obey the rules, but know nothing of limits."""
        choices, problem = self.judge.choices, self.judge.prepared.problem
        if self._aims_at_lambda:
            steps = round(effort * min(STEPS_PER_TERM * problem.space.terms * problem.arms, MOST_STEPS))
            seed = int(rng.integers(2**62))
            batches = short_searches(problem, count, steps, seed, is_hopeless=lambda: self._is_always_singular)
            with closing(batches):
                for batch in batches:
                    yield from choices.shorten(batch)
            return
        at_once = int(np.clip(CELLS_AT_ONCE // problem.patients, 1, MOST_AT_ONCE))
        for done in range(0, count, at_once):
            yield from choices.shorten(random_allocations(problem, min(at_once, count - done), rng))

    def mended(self, start: Ints, effort: float, seed: int, prices: Floats | None = None) -> Ints:
        units, width = self._descent.ground.features.shape
        tries = max(min(TRIES_PER_UNIT * units, MOST_WORK // width), 3 * units if prices is not None else units // 4)
        return self._descent.improved(start, int(effort * tries), seed, prices)

    def allocations(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """The same ones in the same order on any number of cores."""
        own, seeds = rng.spawn(1)[0], rng.integers(2**31, size=count).tolist()
        with closing(self.starts(count, effort, own)) as starts:
            if self._aims_at_lambda and not self.judge.prepared.limits:
                yield from starts
            else:
                tasks = ((start, effort, seed) for start, seed in zip(starts, seeds, strict=True))
                yield from on_all_cores(self._finished, tasks)

    def _finished(self, start: Ints, effort: float, seed: int) -> Ints:
        if self._aims_at_lambda and not self.judge.excess(start[None])[0]:
            return start
        return self.mended(start, effort, seed)
