"""The set of allocations that the lot was drawn from, and how random that makes it."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...problem.problem import Problem
from ..prepare import Prepared
from .judge import Judge, Marks
from .wheel import split_key

NEARLY = 0.2  # a pair is named once it parts, or meets, at most this share as often as chance would have it
NEARLY_ALWAYS = 0.9
MOST_PAIRED = 1_000
MOST_NAMED = 1_000

Pairs = tuple[tuple[int, int, float], ...]


class PoolSource(NamedTuple):
    """Release 0.1.0 kept the results of "independent" searches, repeats and all."""

    kind: Literal["listed", "searched", "independent"]
    permitted: int | None = None  # how many allocations obey the rules, where they were counted


@dataclass(frozen=True, eq=False)
class Pool:
    """The drawn member is uniform over the set, so its statistic among the others' is an exact test.

    In a cluster trial `members` has a column for each patient all the same, and every figure concerns the clusters.
    """

    prepared: Prepared
    members: Ints  # one allocation of the cohort in each row
    drawn: int
    source: PoolSource

    def __len__(self) -> int:
        return len(self.members)

    @property
    def problem(self) -> Problem:
        return self._judge.prepared.problem

    @cached_property
    def _judge(self) -> Judge:
        return Judge.of(self.prepared.randomised)

    @cached_property
    def _of_randomised(self) -> Ints:
        return self.prepared.of_randomised(self.members)

    @cached_property
    def _short(self) -> Ints:
        return self._judge.choices.shorten(self._of_randomised)

    @cached_property
    def _figures(self) -> Floats:
        """λ and efficiency, a few members at a time since each has a matrix for every arm."""
        if not self.prepared.design.has_model:
            return np.full((2, len(self)), math.nan)
        problem, parts = self.problem, np.array_split(self._short, -(-len(self) // 100))
        informations = map(self._judge.information, parts)
        return np.hstack([(problem.score(each), problem.efficiency_of(each)) for each in informations])

    @property
    def objectives(self) -> Floats:
        return self._figures[0] * self.problem.space.unit

    @property
    def efficiencies(self) -> Floats:
        return self._figures[1]

    @cached_property
    def marks(self) -> Marks:
        if not self.prepared.design.has_model:
            return self._judge.marks(self._short)
        return Marks(-self.objectives, self._judge.imbalance(self._short), self._judge.excess(self._short))

    @cached_property
    def chances(self) -> Floats:
        """Patients × arms: the share of the pool that gives each patient each arm."""
        return np.column_stack([(self._of_randomised == arm).mean(axis=0) for arm in range(self.problem.arms)])

    @cached_property
    def unrestricted(self) -> Bools:
        """The patients whom no rule keeps from any arm."""
        return np.asarray(self.problem.units.allowed.all(axis=1))[self.problem.units.unit_of]

    @property
    def largest_chance_error(self) -> float:
        """How far the chance of an arm is from that arm's share, at most, among those patients."""
        return float(np.abs(self.chances[self.unrestricted] - self._judge.choices.shares).max(initial=0))

    @property
    def labels_were_drawn(self) -> bool:
        """Alike arms are always labelled by lot, which makes the chances equal even in a pool too small to show it."""
        return self._judge.choices.arms_are_alike

    @cached_property
    def split_counts(self) -> Ints:
        """How often each distinct split occurs, whatever the arms are called."""
        return np.array(list(Counter(map(split_key, self._of_randomised)).values()))

    @property
    def collapsed(self) -> bool:
        """Whether a few splits make up most of the pool, or the rules leave only a few."""
        effective = 1 / float(((self.split_counts / len(self)) ** 2).sum())
        no_more_to_have = self.source.permitted is not None and 10 * len(self) >= self.source.permitted
        return effective <= (20 if no_more_to_have else min(20, len(self) / 2))

    @cached_property
    def _pairs(self) -> tuple[Pairs, Pairs]:
        """Those that no rule explains. In a large cohort, among the most unusual."""
        problem, units = self.problem, self.problem.units
        free = units.first_patient[self._judge.choices.free]
        columns = self.prepared.randomised.score_columns
        unusual = problem.space.leverage if columns is None else (columns**2).sum(axis=1)
        patients = np.sort(free[np.argsort(-unusual[free], kind="stable")[:MOST_PAIRED]])
        shared = np.zeros((len(patients), len(patients)), dtype=np.float32)
        for arm in range(problem.arms):
            inside = (self._of_randomised[:, patients] == arm).astype(np.float32)
            shared += inside.T @ inside
        share, allowed = shared.astype(float) / len(self), units.allowed[units.unit_of[patients]]
        may_meet = allowed.astype(np.float32) @ allowed.T > 0
        for quota in problem.quotas:
            group = quota.group_of[patients]
            may_meet &= ~((group == group[:, None]) & (group >= 0) & (quota.high[group].max(axis=1) <= 1))
        by_chance = float((self._judge.choices.shares**2).sum())

        def named(chosen: Bools, sign: int) -> Pairs:
            first, second = np.triu(chosen, 1).nonzero()
            order = np.argsort(sign * share[first, second], kind="stable")[:MOST_NAMED]
            return tuple(
                (int(patients[one]), int(patients[other]), float(share[one, other]))
                for one, other in zip(first[order], second[order], strict=True)
            )

        always = share >= max(NEARLY_ALWAYS, 1 - NEARLY * (1 - by_chance))
        return named(always, -1), named(may_meet & (share <= NEARLY * by_chance), 1)

    @property
    def close_pairs(self) -> Pairs:
        """Two patients who nearly always share an arm, and how often they do."""
        return self._pairs[0]

    @property
    def distant_pairs(self) -> Pairs:
        return self._pairs[1]

    def first_breach(self) -> int | None:
        """The first member that breaks a rule or a limit."""
        choices, excess = self._judge.choices, self._judge.excess(self._short)
        for at, (member, short) in enumerate(zip(self.members, self._short, strict=True)):
            # The short form restores fixed arms and whole groups, so a member that breaks those does not come back.
            whole = np.array_equal(self.prepared.of_patients(choices.expand(short)), member)
            if not whole or not choices.obeys(short) or excess[at]:
                return at
        return None

    def summary(self) -> dict[str, Any]:
        has_model, loss = self.prepared.design.has_model, self.marks.loss
        cost = float(1 - loss[self.drawn] / loss.min()) if loss.min() < 0 else 0.0
        return {
            "size": len(self),
            "drawn": self.drawn,
            "source": self.source.kind,
            "permitted": self.source.permitted,
            "distinct_splits": len(self.split_counts),
            "collapsed": self.collapsed,
            "median_efficiency": float(np.median(self.efficiencies)) if has_model else None,
            "best_efficiency": float(self.efficiencies.max()) if has_model else None,
            "draw_cost": cost if has_model else None,
            "median_score": None if has_model else float(np.median(loss)),
            "worst_score": None if has_model else float(loss.max()),
            "largest_chance_error": self.largest_chance_error,
            "close_pairs": len(self.close_pairs),
            "distant_pairs": len(self.distant_pairs),
        }
