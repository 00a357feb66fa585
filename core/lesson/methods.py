"""One simulated cohort, allocated many times by EvenArms and by three standard comparators."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..allocation.design import Design
from ..allocation.prepare import prepare
from ..allocation.run import candidates_for
from ..arrays import Floats, Ints
from ..assessment.chance import information_of_each
from ..problem.problem import Problem
from ..problem.stratified import stratified_allocations
from ..problem.units import number_rows
from ..simulated import Shape, blood_pressure, prognoses, upper_half
from ..solver.settings import Settings
from ..table import table_from_frame
from ..trial.methods.minimisation import minimise

SIMPLE = "simple"
STRATIFIED = "stratified"
MINIMISED = "minimisation"
OURS = "evenarms"
METHOD_NAMES = {
    SIMPLE: "Simple randomisation",
    STRATIFIED: "Stratified randomisation",
    MINIMISED: "Minimisation",
    OURS: "EvenArms",
}
# Each column's display name, and the unit of a difference in its mean.
CHARACTERISTICS = {
    "systolic_bp": ("Blood pressure", "mmHg"),
    "age": ("Age", "years"),
    "bmi": ("Body mass index", "kg/m²"),
    "sex": ("Proportion of men", "percentage points"),
}
# Each further column would halve strata that are already small.
STRATIFIERS = ("systolic_bp", "age", "sex")
ALLOCATIONS = 100
OUTCOME_MODELS = 200
EXPLAINED = 0.6


@dataclass(frozen=True, eq=False)
class MethodComparison:
    """Two equal arms. Each method has its allocations in rows."""

    values: pd.DataFrame
    problem: Problem
    allocations: dict[str, Ints]

    @classmethod
    def simulated(cls, patients: int, seed: int) -> "MethodComparison":
        rng = np.random.default_rng([seed, patients])
        cohort = blood_pressure(patients, rng)[list(CHARACTERISTICS)]
        values = cohort.assign(sex=100 * (cohort["sex"] == "male")).astype(float)
        prepared = prepare(table_from_frame(cohort), Design(covariates=tuple(CHARACTERISTICS)))
        halves = pd.DataFrame(upper_half(values.to_numpy()), columns=values.columns).astype(np.int64)
        equal = np.ones(2)
        strata = number_rows(halves[list(STRATIFIERS)].to_numpy())
        allocations = {
            SIMPLE: stratified_allocations(np.zeros(patients, dtype=np.int64), equal, ALLOCATIONS, rng),
            STRATIFIED: stratified_allocations(strata, equal, ALLOCATIONS, rng),
            MINIMISED: minimise(halves.to_numpy(), ALLOCATIONS, rng),
            OURS: candidates_for(prepared, Settings(pool=ALLOCATIONS, seed=seed)).members,
        }
        return cls(values, prepared.problem, allocations)

    def differences(self, column: str) -> dict[str, Floats]:
        """The second arm's mean minus the first's, in each allocation."""
        values = self.values[column].to_numpy()
        return {
            method: (arms == 1) @ values / (arms == 1).sum(axis=1) - (arms == 0) @ values / (arms == 0).sum(axis=1)
            for method, arms in self.allocations.items()
        }

    def efficiency(self, method: str) -> float:
        information = information_of_each(self.problem.space, self.allocations[method], 2)
        return float(np.median(self.problem.efficiency_of(information)))

    def errors(self, shape: Shape, seed: int) -> pd.DataFrame:
        """Root mean square errors of the estimated effect, in outcome SDs, when a straight line is fitted in each arm.

        A row for each method. `average` is for the average effect, and `worst_case` for the patient with the largest
        error in each allocation. There is no treatment effect, and the expectation over the noise is exact.
        """
        rows = self.problem.space.rows
        scores = prognoses(self.values.to_numpy(), shape, OUTCOME_MODELS, np.random.default_rng(seed))
        second_moment = EXPLAINED * scores @ scores.T / OUTCOME_MODELS + (1 - EXPLAINED) * np.eye(len(rows))
        profiles = np.vstack((rows.mean(axis=0), rows))
        errors = {}
        for method, arms in self.allocations.items():
            first, second = (np.linalg.pinv(rows * (arms == arm)[..., None], rcond=1e-9) for arm in (0, 1))
            covariance = (second - first) @ second_moment @ (second - first).swapaxes(1, 2)
            squares = ((profiles @ covariance) * profiles).sum(axis=-1)
            errors[method] = np.sqrt([squares[:, 0].mean(), squares[:, 1:].max(axis=1).mean()])
        return pd.DataFrame.from_dict(errors, orient="index", columns=["average", "worst_case"])
