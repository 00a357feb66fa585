"""The determinant guide, for single patients: raises det(M_a - t w_a B) det(M_b - t w_b B) for a t a little under λ.

In the basis where an arm's matrix is the identity, giving row x for row y multiplies its determinant by
(1 - |x|²)(1 + |y|²) + (x·y)².
"""

import math

import numpy as np

from ...arrays import Floats
from ...compiled import kernel
from .algebra import products
from .layout import FORBIDDEN, FREE, NOBODY, Bench, Determinant, Roster, Singles

ONE, TINY = np.float32(1), np.float32(1e-6)


@kernel(allocates=False, reorder=True)
def cross_seat(guide: Determinant, arm: int, side: int, seat: int) -> None:
    """One seat's product with each on the other side."""
    terms, line = len(guide.vector), guide.lines[0, 0]
    for x in range(terms):
        guide.vector[x] = guide.roots[arm, side, x, seat]
    products(guide.roots[arm, 1 - side], guide.vector, terms, line if side else guide.cross[arm, seat])
    for other in range(len(line) if side else 0):
        guide.cross[arm, other, seat] = line[other]


@kernel(allocates=False, reorder=True)
def set_basis(roster: Roster, bench: Bench, guide: Determinant, arm: int, root: Floats) -> None:
    """From the Cholesky factor of the arm's matrix."""
    solved = guide.solved
    terms, width = solved.shape
    for side in range(2):
        for seat in range(width):
            unit, guide.lengths[arm, side, seat] = bench.units[side, seat, 0], 0
            for x in range(terms):
                solved[x, seat] = 0.0 if unit == NOBODY else roster.rows[roster.starts[unit], x]
        for x in range(terms):
            line = solved[x]
            for y in range(x):
                earlier, factor = solved[y], root[x, y]
                for seat in range(width):
                    line[seat] -= factor * earlier[seat]
            factor = 1 / root[x, x]
            for seat in range(width):
                line[seat] *= factor
                guide.roots[arm, side, x, seat] = line[seat]
                guide.lengths[arm, side, seat] += line[seat] * line[seat]
    for seat in range(width):
        cross_seat(guide, arm, 0, seat)


@kernel(allocates=False, reorder=True)
def add_determinant_costs(guide: Determinant, base: Singles, cost: Singles) -> None:
    """Takes off the factor by which the product would grow. No arm may fall below t."""
    width = len(cost)
    gain_a, loss_b = guide.lengths[0, 1], guide.lengths[1, 1]
    for i in range(width):
        keeps_a, grows_b = ONE - guide.lengths[0, 0, i], ONE + guide.lengths[1, 0, i]
        cross_a, cross_b, costs, bases = guide.cross[0, i], guide.cross[1, i], cost[i], base[i]
        for j in range(width):
            ratio_a = keeps_a * (ONE + gain_a[j]) + cross_a[j] * cross_a[j]
            ratio_b = grows_b * (ONE - loss_b[j]) + cross_b[j] * cross_b[j]
            costs[j] = bases[j] - ratio_a * ratio_b + (FREE if (ratio_a > TINY) & (ratio_b > TINY) else FORBIDDEN)


@kernel(allocates=False, reorder=True)
def _add_row(guide: Determinant, arm: int, side: int, seat: int, sign: float, lines: Singles) -> None:
    """Changes the basis as the arm gains or loses a row. `lines` gets what that takes off each product, as a root."""
    terms, width = len(guide.vector), lines.shape[1]
    for x in range(terms):
        guide.vector[x] = guide.roots[arm, side, x, seat]
    root = math.sqrt(max(1 + sign * guide.lengths[arm, side, seat], 1e-12))
    for each in range(2):
        line, lengths = lines[each], guide.lengths[arm, each]
        products(guide.roots[arm, each], guide.vector, terms, line)
        for x in range(terms):
            entries, factor = guide.roots[arm, each, x], np.float32(sign * guide.vector[x] / (root * (1 + root)))
            for other in range(width):
                entries[other] -= factor * line[other]
        shrink, signed = np.float32(1 / root), np.float32(sign)
        for other in range(width):
            line[other] *= shrink
            lengths[other] -= signed * line[other] * line[other]


@kernel(allocates=False, reorder=True)
def exchange_rows(guide: Determinant, i: int, j: int) -> None:
    for arm in range(2):
        _add_row(guide, arm, 1 - arm, i if arm else j, 1.0, guide.lines[0])
        _add_row(guide, arm, arm, j if arm else i, -1.0, guide.lines[1])
        gained, lost = guide.lines[0, 1], guide.lines[1, 1]
        for row in range(len(gained)):
            cross, own_gain, own_loss = guide.cross[arm, row], guide.lines[0, 0, row], guide.lines[1, 0, row]
            for other in range(len(gained)):
                cross[other] += own_loss * lost[other] - own_gain * gained[other]
        roots, lengths = guide.roots[arm], guide.lengths[arm]
        lengths[0, i], lengths[1, j] = lengths[1, j], lengths[0, i]
        for x in range(len(guide.vector)):
            roots[0, x, i], roots[1, x, j] = roots[1, x, j], roots[0, x, i]
        for side in range(2):
            cross_seat(guide, arm, side, j if side else i)
