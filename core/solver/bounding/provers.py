"""The ways to lower the bound, behind one face, so that the run can share its effort among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Ints
from ...problem.problem import Problem
from ...problem.units import deal
from ..result import TOLERANCE
from .backend import Backend
from .costs import estimated_node_cost, node_cost
from .counts import CountModel, category_model, exact_model, outlier_model, patterns_of_units
from .enumeration import MOST_PATTERNS, Enumeration
from .tree import Tree

ROUND_WORK = 30_000
# A node cannot be interrupted, and Stop has to answer within about a second.
LONGEST_NODE = 450_000
FEWEST_USEFUL_NODES = 16
LONGEST_PAPER_NODE = 5_000_000
MOST_PATIENTS = 200_000
OUTLIERS_KEPT = 24
# A tree starts above the cheap bounds. It gets this many nodes, and more while a round closes this share of its gap.
TRIAL_NODES, CLOSING_SHARE = 3, 0.03
# Where the optimum is out of reach, a threshold this share of the way from it to the bound may not be.
AIMS = (0.0, 0.2, 0.4, 0.6, 0.8)

Build = Callable[[], CountModel | None]


class Models:
    """Builds each model when it is first wanted; None where it would be too large or would add nothing."""

    def __init__(self, problem: Problem, budget: float) -> None:
        self.problem = problem
        self.longest_node = min(LONGEST_NODE, budget / FEWEST_USEFUL_NODES)

    @cached_property
    def patterns(self) -> Ints:
        return patterns_of_units(self.problem)

    def for_enumeration(self) -> CountModel | None:
        if self.problem.patients > MOST_PATIENTS or self.patterns.max() >= MOST_PATTERNS:
            return None
        return exact_model(self.problem, self.patterns) if len(self.problem.units.low) <= 4 * MOST_PATTERNS else None

    def exact(self) -> CountModel | None:
        """It has every patient to branch on, so it needs many more nodes than the others to be of use."""
        return self._exact(cuts=True, longest_node=self.longest_node / 4)

    def as_in_paper(self) -> CountModel | None:
        return self._exact(cuts=False, longest_node=LONGEST_PAPER_NODE)

    def _exact(self, cuts: bool, longest_node: float) -> CountModel | None:
        problem = self.problem
        if problem.patients > MOST_PATIENTS:
            return None
        tallies = len(problem.units.low) + len(problem.levels)
        cost = estimated_node_cost(int(self.patterns.max()) + 1, problem.arms, problem.space.terms, tallies)
        return exact_model(problem, self.patterns, cuts) if cost <= longest_node else None

    def outliers(self) -> CountModel | None:
        problem = self.problem
        cost = estimated_node_cost(OUTLIERS_KEPT, problem.arms, problem.space.terms, len(problem.levels), True)
        if cost > self.longest_node or problem.patients > MOST_PATIENTS or self.patterns.max() < 2 * OUTLIERS_KEPT:
            return None
        return outlier_model(problem, OUTLIERS_KEPT)

    def categories(self) -> CountModel | None:
        model = category_model(self.problem) if self.problem.patients <= MOST_PATIENTS else None
        return model if model is not None and node_cost(model) <= self.longest_node else None


class Prover(ABC):
    """`priority` is its claim on the effort while nothing is improving, and `idle` its work since it last gained."""

    def __init__(self, problem: Problem, name: str, build: Build, priority: float) -> None:
        self.problem, self.name, self.build, self.priority = problem, name, build, priority
        self.bound, self.done = np.inf, False
        self.idle, self.closing_in = 0.0, False
        self.nodes = 0

    @cached_property
    def model(self) -> CountModel | None:
        return self.build()

    @abstractmethod
    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        """One round: a better allocation if it met one, and the work it took."""

    def allocation(self, counts: Ints | None, rng: np.random.Generator) -> Ints | None:
        if counts is None or self.model is None or self.model.pattern_of_unit is None:
            return None
        return deal(self.model.pattern_of_unit, counts, rng)[self.problem.units.unit_of]


class TreeProver(Prover):
    def __init__(
        self, problem: Problem, name: str, build: Build, priority: float, backend: Backend, dive: bool = False
    ) -> None:
        super().__init__(problem, name, build, priority)
        self.backend, self.dive = backend, dive
        self.tree: Tree | None = None

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        assert self.model is not None
        tree = self.tree = self.tree or Tree(self.model, self.backend, self.dive)
        work, tree.found = 0.0, None
        # The bound falls only once both children of a node are solved, so a round has room for two if it can.
        while work < max(ROUND_WORK, min(2 * tree.node_cost, LONGEST_NODE / 2)) and not tree.done:
            work += tree.advance(incumbent)
        self.closing_in = tree.nodes < TRIAL_NODES or self.bound - tree.bound > CLOSING_SHARE * (tree.bound - incumbent)
        self.bound, self.done, self.nodes = tree.bound, tree.done, tree.nodes
        return self.allocation(tree.found, rng), work


class EnumerationProver(Prover):
    """Starts only when its estimate fits the effort left, as a half-done enumeration proves nothing."""

    def __init__(self, problem: Problem, build: Build, priority: float) -> None:
        super().__init__(problem, "enumeration", build, priority)
        self.running: Enumeration | None = None
        self.misses = 0  # aims found to be out of reach

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        if self.running is None:
            return None, self._try_to_start(incumbent, bound, work_left, rng)
        running, nodes, work = self.running, self.running.nodes, self.running.work
        running.found = None
        running.advance(incumbent, ROUND_WORK)
        self.nodes += running.nodes - nodes
        if running.done:
            self.bound, self.running = min(self.bound, running.bound), None
            self.done, self.misses = not self.misses, 0
        return self.allocation(running.found, rng), running.work - work

    def _try_to_start(self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator) -> float:
        assert self.model is not None
        aim = AIMS[self.misses]
        threshold = incumbent * (1 + TOLERANCE) + aim * (bound - incumbent)
        self.running, work = Enumeration.within(self.model, threshold, work_left * (0.5 if aim else 1), rng)
        if self.running is None:
            self.misses += 1
            self.done = self.misses == len(AIMS)
        return work
