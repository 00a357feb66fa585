"""An interactive version of the paper's Figure 1: simulated patients who are moved between arms by hand."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..assessment.prediction import predictive_variance
from ..problem.balance import Balance
from ..problem.problem import Problem
from ..solver.randomisation.randomise import randomise
from ..solver.result import Solution, Status, relative_gap
from ..solver.settings import Settings

ARM_NAMES = "ABCD"
COVARIATES = ("Age (years)", "Weight (kg)")
RANGES = ((30, 80), (50, 110))
# The simulated true model. Outcomes are in units of their own SD, and the best arm depends on age.
EFFECT_AT_55 = (0.0, 0.0, 1.5)
EFFECT_PER_YEAR = (0.2, -0.2, 0.0)
Z_95 = 1.959964
SOLVER_EFFORT = 0.05


@dataclass(frozen=True)
class Bands:
    """Arms × ages. In 95% of trials an arm's fitted value falls within `margin` of `truth`."""

    ages: Floats
    truth: Floats
    margin: Floats  # infinite where the arm cannot predict at all

    @property
    def clear(self) -> Bools:
        """The ages at which the best arm's lead over every other is beyond the 95% margin of that difference."""
        best = self.truth.argmax(axis=0)
        column = np.arange(len(self.ages))
        beaten = self.truth[best, column] - self.truth > np.hypot(self.margin[best, column], self.margin)
        return beaten.sum(axis=0) == len(self.truth) - 1


@dataclass(frozen=True, eq=False)
class ManualAllocation:
    """Arm sizes are free, for the user and the solver alike, so that one move at a time is always allowed."""

    values: Floats  # patients × covariates
    arms: int
    arm_of: Ints

    @classmethod
    def simulated(cls, patients: int, covariates: int, arms: int, seed: int) -> "ManualAllocation":
        """Starts deliberately unbalanced, with the youngest patients all in one arm."""
        rng = np.random.default_rng(seed)
        # Even numbers, none twice, so that no patient's marker hides another's.
        columns = [
            rng.choice(np.arange(low, high + 1, 2), patients, replace=False) for low, high in RANGES[:covariates]
        ]
        values = np.column_stack([np.sort(columns[0]), *columns[1:]]).astype(float)
        return cls(values, arms, np.arange(patients) * arms // patients)

    def moved(self, patient: int) -> "ManualAllocation":
        """A copy with that patient moved to the next arm."""
        arm_of = self.arm_of.copy()
        arm_of[patient] = (arm_of[patient] + 1) % self.arms
        return replace(self, arm_of=arm_of)

    def shuffled(self, rng: np.random.Generator) -> "ManualAllocation":
        return replace(self, arm_of=rng.permutation(len(self.values)) % self.arms)

    def whiten(self, values: Floats) -> Floats:
        """Rows of Z with ZᵀZ = nI whose first two axes still mean "level" and "slope along age"."""
        centred = self.values - self.values.mean(axis=0)
        root = np.linalg.cholesky(centred.T @ centred / len(centred))
        return np.column_stack((np.ones(len(values)), np.linalg.solve(root, (values - self.values.mean(axis=0)).T).T))

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(self.whiten(self.values), self.arms, Balance(free=True))

    @cached_property
    def information(self) -> Floats:
        rows = self.whiten(self.values)
        return np.array([rows[self.arm_of == arm].T @ rows[self.arm_of == arm] for arm in range(self.arms)])

    @property
    def arm_objectives(self) -> Floats:
        space = self.problem.space
        return space.smallest(space.information(self.arm_of, self.arms)) * space.unit

    @property
    def objective(self) -> float:
        return float(self.arm_objectives.min())

    @property
    def ideal_objective(self) -> float:
        return len(self.values) / self.arms

    @property
    def efficiency(self) -> float:
        return self.objective / self.ideal_objective

    def bands(self, weight: float | None = None) -> Bands:
        """Along age. With two covariates, for patients of one weight: the average unless given."""
        ages = np.linspace(*RANGES[0], 101)
        values = np.tile(self.values.mean(axis=0), (len(ages), 1))
        values[:, 0] = ages
        if weight is not None:
            values[:, 1:] = weight
        variance = np.array([predictive_variance(arm[None], self.whiten(values)) for arm in self.information])
        truth = np.array(EFFECT_AT_55)[:, None] + np.outer(EFFECT_PER_YEAR, ages - 55)
        return Bands(ages, truth[: self.arms], Z_95 * np.sqrt(variance))

    def ellipses(self, points: int = 181) -> Floats:
        """Arms × 2 × points: ellipses whose semi-axes are the square roots of the eigenvalues.

        With two covariates they are the ellipsoids' projections on the plane of the worst arm's first and last
        eigenvectors, so that the circle of radius √λ still touches that arm's ellipse.
        """
        flat = self.information
        if flat.shape[-1] > 2:
            plane = np.linalg.eigh(flat[self.arm_objectives.argmin()])[1][:, [0, -1]]
            flat = plane.T @ flat @ plane
        values, vectors = np.linalg.eigh(flat)
        angles = np.linspace(0, 2 * np.pi, points)
        return vectors * np.sqrt(np.maximum(values, 0))[:, None] @ np.array([np.cos(angles), np.sin(angles)])

    def solved(self) -> Solution:
        settings = Settings(effort=SOLVER_EFFORT, gap=0.0, slack=0.0, seed=0, solver="clarabel")
        return randomise(self.problem, settings).solution

    def feedback(self, solution: Solution) -> tuple[bool, str]:
        """Whether this allocation is at least as good as the solver's, and a message that says so."""
        if self.objective == 0:
            arm = ARM_NAMES[int(self.arm_objectives.argmin())]
            terms = self.values.shape[1] + 1
            return (
                False,
                f"Arm {arm} cannot be fitted, so the efficiency is 0. It needs at least {terms} different patients.",
            )
        if relative_gap(self.objective, solution.objective):
            arm = ARM_NAMES[int(self.arm_objectives.argmin())]
            behind = 100 * (solution.objective - self.objective) / self.ideal_objective
            short = f"{behind:.1f}" if behind >= 0.1 else "less than 0.1"
            return (
                False,
                f"Your efficiency is {short} percentage points below the solver's. Arm {arm} has the least "
                "information, so improve it first.",
            )
        if relative_gap(solution.objective, self.objective):
            return True, "You beat the solver. Its short run ended before it found the optimal allocation."
        if solution.status is Status.OPTIMAL:
            return True, "This matches the solver, which has proved that no allocation does better."
        limit = np.ceil(1000 * solution.bound / self.ideal_objective) / 10
        return True, f"This matches the solver. A better allocation may exist, but none can exceed {limit:.1f}%."
