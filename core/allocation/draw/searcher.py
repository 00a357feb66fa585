"""Good allocations from independent short searches."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...parallel import on_all_cores
from ...problem.sampling import random_allocations
from .descent import Descent
from .judge import Judge

STARTS_AT_ONCE = 32
TRIES_PER_UNIT = 150
MOST_WORK = 3_000_000  # tries × features, unless a large cohort needs more
LEAST_EFFORT = 1e-4  # a search this short leaves its random start as it is


@dataclass(frozen=True, eq=False)
class Searcher:
    judge: Judge

    @cached_property
    def _descent(self) -> Descent:
        return Descent(self.judge)

    def starts(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """In short form. They obey the rules, but know nothing of limits."""
        choices, problem = self.judge.choices, self.judge.prepared.problem
        for done in range(0, count, STARTS_AT_ONCE):
            yield from choices.shorten(random_allocations(problem, min(STARTS_AT_ONCE, count - done), rng))

    def mended(self, start: Ints, effort: float, seed: int, prices: Floats | None = None) -> Ints:
        units, width = self._descent.ground.features.shape
        tries = max(min(TRIES_PER_UNIT * units, MOST_WORK // width), 3 * units if prices is not None else units // 4)
        return self._descent.improved(start, int(effort * tries), seed, prices)

    def allocations(self, count: int, effort: float, rng: np.random.Generator) -> Generator[Ints, None, None]:
        """The same ones in the same order on any number of cores."""
        own, seeds = rng.spawn(1)[0], rng.integers(2**31, size=count).tolist()
        with closing(self.starts(count, effort, own)) as starts:
            tasks = ((start, effort, seed) for start, seed in zip(starts, seeds, strict=True))
            yield from on_all_cores(self.mended, tasks)
