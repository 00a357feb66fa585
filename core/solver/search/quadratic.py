"""The quadratic surrogate: the squared distance of two arms' second moments from their targets, and between their
means.

A slot's features f are its units' scaled moments and covariate sums. If the first arm's residual is e, exchanging its
slot i for slot j changes |e|² by |f_i - f_j|² + 2 e·f_j - 2 e·f_i.
"""

import math

from ...arrays import Floats
from ...compiled import kernel
from .algebra import distances, jacobi_diagonalise, products
from .structures import ALLOWED, EMPTY, FORBIDDEN, UNROLL, CandidateList, ProblemData, QuadraticSurrogate, SearchState

DUAL_DECAY = 0.99
SMOOTHING = 6.0


@kernel(allocates=False, reorder=True)
def add_mean_features(
    data: ProblemData, state: SearchState, candidates: CandidateList, surrogate: QuadraticSurrogate, mean_weight: float
) -> int:
    """Writes the first features and returns their number. The current imbalance costs about `mean_weight` in all."""
    arms, columns = state.sums.shape
    if mean_weight == 0:
        return 0
    total = 1e-18
    widest = 1e-12
    for column in range(columns):
        squares = 0.0
        for arm in range(arms):
            squares += (state.sums[arm, column] / state.held[0, arm]) ** 2
        surrogate.residual[column] = squares
        total = total + squares
        widest = max(widest, squares)
    a, b = candidates.arms[0], candidates.arms[1]
    curvature_a, curvature_b = 1 / state.held[0, a] ** 2, 1 / state.held[0, b] ** 2
    for column in range(columns):
        # The least balanced columns weigh most, because readers notice the largest difference.
        scale = math.sqrt(
            (0.3 + surrogate.residual[column] / widest) * mean_weight * (curvature_a + curvature_b) / total
        )
        surplus = state.sums[a, column] * curvature_a - state.sums[b, column] * curvature_b
        surrogate.residual[column] = scale * surplus / (curvature_a + curvature_b)
        for side in range(2):
            for slot in range(candidates.hashes.shape[1]):
                one, other = candidates.units[side, slot, 0], candidates.units[side, slot, 1]
                both = 0.0 if one == EMPTY else data.covariate_sums[one, column]
                both += 0.0 if other == EMPTY else data.covariate_sums[other, column]
                surrogate.features[side, column, slot] = scale * both
    return columns


@kernel(allocates=False, reorder=True)
def add_penalty_features(
    data: ProblemData,
    state: SearchState,
    candidates: CandidateList,
    surrogate: QuadraticSurrogate,
    first: int,
    weight: float,
) -> int:
    """Writes the penalty's features from index `first` on, and returns the total number."""
    a = candidates.arms[0]
    b = candidates.arms[1]
    count = data.penalty.shape[1]
    curvature = 1 / data.weights[a] + 1 / data.weights[b]
    scale = math.sqrt(weight * curvature)
    for feature in range(count):
        surplus = state.penalty_totals[a, feature] / math.sqrt(data.weights[a])
        surplus -= state.penalty_totals[b, feature] / math.sqrt(data.weights[b])
        surrogate.residual[first + feature] = scale * surplus / curvature
    for side in range(2):
        for slot in range(candidates.hashes.shape[1]):
            one, other = candidates.units[side, slot, 0], candidates.units[side, slot, 1]
            for feature in range(count):
                both = 0.0 if one == EMPTY else data.penalty[one, feature]
                both += 0.0 if other == EMPTY else data.penalty[other, feature]
                surrogate.features[side, first + feature, slot] = scale * both
    return first + count


@kernel(allocates=False)
def set_scales(data: ProblemData, surrogate: QuadraticSurrogate, value: float) -> None:
    """Weights each direction by its closeness to the smallest eigenvalue, smoothed over SMOOTHING × λ's shortfall."""
    shortfall = max(data.even_split - value, 1e-7 * data.even_split)
    for x in range(len(data.metric)):
        surrogate.scales[x] = math.sqrt(
            SMOOTHING / (data.even_split - data.metric[x] * (data.even_split - SMOOTHING * shortfall))
        )


