"""Linear algebra on matrices so small that calling LAPACK would cost more than the work."""

import math

from ...arrays import Floats
from ...compiled import kernel
from .layout import AT_ONCE, Singles

JACOBI_SWEEPS = 6


@kernel(allocates=False, reorder=True)
def exceeds(matrix: Floats, metric: Floats, level: float, root: Floats) -> bool:
    """Whether matrix - level diag(metric) is positive definite. If so, `root` gets its Cholesky factor."""
    for i in range(len(metric)):
        pivot = matrix[i, i] - level * metric[i]
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= root[i, k] * root[j, k]
            root[i, j] = entry = entry / root[j, j]
            pivot -= entry * entry
        if not pivot > 0:
            return False
        root[i, i] = math.sqrt(pivot)
    return True


@kernel(allocates=False)
def smallest(matrix: Floats, metric: Floats, low: float, tolerance: float, root: Floats) -> float:
    """The largest level that the matrix exceeds, from below to within the tolerance, if that is at least `low`."""
    high = math.inf
    for i in range(len(metric)):
        high = min(high, matrix[i, i] / metric[i])
    # The answer is mostly near `low`, so the stride starts short.
    stride = 64 * tolerance + 1e-13 * high
    while high - low > tolerance + 1e-13 * high:
        level = min(low + stride, (low + high) / 2)
        if exceeds(matrix, metric, level, root):
            low, stride = level, 8 * stride
        else:
            high = level
    return low


@kernel(allocates=False)
def diagonalise(matrix: Floats, vectors: Floats) -> None:
    """Jacobi's method, to three digits. The eigenvalues end on the diagonal, with their vectors in rows."""
    size, total = len(matrix), 0.0
    for i in range(size):
        for j in range(size):
            vectors[i, j] = i == j
        total += abs(matrix[i, i])
    for _ in range(JACOBI_SWEEPS):
        for i in range(size):
            for j in range(i):
                entry = matrix[i, j]
                if abs(entry) <= 1e-3 * min(total / size, abs(matrix[i, i]) + abs(matrix[j, j])):
                    continue
                ratio = (matrix[j, j] - matrix[i, i]) / (2 * entry)
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1))
                cosine = 1 / math.sqrt(tangent * tangent + 1)
                sine = tangent * cosine
                first, second = matrix[i, i] - tangent * entry, matrix[j, j] + tangent * entry
                for k in range(size):
                    x, y = matrix[i, k], matrix[j, k]
                    matrix[i, k] = matrix[k, i] = cosine * x - sine * y
                    matrix[j, k] = matrix[k, j] = sine * x + cosine * y
                    x, y = vectors[i, k], vectors[j, k]
                    vectors[i, k], vectors[j, k] = cosine * x - sine * y, sine * x + cosine * y
                matrix[i, i], matrix[j, j] = first, second
                matrix[i, j] = matrix[j, i] = 0.0


@kernel(allocates=False, reorder=True)
def products(columns: Singles, vector: Singles, count: int, out: Singles) -> None:
    """The product of each column with the vector, over the first `count` rows: a multiple of AT_ONCE."""
    for seat in range(len(out)):
        out[seat] = 0
    for row in range(0, count, AT_ONCE):
        p, q, r, s = columns[row], columns[row + 1], columns[row + 2], columns[row + 3]
        w, x, y, z = vector[row], vector[row + 1], vector[row + 2], vector[row + 3]
        for seat in range(len(out)):
            out[seat] += w * p[seat] + x * q[seat] + y * r[seat] + z * s[seat]


@kernel(allocates=False, reorder=True)
def distances(columns: Singles, vector: Singles, count: int, out: Singles) -> None:
    """Likewise, the squared distance of each column from the vector."""
    for seat in range(len(out)):
        out[seat] = 0
    for row in range(0, count, AT_ONCE):
        p, q, r, s = columns[row], columns[row + 1], columns[row + 2], columns[row + 3]
        w, x, y, z = vector[row], vector[row + 1], vector[row + 2], vector[row + 3]
        for seat in range(len(out)):
            dw, dx, dy, dz = p[seat] - w, q[seat] - x, r[seat] - y, s[seat] - z
            out[seat] += dw * dw + dx * dx + dy * dy + dz * dz
