"""A pool of independent near-optimal allocations, of which one is drawn."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Notice
from ..problem.problem import Problem

NEARLY_ALWAYS = 0.9
MOST_PAIRED = 3_000


@dataclass(frozen=True, eq=False)
class Pool:
    """The members are exchangeable, so the drawn one's statistic among the others' is an exact test."""

    problem: Problem
    members: Ints  # one allocation of the cohort in each row
    drawn: int

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def _information(self) -> Floats:
        return np.array([self.problem.space.information(member, self.problem.arms) for member in self.members])

    @property
    def objectives(self) -> Floats:
        return self.problem.score(self._information) * self.problem.space.unit

    @property
    def efficiencies(self) -> Floats:
        return self.problem.efficiency_of(self._information)

    @property
    def chances(self) -> Floats:
        """Patients × arms: the share of the pool that gives each patient each arm."""
        return np.column_stack([(self.members == arm).mean(axis=0) for arm in range(self.problem.arms)])

    @cached_property
    def split_counts(self) -> Ints:
        """How often each distinct split occurs, whatever the arms are called."""
        splits = []
        for member in self.members:
            _, first, arm_of = np.unique(member, return_index=True, return_inverse=True)
            splits.append(np.argsort(np.argsort(first))[arm_of].astype(np.int8).tobytes())
        return np.array(list(Counter(splits).values()))

    @property
    def collapsed(self) -> bool:
        """Whether a few splits make up most of the pool."""
        effective = 1 / float(((self.split_counts / len(self)) ** 2).sum())
        return effective <= min(20, len(self) / 2)

    @cached_property
    def close_pairs(self) -> tuple[tuple[int, int, float], ...]:
        """Patients who nearly always share an arm though no rule says so. In a large cohort, among the most unusual."""
        problem = self.problem
        patients = np.sort(problem.space.most_unusual(MOST_PAIRED))
        shared = np.zeros((len(patients), len(patients)), dtype=np.float32)
        for arm in range(problem.arms):
            inside = (self.members[:, patients] == arm).astype(np.float32)
            shared += inside.T @ inside
        first, second = np.triu(shared >= NEARLY_ALWAYS * len(self), 1).nonzero()
        unit = problem.units.unit_of[patients]
        fixed = problem.units.allowed[unit].sum(axis=1) == 1
        chosen = (unit[first] != unit[second]) & ~(fixed[first] & fixed[second])
        first, second = first[chosen], second[chosen]
        return tuple(
            (int(patients[first[i]]), int(patients[second[i]]), float(shared[first[i], second[i]]) / len(self))
            for i in np.argsort(-shared[first, second], kind="stable")[:1000]
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        if not self.collapsed:
            return ()
        text = (
            f"The pool has collapsed: its {len(self):,} allocations are only {len(self.split_counts):,} different "
            f"splits of the patients, and the commonest makes up {self.split_counts.max() / len(self):.0%}. Who shares "
            "an arm can then be foreseen, and a randomisation test has little power. Balance fewer covariates, or "
            "use stratified randomisation for a cohort this small."
        )
        return (Notice(text, "warning"),)

    def summary(self) -> dict[str, float | int | bool]:
        objectives = self.objectives
        return {
            "size": len(self),
            "drawn": self.drawn,
            "distinct_splits": len(self.split_counts),
            "collapsed": self.collapsed,
            "median_efficiency": float(np.median(self.efficiencies)),
            "best_efficiency": float(self.efficiencies.max()),
            "draw_cost": float(1 - objectives[self.drawn] / objectives.max()) if objectives.max() > 0 else 0.0,
            "close_pairs": len(self.close_pairs),
        }