@kernel(allocates=False, reorder=True)
def add_moment_features(
    data: ProblemData, state: SearchState, candidates: CandidateList, surrogate: QuadraticSurrogate, first: int
) -> int:
    """Writes the features from index `first` on, and returns the total number."""
    a = candidates.arms[0]
    b = candidates.arms[1]
    terms = len(data.metric)
    share_a = 1 / data.weights[a]
    share_b = 1 / data.weights[b]
    feature = first
    for x in range(terms):
        for y in range(x + 1):
            surplus = share_a * (share_a * state.information[a, x, y] - surrogate.targets[a, x, y])
            surplus -= share_b * (share_b * state.information[b, x, y] - surrogate.targets[b, x, y])
            scale = surrogate.scales[x] * surrogate.scales[y] * (1.0 if x == y else math.sqrt(2.0))
            surrogate.residual[feature] = scale * surplus / (share_a * share_a + share_b * share_b)
            for side in range(2):
                for slot in range(candidates.hashes.shape[1]):
                    surrogate.features[side, feature, slot] = 0
            feature += 1
    for side in range(2):
        for place in range(2 * candidates.hashes.shape[1]):
            unit = candidates.units[side, place // 2, place % 2]
            features = surrogate.features[side, first:, place // 2]
            if unit == EMPTY:
                continue
            for index in range(data.starts[unit], data.starts[unit + 1]):
                row = data.rows[index]
                at = 0
                for x in range(terms):
                    own = row[x] * surrogate.scales[x]
                    for y in range(x):
                        features[at + y] += math.sqrt(2.0) * own * row[y] * surrogate.scales[y]
                    features[at + x] += own * own
                    at += x + 1
    return feature


@kernel(allocates=False)
def set_distances(candidates: CandidateList, surrogate: QuadraticSurrogate, count: int) -> int:
    """Pads the features, computes all pairwise distances, and returns the padded number of features."""
    while count % UNROLL:
        surrogate.residual[count] = 0
        for slot in range(len(surrogate.buffer)):
            surrogate.features[0, count, slot] = surrogate.features[1, count, slot] = 0
        count += 1
    for slot in range(len(surrogate.buffer)):
        update_distances(candidates, surrogate, count, 0, slot)
    return count


@kernel(allocates=False)
def update_distances(
    candidates: CandidateList, surrogate: QuadraticSurrogate, count: int, side: int, slot: int
) -> None:
    """Recomputes one slot's distances to the other side. Exchanging identical units is forbidden as pointless."""
    buffer = surrogate.buffer
    hashes = candidates.hashes[1 - side]
    own_hash = candidates.hashes[side, slot]
    for feature in range(count):
        surrogate.vector[feature] = surrogate.features[side, feature, slot]
    distances(surrogate.features[1 - side], surrogate.vector, count, buffer)
    for other in range(len(buffer)):
        buffer[other] += FORBIDDEN if hashes[other] == own_hash else ALLOWED
    if side:
        for other in range(len(buffer)):
            surrogate.distance[other, slot] = buffer[other]
    else:
        for other in range(len(buffer)):
            surrogate.distance[slot, other] = buffer[other]


@kernel(allocates=False)
def set_linear_costs(candidates: CandidateList, surrogate: QuadraticSurrogate, count: int) -> None:
    """The terms -2 e·f_i and 2 e·f_j."""
    for side in range(2):
        for feature in range(count):
            surrogate.vector[feature] = (4 * side - 2) * surrogate.residual[feature]
        products(surrogate.features[side], surrogate.vector, count, candidates.linear_cost[side])


@kernel(allocates=False)
def exchange_features(candidates: CandidateList, surrogate: QuadraticSurrogate, count: int, i: int, j: int) -> None:
    """Updates the surrogate after slots i and j have been exchanged."""
    for feature in range(count):
        outgoing, incoming = surrogate.features[0, feature, i], surrogate.features[1, feature, j]
        surrogate.features[0, feature, i] = incoming
        surrogate.features[1, feature, j] = outgoing
        surrogate.residual[feature] += incoming
        surrogate.residual[feature] -= outgoing
    for side in range(2):
        update_distances(candidates, surrogate, count, side, j if side else i)


@kernel(allocates=False)
def update_target(
    data: ProblemData, surrogate: QuadraticSurrogate, arm: int, mean: Floats, level: float, rate: float, scratch: Floats
) -> None:
    """One ADMM step towards M / w ⪰ level B, from the arm's `mean` M / w over the last phase.

    The target is a projection onto that cone. It follows the arm where the constraint is slack, and rises in directions
    that keep falling short (Boyd et al. 2011, Foundations and Trends in Machine Learning 3(1)).
    """
    terms = len(data.metric)
    scales = surrogate.scales
    dual = surrogate.duals[arm]
    margin, vectors = scratch[0], scratch[1]
    for x in range(terms):
        for y in range(terms):
            margin[x, y] = (mean[x, y] + dual[x, y] - (x == y) * level * data.metric[x]) * scales[x] * scales[y]
    jacobi_diagonalise(margin, vectors)
    for x in range(terms):
        for y in range(terms):
            negative_part = 0.0
            for k in range(terms):
                negative_part += min(margin[k, k], 0.0) * vectors[k, x] * vectors[k, y]
            negative_part /= scales[x] * scales[y]
            projected = mean[x, y] + dual[x, y] - negative_part
            dual[x, y] = DUAL_DECAY * dual[x, y] + rate * (mean[x, y] - projected)
            surrogate.targets[arm, x, y] = projected - dual[x, y]
