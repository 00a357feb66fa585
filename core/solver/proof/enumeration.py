"""Branch-and-bound without SDPs, millions of nodes a second, for cohorts with few distinct rows.

If every arm is above t, then for any set S of arms the cohort's information, less what the other arms hold
already, is above t w(S) B. That slack matrix only shrinks as patients are placed, so a branch is dead once it
stops being positive definite. S runs over single arms and over all arms but one.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...problem.space import smallest_eigenvalue
from ..result import TOLERANCE
from .counts import CountModel
from .splits import all_splits, count_splits, most_per_arm

MOST_SPLITS = 60_000
MOST_PATIENT_ROWS = 120
CELLS_AT_ONCE = 120_000
PROBE_WIDTH = 200


@dataclass(frozen=True)
class Stage:
    """Places one row of one pattern. A block's later rows follow its first."""

    pattern: int
    row: Floats
    splits: Ints  # the ways to share the pattern among the arms
    follows: bool


@dataclass(frozen=True)
class NodeStack:
    """Nodes of equal depth, side by side along the last axis."""

    depth: int
    threshold: float
    slack: Floats  # terms × terms × tests × nodes
    held: Ints  # tallies × arms × nodes
    tied: Ints  # bit k: arm k so far equals the interchangeable arm before it
    parent: "NodeStack | None" = None
    parent_node: Ints | None = None
    choice: Ints | None = None


