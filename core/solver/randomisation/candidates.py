"""The candidate set: the best of all allocations where they can be listed, or else of those that searches find."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Ints
from ...problem.free_units import FreeUnits
from ..control import Control
from ..criterion import Scores
from .dimension import RandomReference, effective_dimension
from .enumeration import Enumeration
from .herding import CandidateBuilder
from .multipliers import picked_from_list, searched_to_target
from .multistart import GENERATING, LEAST_EFFORT, Batch, Multistart
from .relabelling import CyclicRelabelling, labelled, labellings_each, split_key
from .scoring import Scorer
from .warm_start import WarmStarts

RANKED_UP_TO = 30_000  # units × terms. Beyond it, searches cost too much and differ too little to choose among.
SHORTEST_BATCH = 24
FEWEST_TRIED = 200


class PoolSource(NamedTuple):
    """Release 0.1.0 kept the results of "independent" searches, repeats included."""

    kind: Literal["listed", "searched", "independent"]
    permitted: int | None = None  # how many allocations obey the rules, where they were counted


class CandidateSearch:
    """Makes candidate sets for one problem. Several sets share its list of all allocations, where there is one."""

    def __init__(self, scorer: Scorer, control: Control, rng: np.random.Generator) -> None:
        self.scorer = scorer
        self.control = control
        self.rng = rng
        self.listed = Enumeration.of(scorer, control, rng)
        self.relabelling = CyclicRelabelling.of(scorer, control)

    def candidate_set(self, size: int, effort: float, min_dimension: float | None) -> tuple[Ints, PoolSource]:
        """In short form: `size` different allocations, or a tenth of all that obey the rules where that is fewer."""
        scorer = self.scorer
        rng = self.rng
        listed = self.listed
        relabelling = self.relabelling
        effort = min(effort, math.sqrt(effort))  # a long time limit raises the effort, and the set must still fit in it
        source = PoolSource("listed", listed.allocations) if listed else PoolSource("searched")
        if listed:
            one_cycle = len(relabelling.arm_at) if relabelling else scorer.problem.arms
            size = min(size, listed.allocations, max(-(-listed.allocations // 10), one_cycle))
        floor = _floor(scorer.free, size, min_dimension)
        if relabelling and relabelling.only_relabels and listed:
            return _best_listed(scorer, listed, size, floor, rng), source
        distribution = scorer.distribution_penalty(rng) if floor else None
        if relabelling:
            search = Multistart(relabelling.virtual, distribution)
            if (rows := _in_cycles(relabelling, search, size, floor, effort, self.control, rng)) is not None:
                return rows, source._replace(kind="searched")
        if listed:
            ranked = listed.splits[scorer.criterion.rank(listed.scores, rng)]
            return picked_from_list(scorer.free, ranked, min(size, len(ranked)), floor, rng), source
        rows = searched_to_target(Multistart(scorer, distribution), size, floor, effort, self.control, rng)
        if scorer.excess(rows[:1])[0]:
            raise scorer.limits_refusal(rows[0], self.control)
        return rows, source


def _floor(free: FreeUnits, size: int, requested: float | None) -> float:
    """The effective dimension to aim for. It would be futile to aim above what random allocations reach."""
    if requested == 0:
        return 0.0
    reference = RandomReference.of(free)
    return reference.floor(size) if requested is None else min(requested, reference.dimension(size))


def _best_listed(scorer: Scorer, listed: Enumeration, size: int, floor: float, rng: np.random.Generator) -> Ints:
    """From the best tenth, as is usual in cluster trials, unless that falls below the floor."""
    arms = scorer.problem.arms
    ranked = listed.splits[scorer.criterion.rank(listed.scores, rng)]
    best_tenth = ranked[: -(-listed.allocations // (10 * math.factorial(arms)))]
    rows = labelled(best_tenth, size, arms, rng)
    if not floor or effective_dimension(rows, arms) >= floor:
        return rows
    splits = min(len(ranked), -(-size // labellings_each(size, len(best_tenth), arms)))
    return labelled(picked_from_list(scorer.free, ranked, splits, floor, rng, to_target=False), size, arms, rng)


def _in_cycles(
    relabelling: CyclicRelabelling,
    search: Multistart,
    size: int,
    floor: float,
    effort: float,
    control: Control,
    rng: np.random.Generator,
) -> Ints | None:
    """None if the rules or limits leave too few cycles."""
    scorer = relabelling.real
    arms = scorer.problem.arms
    each = labellings_each(size, size, arms) if relabelling.only_relabels else len(relabelling.arm_at)
    kept = 1 if relabelling.only_relabels else each  # rows of each cycle
    wanted = -(-size // each) * kept
    # Keeping the better half would favour the commonest pattern, so it is done only where no floor is wanted.
    is_ranked = not floor and len(scorer.free.index) * scorer.problem.space.terms <= RANKED_UP_TO
    shape = len(scorer.free.index), arms
    builder = CandidateBuilder(floor, min(wanted, size) if floor else wanted * (1 + is_ranked), shape, rng, kept)
    cycles = _CycleSearch(relabelling, search, builder, control, rng)
    cycles.run(effort)
    rows = builder.rows
    if not len(rows) or not (relabelling.only_relabels or control.cut_short or len(rows) >= size):
        return None
    if not floor:
        order = scorer.criterion.rank(Scores.joined(cycles.scores), rng)
        rows = rows.reshape(-1, kept, rows.shape[1])[order].reshape(rows.shape)
    if relabelling.only_relabels:
        return labelled(rows, min(size, len(rows) * max(each, arms)), arms, rng)
    return rows[:size]


@dataclass
class _CycleSearch:
    """Gives the builder cycles that share no allocation; of a cycle that only relabels, its first row."""

    relabelling: CyclicRelabelling
    search: Multistart
    builder: CandidateBuilder
    control: Control
    rng: np.random.Generator
    scores: list[Scores] = field(default_factory=list)
    seen: set[bytes] = field(default_factory=set)
    failures: int = 0
    has_repeated: bool = False

    def run(self, effort: float) -> None:
        """Where searches keep arriving at the same few splits, they are stopped ever earlier."""
        builder = self.builder
        while not (self._is_finished or self.control.cut_short):
            is_warm = builder.has_slack and not self.has_repeated and self.warm_starts.are_worthwhile()
            builder.keeps_batches_short |= is_warm
            count = builder.room if builder.floor and not self.has_repeated else max(builder.room, SHORTEST_BATCH)
            starts = self.warm_starts.draw(count, self.rng) if is_warm else None
            batch = Batch(builder.penalty(self.search.scorer.problem.arms), starts) if builder.floor else None
            with closing(self.search.allocations(count, effort, self.rng, batch)) as splits:
                if self._mostly_repeats(splits, effort):
                    effort /= 2

    @cached_property
    def warm_starts(self) -> WarmStarts:
        return WarmStarts(self.search.scorer)

    @property
    def _is_finished(self) -> bool:
        builder = self.builder
        patience = max(FEWEST_TRIED, builder.size // builder.each) + 5 * (builder.added // builder.each)
        return builder.is_complete or self.failures >= patience

    def _mostly_repeats(self, splits: Iterable[Ints], effort: float) -> bool:
        builder = self.builder
        updates = builder.updates
        tried = repeats = 0
        for tried, split in enumerate(splits, start=1):
            if not self._add_if_new(split):
                repeats += 1
                self.has_repeated = True
                self.failures += effort <= LEAST_EFFORT
            if self._is_finished or (tried >= SHORTEST_BATCH and 3 * repeats > 2 * tried):
                break
            if not self.control.next_round(GENERATING, builder.added / builder.size) or builder.updates > updates:
                break
        return 3 * repeats > 2 * tried

    def _add_if_new(self, split: Ints) -> bool:
        only_relabels = self.relabelling.only_relabels
        real = self.relabelling.real
        cycle = split[None] if only_relabels else self.relabelling.cycle(split, self.rng)
        keys = [split_key(split)] if cycle is None or only_relabels else [row.tobytes() for row in cycle]
        if not self.seen.isdisjoint(keys):
            return False
        if cycle is None or real.excess(cycle).any():
            self.failures += 1
            return True
        self.seen.update(keys)
        self.builder.add(cycle)
        self.warm_starts.add(split)
        if not self.builder.floor:
            self.scores.append(Scores(*(each.mean(keepdims=True) for each in real.scores(cycle))))
        return True
