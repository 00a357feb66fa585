"""The candidate set that an allocation was selected from, and how random that makes it."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import with_aliases
from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError, Notice
from ..problem.problem import Problem
from ..solver.criterion import Scores, information_of
from ..solver.randomisation.candidates import PoolSource
from ..solver.randomisation.dimension import RandomReference, effective_dimension
from ..solver.randomisation.relabelling import split_key
from ..solver.randomisation.scoring import Scorer
from ..wording import count
from .prepare import Prepared, criterion_of

MOST_CELLS = 100_000_000  # allocations × rows: 1,000 candidates for up to 100,000 rows
NEARLY = 0.2  # a pair is named if it is separated, or joined, at most this share as often as by chance
NEARLY_ALWAYS = 0.9
UNEVEN_CHANCES = 0.1
MOST_PAIRED = 1_000
MOST_NAMED = 1_000
MOST_CLUSTERS = 200  # for which every pair is reported
MOST_ROWS_LISTED = 60

Pairs = tuple[tuple[int, int, float], ...]


def largest_pool(rows: int) -> int:
    return max(2, MOST_CELLS // rows)


@with_aliases
@dataclass(frozen=True, eq=False)
class Pool:
    """The selected member (`drawn`) is uniform over the set, so the randomisation test is exact.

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
        return self._scorer.problem

    @cached_property
    def _scorer(self) -> Scorer:
        units = self.prepared.randomised
        return Scorer(units.problem, criterion_of(units), units.limits)

    @cached_property
    def _of_randomised(self) -> Ints:
        return self.prepared.of_randomised(self.members)

    @cached_property
    def _short(self) -> Ints:
        return self._scorer.free.shorten(self._of_randomised)

    def _in_batches(self) -> list[Ints]:
        """A few members at a time, since each has a matrix for every arm."""
        return np.array_split(self._short, -(-len(self) // 100))

    @cached_property
    def _figures(self) -> Floats:
        """λ and efficiency; NaN under a criterion that has neither."""
        if not self._scorer.criterion.has_bound:
            return np.full((2, len(self)), math.nan)
        informations = map(information_of(self._scorer.free), self._in_batches())
        return np.hstack([(self.problem.score(each), self.problem.efficiency_of(each)) for each in informations])

    @property
    def objectives(self) -> Floats:
        return self._figures[0] * self.problem.space.unit

    @property
    def efficiencies(self) -> Floats:
        return self._figures[1]

    @cached_property
    def scores(self) -> Scores:
        """The loss is in the units of the objective."""
        scores = Scores.joined([self._scorer.scores(batch) for batch in self._in_batches()])
        return scores._replace(loss=-self.objectives) if self._scorer.criterion.has_bound else scores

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
        return float(np.abs(self.chances[self.unrestricted] - self._scorer.free.shares).max(initial=0))

    @property
    def labels_were_drawn(self) -> bool:
        """Exchangeable arms are labelled at random, so the chances are equal even in a set too small to show it."""
        return self._scorer.free.arms_are_exchangeable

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
    def effective_dimension(self) -> float:
        """Roughly how many independent coin tosses the randomisation is worth."""
        return effective_dimension(self._short, self.problem.arms)

    @cached_property
    def _random(self) -> RandomReference:
        return RandomReference.of(self._scorer.free)

    @property
    def dimension_floor(self) -> float:
        """The least effective dimension that is advisable for this cohort, rules and size of set."""
        return self._random.floor(len(self))

    @property
    def below_floor(self) -> bool:
        return self.effective_dimension < self.dimension_floor

    @cached_property
    def _pairs(self) -> tuple[Pairs, Pairs]:
        """Those that no rule explains. In a large cohort, among the most unusual."""
        problem = self.problem
        units = self.problem.units
        free = units.first_patient[self._scorer.free.index]
        columns = self.prepared.randomised.score_columns
        unusual = problem.space.leverage if columns is None else (columns**2).sum(axis=1)
        patients = np.sort(free[np.argsort(-unusual[free], kind="stable")[:MOST_PAIRED]])
        share = self._shared(patients)
        allowed = units.allowed[units.unit_of[patients]]
        may_meet = allowed.astype(np.float32) @ allowed.T > 0
        for quota in problem.quotas:
            group = quota.group_of[patients]
            may_meet &= ~((group == group[:, None]) & (group >= 0) & (quota.high[group].max(axis=1) <= 1))
        by_chance = float((self._scorer.free.shares**2).sum())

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
        free = self._scorer.free
        excess = self._scorer.excess(self._short)
        for at, (member, short) in enumerate(zip(self.members, self._short, strict=True)):
            # The short form restores fixed arms and whole groups, so a member that breaks those does not come back.
            whole = np.array_equal(self.prepared.of_patients(free.expand(short)), member)
            if not whole or not free.obeys(short) or excess[at]:
                return at
        return None

    @property
    def notices(self) -> tuple[Notice, ...]:
        """How far the selected allocation could have been foreseen."""
        unit = self.prepared.design.unit
        texts = []
        if self.collapsed:
            texts.append(
                f"The candidate set has collapsed to {count(len(self.split_counts), 'different split')} of the "
                f"{unit}s. Who shares an arm can then be predicted, and a randomisation test has little power. Loosen "
                "the rules or limits, or use stratified randomisation for a cohort this small."
            )
        if self.below_floor:
            texts.append(
                f"The candidate allocations are too much alike: their effective dimension is "
                f"{math.floor(10 * self.effective_dimension) / 10:g}, and at least {self.dimension_floor:.3g} is "
                f"advisable. An unmeasured difference between {unit}s can then pass for a treatment effect, so rely "
                "on the randomisation test. If nobody has been treated yet, randomise with the usual floor, and loosen "
                "any limits."
            )
        if not self.labels_were_drawn and self.largest_chance_error > UNEVEN_CHANCES:
            texts.append(
                f"For some {unit}s, the chance of an arm differs from that arm's share by up to "
                f"{100 * self.largest_chance_error:.0f} percentage points. {self._why_chances_differ()}"
            )
        return tuple(Notice(text, "warning") for text in texts)

    def _why_chances_differ(self) -> str:
        free = self._scorer.free
        own = self.chances[self.problem.units.first_patient[free.index]]
        missed = float(np.abs(own - free.target_chances).max(initial=0))
        if missed <= UNEVEN_CHANCES:
            return "Random allocation under the same rules and arm sizes would do likewise."
        cause = "the limits or the size of the candidate set" if self._scorer.limits else "the candidate set"
        return f"Up to {100 * missed:.0f} points of that come from {cause}, not from the rules."

    def pair_shares(self) -> pd.DataFrame:
        """How often each two clusters, or patients, share an arm among the candidates. Chance gives about 1 / K."""
        names = self.prepared.randomised.patient_names.to_numpy()
        if len(names) > MOST_PAIRED:
            raise EvenArmsError(f"Pairs can be listed for at most {MOST_PAIRED:,} {self.prepared.design.unit}s.")
        first, second = np.triu_indices(len(names), 1)
        share = self._shared(np.arange(len(names)))[first, second]
        return pd.DataFrame({"first": names[first], "second": names[second], "same_arm": share})

    def _shared(self, patients: Ints) -> Floats:
        shared = np.zeros((len(patients), len(patients)), dtype=np.float32)
        for arm in range(self.problem.arms):
            inside = (self._of_randomised[:, patients] == arm).astype(np.float32)
            shared += inside.T @ inside
        return shared.astype(float) / len(self)

    @property
    def _lists_pairs(self) -> bool:
        """A table with a row for each clinic is a cluster trial too, and is then balanced by its means."""
        is_few = self.problem.patients <= (MOST_CLUSTERS if self.prepared.design.cluster_trial else MOST_ROWS_LISTED)
        return is_few and not self._scorer.criterion.has_bound

    def _pair_summary(self) -> dict[str, Any] | None:
        if not self._lists_pairs:
            return None
        pairs = self.pair_shares()
        shares = pairs["same_arm"]
        names = ("min", "lower_quartile", "median", "upper_quartile", "max")
        figures: dict[str, Any] = dict(zip(names, shares.quantile([0, 0.25, 0.5, 0.75, 1]).tolist(), strict=True))
        listed = pairs.to_dict("records") if self.prepared.design.cluster_trial else None  # never patients' ids
        return figures | {"mean": float(shares.mean()), "pairs": listed}

    def summary(self) -> dict[str, Any]:
        loss = self.scores.loss
        figures: dict[str, float | None] = dict.fromkeys(
            ("median_efficiency", "best_efficiency", "draw_cost", "median_score", "worst_score")
        )
        if self._scorer.criterion.has_bound:
            figures["median_efficiency"] = float(np.median(self.efficiencies))
            figures["best_efficiency"] = float(self.efficiencies.max())
            figures["draw_cost"] = float(1 - loss[self.drawn] / loss.min()) if loss.min() < 0 else 0.0
        else:
            figures |= {"median_score": float(np.median(loss)), "worst_score": float(loss.max())}
        return {
            "size": len(self),
            "drawn": self.drawn,
            "source": self.source.kind,
            "permitted": self.source.permitted,
            "distinct_splits": len(self.split_counts),
            "collapsed": self.collapsed,
            "effective_dimension": self.effective_dimension,
            "dimension_floor": self.dimension_floor,
            **figures,
            "largest_chance_error": self.largest_chance_error,
            "close_pairs": len(self.close_pairs),
            "distant_pairs": len(self.distant_pairs),
            "pair_shares": self._pair_summary(),
        }
