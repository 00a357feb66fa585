"""Constrained randomisation on a cohort small enough to enumerate: predictability against efficiency."""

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
class CandidateSet:
    """Allocations to two equal arms, best first. Patient 1 is always in arm 0: the labels are randomised later."""

    allocations: Ints
    efficiencies: Floats

    @classmethod
    def of_all_allocations(cls, seed: int = 0) -> "CandidateSet":
        values = pilot(PATIENTS, np.random.default_rng(seed))[COVARIATES].to_numpy(float)
        problem = Problem.of(np.column_stack((np.ones(PATIENTS), values)), 2)
        others = np.array(list(combinations(range(1, PATIENTS), PATIENTS // 2)))
        allocations = np.zeros((len(others), PATIENTS), dtype=np.int64)
        np.put_along_axis(allocations, others, 1, axis=1)
        efficiencies = problem.efficiency_of(information_of_each(problem.space, allocations, 2))
        order = np.argsort(-efficiencies, kind="stable")
        return cls(allocations[order], efficiencies[order])

    def __len__(self) -> int:
        return len(self.allocations)

    def best(self, count: int) -> "CandidateSet":
        return CandidateSet(self.allocations[:count], self.efficiencies[:count])

    @property
    def efficiency(self) -> float:
        return float(np.median(self.efficiencies))

    @property
    def coassignment(self) -> Floats:
        """For each other patient, the probability of sharing patient 1's arm."""
        return (self.allocations[:, 1:] == 0).mean(axis=0)

    @property
    def correct_guess_rate(self) -> float:
        """The proportion of other patients' arms guessed correctly from the candidate set and patient 1's arm."""
        return float(np.maximum(self.coassignment, 1 - self.coassignment).mean())

    @property
    def smallest_p_value(self) -> float:
        """For a two-sided randomisation test, in which swapping the arm labels gives the same statistic."""
        return 1 / len(self)
