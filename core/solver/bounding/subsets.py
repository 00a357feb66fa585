"""Enumerates a few categories at a time. Whole patients in a few crossed cells are often what limits λ."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ...arrays import Ints
from ...problem.problem import Problem
from ...problem.units import number_rows
from ..result import TOLERANCE
from .counts import CountModel, category_model
from .enumeration import Enumeration
from .provers import ROUND_WORK, Prover

MOST_FACTORS, MOST_CROSSED, MOST_CELLS = 6, 4, 18
MOST_PATIENTS = 5_000
MOST_WORK_SHARE = 0.25
# The first threshold tried is this share of the gap below the bound. The share doubles with each one proved.
FIRST_STEP = 0.125
STARTING_WORK = 1_500
SLICE_WORK = 2_000


class SubsetProver(Prover):
    """Takes the sets of factors in turn, the smallest enumeration first, and lowers the bound with each while it can.

    It steps down from the bound since a high threshold is quick to settle, and one allocation above it ends the matter.
    """

    def __init__(self, problem: Problem, priority: float) -> None:
        super().__init__(problem, "enumeration on categories", self._next_model, priority)
        self.running: Enumeration | None = None
        self.step, self.aim, self.crossed = FIRST_STEP, 0.0, 0
        self.exhausted_categories = False  # no argument from the categories alone can lower the bound

    @cached_property
    def subsets(self) -> Iterator[tuple[Ints, ...]]:
        if self.problem.patients > MOST_PATIENTS:
            return iter(())
        factors = sorted(self.problem.factors, key=lambda codes: np.unique(codes, return_counts=True)[1].min())
        subsets = [each for size in range(2, MOST_CROSSED + 1) for each in combinations(factors[:MOST_FACTORS], size)]
        cells = [np.bincount(number_rows(np.column_stack(subset))) for subset in subsets]
        order = np.argsort([np.log1p(supply).sum() for supply in cells], kind="stable")
        return (subsets[at] for at in order if len(cells[at]) <= MOST_CELLS)

    def _next_model(self) -> CountModel | None:
        for subset in self.subsets:
            if model := category_model(replace(self.problem, factors=subset)):
                self.step, self.crossed = FIRST_STEP, len(subset)
                return model
        return None

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        assert self.model is not None
        work = 0.0
        if self.running is None:
            self.aim = max(bound - self.step * (bound - incumbent), incumbent * (1 + TOLERANCE))
            self.running, work = Enumeration.within(self.model, self.aim, MOST_WORK_SHARE * work_left, rng)
        if (running := self.running) is None:
            self.model = self._next_model()
            return None, work + STARTING_WORK

        began, nodes = running.work, running.nodes
        while not running.done and running.threshold < bound and running.work - began < ROUND_WORK:
            running.advance(0.0, SLICE_WORK)
        self.nodes += running.nodes - nodes
        self.bound = min(self.bound, running.bound)
        if running.done or running.threshold >= bound:
            self.running, self.step = None, 2 * self.step
            if running.threshold > self.aim or self.step > 1:
                self.exhausted_categories |= self.crossed == len(self.problem.factors)
                self.model = self._next_model()
        return None, work + running.work - began
