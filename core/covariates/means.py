"""The balance of means: as a criterion of its own, and as limits on single covariates."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..errors import EvenArmsError, Notice
from ..problem.limits import MeanLimits
from ..remedies import Remedy
from .covariates import Covariates, Scaling
from .levels import measures
from .terms import COLLINEAR, standardize
from .variable import Variable


def score_columns(
    covariates: Covariates, scaling: Scaling, weights: Mapping[str, float]
) -> tuple[Floats, list[Notice]]:
    """The terms, centred, scaled and weighted, so that the score is made of the squares of an arm's totals."""
    z = covariates.matrix()
    notices = []
    if scaling in ("raw", "unit-ball"):
        columns = (z[:, 1:] - z[:, 1:].mean(axis=0)) / (1 if scaling == "raw" else np.linalg.norm(z, axis=1).max())
    else:
        columns = standardize(z)[:, 1:] * np.sqrt(1 - 1 / len(z))  # by the sample SD, as in cvcrand
    if scaling == "whitened":
        sizes, directions = np.linalg.eigh(columns.T @ columns / (len(z) - 1))
        seen = sizes > COLLINEAR**2 * len(sizes)
        if seen.sum() > len(z) / 2 and len(sizes) > 1:
            text = "There are too few rows to estimate the covariates' correlations, so each is balanced separately."
            notices.append(Notice(text))
        else:  # the whitening that keeps each column closest to its own term, so that weights keep their meaning
            columns = columns @ (directions[:, seen] / np.sqrt(sizes[seen])) @ directions[:, seen].T
    each = np.array([weights.get(term.variable, 1.0) for term in covariates.terms])
    if not each.any():
        raise EvenArmsError(
            "Every weight is 0, so nothing would be balanced. Give at least one covariate a positive weight.",
            Remedy.WEIGHTS,
        )
    return columns * np.sqrt(each), notices


class Limits(MeanLimits):
    @classmethod
    def of(cls, variables: tuple[Variable, ...], limits: Mapping[str, float]) -> "Limits":
        limited = tuple(variable for variable in variables if variable.name in limits)
        found = [each for each in measures(limited) if each.kind != "missing" and not each.variable.missing.all()]
        shape = (len(found), len(variables[0].missing))
        known = np.array([~each.variable.missing for each in found]).reshape(shape).T
        values = np.where(known, np.array([each.values for each in found]).reshape(shape).T, 0.0)
        values = np.where(known, values - values.sum(axis=0) / known.sum(axis=0), 0.0)
        names = tuple(each.variable.name for each in found)
        return cls(names, values, known.astype(float), np.array([limits[name] for name in names]))
