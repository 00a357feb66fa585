"""One simulated cohort, allocated under each scaling, in units that the reader picks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from ..allocation.api import allocate
from ..assessment.baseline import smd_table
from ..assessment.chance import compare_with_chance
from ..covariates.covariates import Scaling

PATIENTS = 120
ARMS = 3
EFFORT = 0.03
RANDOM = "random"
# Conversion factors from each covariate's first unit.
UNITS = {
    "Age": {"years": 1.0, "days": 365.25},
    "Height": {"cm": 1.0, "m": 0.01},
    "Weight": {"kg": 1.0, "lb": 2.20462},
    "Creatinine": {"mg/dL": 1.0, "µmol/L": 88.4, "mmol/L": 0.0884},
}


@dataclass(frozen=True)
class ScalingComparison:
    """Rows are the four scalings, after a typical random allocation."""

    efficiency: pd.Series
    smd: pd.DataFrame  # a column for each covariate


def simulated_cohort(units: Mapping[str, str], seed: int) -> pd.DataFrame:
    """The seed fixes the patients; the units change only how their values are expressed."""
    age, height, build, kidney = np.random.default_rng(seed).standard_normal((4, PATIENTS))
    columns = {
        "Age": 60 + 11 * age,
        "Height": 170 + 9 * height,
        "Weight": 78 + 10 * height + 8 * build,
        "Creatinine": np.exp(0.1 * age + 0.2 * kidney),
    }
    return pd.DataFrame({name: values * UNITS[name].get(units.get(name, ""), 1.0) for name, values in columns.items()})


def compare_scalings(units: Mapping[str, str], seed: int = 0) -> ScalingComparison:
    """Skips the final balancing of means, which would mask the effect of the scaling."""
    cohort = simulated_cohort(units, seed)
    runs = {
        scaling: allocate(cohort, ARMS, list(UNITS), scaling=scaling, effort=EFFORT, slack=0.0, gap=0.0, seed=seed)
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
    return ScalingComparison(pd.Series(efficiency), pd.DataFrame(smd).T)
