"""Good allocations from independent short searches, each from a random start."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...parallel import on_all_cores
from ...problem.sampling import random_allocations
from ..bounding.bounds import cheap_bound
from ..result import TOLERANCE
from ..search.many import MAX_BATCH, short_searches
from .local_search import LocalSearch
from .scoring import Scorer

GENERATING = "Generating candidate allocations"
STEPS_PER_TERM = 5  # of the tabu search, for each arm, at effort 1
STEPS_PER_TERM_IN_BATCH = 9  # where every result is kept, and not just the better half
MOST_STEPS = 1500
FEWEST_TASKS = 4  # for a small batch. It is fixed, so that the result does not depend on the number of cores.
TRIES_PER_UNIT = 150  # of the local search
MOST_WORK = 3_000_000  # tries × features, unless a large cohort needs more
CELLS_AT_ONCE = 200_000
MOST_AT_ONCE = 32
LEAST_EFFORT = 1e-4  # a search this short leaves its random start as it is


class Batch(NamedTuple):
    """How the next few searches depend on the candidates so far."""

    repulsion: Floats  # `CandidateBuilder.penalty`
    starts: Ints | None = None


@dataclass(frozen=True, eq=False)
class Multistart:
    scorer: Scorer
    distribution: Floats | None = None  # the penalty that every search has; see `Scorer.distribution_penalty`

    @cached_property
    def local_search(self) -> LocalSearch:
        return LocalSearch(self.scorer)

    @property
    def _uses_tabu_search(self) -> bool:
        return self.scorer.criterion.suits_tabu_search(self.scorer.problem)

    @cached_property
    def _is_always_singular(self) -> bool:
        problem = self.scorer.problem
        return cheap_bound(problem).value <= TOLERANCE * problem.patients / problem.arms

    def penalty(self, repulsion: Floats | None) -> Floats | None:
        """Free units × features. The squares of each arm's totals, over the arm's weight, are added to the loss."""
        parts = [] if repulsion is None or not repulsion.size else [repulsion]
        if self.distribution is not None:
            arms = self.scorer.problem.arms
            parts.append(self.distribution * math.sqrt(arms / (arms - 1)))
        return np.hstack(parts) if parts else None

    def starts(
        self, count: int, effort: float, rng: np.random.Generator, batch: Batch | None = None
    ) -> Generator[Ints, None, None]:
        """In short form. They obey the rules, but know nothing of limits."""
        free = self.scorer.free
        problem = self.scorer.problem
        if not self._uses_tabu_search:
            at_once = int(np.clip(CELLS_AT_ONCE // problem.patients, 1, MOST_AT_ONCE))
            for done in range(0, count, at_once):
                yield from free.shorten(random_allocations(problem, min(at_once, count - done), rng))
            return
        per_term = STEPS_PER_TERM_IN_BATCH if batch else STEPS_PER_TERM
        steps = round(effort * min(per_term * problem.space.terms * problem.arms, MOST_STEPS))
        of_units = None
        if batch and (penalty := self.penalty(batch.repulsion)) is not None:
            of_units = np.zeros((len(problem.units), penalty.shape[1]))
            of_units[free.index] = penalty
        batches = short_searches(
            problem,
            count,
            steps,
            int(rng.integers(2**62)),
            is_hopeless=lambda: self._is_always_singular,
            penalty=of_units,
            batch_size=min(MAX_BATCH, -(-count // FEWEST_TASKS)) if batch else MAX_BATCH,
            starts=batch.starts if batch else None,
        )
        with closing(batches):
            for found in batches:
                yield from free.shorten(found)

    def improved(
        self, start: Ints, effort: float, seed: int, penalty: Floats | None = None, costs: Floats | None = None
    ) -> Ints:
        units, width = self.local_search.arrays.features.shape
        least = units // 4 if costs is None else 3 * units
        tries = max(min(TRIES_PER_UNIT * units, MOST_WORK // width), least)
        return self.local_search.improved(start, int(effort * tries), seed, costs, penalty)

    def allocations(
        self, count: int, effort: float, rng: np.random.Generator, batch: Batch | None = None
    ) -> Generator[Ints, None, None]:
        """The same ones in the same order on any number of cores."""
        own = rng.spawn(1)[0]
        seeds = rng.integers(2**31, size=count).tolist()
        penalty = self.penalty(batch.repulsion if batch else None)
        with closing(self.starts(count, effort, own, batch)) as starts:
            if self._uses_tabu_search and not self.scorer.limits:
                yield from starts
            else:
                tasks = ((start, effort, seed, penalty) for start, seed in zip(starts, seeds, strict=True))
                yield from on_all_cores(self._finished, tasks)

    def _finished(self, start: Ints, effort: float, seed: int, penalty: Floats | None) -> Ints:
        if self._uses_tabu_search and not self.scorer.excess(start[None])[0]:
            return start
        return self.improved(start, effort, seed, penalty)
