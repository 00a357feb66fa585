"""Branch-and-bound with an SDP at each node."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..result import TOLERANCE
from .backend import Backend
from .certificate import proved_bound
from .costs import node_cost
from .counts import CountModel
from .node import Box, Branch
from .relaxation import Relaxation

WHOLE = 1e-5
Outcome = Literal["branched", "pruned", "infeasible", "leaf"]


class Node(NamedTuple):
    rank: tuple[float, int]
    number: int
    parent: int | None
    bound: float
    branches: tuple[Branch, ...]


@dataclass(frozen=True)
class Visit:
    """What became of one node, for those who want to watch the tree grow. Values are in the space's units."""

    number: int
    parent: int | None
    branches: tuple[Branch, ...]
    bound: float
    incumbent: float
    outcome: Outcome
    counts: Floats | None


class Tree:
    """Best bound first, or depth first (`dive`) where the tree has to find its own allocations."""

    def __init__(
        self, model: CountModel, backend: Backend, dive: bool = False, watch: Callable[[Visit], None] | None = None
    ) -> None:
        self.model, self.dive, self.watch = model, dive, watch
        self.leverage = np.trace(model.grams, axis1=1, axis2=2)
        self.node_cost = node_cost(model)
        self.relaxation = Relaxation(model, backend)
        self.numbers = count(1)
        self.open = [Node((0.0, 0), 0, None, np.inf, ())]
        self.threshold = self.settled = 0.0
        self.found: Ints | None = None
        self.nodes = self.failures = 0

    @property
    def bound(self) -> float:
        waiting = self.open if self.dive else self.open[:1]
        return max([self.threshold, self.settled, *(node.bound for node in waiting)])

    @property
    def done(self) -> bool:
        return self.bound <= max(self.threshold, self.settled)

    def advance(self, incumbent: float) -> float:
        """Visits one node, and returns the work it took. A better allocation is left in `found`."""
        self.threshold = max(self.threshold, incumbent * (1 + TOLERANCE))
        node, solved_before = heapq.heappop(self.open), self.nodes
        outcome, bound, counts = self._visit(node)
        if self.watch:
            self.watch(Visit(node.number, node.parent, node.branches, bound, self.threshold, outcome, counts))
        return self.node_cost if self.nodes > solved_before else 200

    def _visit(self, node: Node) -> tuple[Outcome, float, Floats | None]:
        model, patterns = self.model, len(self.model.supply)
        if node.bound <= self.threshold:
            return "pruned", node.bound, None
        box = Box.of(model, node.branches, self.threshold)
        if box is None:
            return "infeasible", node.bound, None
        if model.pool is None and (box.low == box.high)[:patterns].all():
            return "leaf", self._try(box.low[:patterns], box), box.low[:patterns].astype(float)

        relaxed = self.relaxation.solve(box)
        self.nodes += 1
        bound, counts = node.bound, (box.low + box.high)[:patterns] / 2
        if relaxed is None or not np.isfinite(relaxed.counts).all():
            self.failures += 1
        else:
            bound = min(bound, proved_bound(model, box, relaxed.multipliers))
            counts = np.clip(relaxed.counts, box.low[:patterns], box.high[:patterns])
        whole = np.abs(counts - np.rint(counts)).max() < WHOLE
        if whole and model.pool is None and bound > self.threshold:
            self._try(np.rint(counts).astype(np.int64), box)
        if bound <= self.threshold:
            return "pruned", bound, counts
        if whole and model.pattern_of_unit is None:
            # A relaxed model has no more to say about this part of the problem.
            self.settled = max(self.settled, bound)
            return "leaf", bound, counts

        for order, branch in enumerate(self._branches(box, counts)):
            branches, child_bound = (*node.branches, branch), bound
            child = Box.of(model, branches, self.threshold)
            if child is not None and relaxed is not None:
                child_bound = min(bound, proved_bound(model, child, relaxed.multipliers))
            rank = (-len(branches) if self.dive else -child_bound, order)
            heapq.heappush(self.open, Node(rank, next(self.numbers), node.number, child_bound, branches))
        return "branched", bound, counts

    def _try(self, counts: Ints, box: Box) -> float:
        """Takes note of whole counts, if they obey the node's limits. Returns their value."""
        model = self.model
        rows = np.vstack((counts, model.tallies @ counts))
        if (rows < box.low).any() or (rows > box.high).any() or (counts.sum(axis=1) != model.supply).any():
            return 0.0
        value, upper = model.values(counts)
        self.settled = max(self.settled, upper)
        if model.pattern_of_unit is not None and value > self.threshold:
            self.found, self.threshold = counts, value * (1 + TOLERANCE)
        return value

    def _branches(self, box: Box, counts: Floats) -> tuple[Branch, Branch]:
        """Either this arm gets more, or none of its twins does: that halves the work where arms are alike."""
        row, arm, level = self._choose(box, counts)
        split = int(np.clip(np.floor(level + WHOLE), box.low[row, arm], box.high[row, arm] - 1))
        twins = box.twins_of(arm, self.model.arm_classes)
        return Branch(row, (twins[0],), True, split + 1), Branch(row, twins, False, split)

    def _choose(self, box: Box, counts: Floats) -> tuple[int, int, float]:
        model, patterns = self.model, len(counts)
        levels = np.vstack((counts, model.tallies @ counts))
        doubt, free = np.abs(levels - np.rint(levels)), box.low < box.high
        merit = np.zeros_like(levels)
        if self.dive:
            merit[:patterns] = np.where(doubt > WHOLE, levels % 1, 0)[:patterns]
        else:
            merit[:patterns] = self.leverage[:, None] ** 2 * np.sqrt(doubt[:patterns])
            merit /= max(merit.max(), 1e-300)
            if model.supply.mean() >= 2:
                # Where patterns repeat, counts can be traded freely until the tallies are whole.
                rarity = 1 / np.sqrt(np.maximum(model.tallies @ model.supply, 1))[:, None]
                urgency = np.where(model.needs > 0, 3, 2)[:, None] + doubt[patterns:] * rarity
                merit[patterns:] = np.where(doubt[patterns:] > 0.01, urgency, 0)
        merit[:patterns] += 1e-9
        row, arm = np.unravel_index(np.where(free, merit, -1).argmax(), merit.shape)
        return int(row), int(arm), float(levels[row, arm])
