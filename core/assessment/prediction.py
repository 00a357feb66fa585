"""Predictive variance, the paper's (5.3), compared with that of a random design."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..problem.problem import Problem
from ..problem.space import SINGULAR


@dataclass(frozen=True)
class Prediction:
    """g for each profile, in units of the outcome's variance. Infinite where an arm cannot predict it at all."""

    ours: Floats
    random: Floats

    @property
    def share_improved(self) -> float:
        return float(np.mean(self.ours < self.random))

    @property
    def wilcoxon_p(self) -> float:
        """One-sided signed-rank test that the random design's variance is the larger."""
        from scipy.stats import wilcoxon

        # The test uses only ranks, so infinity can be replaced by any value above the rest.
        both = np.array([self.random, self.ours])
        both = np.where(np.isfinite(both), both, 2 * both[np.isfinite(both)].max(initial=0) + 1)
        differences = (both[0] - both[1])[~np.isclose(both[0], both[1], rtol=1e-10, atol=0)]
        if not len(differences):
            return 1.0
        return float(wilcoxon(differences, alternative="greater").pvalue)


def predictive_variance(information: Floats, profiles: Floats) -> Floats:
    """g(z) = max_k zᵀM_k⁻¹z, for profiles in the same coordinates as the matrices."""
    values, vectors = np.linalg.eigh(information)
    squares = (profiles @ vectors) ** 2
    regular = (values > SINGULAR * values.sum(axis=1, keepdims=True))[:, None]
    variance = (squares * regular / np.where(regular, values[:, None], 1)).sum(axis=2)
    inestimable = (squares * ~regular).sum(axis=2) > 1e-12 * squares.sum(axis=2)
    return np.where(inestimable, np.inf, variance).max(axis=0)


def compare_predictions(problem: Problem, arm_of: Ints, random_design: Ints, profiles: Floats) -> Prediction:
    """Profiles are whitened rows: `z @ problem.space.rotation`."""
    ours, random = (problem.space.information(each, problem.arms) for each in (arm_of, random_design))
    return Prediction(predictive_variance(ours, profiles), predictive_variance(random, profiles))
