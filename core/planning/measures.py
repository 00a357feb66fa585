"""The efficiency and standard errors of allocations, on a scale common to all designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problem.problem import Problem
from ..problem.space import SINGULAR


class Measures(NamedTuple):
    """One entry for each allocation. Standard errors are in outcome SDs, and infinite if an arm is singular."""

    efficiency: Floats
    worst_se: Floats
    average_se: Floats
    comparison_se: Floats  # of the least precise comparison with the first arm, for the average patient


def measures_of(problem: Problem, information: Floats) -> Measures:
    """Computed on whitened covariates, whichever scaling was optimised, so the units have no effect.

    Whitened profiles z have mean squared length p. For any z with zᵀz ≤ p, zᵀM⁻¹z ≤ p / λ in every arm. This λ is not
    weighted by the allocation ratio, because a smaller arm does have larger standard errors.
    """
    values, vectors = np.linalg.eigh(information)
    regular = values > SINGULAR * values.sum(axis=-1, keepdims=True)
    inverse = np.where(regular, 1 / np.where(regular, values, 1), np.inf)
    worst = np.sqrt(problem.space.terms * inverse.max(axis=(-1, -2)))
    average = np.sqrt(inverse.sum(axis=-1).mean(axis=-1))
    at_mean = ((problem.space.rows.mean(axis=0) @ vectors) ** 2 * np.where(regular, inverse, 0)).sum(axis=-1)
    at_mean[~regular.all(axis=-1)] = np.inf
    comparison = np.sqrt(at_mean[..., 0] + at_mean[..., 1:].max(axis=-1))
    return Measures(problem.efficiency_of(information), worst, average, comparison)


def relative_eigenvalues(problem: Problem, information: Floats) -> Floats:
    """Arms × terms, ascending, as fractions of those of perfectly balanced arms. The least is the efficiency."""
    balanced = problem.weights[:, None] * problem.patients / problem.arms
    return np.maximum(np.linalg.eigvalsh(information), 0) / balanced


@dataclass(frozen=True)
class Median:
    """A median over simulated allocations, with its 95% Monte Carlo interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Floats) -> "Median":
        """The interval uses order statistics, so it is distribution-free and allows infinite values."""
        ordered = np.sort(draws)
        count = len(draws)
        rank = max(int(count / 2 - 0.98 * np.sqrt(count)) - 1, 0)
        return cls(float(np.median(ordered)), float(ordered[rank]), float(ordered[-1 - rank]))


@dataclass(frozen=True)
class Score:
    efficiency: Median
    worst_se: Median
    average_se: Median
    comparison_se: Median
    draws: int
    singular: float  # the proportion of allocations with an arm in which the model is not estimable
    efficiency_range: tuple[float, float]  # 95% of the allocations lie within it

    @classmethod
    def of(cls, measures: Measures) -> "Score":
        efficiency, worst, average, comparison = map(Median.of, measures)
        singular = float(np.isinf(measures.worst_se).mean())
        low, high = np.quantile(measures.efficiency, (0.025, 0.975)).tolist()
        return cls(efficiency, worst, average, comparison, len(measures.worst_se), singular, (low, high))


def means_with_margins(columns: dict[str, Floats]) -> dict[str, float]:
    """Each column's mean over simulated trials, with its 95% Monte Carlo margin as NAME_error."""
    figures: dict[str, float] = {}
    for name, values in columns.items():
        figures |= {name: values.mean(), f"{name}_error": 1.96 * values.std(ddof=1) / np.sqrt(len(values))}
    return figures
