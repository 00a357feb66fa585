"""Features whose totals are equal in all arms when the arms are alike in their whole distribution.

The squared difference of the totals is a maximum mean discrepancy, which bounds the imbalance in every outcome that the
kernel can express (Kallus 2018, JRSS B 80(1)). The kernel is of the ANOVA kind: a term for each covariate and one for
each pair, built from the energy distance (Székely and Rizzo 2013). It suits outcomes in steps as well as smooth ones.
"""

import numpy as np

from ..arrays import Floats
from ..problem.problem import Problem

RANK = 48
LANDMARKS = 200
RANK_SHARE = 0.6  # distances are partly in ranks, so that the bulk of a skewed covariate counts, not just its tail
PAIR_SHARE = 0.35
ROWS_AT_ONCE = 2_000
# Beyond these, the few exchanges of a short search no longer change the discrepancy.
MOST_PATIENTS = 20_000
MOST_CELLS = 400_000


def distribution_features(problem: Problem, rng: np.random.Generator) -> Floats:
    """Patients × features, orthogonal to the model's terms and of mean square 1; none if the model leaves nothing.

    Nyström's method (Williams and Seeger 2001) keeps the cost linear in the number of patients.
    """
    assert problem.baseline is not None
    if problem.patients > MOST_PATIENTS or not 0 < problem.baseline.size <= MOST_CELLS:
        return np.zeros((problem.patients, 0))
    points = np.column_stack([_coordinate(column) for column in problem.baseline.T])
    # The two levels of a binary covariate are one coordinate.
    repeated = np.triu(np.abs(np.atleast_2d(np.corrcoef(points.T))) > 1 - 1e-9, 1).any(axis=0)
    points = points[:, ~repeated]
    chosen = rng.permutation(problem.patients)[:LANDMARKS]
    model = np.linalg.qr(problem.space.rows)[0]
    parts = [_kernels(points[at : at + ROWS_AT_ONCE], points[chosen]) for at in range(0, len(points), ROWS_AT_ONCE)]
    blocks = []
    for share, kernel in zip((1 - PAIR_SHARE, PAIR_SHARE), np.concatenate(parts, axis=1), strict=True):
        values, vectors = np.linalg.eigh(kernel[chosen])
        kept = values > 1e-9 * len(chosen)
        block = kernel @ (vectors[:, kept] / np.sqrt(values[kept]))
        block -= model @ (model.T @ block)
        if (total := float(np.sum(block**2))) > 1e-9 * len(block):
            blocks.append(block * np.sqrt(share / total))
    return _principal(np.hstack(blocks)) if blocks else np.zeros((problem.patients, 0))


def _coordinate(column: Floats) -> Floats:
    ordered = np.sort(column)
    ranks = np.searchsorted(ordered, column, "left") + np.searchsorted(ordered, column, "right")
    return RANK_SHARE * ranks / ranks.std() + (1 - RANK_SHARE) * column / column.std()


def _kernels(points: Floats, landmarks: Floats) -> Floats:
    """2 × points × landmarks: the sum of the covariates' centred kernels, and of their products in pairs."""
    sums = np.zeros((2, len(points), len(landmarks)))
    for values, marks in zip(points.T, landmarks.T, strict=True):
        among = np.abs(marks[:, None] - marks).mean(axis=0)
        distances = np.abs(values[:, None] - marks)
        kernel = (distances.mean(axis=1, keepdims=True) + among - among.mean() - distances) / (among.mean() or 1.0)
        sums[1] += sums[0] * kernel
        sums[0] += kernel
    return sums


def _principal(features: Floats) -> Floats:
    values, vectors = np.linalg.eigh(features.T @ features)
    kept = np.flatnonzero(values > 1e-9 * values[-1])[-RANK:]
    return features @ vectors[:, kept] * np.sqrt(len(features) / values.sum())
