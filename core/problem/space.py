"""The covariate matrix in a form that keeps small eigenvalues accurate whatever the units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints

CHUNK_ROWS = 65_536
# An arm with less information than this share of its total, in some direction, has none there.
SINGULAR = 1e-11
# Up to this spread of scales a plain symmetric eigensolver loses no digit that matters.
PLAIN_CONDITION = 1e4


def triangular_factor(z: Floats) -> Floats:
    """R of Z = QR, built in chunks so that no second copy of a large Z is made."""
    factor = np.zeros((0, z.shape[1]))
    for start in range(0, len(z), CHUNK_ROWS):
        factor = np.asarray(np.linalg.qr(np.vstack((factor, z[start : start + CHUNK_ROWS])), mode="r"))
    return factor


@dataclass(frozen=True)
class Space:
    """Z rewritten as whitened rows and a diagonal metric B.

    With Q_k the sum of an arm's whitened outer products, M_k - λI is PSD just when Q_k - (λ / unit) B is.
    The solver works with λ / unit, which counts patients: an even split gives n / K.
    """

    rows: Floats
    metric: Floats
    unit: float
    rotation: Floats  # rows = Z @ rotation

    @classmethod
    def of(cls, z: Floats) -> "Space":
        whitener = np.linalg.inv(triangular_factor(z)) * np.sqrt(len(z))
        _, stretch, turn = np.linalg.svd(whitener)
        rotation = whitener @ turn.T
        metric = (stretch / stretch[0]) ** 2
        if metric[-1] > 1 - 1e-12:
            metric = np.ones_like(metric)
        return cls(z @ rotation, metric, float(stretch[0] ** -2), rotation)

    def whitened(self) -> "Space":
        return replace(self, metric=np.ones_like(self.metric), unit=1.0)

    @property
    def terms(self) -> int:
        return len(self.metric)

    @cached_property
    def total(self) -> Floats:
        return self.rows.T @ self.rows

    @cached_property
    def leverage(self) -> Floats:
        return np.einsum("ij,ij->i", self.rows, self.rows)

    @cached_property
    def search_scale(self) -> Floats:
        """Undoes the whitening, except that directions far too strong to matter are reined in."""
        return np.maximum(self.metric, 1e-7) ** -0.5

    def most_unusual(self, count: int) -> Ints:
        """The patients of highest leverage, in no order."""
        return np.argpartition(-self.leverage, min(count, len(self.rows)) - 1)[:count]

    def information(self, arm_of: Ints, arms: int) -> Floats:
        """Every arm's Q_k."""
        matrices = np.zeros((arms, self.terms, self.terms))
        for start in range(0, len(arm_of), CHUNK_ROWS):
            rows, labels = self.rows[start : start + CHUNK_ROWS], arm_of[start : start + CHUNK_ROWS]
            for arm in range(arms):
                members = rows[labels == arm]
                matrices[arm] += members.T @ members
        return matrices

    def smallest(self, matrices: Floats) -> Floats:
        return smallest_eigenvalue(matrices, self.metric)


def smallest_eigenvalue(matrices: Floats, metric: Floats) -> Floats:
    """For each Q in a stack, the largest t that keeps Q - t diag(metric) PSD; exactly 0 if Q is singular."""
    size = np.trace(matrices, axis1=-2, axis2=-1)
    if metric.max() < PLAIN_CONDITION * metric.min():
        scale = metric**-0.5
        smallest = np.linalg.eigvalsh(matrices * np.outer(scale, scale))[..., 0]
        return np.where(smallest > SINGULAR * size, smallest, 0.0)
    # The largest eigenvalue of the inverse keeps the digits that the smallest of Q would lose.
    values, vectors = np.linalg.eigh(matrices)
    regular = values[..., 0] > SINGULAR * size
    values = np.where(regular[..., None], values, 1.0)
    root = vectors * np.sqrt(metric)[:, None] / np.sqrt(values)[..., None, :]
    largest = np.linalg.eigvalsh(root @ root.swapaxes(-1, -2))[..., -1]
    return np.where(regular, 1 / largest, 0.0)
