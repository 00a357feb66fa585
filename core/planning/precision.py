"""How precise an allocation makes the estimates, on one scale for every design."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problem.problem import Problem
from ..problem.space import SINGULAR


class Precision(NamedTuple):
    """One entry for each allocation. Standard errors are in outcome SDs, and infinite if an arm is singular."""

    efficiency: Floats
    worst_se: Floats
    average_se: Floats


def precision_of(problem: Problem, information: Floats) -> Precision:
    """Always whitened, whatever was optimised, so units play no part.

    Whitened patients have a mean squared length of p. For any that is no longer, zᵀM⁻¹z ≤ p / λ in every arm. This λ
    is not weighted by the arms' shares: a small arm really is less precise.
    """
    values = np.linalg.eigvalsh(information)
    regular = values > SINGULAR * values.sum(axis=-1, keepdims=True)
    inverse = np.where(regular, 1 / np.where(regular, values, 1), np.inf)
    worst = np.sqrt(problem.space.terms * inverse.max(axis=(-1, -2)))
    return Precision(problem.efficiency_of(information), worst, np.sqrt(inverse.sum(axis=-1).mean(axis=-1)))


@dataclass(frozen=True)
class Median:
    """A median over simulated allocations, with its 95% simulation interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Floats) -> "Median":
        """By order statistics, which assume no distribution and take infinite draws in their stride."""
        ordered, count = np.sort(draws), len(draws)
        reach = max(int(count / 2 - 0.98 * np.sqrt(count)) - 1, 0)
        return cls(float(np.median(ordered)), float(ordered[reach]), float(ordered[-1 - reach]))


@dataclass(frozen=True)
class Score:
    efficiency: Median
    worst_se: Median
    average_se: Median
    draws: int
    singular: float  # the share of allocations in which some arm cannot estimate the model

    @classmethod
    def of(cls, precision: Precision) -> "Score":
        efficiency, worst, average = map(Median.of, precision)
        return cls(efficiency, worst, average, len(precision.worst_se), float(np.isinf(precision.worst_se).mean()))


def with_errors(columns: dict[str, Floats]) -> dict[str, float]:
    """Each column's mean over simulated trials, and as NAME_error its 95% simulation margin."""
    figures: dict[str, float] = {}
    for name, values in columns.items():
        figures |= {name: values.mean(), f"{name}_error": 1.96 * values.std(ddof=1) / np.sqrt(len(values))}
    return figures