class Enumeration:
    @staticmethod
    def suits(model: CountModel, threshold: float) -> bool:
        limits = zip(model.supply.tolist(), most_per_arm(model, threshold), strict=True)
        return all(count_splits(supply, most) <= MOST_SPLITS for supply, most in limits)

    def __init__(self, model: CountModel, threshold: float) -> None:
        self.model, self.threshold = model, threshold
        arms = len(model.weights)
        self.stages: list[Stage] = []
        most = most_per_arm(model, threshold)
        for pattern, rows in enumerate(model.vectors):
            splits = all_splits(int(model.supply[pattern]), most[pattern])
            self.stages += [Stage(pattern, row, splits, index > 0) for index, row in enumerate(rows)]
        # For each test, the arms outside S, whose patients use up its slack.
        own = np.eye(arms, dtype=np.int64)
        self.outside = own if arms == 2 else np.vstack((own, 1 - own))
        self.inside_weight = (1 - self.outside) @ model.weights
        self.before = np.array(
            [
                max((j for j in range(arm) if model.arm_classes[j] == kind), default=arm)
                for arm, kind in enumerate(model.arm_classes)
            ]
        )
        loads = model.tallies * model.supply
        self.still_to_come = loads.sum(axis=1, keepdims=True) - np.cumsum(loads, axis=1)
        self.grams = model.grams
        self.found: Ints | None = None
        self.nodes = 0
        self._raise_threshold(threshold)

        total = np.tensordot(model.supply, self.grams, 1)
        slack = np.repeat(total[:, :, None, None], len(self.outside), axis=2)
        tied = np.array([(self.before != np.arange(arms)) @ (1 << np.arange(arms))])
        self.root = NodeStack(0, 0.0, slack, np.zeros((*model.tally_low.shape, 1), dtype=np.int32), tied)
        self.stack = [(self.root, *self._children(self.root))]

    @property
    def done(self) -> bool:
        return not self.stack

    @property
    def bound(self) -> float:
        return self.threshold if self.done else np.inf

    def advance(self, incumbent: float, allowance: float) -> float:
        """Goes on, depth first, for about this much work. A better allocation is left in `found`."""
        self._raise_threshold(incumbent * (1 + TOLERANCE))
        work = 0.0
        while self.stack and work < allowance:
            parent, nodes, choices = self.stack.pop()
            width = self._width(parent.depth + 1)
            if len(nodes) > width:
                self.stack.append((parent, nodes[width:], choices[width:]))
            if not len(nodes):
                continue
            batch = self._place(parent, nodes[:width], choices[:width])
            self.nodes += len(batch.tied)
            work += 150 + self._node_cost(batch.depth) * len(batch.tied)
            if batch.depth < len(self.stages):
                self.stack.append((batch, *self._children(batch)))
            else:
                self._keep_best(batch)
        return work

    def estimated_work(self, rng: np.random.Generator) -> float:
        """Knuth's estimate of the whole tree, from a thin random beam."""
        batch, weight, work = self.root, 1.0, 0.0
        while batch.depth < len(self.stages):
            nodes, choices = self._children(batch)
            if not len(nodes):
                break
            work += weight * len(nodes) * self._node_cost(batch.depth + 1)
            kept = rng.choice(len(nodes), min(len(nodes), self._probe_width(batch.depth + 1)), replace=False)
            weight *= len(nodes) / len(kept)
            batch = self._place(batch, nodes[kept], choices[kept])
        return work

    @property
    def probe_cost(self) -> float:
        listing = 0.05 * len(self.model.weights) * sum(len(stage.splits) for stage in self.stages)
        return listing + sum(
            200 + self._probe_width(depth) * self._node_cost(depth) for depth in range(len(self.stages))
        )

    def _raise_threshold(self, threshold: float) -> None:
        self.threshold = max(self.threshold, threshold)
        self.low, self.high = self.model.tally_limits(self.threshold)

    def _splits_at(self, depth: int) -> int:
        return len(self.stages[depth].splits) if depth < len(self.stages) else 1

    def _width(self, depth: int) -> int:
        return max(8, CELLS_AT_ONCE // (self.root.slack.size + self._splits_at(depth)))

    def _probe_width(self, depth: int) -> int:
        return min(PROBE_WIDTH, 4 * self._width(depth))

    def _node_cost(self, depth: int) -> float:
        terms, tests = len(self.model.metric), len(self.outside)
        return 0.03 + tests * (0.004 * terms**2 + 0.0004 * terms**3) + 0.0008 * (tests + 6) * self._splits_at(depth)

    def _children(self, batch: NodeStack) -> tuple[Ints, Ints]:
        """The pairs of node and split that pass every test."""
        stage = self.stages[batch.depth]
        splits = stage.splits
        use = _leverage_in(self._slack_now(batch), stage.row)
        alive = np.ones((len(splits), len(batch.tied)), dtype=bool)
        for taken, share in zip(self.outside @ splits.T, use, strict=True):
            # Written so that an infinite share, from a matrix that is no longer definite, always fails.
            alive &= share < (1 + 1e-12) / np.maximum(taken, 1e-200)[:, None]
        if stage.follows:
            alive &= np.arange(len(splits))[:, None] == batch.choice
        elif batch.tied.any():
            out_of_order = (splits > splits[:, self.before]) @ (1 << np.arange(len(self.before)))
            alive &= (out_of_order[:, None] & batch.tied) == 0
        choices, nodes = alive.nonzero()
        if stage.follows:
            return nodes, choices

        loads = self.model.tallies[:, stage.pattern]
        for tally in np.flatnonzero(loads):
            held = batch.held[tally].take(nodes, axis=1) + (splits.T * loads[tally]).take(choices, axis=1)
            owed = np.maximum(self.low[tally, :, None] - held, 0).sum(axis=0)
            fits = (owed <= self.still_to_come[tally, stage.pattern]) & (held <= self.high[tally, :, None]).all(axis=0)
            nodes, choices = nodes[fits], choices[fits]
        return nodes, choices

    def _slack_now(self, batch: NodeStack) -> Floats:
        """A copy of the slack matrices, brought up to the present threshold."""
        slack = batch.slack.copy()
        if self.threshold > batch.threshold:
            rise = (self.threshold - batch.threshold) * self.inside_weight[:, None]
            for term, metric in enumerate(self.model.metric):
                slack[term, term] -= rise * metric
        return slack

    def _place(self, parent: NodeStack, nodes: Ints, choices: Ints) -> NodeStack:
        stage = self.stages[parent.depth]
        source = parent.slack if parent.threshold == self.threshold else self._slack_now(parent)
        slack = source.take(nodes, axis=3)
        taken = (self.outside @ stage.splits.T).astype(float).take(choices, axis=1)
        for term, entry in enumerate(stage.row):
            slack[term, term:] -= (entry * stage.row[term:])[:, None, None] * taken
        held, tied = parent.held.take(nodes, axis=2), parent.tied.take(nodes)
        if not stage.follows:
            loads, placed = self.model.tallies[:, stage.pattern], stage.splits.T.take(choices, axis=1)
            for tally in np.flatnonzero(loads):
                held[tally] += loads[tally] * placed
            equal = (stage.splits == stage.splits[:, self.before]) @ (1 << np.arange(len(self.before)))
            tied &= equal.take(choices)
        return NodeStack(parent.depth + 1, self.threshold, slack, held, tied, parent, nodes, choices)

    def _keep_best(self, leaves: NodeStack) -> None:
        counts = np.zeros((len(leaves.tied), *self.model.allowed.shape), dtype=np.int64)
        batch, nodes = leaves, np.arange(len(leaves.tied))
        while batch.parent is not None and batch.parent_node is not None and batch.choice is not None:
            stage = self.stages[batch.depth - 1]
            counts[:, stage.pattern] = stage.splits[batch.choice[nodes]]
            nodes = batch.parent_node[nodes]
            batch = batch.parent
        information = np.tensordot(counts, self.grams, (1, 0))
        values = (smallest_eigenvalue(information, self.model.metric) / self.model.weights).min(axis=1)
        if values.max() > self.threshold:
            self.found = counts[values.argmax()]
            self._raise_threshold(float(values.max()) * (1 + TOLERANCE))


def _leverage_in(matrices: Floats, row: Floats) -> Floats:
    """zᵀX⁻¹z for each X, or infinity if X is not positive definite. Reads and spoils the upper triangles."""
    terms = len(row)
    rest = np.empty(matrices.shape[1:])
    rest[:] = row[:, None, None]
    total, definite = np.zeros(matrices.shape[2:]), np.ones(matrices.shape[2:], dtype=bool)
    with np.errstate(all="ignore"):
        for term in range(terms):
            pivot = matrices[term, term]
            definite &= pivot > 0
            step = rest[term] / pivot
            total += step * rest[term]
            rest[term + 1 :] -= matrices[term, term + 1 :] * step
            for later in range(term + 1, terms):
                matrices[later, later:] -= matrices[term, later:] * (matrices[term, later] / pivot)
    return np.where(definite, total, np.inf)
