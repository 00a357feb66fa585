"""The covariate matrix in a form that keeps small eigenvalues accurate whatever the units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints

CHUNK_ROWS = 65_536
EPSILON = float(np.finfo(float).eps)
# Less than this share of an arm's information, in some direction, is lost in the rounding of its matrix.
SINGULAR = 2e-14
# Below this share the matrix has lost digits that matter, and λ is taken from the rows themselves.
ILL_CONDITIONED = 1e-5
# The share of λ that the rounding of the rows may take, beside the margin. It is well within the solver's tolerance.
ROW_ROUNDING = 2e-10
# Up to this spread of scales a plain symmetric eigensolver loses no digit that matters.
PLAIN_CONDITION = 1e4
# The values of s that `eigenvalue_of_rows` tries.
NOISE_SHARES = np.geomspace(EPSILON, 1, 33)[:, None]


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
    blur: float = EPSILON  # the typical length of a row's rounding error

    @classmethod
    def of(cls, z: Floats) -> "Space":
        factor = triangular_factor(z)
        whitener = np.linalg.inv(factor) * np.sqrt(len(z))
        _, singular, vectors_t = np.linalg.svd(whitener)
        rotation = whitener @ vectors_t.T
        metric = (singular / singular[0]) ** 2
        if metric[-1] > 1 - 1e-12:
            metric = np.ones_like(metric)
        blur = EPSILON * float(np.linalg.norm(np.abs(factor) @ np.abs(rotation)) / np.sqrt(len(z)))
        return cls(z @ rotation, metric, float(singular[0] ** -2), rotation, blur)

    def whitened(self) -> "Space":
        return replace(self, metric=np.ones_like(self.metric), unit=1.0)

    @property
    def terms(self) -> int:
        return len(self.metric)

    @cached_property
    def total(self) -> Floats:
        return self.rows.T @ self.rows

    @property
    def margin(self) -> float:
        """Rounding hides no more information than this from any arm in any direction. Every bound allows for it."""
        return len(self.rows) * (4 * self.terms * EPSILON + self.blur**2 / ROW_ROUNDING)

    @cached_property
    def leverage(self) -> Floats:
        return np.einsum("ij,ij->i", self.rows, self.rows)

    @cached_property
    def search_scale(self) -> Floats:
        """Undoes the whitening, but caps directions that are far too strong to matter."""
        return np.maximum(self.metric, 1e-7) ** -0.5

    def most_unusual(self, count: int) -> Ints:
        """The patients of highest leverage, in no order."""
        return np.argpartition(-self.leverage, min(count, len(self.rows)) - 1)[:count]

    def information(self, arm_of: Ints, arms: int) -> Floats:
        """Every arm's Q_k."""
        matrices = np.zeros((arms, self.terms, self.terms))
        for start in range(0, len(arm_of), CHUNK_ROWS):
            rows = self.rows[start : start + CHUNK_ROWS]
            labels = arm_of[start : start + CHUNK_ROWS]
            for arm in range(arms):
                members = rows[labels == arm]
                matrices[arm] += members.T @ members
        return matrices

    def smallest(self, matrices: Floats) -> Floats:
        return smallest_eigenvalue(matrices, self.metric)

    def upper(self, matrices: Floats) -> Floats:
        return upper_eigenvalue(matrices, self.metric, self.margin)

    def is_delicate(self, matrices: Floats) -> Bools:
        return np.linalg.eigvalsh(matrices)[..., 0] < ILL_CONDITIONED * np.trace(matrices, axis1=-2, axis2=-1)

    @property
    def noise(self) -> float:
        """Rounding moves no singular value of an arm's rows by more than this."""
        return 4 * self.blur * len(self.rows) ** 0.5


def smallest_eigenvalue(matrices: Floats, metric: Floats) -> Floats:
    """For each Q in a stack, the largest t that keeps Q - t diag(metric) PSD; exactly 0 if Q is singular."""
    size = np.trace(matrices, axis1=-2, axis2=-1)
    if metric.max() < PLAIN_CONDITION * metric.min():
        scale = metric**-0.5
        smallest = np.linalg.eigvalsh(matrices * np.outer(scale, scale))[..., 0]
        noise = SINGULAR * size / metric.min()
        if metric.min() == metric.max() or (smallest > noise).all():
            return np.where(smallest > noise, smallest, 0.0)
    values, vectors = np.linalg.eigh(matrices)
    regular = values[..., 0] > SINGULAR * size
    return np.where(regular, _from_spectrum(np.where(regular[..., None], values, 1.0), vectors, metric), 0.0)


def upper_eigenvalue(matrices: Floats, metric: Floats, margin: float) -> Floats:
    """As `smallest_eigenvalue`, but no less than the truth if each Q is within `margin` of it. It is never 0."""
    values, vectors = np.linalg.eigh(matrices)
    return _from_spectrum(np.maximum(values, 0) + margin, vectors, metric)


def eigenvalue_of_rows(rows: Floats, metric: Floats, noise: float) -> tuple[float, float]:
    """`smallest_eigenvalue` and `upper_eigenvalue` without squaring the rows, which keeps twice the digits."""
    _, lengths, vectors_t = np.linalg.svd(triangular_factor(rows))
    lengths = np.append(lengths, np.zeros(len(metric) - len(lengths)))
    smallest = _from_spectrum(lengths**2, vectors_t.T, metric) if lengths[-1] > noise else 0.0
    # Noise rotates the singular vectors too. For every s > 0, (R + E)ᵀ(R + E) ⪯ (1 + s)(RᵀR + |E|² I / s).
    uppers = _from_spectrum((1 + NOISE_SHARES) * (lengths**2 + noise**2 / NOISE_SHARES), vectors_t.T, metric)
    return float(smallest), float(uppers.min())


def _from_spectrum(values: Floats, vectors: Floats, metric: Floats) -> Floats:
    """The largest eigenvalue of the inverse keeps the digits that the smallest of Q would lose."""
    root = vectors * np.sqrt(metric)[:, None] / np.sqrt(values)[..., None, :]
    return 1 / np.linalg.eigvalsh(root @ root.swapaxes(-1, -2))[..., -1]
