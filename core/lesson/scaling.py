"""One simulated cohort, allocated under each scaling, in units that the reader picks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..allocation.api import allocate
from ..arrays import Ints
from ..assessment.baseline import smd_table
from ..assessment.chance import compare_with_chance
from ..covariates.covariates import Scaling

PATIENTS = 120
ARMS = 3
EFFORT = 0.03
RANDOM = "random"
# Conversion factors from each covariate's first unit. Raw scaling attends to the smallest numbers, so a unit that only
# enlarges large ones, such as days for age, would change nothing.
UNITS = {
    "Height": {"cm": 1.0, "m": 0.01},
    "Haematocrit": {"%": 1.0, "L/L": 0.01},
    "Creatinine": {"µmol/L": 1.0, "mmol/L": 0.001},
}


@dataclass(frozen=True)
class ScalingComparison:
    """Rows are the four scalings, after a typical random allocation."""

    efficiency: pd.Series
    smd: pd.DataFrame  # a column for each covariate
    allocations: dict[str, Ints]

    def moved_since(self, earlier: "ScalingComparison") -> dict[str, int]:
        """For each scaling, how many patients are in another arm. Renaming the arms moves nobody."""
        moved = {}
        for scaling, arm_of in self.allocations.items():
            shared = pd.crosstab(arm_of, earlier.allocations[scaling]).to_numpy()
            moved[scaling] = len(arm_of) - int(shared[linear_sum_assignment(shared, maximize=True)].sum())
        return moved


def simulated_cohort(units: Mapping[str, str], seed: int) -> pd.DataFrame:
    """The seed fixes the patients; the units change only how their values are expressed."""
    age, height, blood, kidney = np.random.default_rng(seed).standard_normal((4, PATIENTS))
    columns = {
        "Age": 60 + 11 * age,
        "Height": 170 + 9 * height,
        "Haematocrit": 42 + 2.4 * height + 3.2 * blood,
        "Creatinine": 88 * np.exp(0.1 * age + 0.2 * kidney),
    }
    factors = {name: UNITS[name][unit] for name, unit in units.items()}
    return pd.DataFrame({name: values * factors.get(name, 1.0) for name, values in columns.items()})


def compare_scalings(units: Mapping[str, str], seed: int = 0) -> ScalingComparison:
    """Skips the final balancing of means, which would mask the effect of the scaling."""
    cohort = simulated_cohort(units, seed)
    runs = {
        scaling: allocate(cohort, ARMS, list(cohort), scaling=scaling, effort=EFFORT, slack=0.0, gap=0.0, seed=seed)
        for scaling in reversed(get_args(Scaling))
    }
    whitened = runs["whitened"]
    chance = compare_with_chance(whitened.prepared.problem, whitened.solution.arm_of, np.random.default_rng([seed, 1]))
    efficiency = {RANDOM: chance.median_efficiency}
    smd: dict[str, pd.Series] = {}
    for scaling, run in runs.items():
        covariates, arm_of = run.prepared.covariates, run.solution.arm_of
        differences = smd_table(covariates.variables, arm_of, ARMS, chance.examples).set_index("label")
        smd.setdefault(RANDOM, differences["random_smd"])
        efficiency[scaling] = run.efficiency
        smd[scaling] = differences["smd"]
    allocations = {scaling: run.solution.arm_of for scaling, run in runs.items()}
    return ScalingComparison(pd.Series(efficiency), pd.DataFrame(smd).T, allocations)
