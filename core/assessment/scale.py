"""Efficiency relative to perfectly balanced arms: for the criterion, and for the average treatment effect (ANCOVA)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problem.problem import Problem

MIN_INFORMATION = 1e-9  # in patients; keeps the variance of a confounded contrast finite


class PrecisionScale(NamedTuple):
    """The scale on which the criterion is displayed."""

    even_split: float  # λ for perfectly balanced arms
    is_efficiency: bool  # the percentage equals the efficiency only under whitening

    @classmethod
    def of(cls, problem: Problem) -> "PrecisionScale":
        space = problem.space
        return cls(space.unit * problem.patients / problem.arms, bool((space.metric == 1).all()))

    @property
    def per_cent(self) -> float:
        """The factor that converts λ to a percentage."""
        return 100 / self.even_split


def average_variances(problem: Problem, information: Floats) -> Floats:
    """For each stack of the arms' matrices: the variance of a difference between two arms, averaged over the pairs.

    The last axis holds that variance, then what it would be if arms of these sizes had equal means.
    """
    patients, arms = problem.patients, problem.arms
    # The rows are whitened, so their mean is the direction of the intercept.
    centre = problem.space.rows.mean(axis=0)
    sums = information @ centre
    sizes = np.maximum(sums @ centre, MIN_INFORMATION)
    excess = sums - sizes[..., None] * centre
    adjusted = sizes[..., None] * np.eye(arms) - excess @ excess.swapaxes(-1, -2) / patients
    values, vectors = np.linalg.eigh(adjusted)
    in_contrasts = 1 - vectors.sum(axis=-2) ** 2 / arms
    variance = 2 / (arms - 1) * (in_contrasts / np.maximum(values, MIN_INFORMATION)).sum(axis=-1)
    return np.stack((variance, 2 * (1 / sizes).mean(axis=-1)), axis=-1)


def average_efficiencies(problem: Problem, variances: Floats) -> Floats:
    """Relative to arms with equal means, at the planned sizes or any better sizes that rounding or a tolerance gave."""
    planned = 2 * (problem.arms / problem.patients / problem.weights).mean()
    return np.minimum(min(planned, variances[:, 1].min()) / variances[:, 0], 1)
