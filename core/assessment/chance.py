"""Comparison of an allocation with random designs under the same constraints: the paper's (5.1) and (5.2)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..problem.space import Space
from ..solver.result import TOLERANCE
from .scale import PrecisionScale, average_efficiencies, average_variances

DESIGNS = 1000
MIN_DESIGNS = 20
# Work units, as in the solver. Large tables get fewer designs rather than a long wait.
WORK_BUDGET = 2_000_000
BATCH_CELLS = 4_000_000


@dataclass(frozen=True)
class Chance:
    objective: float
    objectives: Floats
    efficiency: float
    efficiencies: Floats
    average_efficiency: float  # for the average treatment effect
    average_efficiencies: Floats
    examples: Ints  # the first few of the random designs
    scale: PrecisionScale

    @property
    def median(self) -> float:
        return float(np.median(self.objectives))

    @property
    def typical_example(self) -> Ints:
        return self.examples[np.abs(self.objectives[: len(self.examples)] - self.median).argmin()]

    @property
    def median_efficiency(self) -> float:
        return float(np.median(self.efficiencies))

    @property
    def percentile(self) -> float:
        """(5.1), from 0 to 100."""
        return float(100 * np.mean(self.objective >= self.objectives * (1 - TOLERANCE)))

    @property
    def relative_improvement(self) -> float | None:
        """(5.2), in percent. None when the random median is 0, as the ratio then has no value."""
        return 100 * (self.objective - self.median) / self.median if self.median > 0 else None


def affordable_designs(problem: Problem) -> int:
    terms = problem.space.terms
    arms = problem.arms
    cost = (
        problem.patients * (0.03 + 0.004 * arms + 0.0003 * terms**2 + 0.06 * problem.has_rules) + 0.1 * arms * terms**2
    )
    return int(np.clip(WORK_BUDGET / cost, MIN_DESIGNS, DESIGNS))


def compare_with_chance(problem: Problem, arm_of: Ints, rng: np.random.Generator, designs: int | None = None) -> Chance:
    designs = designs or affordable_designs(problem)
    batch_size = max(1, BATCH_CELLS // max(problem.patients, problem.arms * problem.space.terms**2))
    own = problem.space.information(arm_of, problem.arms)[None]
    objectives = []
    efficiencies = []
    variances = [average_variances(problem, own)]
    examples = None
    for done in range(0, designs, batch_size):
        allocations = random_allocations(problem, min(batch_size, designs - done), rng)
        examples = allocations[:51].copy() if examples is None else examples
        information = information_of_each(problem.space, allocations, problem.arms)
        objectives.append(problem.score(information) * problem.space.unit)
        efficiencies.append(problem.efficiency_of(information))
        variances.append(average_variances(problem, information))
    assert examples is not None
    averages = average_efficiencies(problem, np.concatenate(variances))
    return Chance(
        problem.objective(arm_of),
        np.concatenate(objectives),
        problem.efficiency(arm_of),
        np.concatenate(efficiencies),
        float(averages[0]),
        averages[1:],
        examples,
        PrecisionScale.of(problem),
    )


def information_of_each(space: Space, allocations: Ints, arms: int) -> Floats:
    """Designs × arms × terms × terms."""
    if space.rows.size * space.terms > BATCH_CELLS or arms * space.terms > 120:
        return np.array([space.information(allocation, arms) for allocation in allocations])
    outer = (space.rows[:, :, None] * space.rows[:, None]).reshape(len(space.rows), -1)
    sums = np.stack([(allocations == arm).astype(float) @ outer for arm in range(arms)], axis=1)
    return sums.reshape(len(allocations), arms, space.terms, space.terms)
