"""Implicit enumeration: depth-first branch-and-bound without SDPs, for cohorts with few distinct rows."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel
from ..result import TOLERANCE
from .backtracking import (
    ASSIGNMENTS,
    LOOKUPS,
    TESTS,
    EnumerationData,
    Stack,
    assign,
    count_splits,
    first_split,
    max_per_arm,
    next_split,
    sample_children,
)
from .costs import LEAF_WORK, LOOKUPS_PER_DOUBLING, step_costs, tabulation_cost
from .counts import CountModel
from .meet_in_the_middle import CompletionTable, next_completion, table_width, tabulate_completions

MAX_SPLITS = 60_000
MAX_PATTERNS = 120
# Building the completion table cannot be interrupted, and takes eight bytes a cell.
MAX_TABLE_CELLS = 9_000_000
MAX_TABULATION_SHARE = 0.15
PROBE_WIDTH = 200
PROBE_ASSIGNMENTS = 4_000
SETUP_WORK = 1_000
PROBE_WORK_PER_DEPTH = 60


class DepthEstimate(NamedTuple):
    """The estimated number of nodes at one depth, and the work of reaching it."""

    sample: Floats  # (sampled nodes, arms, width + 1): their states
    nodes: float
    work_above: float


class Enumeration:
    """Visits every allocation that might exceed the threshold."""

    @classmethod
    def if_affordable(
        cls, model: CountModel, threshold: float, affordable: float, rng: np.random.Generator
    ) -> tuple["Enumeration | None", float]:
        """An enumeration, if it is expected to finish within `affordable` work, and the work of estimating that."""
        limits = zip(model.multiplicity.tolist(), max_per_arm(model, threshold), strict=True)
        if any(count_splits(multiplicity, most) > MAX_SPLITS for multiplicity, most in limits):
            return None, SETUP_WORK
        enumeration = cls(model, threshold)
        fits = enumeration.prepare(affordable, rng) <= affordable
        return enumeration if fits else None, SETUP_WORK + enumeration.work

    def __init__(self, model: CountModel, threshold: float) -> None:
        self.model = model
        self.threshold = threshold
        self.data = _enumeration_data(model, threshold, max_per_arm(model, threshold))
        (patterns, arms) = model.allowed.shape
        width = self.data.contribution.shape[1]
        states = np.zeros((patterns + 1, arms, width + 1))
        states[0, :, -1] = self.data.previous_equivalent != np.arange(arms)
        least, most, split = np.zeros((3, patterns, arms), dtype=np.int64)
        self.stack = Stack(states, least, most, split, np.zeros((3, arms * width)), np.zeros(3, dtype=np.int64))
        self.completions = tabulate_completions(self.data, patterns)
        self.costs = step_costs(len(model.metric), arms, width)
        self.depth = 0
        self.after = -1
        self.entering = True
        self.found: Ints | None = None
        self.other_work = 0.0

    @property
    def done(self) -> bool:
        return self.depth < 0

    @property
    def bound(self) -> float:
        return self.threshold if self.done else np.inf

    @property
    def nodes(self) -> int:
        return int(self.stack.operations[ASSIGNMENTS])

    @property
    def work(self) -> float:
        return float(self.costs @ self.stack.operations) + self.other_work

    def advance(self, incumbent: float, allowance: float) -> None:
        """Continues for about `allowance` work. A better allocation is left in `found`."""
        self._raise_threshold(incumbent * (1 + TOLERANCE))
        until = self.work + float(allowance)
        while not self.done:
            self.depth, self.entering, self.after = _descend(
                self.data,
                self.stack,
                self.completions,
                self.costs,
                until - self.other_work,
                self.depth,
                self.entering,
                self.after,
            )
            if self.after < 0:
                return
            value, upper = self.model.values(self.stack.split)
            if value > self.threshold:
                self.found = self.stack.split.copy()
            self._raise_threshold(max(value * (1 + TOLERANCE), upper))
            self.other_work += LEAF_WORK * len(self.model.weights)

    def prepare(self, work_left: float, rng: np.random.Generator) -> float:
        """Builds a completion table if that saves work. Returns the estimated work of the whole enumeration."""
        data = self.data
        (levels, plain) = self._estimate_tree_size(work_left, rng)
        best = plain
        chosen = None
        rows = 1.0
        for depth in range(len(data.multiplicity) - 1, 0, -1):
            rows *= count_splits(int(data.multiplicity[depth]), data.most[depth])
            tabulation = tabulation_cost(rows, table_width(data))
            if not 0 < rows * table_width(data) <= MAX_TABLE_CELLS or tabulation > MAX_TABULATION_SHARE * work_left:
                break
            if depth < len(levels):
                _, nodes, above = levels[depth]
                work = tabulation + above + nodes * self.costs[LOOKUPS] * LOOKUPS_PER_DOUBLING * np.log2(2 * rows)
                if work < best:
                    best = work
                    chosen = (depth, tabulation)
        if chosen is None or best > work_left:
            return best

        # The cost of a query cannot be predicted, so try the table on the sampled nodes.
        depth, tabulation = chosen
        (beam, nodes, above) = levels[depth]
        completions = tabulate_completions(data, depth)
        self.other_work += tabulation
        before = self.work
        tried = 0
        while tried < len(beam) and self.work - before < tabulation:
            self.stack.states[depth] = beam[tried]
            _descend(data, self.stack, completions, self.costs, 0.0, depth, False, -1)  # a single query
            tried += 1
        work = above + nodes * (self.work - before) / tried
        if work < plain:
            self.completions = completions
        return min(work, plain)

    def _estimate_tree_size(self, work_left: float, rng: np.random.Generator) -> tuple[list[DepthEstimate], float]:
        """Estimates each depth, and the total work, from a random sample of the nodes at each depth.

        After Knuth (1975), "Estimating the efficiency of backtrack programs", Mathematics of Computation 29.
        """
        beam = self.stack.states[:1].copy()
        nodes = 1.0
        work = 0.0
        levels = list[DepthEstimate]()
        uniforms = rng.random(PROBE_ASSIGNMENTS)
        for depth in range(len(self.data.multiplicity)):
            if work > work_left:
                return levels, np.inf
            levels.append(DepthEstimate(beam, nodes, work))
            children = np.empty((PROBE_WIDTH, *beam.shape[1:]))
            before = self.work
            used, seen = sample_children(self.data, self.stack, depth, beam, children, uniforms)
            work += nodes * (self.work - before) / used
            nodes *= seen / used
            self.other_work += PROBE_WORK_PER_DEPTH
            if not seen:
                break
            beam = rng.permutation(children[:seen])
        return levels, work

    def _raise_threshold(self, threshold: float) -> None:
        if threshold > self.threshold:
            self.threshold, self.data = threshold, _enumeration_data(self.model, threshold, self.data.most)


def _enumeration_data(model: CountModel, threshold: float, most: Ints) -> EnumerationData:
    terms = len(model.metric)
    classes = model.arm_classes.tolist()
    triangle = np.tril_indices(terms)
    contribution = np.column_stack((model.grams[:, *triangle], model.aggregates.T))
    from_here = np.cumsum((contribution * model.multiplicity[:, None])[::-1], axis=0)[::-1]
    level = threshold * np.diag(model.metric)[triangle]
    margin = model.margin * np.eye(terms)[triangle]
    low, high = model.aggregate_limits(threshold)
    lower = np.outer(model.weights, level) - margin
    upper = from_here[0, : len(level)] - np.outer(model.weights.sum() - model.weights, level) + margin
    before = [max((j for j in range(arm) if classes[j] == kind), default=arm) for arm, kind in enumerate(classes)]
    arrays: tuple[Any, ...] = (
        model.multiplicity,
        most,
        contribution,
        np.vstack((from_here[1:], np.zeros(contribution.shape[1]))),
        np.column_stack((lower, low.T)),
        np.column_stack((upper, high.T)),
        np.array(before),
    )
    return EnumerationData(terms, *(np.array(array, order="C") for array in arrays))


@kernel(allocates=False)
def _descend(
    data: EnumerationData,
    stack: Stack,
    completions: CompletionTable,
    costs: Floats,
    until: float,
    depth: int,
    entering: bool,
    after: int,
) -> tuple[int, bool, int]:
    """Backtracks until the work is spent, the tree is exhausted (depth -1) or a leaf is reached (`after` ≥ 0)."""
    counts = stack.operations
    while depth >= 0:
        if depth == completions.depth:
            after = next_completion(data, stack, completions, after)
            if after >= 0:
                break
            depth = depth - 1
            entering = False
        elif (
            costs[TESTS] * counts[TESTS] + costs[ASSIGNMENTS] * counts[ASSIGNMENTS] + costs[LOOKUPS] * counts[LOOKUPS]
            > until
        ):
            break
        elif first_split(data, stack, depth) if entering else next_split(stack, depth):
            entering = assign(data, stack, depth)
            depth += entering
        else:
            depth = depth - 1
            entering = False
    return depth, entering, after
