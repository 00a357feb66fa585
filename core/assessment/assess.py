"""Everything that the Results page and the report show about an allocation."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..covariates.covariates import Covariates
from ..problem.problem import Problem
from .baseline import baseline_table, smd_table
from .chance import Chance, compare_with_chance
from .prediction import Prediction, compare_predictions
from .spectrum import Spectrum, spectrum_of

PROFILES = 1000


@dataclass(frozen=True, eq=False)
class Assessment:
    chance: Chance
    prediction: Prediction
    spectrum: Spectrum
    random_spectrum: Spectrum  # of a design close to the median
    baseline: pd.DataFrame
    smds: pd.DataFrame


def assess(
    problem: Problem,
    covariates: Covariates,
    arms: tuple[str, ...],
    arm_of: Ints,
    seed: int,
    strata: Collection[str] = (),
) -> Assessment:
    # A separate random stream; otherwise the first random design would be the solver's starting point.
    rng = np.random.default_rng([seed, 1])
    chance = compare_with_chance(problem, arm_of, rng)
    profiles = problem.space.rows[rng.permutation(problem.patients)[:PROFILES]]
    examples = chance.examples[: max(3, 500_000 // problem.patients)]
    return Assessment(
        chance,
        compare_predictions(problem, arm_of, chance.examples[0], profiles),
        spectrum_of(problem, covariates, arm_of),
        spectrum_of(problem, covariates, chance.typical_example),
        baseline_table(covariates.variables, arm_of, arms, strata),
        smd_table(covariates.variables, arm_of, len(arms), examples),
    )
