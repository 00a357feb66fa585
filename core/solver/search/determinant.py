"""The determinant surrogate, for single patients: det(M_a - t w_a B) det(M_b - t w_b B), with t just below λ.

This is the exchange algorithm for D-optimal designs (Fedorov 1972, Theory of Optimal Experiments), applied to the
shifted matrices. In the basis where an arm's matrix is the identity, replacing row x with row y multiplies its
determinant by (1 - |x|²)(1 + |y|²) + (x·y)².
"""

import math

import numpy as np

from ...arrays import Floats
from ...compiled import kernel
from .algebra import products
from .structures import ALLOWED, EMPTY, FORBIDDEN, CandidateList, DeterminantSurrogate, Floats32, ProblemData

ONE, TINY = np.float32(1), np.float32(1e-6)


@kernel(allocates=False, reorder=True)
def update_covariances(surrogate: DeterminantSurrogate, arm: int, side: int, slot: int) -> None:
    """Recomputes one slot's inner product with every slot of the other side."""
    terms = len(surrogate.vector)
    buffer = surrogate.buffers[0, 0]
    for x in range(terms):
        surrogate.vector[x] = surrogate.whitened[arm, side, x, slot]
    products(
        surrogate.whitened[arm, 1 - side], surrogate.vector, terms, buffer if side else surrogate.covariances[arm, slot]
    )
    for other in range(len(buffer) if side else 0):
        surrogate.covariances[arm, other, slot] = buffer[other]


@kernel(allocates=False, reorder=True)
def set_basis(
    data: ProblemData, candidates: CandidateList, surrogate: DeterminantSurrogate, arm: int, cholesky: Floats
) -> None:
    """Whitens the candidates' rows by forward substitution with the Cholesky factor of the arm's shifted matrix."""
    solved = surrogate.solved
    terms, width = solved.shape
    for side in range(2):
        for slot in range(width):
            unit = candidates.units[side, slot, 0]
            surrogate.variances[arm, side, slot] = 0
            for x in range(terms):
                solved[x, slot] = 0.0 if unit == EMPTY else data.rows[data.starts[unit], x]
        for x in range(terms):
            buffer = solved[x]
            for y in range(x):
                earlier = solved[y]
                factor = cholesky[x, y]
                for slot in range(width):
                    buffer[slot] -= factor * earlier[slot]
            factor = 1 / cholesky[x, x]
            for slot in range(width):
                buffer[slot] *= factor
                surrogate.whitened[arm, side, x, slot] = buffer[slot]
                surrogate.variances[arm, side, slot] += buffer[slot] * buffer[slot]
    for slot in range(width):
        update_covariances(surrogate, arm, 0, slot)


@kernel(allocates=False, reorder=True)
def add_determinant_costs(surrogate: DeterminantSurrogate, base: Floats32, cost: Floats32) -> None:
    """cost = base - the factor by which the product of determinants grows. No arm's λ may fall below t."""
    width = len(cost)
    gain_a, loss_b = surrogate.variances[0, 1], surrogate.variances[1, 1]
    for i in range(width):
        keeps_a = ONE - surrogate.variances[0, 0, i]
        grows_b = ONE + surrogate.variances[1, 0, i]
        covariances_a = surrogate.covariances[0, i]
        covariances_b = surrogate.covariances[1, i]
        costs = cost[i]
        bases = base[i]
        for j in range(width):
            ratio_a = keeps_a * (ONE + gain_a[j]) + covariances_a[j] * covariances_a[j]
            ratio_b = grows_b * (ONE - loss_b[j]) + covariances_b[j] * covariances_b[j]
            costs[j] = bases[j] - ratio_a * ratio_b + (ALLOWED if (ratio_a > TINY) & (ratio_b > TINY) else FORBIDDEN)


@kernel(allocates=False, reorder=True)
def _rank_one_update(
    surrogate: DeterminantSurrogate, arm: int, side: int, slot: int, sign: float, buffers: Floats32
) -> None:
    """Updates the basis as the arm gains (`sign` 1) or loses (-1) a row, by the Sherman-Morrison formula.

    The inner product of slots i and j falls by sign × buffers[0, i] × buffers[1, j].
    """
    terms = len(surrogate.vector)
    width = buffers.shape[1]
    for x in range(terms):
        surrogate.vector[x] = surrogate.whitened[arm, side, x, slot]
    root = math.sqrt(max(1 + sign * surrogate.variances[arm, side, slot], 1e-12))
    for each in range(2):
        buffer = buffers[each]
        variances = surrogate.variances[arm, each]
        products(surrogate.whitened[arm, each], surrogate.vector, terms, buffer)
        for x in range(terms):
            entries = surrogate.whitened[arm, each, x]
            factor = np.float32(sign * surrogate.vector[x] / (root * (1 + root)))
            for other in range(width):
                entries[other] -= factor * buffer[other]
        shrink = np.float32(1 / root)
        signed = np.float32(sign)
        for other in range(width):
            buffer[other] *= shrink
            variances[other] -= signed * buffer[other] * buffer[other]


@kernel(allocates=False, reorder=True)
def exchange_rows(surrogate: DeterminantSurrogate, i: int, j: int) -> None:
    """Updates the surrogate after slots i and j have been exchanged."""
    for arm in range(2):
        _rank_one_update(surrogate, arm, 1 - arm, i if arm else j, 1.0, surrogate.buffers[0])
        _rank_one_update(surrogate, arm, arm, j if arm else i, -1.0, surrogate.buffers[1])
        gained, lost = surrogate.buffers[0, 1], surrogate.buffers[1, 1]
        for row in range(len(gained)):
            covariances = surrogate.covariances[arm, row]
            own_gain = surrogate.buffers[0, 0, row]
            own_loss = surrogate.buffers[1, 0, row]
            for other in range(len(gained)):
                covariances[other] += own_loss * lost[other] - own_gain * gained[other]
        whitened, variances = surrogate.whitened[arm], surrogate.variances[arm]
        variances[0, i], variances[1, j] = variances[1, j], variances[0, i]
        for x in range(len(surrogate.vector)):
            whitened[0, x, i], whitened[1, x, j] = whitened[1, x, j], whitened[0, x, i]
        for side in range(2):
            update_covariances(surrogate, arm, side, j if side else i)
