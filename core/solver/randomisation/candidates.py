"""The candidate set: the best of all allocations where they can be listed, or else of those that searches find."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Ints
from ..control import Control
from ..criterion import Scores
from .enumeration import Enumeration
from .multipliers import picked_to_target, searched_to_target
from .multistart import GENERATING, LEAST_EFFORT, Multistart
from .relabelling import CyclicRelabelling, labelled, labellings_each, split_key
from .scoring import Scorer

RANKED_UP_TO = 30_000  # units × terms. Beyond it, searches cost too much and differ too little to choose among.
SHORTEST_BATCH = 24
FEWEST_TRIED = 200


class PoolSource(NamedTuple):
    """Release 0.1.0 kept the results of "independent" searches, repeats included."""

    kind: Literal["listed", "searched", "independent"]
    permitted: int | None = None  # how many allocations obey the rules, where they were counted


def candidate_set(
    scorer: Scorer, size: int, effort: float, control: Control, rng: np.random.Generator
) -> tuple[Ints, PoolSource]:
    """In short form: `size` different allocations, or a tenth of all that obey the rules where that is fewer."""
    effort = min(effort, math.sqrt(effort))  # a long time limit raises the effort, and the set must still fit in it
    listed = Enumeration.of(scorer, control, rng)
    relabelling = CyclicRelabelling.of(scorer, control)
    ranked_all = PoolSource("listed", listed.allocations) if listed else PoolSource("searched")
    if listed:
        one_cycle = len(relabelling.arm_at) if relabelling else scorer.problem.arms
        size = min(size, listed.allocations, max(-(-listed.allocations // 10), one_cycle))
    if relabelling and relabelling.only_relabels and listed:
        best_tenth = -(-listed.allocations // (10 * math.factorial(scorer.problem.arms)))
        best = listed.splits[scorer.criterion.rank(listed.scores, rng)[:best_tenth]]
        return labelled(best, size, scorer.problem.arms, rng), ranked_all
    if relabelling and (rows := _in_cycles(relabelling, size, effort, control, rng)) is not None:
        return rows, ranked_all._replace(kind="searched")
    if listed:
        ranked = listed.splits[scorer.criterion.rank(listed.scores, rng)]
        return picked_to_target(scorer.free, ranked, min(size, len(ranked))), ranked_all
    rows = searched_to_target(Multistart(scorer), size, effort, control, rng)
    if scorer.excess(rows[:1])[0]:
        raise scorer.limits_refusal(rows[0], control)
    return rows, ranked_all


def _in_cycles(
    relabelling: CyclicRelabelling, size: int, effort: float, control: Control, rng: np.random.Generator
) -> Ints | None:
    """None if the rules or limits leave too few cycles."""
    scorer = relabelling.real
    arms = scorer.problem.arms
    each = labellings_each(size, size, arms) if relabelling.only_relabels else len(relabelling.arm_at)
    oversampling = 2 if len(scorer.free.index) * scorer.problem.space.terms <= RANKED_UP_TO else 1
    cycles = _CycleSearch(relabelling, oversampling * -(-size // each), control, rng).ranked(effort)
    if not cycles or not (relabelling.only_relabels or control.cut_short or len(cycles) * each >= size):
        return None
    rows = np.concatenate(cycles)
    if relabelling.only_relabels:
        return labelled(rows, min(size, len(rows) * max(each, arms)), arms, rng)
    return rows[:size]


@dataclass
class _CycleSearch:
    """Collects up to `wanted` cycles that share no allocation; of a cycle that only relabels, its first row."""

    relabelling: CyclicRelabelling
    wanted: int
    control: Control
    rng: np.random.Generator
    cycles: list[Ints] = field(default_factory=list)
    scores: list[Scores] = field(default_factory=list)
    seen: set[bytes] = field(default_factory=set)
    failures: int = 0

    def ranked(self, effort: float) -> list[Ints]:
        """The best first. Where searches keep arriving at the same few splits, they are stopped ever earlier."""
        search = Multistart(self.relabelling.virtual)
        while not (self._is_finished or self.control.cut_short):
            count = max(self.wanted - len(self.cycles), SHORTEST_BATCH)
            with closing(search.allocations(count, effort, self.rng)) as splits:
                if self._mostly_repeats(splits, effort):
                    effort /= 2
        if not self.cycles:
            return []
        return [self.cycles[at] for at in search.scorer.criterion.rank(Scores.joined(self.scores), self.rng)]

    @property
    def _is_finished(self) -> bool:
        patience = max(FEWEST_TRIED, self.wanted) + 5 * len(self.cycles)
        return len(self.cycles) >= self.wanted or self.failures >= patience

    def _mostly_repeats(self, splits: Iterable[Ints], effort: float) -> bool:
        tried = repeats = 0
        for tried, split in enumerate(splits, start=1):
            if not self._add_if_new(split):
                repeats += 1
                self.failures += effort <= LEAST_EFFORT
            if self._is_finished or (tried >= SHORTEST_BATCH and 3 * repeats > 2 * tried):
                break
            if not self.control.next_round(GENERATING, len(self.cycles) / self.wanted):
                break
        return 3 * repeats > 2 * tried

    def _add_if_new(self, split: Ints) -> bool:
        only_relabels = self.relabelling.only_relabels
        cycle = split[None] if only_relabels else self.relabelling.cycle(split, self.rng)
        keys = [split_key(split)] if cycle is None or only_relabels else [row.tobytes() for row in cycle]
        if not self.seen.isdisjoint(keys):
            return False
        if cycle is None or (scores := self.relabelling.real.scores(cycle)).excess.any():
            self.failures += 1
        else:
            self.seen.update(keys)
            self.cycles.append(cycle)
            self.scores.append(Scores(*(each.mean(keepdims=True) for each in scores)))
        return True
