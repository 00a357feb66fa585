"""The bounding methods behind one interface, so that the schedule can divide its effort among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Ints
from ...problem.problem import Problem
from ...problem.units import assign_counts
from ..result import TOLERANCE
from .backend import Backend
from .costs import estimated_node_cost, node_cost
from .counts import CountModel, category_model, exact_model, outlier_model, patterns_of_units
from .enumeration import MAX_PATTERNS, Enumeration
from .tree import Tree

ROUND_WORK = 30_000
# A node cannot be interrupted, and Stop must respond within about a second.
MAX_NODE_WORK = 450_000
MIN_USEFUL_NODES = 16
MAX_PAPER_NODE_WORK = 5_000_000
MAX_PATIENTS = 200_000
OUTLIER_COUNT = 24
# A tree's bound starts above the closed-form bounds. It gets this many nodes, and more while each round closes this
# share of its gap.
TRIAL_NODES = 3
CLOSING_SHARE = 0.03
# Where proving optimality costs too much, thresholds these shares of the way from the incumbent to the bound are tried.
TARGET_FRACTIONS = (0.0, 0.2, 0.4, 0.6, 0.8)

BuildModel = Callable[[], CountModel | None]


class ModelBuilder:
    """Builds each count model on demand. None means that it would be too large, or would add nothing."""

    def __init__(self, problem: Problem, budget: float) -> None:
        self.problem = problem
        self.max_node_work = min(MAX_NODE_WORK, budget / MIN_USEFUL_NODES)

    @cached_property
    def patterns(self) -> Ints:
        return patterns_of_units(self.problem)

    def for_enumeration(self) -> CountModel | None:
        if self.problem.patients > MAX_PATIENTS or self.patterns.max() >= MAX_PATTERNS:
            return None
        return exact_model(self.problem, self.patterns) if len(self.problem.units.low) <= 4 * MAX_PATTERNS else None

    def exact(self) -> CountModel | None:
        """It branches on every patient, so it needs many more nodes than the relaxed models to be useful."""
        return self._exact(cuts=True, max_node_work=self.max_node_work / 4)

    def as_in_paper(self) -> CountModel | None:
        return self._exact(cuts=False, max_node_work=MAX_PAPER_NODE_WORK)

    def _exact(self, cuts: bool, max_node_work: float) -> CountModel | None:
        problem = self.problem
        if problem.patients > MAX_PATIENTS:
            return None
        aggregates = len(problem.units.low) + len(problem.levels)
        cost = estimated_node_cost(int(self.patterns.max()) + 1, problem.arms, problem.space.terms, aggregates)
        return exact_model(problem, self.patterns, cuts) if cost <= max_node_work else None

    def outliers(self) -> CountModel | None:
        problem = self.problem
        cost = estimated_node_cost(OUTLIER_COUNT, problem.arms, problem.space.terms, len(problem.levels), True)
        if cost > self.max_node_work or problem.patients > MAX_PATIENTS or self.patterns.max() < 2 * OUTLIER_COUNT:
            return None
        return outlier_model(problem, OUTLIER_COUNT)

    def categories(self) -> CountModel | None:
        model = category_model(self.problem) if self.problem.patients <= MAX_PATIENTS else None
        return model if model is not None and node_cost(model) <= self.max_node_work else None


class BoundingMethod(ABC):
    """`priority` weights its share of the effort, and `idle` is its work since it last improved the bound."""

    def __init__(self, problem: Problem, name: str, build: BuildModel, priority: float) -> None:
        self.problem = problem
        self.name = name
        self.build = build
        self.priority = priority
        self.bound = np.inf
        self.done = False
        self.idle = 0.0
        self.converging = False
        self.nodes = 0

    @cached_property
    def model(self) -> CountModel | None:
        return self.build()

    @abstractmethod
    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        """Runs one round. Returns a better allocation if it found one, and the work it took."""

    def allocation(self, counts: Ints | None, rng: np.random.Generator) -> Ints | None:
        """Each patient's arm, for counts of the exact model. Identical units are assigned at random."""
        if counts is None or self.model is None or self.model.pattern_of_unit is None:
            return None
        return assign_counts(self.model.pattern_of_unit, counts, rng)[self.problem.units.unit_of]


class SdpBounding(BoundingMethod):
    """SDP branch-and-bound on one count model."""

    def __init__(
        self,
        problem: Problem,
        name: str,
        build: BuildModel,
        priority: float,
        backend: Backend,
        depth_first: bool = False,
    ) -> None:
        super().__init__(problem, name, build, priority)
        self.backend = backend
        self.depth_first = depth_first
        self.tree: Tree | None = None

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        assert self.model is not None
        tree = self.tree = self.tree or Tree(self.model, self.backend, self.depth_first)
        work = 0.0
        tree.found = None
        # The bound falls only once both children of a node are solved, so a round has room for two if it can.
        while work < max(ROUND_WORK, min(2 * tree.node_cost, MAX_NODE_WORK / 2)) and not tree.done:
            work += tree.advance(incumbent)
        self.converging = tree.nodes < TRIAL_NODES or self.bound - tree.bound > CLOSING_SHARE * (tree.bound - incumbent)
        self.bound = tree.bound
        self.done = tree.done
        self.nodes = tree.nodes
        return self.allocation(tree.found, rng), work


class EnumerationBounding(BoundingMethod):
    """Starts only if its estimated work fits the budget, because an unfinished enumeration gives no bound."""

    def __init__(self, problem: Problem, build: BuildModel, priority: float) -> None:
        super().__init__(problem, "enumeration", build, priority)
        self.running: Enumeration | None = None
        self.failed_targets = 0  # thresholds found to cost too much

    def advance(
        self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator
    ) -> tuple[Ints | None, float]:
        if self.running is None:
            return None, self._try_to_start(incumbent, bound, work_left, rng)
        running = self.running
        nodes = self.running.nodes
        work = self.running.work
        running.found = None
        running.advance(incumbent, ROUND_WORK)
        self.nodes += running.nodes - nodes
        if running.done:
            self.bound = min(self.bound, running.bound)
            self.running = None
            self.done = not self.failed_targets
            self.failed_targets = 0
        return self.allocation(running.found, rng), running.work - work

    def _try_to_start(self, incumbent: float, bound: float, work_left: float, rng: np.random.Generator) -> float:
        assert self.model is not None
        target = TARGET_FRACTIONS[self.failed_targets]
        threshold = incumbent * (1 + TOLERANCE) + target * (bound - incumbent)
        self.running, work = Enumeration.if_affordable(self.model, threshold, work_left * (0.5 if target else 1), rng)
        if self.running is None:
            self.failed_targets += 1
            self.done = self.failed_targets == len(TARGET_FRACTIONS)
        return work
