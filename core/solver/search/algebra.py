"""Linear algebra for matrices so small that a call to LAPACK would cost more than the computation.

See Golub and Van Loan (2013), Matrix Computations, 4th edition, for the Cholesky and Jacobi methods.
"""

import math

from ...arrays import Floats
from ...compiled import kernel
from .structures import UNROLL, Floats32

JACOBI_SWEEPS = 6


@kernel(allocates=False, reorder=True)
def shifted_cholesky(matrix: Floats, metric: Floats, shift: float, cholesky: Floats) -> bool:
    """Whether matrix - shift diag(metric) is positive definite. If so, its factor is written to `cholesky`."""
    for i in range(len(metric)):
        pivot = matrix[i, i] - shift * metric[i]
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= cholesky[i, k] * cholesky[j, k]
            cholesky[i, j] = entry = entry / cholesky[j, j]
            pivot -= entry * entry
        if not pivot > 0:
            return False
        cholesky[i, i] = math.sqrt(pivot)
    return True


@kernel(allocates=False)
def smallest_eigenvalue(matrix: Floats, metric: Floats, low: float, tolerance: float, cholesky: Floats) -> float:
    """The smallest generalised eigenvalue, known to be at least `low`, by bisection. Errs low, within `tolerance`."""
    high = math.inf
    for i in range(len(metric)):
        high = min(high, matrix[i, i] / metric[i])
    # The answer is mostly near `low`, so the stride starts short.
    stride = 64 * tolerance + 1e-13 * high
    while high - low > tolerance + 1e-13 * high:
        shift = min(low + stride, (low + high) / 2)
        if shifted_cholesky(matrix, metric, shift, cholesky):
            low = shift
            stride = 8 * stride
        else:
            high = shift
    return low


@kernel(allocates=False)
def jacobi_diagonalise(matrix: Floats, vectors: Floats) -> None:
    """Cyclic Jacobi method, in place, to three digits. The eigenvectors are written to the rows of `vectors`."""
    size = len(matrix)
    total = 0.0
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
                first = matrix[i, i] - tangent * entry
                second = matrix[j, j] + tangent * entry
                for k in range(size):
                    x, y = matrix[i, k], matrix[j, k]
                    matrix[i, k] = matrix[k, i] = cosine * x - sine * y
                    matrix[j, k] = matrix[k, j] = sine * x + cosine * y
                    x, y = vectors[i, k], vectors[j, k]
                    vectors[i, k] = cosine * x - sine * y
                    vectors[j, k] = sine * x + cosine * y
                matrix[i, i] = first
                matrix[j, j] = second
                matrix[i, j] = matrix[j, i] = 0.0


@kernel(allocates=False, reorder=True)
def products(columns: Floats32, vector: Floats32, count: int, out: Floats32) -> None:
    """out = vector @ columns, over the first `count` rows. `count` must be a multiple of UNROLL."""
    for slot in range(len(out)):
        out[slot] = 0
    for row in range(0, count, UNROLL):
        p = columns[row]
        q = columns[row + 1]
        r = columns[row + 2]
        s = columns[row + 3]
        w = vector[row]
        x = vector[row + 1]
        y = vector[row + 2]
        z = vector[row + 3]
        for slot in range(len(out)):
            out[slot] += w * p[slot] + x * q[slot] + y * r[slot] + z * s[slot]


@kernel(allocates=False, reorder=True)
def distances(columns: Floats32, vector: Floats32, count: int, out: Floats32) -> None:
    """As `products`, but the squared distance of each column from the vector."""
    for slot in range(len(out)):
        out[slot] = 0
    for row in range(0, count, UNROLL):
        p = columns[row]
        q = columns[row + 1]
        r = columns[row + 2]
        s = columns[row + 3]
        w = vector[row]
        x = vector[row + 1]
        y = vector[row + 2]
        z = vector[row + 3]
        for slot in range(len(out)):
            dw = p[slot] - w
            dx = q[slot] - x
            dy = r[slot] - y
            dz = s[slot] - z
            out[slot] += dw * dw + dx * dx + dy * dy + dz * dz
