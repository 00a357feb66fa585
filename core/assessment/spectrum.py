"""Each arm's eigenvalues, and the composition of the eigenvector of the smallest."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..covariates.covariates import Covariates
from ..covariates.terms import standardize
from ..problem.problem import Problem

BASE_LEVEL = "(average patient)"


@dataclass(frozen=True)
class Spectrum:
    eigenvalues: Floats  # arms × terms, ascending, of M_k / w_k
    weakest_arm: int
    weakest_direction: dict[str, float]  # each term's share, largest first


def spectrum_of(problem: Problem, covariates: Covariates, arm_of: Ints) -> Spectrum:
    space = problem.space
    information = space.information(arm_of, problem.arms)
    scale = space.metric**-0.5
    eigenvalues = np.linalg.eigvalsh(information * np.outer(scale, scale))
    eigenvalues[:, 0] = space.smallest(information)
    eigenvalues = np.maximum(eigenvalues, eigenvalues[:, :1]) * space.unit / problem.weights[:, None]

    arm = int(eigenvalues[:, 0].argmin())
    search_scale = space.search_scale
    direction = search_scale * np.linalg.eigh(information[arm] * np.outer(search_scale, search_scale))[1][:, 0]
    # Written in z-scores, the direction's coefficients can be compared whatever the units.
    z = standardize(covariates.matrix())
    squares = np.linalg.lstsq(z.T @ z, z.T @ (space.rows @ direction))[0] ** 2
    labels = [BASE_LEVEL, *(term.label for term in covariates.terms)]
    return Spectrum(eigenvalues, arm, {labels[i]: float(squares[i] / squares.sum()) for i in np.argsort(-squares)})
