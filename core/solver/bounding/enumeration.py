"""Branch-and-bound without SDPs, for cohorts with few distinct rows."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel
from ..result import TOLERANCE
from .costs import LEAF_WORK, LOOKUPS_PER_DOUBLING, listing_cost, step_costs
from .counts import CountModel
from .endings import Endings, columns_of, list_endings, next_ending
from .splits import count_splits, most_per_arm
from .walk import LOOKUPS, PLACINGS, TESTS, Course, Path, first_split, next_split, place, sample_children

MOST_SPLITS = 60_000
MOST_PATTERNS = 120
# Listing the endings cannot be interrupted, and takes eight bytes a cell.
MOST_ENDING_CELLS = 9_000_000
MOST_LISTING_SHARE = 0.15
PROBE_WIDTH, PROBE_PLACINGS = 200, 4_000
SETTING_UP_WORK, PROBE_WORK_PER_DEPTH = 1_000, 60


class Depth(NamedTuple):
    sample: Floats  # of its nodes' states
    nodes: float
    work_above: float


class Enumeration:
    """Visits every allocation that might beat the threshold."""

    @classmethod
    def within(
        cls, model: CountModel, threshold: float, affordable: float, rng: np.random.Generator
    ) -> tuple["Enumeration | None", float]:
        """One that is expected to end within this much work, if there is one; and the work of finding out."""
        limits = zip(model.supply.tolist(), most_per_arm(model, threshold), strict=True)
        if any(count_splits(supply, most) > MOST_SPLITS for supply, most in limits):
            return None, SETTING_UP_WORK
        enumeration = cls(model, threshold)
        fits = enumeration.prepare(affordable, rng) <= affordable
        return enumeration if fits else None, SETTING_UP_WORK + enumeration.work

    def __init__(self, model: CountModel, threshold: float) -> None:
        self.model, self.threshold = model, threshold
        self.course = _course(model, threshold, most_per_arm(model, threshold))
        (patterns, arms), width = model.allowed.shape, self.course.brings.shape[1]
        states = np.zeros((patterns + 1, arms, width + 1))
        states[0, :, -1] = self.course.before != np.arange(arms)
        least, most, split = np.zeros((3, patterns, arms), dtype=np.int64)
        self.path = Path(states, least, most, split, np.zeros((3, arms * width)), np.zeros(3, dtype=np.int64))
        self.endings = list_endings(self.course, patterns)
        self.costs = step_costs(len(model.metric), arms, width)
        self.depth, self.after, self.entering = 0, -1, True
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
        return int(self.path.counts[PLACINGS])

    @property
    def work(self) -> float:
        return float(self.costs @ self.path.counts) + self.other_work

    def advance(self, incumbent: float, allowance: float) -> None:
        """Goes on, depth first, for about this much work. A better allocation is left in `found`."""
        self._raise_threshold(incumbent * (1 + TOLERANCE))
        until = self.work + float(allowance)
        while not self.done:
            self.depth, self.entering, self.after = _descend(
                self.course,
                self.path,
                self.endings,
                self.costs,
                until - self.other_work,
                self.depth,
                self.entering,
                self.after,
            )
            if self.after < 0:
                return
            value, upper = self.model.values(self.path.split)
            if value > self.threshold:
                self.found = self.path.split.copy()
            self._raise_threshold(max(value * (1 + TOLERANCE), upper))
            self.other_work += LEAF_WORK * len(self.model.weights)

    def prepare(self, work_left: float, rng: np.random.Generator) -> float:
        """Lists the endings where that pays. Returns the estimated work of the whole enumeration."""
        course, (levels, plain) = self.course, self._probe(work_left, rng)
        best, chosen, rows = plain, None, 1.0
        for depth in range(len(course.supply) - 1, 0, -1):
            rows *= count_splits(int(course.supply[depth]), course.most[depth])
            listing = listing_cost(rows, columns_of(course))
            if not 0 < rows * columns_of(course) <= MOST_ENDING_CELLS or listing > MOST_LISTING_SHARE * work_left:
                break
            if depth < len(levels):
                _, nodes, above = levels[depth]
                work = listing + above + nodes * self.costs[LOOKUPS] * LOOKUPS_PER_DOUBLING * np.log2(2 * rows)
                if work < best:
                    best, chosen = work, (depth, listing)
        if chosen is None or best > work_left:
            return best

        # How many endings fall in the windows is known only by trying.
        depth, listing = chosen
        (beam, nodes, above), endings = levels[depth], list_endings(course, depth)
        self.other_work += listing
        before, tried = self.work, 0
        while tried < len(beam) and self.work - before < listing:
            self.path.states[depth] = beam[tried]
            _descend(course, self.path, endings, self.costs, 0.0, depth, False, -1)  # one lookup and no more
            tried += 1
        work = above + nodes * (self.work - before) / tried
        if work < plain:
            self.endings = endings
        return min(work, plain)

    def _probe(self, work_left: float, rng: np.random.Generator) -> tuple[list[Depth], float]:
        """Knuth's estimate, from a thin random beam: each depth, and the work of them all."""
        beam, nodes, work = self.path.states[:1].copy(), 1.0, 0.0
        levels, draws = list[Depth](), rng.random(PROBE_PLACINGS)
        for depth in range(len(self.course.supply)):
            if work > work_left:
                return levels, np.inf
            levels.append(Depth(beam, nodes, work))
            children, before = np.empty((PROBE_WIDTH, *beam.shape[1:])), self.work
            used, seen = sample_children(self.course, self.path, depth, beam, children, draws)
            work += nodes * (self.work - before) / used
            nodes *= seen / used
            self.other_work += PROBE_WORK_PER_DEPTH
            if not seen:
                break
            beam = rng.permutation(children[:seen])
        return levels, work

    def _raise_threshold(self, threshold: float) -> None:
        if threshold > self.threshold:
            self.threshold, self.course = threshold, _course(self.model, threshold, self.course.most)


