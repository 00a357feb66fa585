"""An allocation made for its means alone, against random designs. No efficiency applies to it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..covariates.covariates import Covariates
from ..covariates.means import score_of
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..solver.result import TOLERANCE
from .baseline import baseline_table, smd_table
from .chance import CELLS_AT_ONCE, affordable_designs

MOST_EXAMPLES = 201  # the verdict's typical difference is their median


@dataclass(frozen=True, eq=False)
class MeansAssessment:
    score: float
    random_scores: Floats
    baseline: pd.DataFrame
    smds: pd.DataFrame

    @property
    def median(self) -> float:
        return float(np.median(self.random_scores))

    @property
    def percentile(self) -> float:
        """The share of random designs that do no better, from 0 to 100."""
        return float(100 * np.mean(self.score <= self.random_scores * (1 + TOLERANCE)))


def assess_means(
    problem: Problem,
    covariates: Covariates,
    columns: Floats,
    arms: tuple[str, ...],
    arm_of: Ints,
    seed: int,
    strata: Collection[str] = (),
) -> MeansAssessment:
    rng, shares = np.random.default_rng([seed, 1]), problem.weights / problem.arms
    designs, at_once = affordable_designs(problem), max(1, CELLS_AT_ONCE // problem.patients)
    scores: list[float] = []
    for done in range(0, designs, at_once):
        allocations = random_allocations(problem, min(at_once, designs - done), rng)
        scores += [score_of(columns, allocation, shares) for allocation in allocations]
        if not done:
            examples = allocations[: min(MOST_EXAMPLES, max(3, 500_000 // problem.patients))]
    return MeansAssessment(
        score_of(columns, arm_of, shares),
        np.array(scores),
        baseline_table(covariates.variables, arm_of, arms, strata),
        smd_table(covariates.variables, arm_of, len(arms), examples),
    )
