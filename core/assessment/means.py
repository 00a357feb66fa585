"""Comparison with random designs under the means criterion, to which no efficiency applies."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..covariates.covariates import Covariates
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..solver.criterion import score_of
from ..solver.result import TOLERANCE
from .baseline import baseline_table, smd_table
from .chance import BATCH_CELLS, affordable_designs

MAX_EXAMPLES = 201  # odd, because the summary reports their median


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
    rng = np.random.default_rng([seed, 1])
    shares = problem.weights / problem.arms
    designs = affordable_designs(problem)
    batch_size = max(1, BATCH_CELLS // problem.patients)
    scores: list[float] = []
    for done in range(0, designs, batch_size):
        allocations = random_allocations(problem, min(batch_size, designs - done), rng)
        scores += [score_of(columns, allocation, shares) for allocation in allocations]
        if not done:
            examples = allocations[: min(MAX_EXAMPLES, max(3, 500_000 // problem.patients))]
    return MeansAssessment(
        score_of(columns, arm_of, shares),
        np.array(scores),
        baseline_table(covariates.variables, arm_of, arms, strata),
        smd_table(covariates.variables, arm_of, len(arms), examples),
    )
