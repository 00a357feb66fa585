"""Simulated outcomes for trying out the analysis."""

import numpy as np
import pandas as pd

from ..allocation.design import free_name
from ..allocation.result import Allocation
from ..arrays import Floats, Ints
from ..covariates.terms import standardize
from ..simulated import blood_pressure
from ..table import Table, table_from_frame

OUTCOME = "simulated_outcome"
BASELINE = ("age", "sex", "bmi", "systolic_bp", "diabetes")  # the covariates of `simulated_trial`


def _outcomes(covariate: Floats, arm_of: Ints, rng: np.random.Generator) -> Floats:
    """Later arms do better on average, and their benefit grows with the standardised covariate."""
    dose = arm_of / arm_of.max()
    return (10 + dose * (5 + 6 * covariate) + rng.normal(0, 6, len(arm_of))).round(1)


def simulated_trial() -> Table:
    rng = np.random.default_rng(1)
    frame = blood_pressure(240, rng)
    arm_of = rng.permutation(240) % 3
    frame["arm"] = np.array(["Placebo", "Low dose", "High dose"])[arm_of]
    frame[OUTCOME] = _outcomes(((frame["age"] - frame["age"].mean()) / frame["age"].std()).to_numpy(), arm_of, rng)
    return table_from_frame(frame, "Finished trial (simulated)")


def simulated_outcomes(allocation: Allocation) -> Table:
    """The run's own table, with a last column of outcomes."""
    prepared = allocation.prepared
    rng = np.random.default_rng([allocation.seed, 20])
    outcomes = np.full(prepared.table.rows, np.nan)
    covariate = standardize(prepared.randomised.covariates.matrix())[:, 1]
    covariate = covariate if prepared.cluster_of is None else covariate[prepared.cluster_of]
    outcomes[prepared.included] = _outcomes(covariate, allocation.solution.arm_of, rng)
    added = pd.DataFrame({free_name(OUTCOME, prepared.table.names): outcomes})
    return table_from_frame(pd.concat([prepared.table.cells, added], axis=1), "Outcomes (simulated)")