def _course(model: CountModel, threshold: float, most: Ints) -> Course:
    terms, classes = len(model.metric), model.arm_classes.tolist()
    triangle = np.tril_indices(terms)
    brings = np.column_stack((model.grams[:, *triangle], model.tallies.T))
    from_here = np.cumsum((brings * model.supply[:, None])[::-1], axis=0)[::-1]
    level, margin = threshold * np.diag(model.metric)[triangle], model.margin * np.eye(terms)[triangle]
    low, high = model.tally_limits(threshold)
    floor = np.outer(model.weights, level) - margin
    ceiling = from_here[0, : len(level)] - np.outer(model.weights.sum() - model.weights, level) + margin
    before = [max((j for j in range(arm) if classes[j] == kind), default=arm) for arm, kind in enumerate(classes)]
    arrays: tuple[Any, ...] = (
        model.supply,
        most,
        brings,
        np.vstack((from_here[1:], np.zeros(brings.shape[1]))),
        np.column_stack((floor, low.T)),
        np.column_stack((ceiling, high.T)),
        np.array(before),
    )
    return Course(terms, *(np.array(array, order="C") for array in arrays))


@kernel(allocates=False)
def _descend(
    course: Course, path: Path, endings: Endings, costs: Floats, until: float, depth: int, entering: bool, after: int
) -> tuple[int, bool, int]:
    """Walks on until the work is spent, the tree ends (depth -1) or the path holds a whole allocation (`after` ≥ 0)."""
    counts = path.counts
    while depth >= 0:
        if depth == endings.depth:
            after = next_ending(course, path, endings, after)
            if after >= 0:
                break
            depth, entering = depth - 1, False
        elif (
            costs[TESTS] * counts[TESTS] + costs[PLACINGS] * counts[PLACINGS] + costs[LOOKUPS] * counts[LOOKUPS] > until
        ):
            break
        elif first_split(course, path, depth) if entering else next_split(path, depth):
            entering = place(course, path, depth)
            depth += entering
        else:
            depth, entering = depth - 1, False
    return depth, entering, after
