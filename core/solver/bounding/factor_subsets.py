"""Bounds λ by enumerating a few factors at a time. Integer counts in a few crossed cells are often what limits it."""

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
from .methods import ROUND_WORK, BoundingMethod

MAX_FACTORS = 6
MAX_CROSSED = 4
MAX_CELLS = 18
MAX_PATIENTS = 5_000
MAX_WORK_SHARE = 0.25
# The first threshold lies this share of the gap below the bound. The share doubles after each one proved.
FIRST_STEP = 0.125
SETUP_WORK = 1_500
SLICE_WORK = 2_000


class FactorSubsetBounding(BoundingMethod):
    """Takes the subsets of factors in turn, smallest enumeration first, and lowers the bound as far as each allows.

    It works down from the bound, because a high threshold is quick to prove and one allocation above it finishes the
    subset.
    """

    def __init__(self, problem: Problem, priority: float) -> None:
        super().__init__(problem, "enumeration on categories", self._next_model, priority)
        self.running: Enumeration | None = None
        self.step = FIRST_STEP
        self.target = 0.0
        self.crossed = 0
        self.exhausted_categories = False  # the factors alone cannot lower the bound any further

    @cached_property
    def subsets(self) -> Iterator[tuple[Ints, ...]]:
        if self.problem.patients > MAX_PATIENTS:
            return iter(())
        factors = sorted(self.problem.factors, key=lambda codes: np.unique(codes, return_counts=True)[1].min())
        subsets = [each for size in range(2, MAX_CROSSED + 1) for each in combinations(factors[:MAX_FACTORS], size)]
        cells = [np.bincount(number_rows(np.column_stack(subset))) for subset in subsets]
        order = np.argsort([np.log1p(multiplicity).sum() for multiplicity in cells], kind="stable")
        return (subsets[at] for at in order if len(cells[at]) <= MAX_CELLS)

    def _next_model(self) -> CountModel | None:
        for subset in self.subsets:
            if model := category_model(replace(self.problem, factors=subset)):
                self.step = FIRST_STEP
                self.crossed = len(subset)
                return model
        return None

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        assert self.model is not None
        work = 0.0
        if self.running is None:
            self.target = max(bound - self.step * (bound - incumbent), incumbent * (1 + TOLERANCE))
            self.running, work = Enumeration.if_affordable(self.model, self.target, MAX_WORK_SHARE * work_left, rng)
        if (running := self.running) is None:
            self.model = self._next_model()
            return None, work + SETUP_WORK

        began, nodes = running.work, running.nodes
        while not running.done and running.threshold < bound and running.work - began < ROUND_WORK:
            running.advance(0.0, SLICE_WORK)
        self.nodes += running.nodes - nodes
        self.bound = min(self.bound, running.bound)
        if running.done or running.threshold >= bound:
            self.running, self.step = None, 2 * self.step
            if running.threshold > self.target or self.step > 1:
                self.exhausted_categories |= self.crossed == len(self.problem.factors)
                self.model = self._next_model()
        return None, work + running.work - began
