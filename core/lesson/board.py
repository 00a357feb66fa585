"""The paper's Figure 1 as a game: a small simulated cohort whose patients are moved between arms by hand."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..assessment.prediction import predictive_variance
from ..problem.balance import Balance
from ..problem.problem import Problem
from ..solver.result import Solution, Status, relative_gap
from ..solver.settings import Settings
from ..solver.solve import solve

ARM_NAMES = "ABC"
COVARIATES = ("Age (years)", "Weight (kg)")
RANGES = ((30, 80), (50, 110))
# The invented truth. Outcomes are in units of their own SD, and the best arm depends on age.
EFFECT_AT_55, EFFECT_PER_YEAR = (0.0, 0.0, 1.5), (0.2, -0.2, 0.0)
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
        """The ages at which the best arm's lead over every other is beyond the noise of that difference."""
        best, column = self.truth.argmax(axis=0), np.arange(len(self.ages))
        beaten = self.truth[best, column] - self.truth > np.hypot(self.margin[best, column], self.margin)
        return beaten.sum(axis=0) == len(self.truth) - 1


@dataclass(frozen=True, eq=False)
class Board:
    """Arm sizes are free, for the player and the solver alike, so that one move at a time is always allowed."""

    values: Floats  # patients × covariates
    arms: int
    arm_of: Ints

    @classmethod
    def simulated(cls, patients: int, covariates: int, arms: int, seed: int) -> "Board":
        """Starts badly on purpose, with the youngest patients all in one arm."""
        rng = np.random.default_rng(seed)
        # Even numbers, none twice, so that no patient's marker hides another's.
        columns = [
            rng.choice(np.arange(low, high + 1, 2), patients, replace=False) for low, high in RANGES[:covariates]
        ]
        values = np.column_stack([np.sort(columns[0]), *columns[1:]]).astype(float)
        return cls(values, arms, np.arange(patients) * arms // patients)

    def moved(self, patient: int) -> "Board":
        """With that patient in the next arm."""
        arm_of = self.arm_of.copy()
        arm_of[patient] = (arm_of[patient] + 1) % self.arms
        return replace(self, arm_of=arm_of)

    def shuffled(self, rng: np.random.Generator) -> "Board":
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
    def even_split(self) -> float:
        return len(self.values) / self.arms

    @property
    def efficiency(self) -> float:
        return self.objective / self.even_split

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
        """Arms × 2 × points: outlines whose half-axes are the roots of the eigenvalues.

        With two covariates they are the ellipsoids' shadows on the plane of the worst arm's weakest and strongest
        directions, so that the circle of radius √λ still touches that arm's outline.
        """
        flat = self.information
        if flat.shape[-1] > 2:
            plane = np.linalg.eigh(flat[self.arm_objectives.argmin()])[1][:, [0, -1]]
            flat = plane.T @ flat @ plane
        values, vectors = np.linalg.eigh(flat)
        angles = np.linspace(0, 2 * np.pi, points)
        return vectors * np.sqrt(np.maximum(values, 0))[:, None] @ np.array([np.cos(angles), np.sin(angles)])

    def solved(self) -> Solution:
        return solve(self.problem, Settings(effort=SOLVER_EFFORT, gap=0.0, slack=0.0, seed=0, solver="clarabel"))

    def standing(self, solution: Solution) -> tuple[bool, str]:
        """Whether the player has caught up with the solver, and how things stand in words."""
        if self.objective == 0:
            arm, terms = ARM_NAMES[int(self.arm_objectives.argmin())], self.values.shape[1] + 1
            return False, f"Arm {arm} cannot be fitted, so the score is 0. It needs at least {terms} unlike patients."
        if relative_gap(self.objective, solution.objective):
            arm = ARM_NAMES[int(self.arm_objectives.argmin())]
            behind = 100 * (solution.objective - self.objective) / self.even_split
            short = f"{behind:.1f}" if behind >= 0.1 else "less than 0.1"
            return False, f"Your score is {short} points below the solver's. Arm {arm} is the weakest: help that one."
        if relative_gap(solution.objective, self.objective):
            return True, "You beat the solver. Its short run had not proved its answer the best, and it was not."
        if solution.status is Status.OPTIMAL:
            return True, "This matches the solver, which has proved that no allocation does better."
        limit = np.ceil(1000 * solution.bound / self.even_split) / 10
        return True, f"This matches the solver. More may be possible, but it has proved that none passes {limit:.1f}%."
