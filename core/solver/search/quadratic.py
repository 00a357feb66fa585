"""The quadratic guide: brings two arms' second moments to their targets, and their means together.

A seat's features are its units' moments and column totals, scaled. If the first arm has e too much of them, exchanging
its seat i for j changes |e|² by |f_i - f_j|² + 2 e·f_j - 2 e·f_i.
"""

import math

from ...arrays import Floats
from ...compiled import kernel
from .algebra import diagonalise, distances, products
from .layout import AT_ONCE, FORBIDDEN, FREE, NOBODY, Bench, Quadratic, Roster, Tally

DEBT_MEMORY = 0.99
SOFTNESS = 6.0


@kernel(allocates=False, reorder=True)
def add_means(roster: Roster, tally: Tally, bench: Bench, guide: Quadratic, pull: float) -> int:
    """The first features. All the arms' present unevenness costs about `pull`. Returns how many there are."""
    arms, columns = tally.sums.shape
    if pull == 0:
        return 0
    total, widest = 1e-18, 1e-12
    for column in range(columns):
        squares = 0.0
        for arm in range(arms):
            squares += (tally.sums[arm, column] / tally.held[0, arm]) ** 2
        guide.excess[column], total, widest = squares, total + squares, max(widest, squares)
    a, b = bench.arms[0], bench.arms[1]
    bend_a, bend_b = 1 / tally.held[0, a] ** 2, 1 / tally.held[0, b] ** 2
    for column in range(columns):
        # The least even columns count most, as the largest difference is what gets noticed.
        scale = math.sqrt((0.3 + guide.excess[column] / widest) * pull * (bend_a + bend_b) / total)
        surplus = tally.sums[a, column] * bend_a - tally.sums[b, column] * bend_b
        guide.excess[column] = scale * surplus / (bend_a + bend_b)
        for side in range(2):
            for seat in range(bench.marks.shape[1]):
                one, other = bench.units[side, seat, 0], bench.units[side, seat, 1]
                both = 0.0 if one == NOBODY else roster.columns[one, column]
                both += 0.0 if other == NOBODY else roster.columns[other, column]
                guide.features[side, column, seat] = scale * both
    return columns


@kernel(allocates=False)
def set_scales(roster: Roster, guide: Quadratic, value: float) -> None:
    """Directions count as they are near to being the weakest: alike, within SOFTNESS times λ's shortfall."""
    shortfall = max(roster.even - value, 1e-7 * roster.even)
    for x in range(len(roster.metric)):
        guide.scales[x] = math.sqrt(SOFTNESS / (roster.even - roster.metric[x] * (roster.even - SOFTNESS * shortfall)))


@kernel(allocates=False, reorder=True)
def add_moments(roster: Roster, tally: Tally, bench: Bench, guide: Quadratic, first: int) -> int:
    """The features from `first` on. Returns how many there then are."""
    a, b, terms = bench.arms[0], bench.arms[1], len(roster.metric)
    share_a, share_b, feature = 1 / roster.weights[a], 1 / roster.weights[b], first
    for x in range(terms):
        for y in range(x + 1):
            surplus = share_a * (share_a * tally.information[a, x, y] - guide.targets[a, x, y])
            surplus -= share_b * (share_b * tally.information[b, x, y] - guide.targets[b, x, y])
            scale = guide.scales[x] * guide.scales[y] * (1.0 if x == y else math.sqrt(2.0))
            guide.excess[feature] = scale * surplus / (share_a * share_a + share_b * share_b)
            for side in range(2):
                for seat in range(bench.marks.shape[1]):
                    guide.features[side, feature, seat] = 0
            feature += 1
    for side in range(2):
        for place in range(2 * bench.marks.shape[1]):
            unit, features = bench.units[side, place // 2, place % 2], guide.features[side, first:, place // 2]
            if unit == NOBODY:
                continue
            for index in range(roster.starts[unit], roster.starts[unit + 1]):
                row, at = roster.rows[index], 0
                for x in range(terms):
                    own = row[x] * guide.scales[x]
                    for y in range(x):
                        features[at + y] += math.sqrt(2.0) * own * row[y] * guide.scales[y]
                    features[at + x] += own * own
                    at += x + 1
    return feature


@kernel(allocates=False)
def measure_all(bench: Bench, guide: Quadratic, count: int) -> int:
    """Pads the features, and returns how many there then are."""
    while count % AT_ONCE:
        guide.excess[count] = 0
        for seat in range(len(guide.line)):
            guide.features[0, count, seat] = guide.features[1, count, seat] = 0
        count += 1
    for seat in range(len(guide.line)):
        measure_seat(bench, guide, count, 0, seat)
    return count


@kernel(allocates=False)
def measure_seat(bench: Bench, guide: Quadratic, count: int, side: int, seat: int) -> None:
    """One seat's distance from each on the other side. Exchanging twins changes nothing, so it is forbidden."""
    line, marks, mark = guide.line, bench.marks[1 - side], bench.marks[side, seat]
    for feature in range(count):
        guide.vector[feature] = guide.features[side, feature, seat]
    distances(guide.features[1 - side], guide.vector, count, line)
    for other in range(len(line)):
        line[other] += FORBIDDEN if marks[other] == mark else FREE
    if side:
        for other in range(len(line)):
            guide.distance[other, seat] = line[other]
    else:
        for other in range(len(line)):
            guide.distance[seat, other] = line[other]


@kernel(allocates=False)
def set_pulls(bench: Bench, guide: Quadratic, count: int) -> None:
    for side in range(2):
        for feature in range(count):
            guide.vector[feature] = (4 * side - 2) * guide.excess[feature]
        products(guide.features[side], guide.vector, count, bench.pull[side])


@kernel(allocates=False)
def exchange_features(bench: Bench, guide: Quadratic, count: int, i: int, j: int) -> None:
    for feature in range(count):
        goes, comes = guide.features[0, feature, i], guide.features[1, feature, j]
        guide.features[0, feature, i], guide.features[1, feature, j] = comes, goes
        guide.excess[feature] += comes
        guide.excess[feature] -= goes
    for side in range(2):
        measure_seat(bench, guide, count, side, j if side else i)


@kernel(allocates=False)
def move_target(
    roster: Roster, guide: Quadratic, arm: int, mean: Floats, level: float, rate: float, scratch: Floats
) -> None:
    """One step of ADMM toward M ⪰ level B, from the arm's `mean` M in the last bout.

    The target follows the arm where it is strong, and rises in the directions where it keeps falling short.
    """
    terms, scales, debt = len(roster.metric), guide.scales, guide.debts[arm]
    margin, vectors = scratch[0], scratch[1]
    for x in range(terms):
        for y in range(terms):
            margin[x, y] = (mean[x, y] + debt[x, y] - (x == y) * level * roster.metric[x]) * scales[x] * scales[y]
    diagonalise(margin, vectors)
    for x in range(terms):
        for y in range(terms):
            lack = 0.0
            for k in range(terms):
                lack += min(margin[k, k], 0.0) * vectors[k, x] * vectors[k, y]
            lack /= scales[x] * scales[y]
            raised = mean[x, y] + debt[x, y] - lack
            debt[x, y] = DEBT_MEMORY * debt[x, y] + rate * (mean[x, y] - raised)
            guide.targets[arm, x, y] = raised - debt[x, y]
