"""Every split of a small simulated cohort, to show what drawing one by lot costs and buys."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints
from ..assessment.chance import information_of_each
from ..problem.problem import Problem
from ..simulated import pilot

PATIENTS = 16
COVARIATES = ["age", "pain_score"]


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Splits into two equal arms, best first. Patient 1 is in arm 0 of each, as a coin names the arms afterwards."""

    splits: Ints
    efficiencies: Floats

    @classmethod
    def of_every_split(cls, seed: int = 0) -> "Shortlist":
        values = pilot(PATIENTS, np.random.default_rng(seed))[COVARIATES].to_numpy(float)
        problem = Problem.of(np.column_stack((np.ones(PATIENTS), values)), 2)
        others = np.array(list(combinations(range(1, PATIENTS), PATIENTS // 2)))
        splits = np.zeros((len(others), PATIENTS), dtype=np.int64)
        np.put_along_axis(splits, others, 1, axis=1)
        efficiencies = problem.efficiency_of(information_of_each(problem.space, splits, 2))
        order = np.argsort(-efficiencies, kind="stable")
        return cls(splits[order], efficiencies[order])

    def __len__(self) -> int:
        return len(self.splits)

    def best(self, count: int) -> "Shortlist":
        return Shortlist(self.splits[:count], self.efficiencies[:count])

    @property
    def efficiency(self) -> float:
        return float(np.median(self.efficiencies))

    @property
    def with_the_first(self) -> Floats:
        """For each other patient, the chance of sharing patient 1's arm."""
        return (self.splits[:, 1:] == 0).mean(axis=0)

    @property
    def guessed(self) -> float:
        """The share of the others' arms that someone gets right who knows the list and patient 1's arm."""
        return float(np.maximum(self.with_the_first, 1 - self.with_the_first).mean())

    @property
    def smallest_p_value(self) -> float:
        """Of a two-sided randomisation test, in which a split and its mirror image tie."""
        return 1 / len(self)
