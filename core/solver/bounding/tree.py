"""Branch-and-bound for (4.1), with an SDP relaxation at each node.

`../reference.py` is the plain version. This one adds integer counts for identical units, counting cuts, safe dual
bounds and orbital branching (Ostrowski, Linderoth, Rossi and Smriglio 2011, Mathematical Programming 126).
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..result import TOLERANCE
from .backend import Backend
from .costs import node_cost
from .counts import CountModel
from .node import Box, Branch
from .relaxation import Relaxation, RelaxedSolution, dual_bound

INTEGRALITY_TOLERANCE = 1e-5
UNSOLVED_NODE_WORK = 200
Outcome = Literal["branched", "pruned", "infeasible", "leaf"]


class Node(NamedTuple):
    rank: tuple[float, int]
    number: int
    parent: int | None
    bound: float
    branches: tuple[Branch, ...]


@dataclass(frozen=True)
class Visit:
    """The result of processing one node, as passed to `watch`. Values are in the units of `Space`."""

    number: int
    parent: int | None
    branches: tuple[Branch, ...]
    bound: float
    incumbent: float
    outcome: Outcome
    counts: Floats | None


class Tree:
    """Selects nodes by best bound, or depth first where no search supplies an incumbent."""

    def __init__(
        self,
        model: CountModel,
        backend: Backend,
        depth_first: bool = False,
        watch: Callable[[Visit], None] | None = None,
    ) -> None:
        self.model = model
        self.depth_first = depth_first
        self.watch = watch
        self.leverage = np.trace(model.grams, axis1=1, axis2=2)
        self.node_cost = node_cost(model)
        self.relaxation = Relaxation(model, backend)
        self.numbers = count(1)
        self.open = [Node((0.0, 0), 0, None, np.inf, ())]
        self.threshold = self.leaf_bound = 0.0
        self.found: Ints | None = None
        self.nodes = self.failures = 0

    @property
    def bound(self) -> float:
        """The global upper bound on λ."""
        waiting = self.open if self.depth_first else self.open[:1]
        return max([self.threshold, self.leaf_bound, *(node.bound for node in waiting)])

    @property
    def done(self) -> bool:
        return self.bound <= max(self.threshold, self.leaf_bound)

    def advance(self, incumbent: float) -> float:
        """Processes the next open node and returns the work it took. A better allocation is left in `found`."""
        model = self.model
        patterns = len(self.model.multiplicity)
        self.threshold = max(self.threshold, incumbent * (1 + TOLERANCE))
        node = heapq.heappop(self.open)
        if node.bound <= self.threshold:
            self._report(node, "pruned", node.bound, None)
            return UNSOLVED_NODE_WORK
        box = Box.of(model, node.branches, self.threshold)
        if box is None:
            self._report(node, "infeasible", node.bound, None)
            return UNSOLVED_NODE_WORK
        if model.remainder is None and (box.low == box.high)[:patterns].all():
            fixed = box.low[:patterns]
            self._report(node, "leaf", self._evaluate_leaf(fixed, box), fixed.astype(float))
            return UNSOLVED_NODE_WORK

        relaxed = self.relaxation.solve(box)
        self.nodes += 1
        if relaxed is None or not np.isfinite(relaxed.counts).all():
            self.failures += 1
            bound = node.bound
            counts = (box.low + box.high)[:patterns] / 2
        else:
            bound = min(node.bound, dual_bound(model, box, relaxed.multipliers))
            counts = np.clip(relaxed.counts, box.low[:patterns], box.high[:patterns])
        outcome = self._fathom(box, bound, counts)
        if outcome is None:
            self._add_children(node, self._branches(box, counts), bound, relaxed)
        self._report(node, outcome or "branched", bound, counts)
        return self.node_cost

    def _fathom(self, box: Box, bound: float, counts: Floats) -> Outcome | None:
        """Why a solved node needs no children, or None if it must be branched on."""
        is_integral = np.abs(counts - np.rint(counts)).max() < INTEGRALITY_TOLERANCE
        if is_integral and self.model.remainder is None and bound > self.threshold:
            self._evaluate_leaf(np.rint(counts).astype(np.int64), box)
        if bound <= self.threshold:
            return "pruned"
        if is_integral and self.model.pattern_of_unit is None:
            # Further branching cannot tighten a relaxed model's bound.
            self.leaf_bound = max(self.leaf_bound, bound)
            return "leaf"
        return None

    def _add_children(
        self, node: Node, children: tuple[Branch, Branch], bound: float, relaxed: RelaxedSolution | None
    ) -> None:
        """The parent's multipliers bound each child too, often tightly enough to prune it unsolved."""
        for order, branch in enumerate(children):
            branches = (*node.branches, branch)
            child_bound = bound
            child = Box.of(self.model, branches, self.threshold)
            if child is not None and relaxed is not None:
                child_bound = min(bound, dual_bound(self.model, child, relaxed.multipliers))
            rank = (-len(branches) if self.depth_first else -child_bound, order)
            heapq.heappush(self.open, Node(rank, next(self.numbers), node.number, child_bound, branches))

    def _report(self, node: Node, outcome: Outcome, bound: float, counts: Floats | None) -> None:
        if self.watch:
            self.watch(Visit(node.number, node.parent, node.branches, bound, self.threshold, outcome, counts))

    def _evaluate_leaf(self, counts: Ints, box: Box) -> float:
        """Returns the λ of integer counts, and records them if they improve the incumbent. 0 if infeasible."""
        model = self.model
        rows = np.vstack((counts, model.aggregates @ counts))
        if (rows < box.low).any() or (rows > box.high).any() or (counts.sum(axis=1) != model.multiplicity).any():
            return 0.0
        value, upper = model.values(counts)
        self.leaf_bound = max(self.leaf_bound, upper)
        if model.pattern_of_unit is not None and value > self.threshold:
            self.found = counts
            self.threshold = value * (1 + TOLERANCE)
        return value

    def _branches(self, box: Box, counts: Floats) -> tuple[Branch, Branch]:
        """Orbital branching: either one arm of the orbit gets more than the split, or none of them does."""
        row, arm, level = self._branching_variable(box, counts)
        split = int(np.clip(np.floor(level + INTEGRALITY_TOLERANCE), box.low[row, arm], box.high[row, arm] - 1))
        orbit = box.orbit_of(arm, self.model.arm_classes)
        return Branch(row, (orbit[0],), True, split + 1), Branch(row, orbit, False, split)

    def _branching_variable(self, box: Box, counts: Floats) -> tuple[int, int, float]:
        """The row and arm to branch on, and their relaxed value."""
        model = self.model
        patterns = len(counts)
        levels = np.vstack((counts, model.aggregates @ counts))
        fractionality = np.abs(levels - np.rint(levels))
        free = box.low < box.high
        score = np.zeros_like(levels)
        if self.depth_first:
            score[:patterns] = np.where(fractionality > INTEGRALITY_TOLERANCE, levels % 1, 0)[:patterns]
        else:
            score[:patterns] = self.leverage[:, None] ** 2 * np.sqrt(fractionality[:patterns])
            score /= max(score.max(), 1e-300)
            if model.multiplicity.mean() >= 2:
                # Where patterns repeat, other counts can compensate for a branch on one, so branch on aggregates first.
                rarity = 1 / np.sqrt(np.maximum(model.aggregates @ model.multiplicity, 1))[:, None]
                priority = np.where(model.cut_coefficients > 0, 3, 2)[:, None] + fractionality[patterns:] * rarity
                score[patterns:] = np.where(fractionality[patterns:] > 0.01, priority, 0)
        score[:patterns] += 1e-9
        row, arm = np.unravel_index(np.where(free, score, -1).argmax(), score.shape)
        return int(row), int(arm), float(levels[row, arm])
