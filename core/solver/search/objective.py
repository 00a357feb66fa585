"""The search's penalised objective: λ, reduced for imbalance in the means and other features, and below a minimum."""

import math

from ...arrays import Ints
from ...compiled import kernel
from .structures import Objective, SearchState

# Below `Objective.min_value`, the objective falls with this power of λ.
SHORTFALL_EXPONENT = 20.0
LARGEST_PENALTY = 500.0  # its exponential is still a number


@kernel(allocates=False)
def mean_imbalance(state: SearchState) -> float:
    """The largest plus the average range of the arms' means, plus half their root mean square, in SDs."""
    arms, columns = state.sums.shape
    widest = ranges = squares = 0.0
    for column in range(columns):
        low = math.inf
        high = -math.inf
        for arm in range(arms):
            mean = state.sums[arm, column] / state.held[0, arm]
            low = min(low, mean)
            high = max(high, mean)
            squares = squares + mean * mean
        widest = max(widest, high - low)
        ranges = ranges + high - low
    return widest + ranges / max(columns, 1) + 0.5 * math.sqrt(squares / max(arms * columns, 1))


@kernel(allocates=False, reorder=True)
def imbalance_factor(state: SearchState, imbalance_penalty: float) -> float:
    penalty = imbalance_penalty * mean_imbalance(state) if imbalance_penalty else 0.0
    arms, features = state.penalty_totals.shape
    for arm in range(arms):
        for feature in range(features):
            penalty += state.penalty_totals[arm, feature] ** 2
    return math.exp(-min(penalty, LARGEST_PENALTY))


@kernel(allocates=False)
def penalise_shortfall(value: float, min_value: float, power: float) -> float:
    """With the power SHORTFALL_EXPONENT, penalises a λ below the minimum. The reciprocal power inverts that."""
    return value if value >= min_value else min_value * (value / min_value) ** power


@kernel(allocates=False)
def worst_arm(state: SearchState, arms: Ints) -> int:
    """The arm, among `arms`, with the smallest λ."""
    found = arms[0]
    for arm in arms:
        found = arm if state.values[arm] < state.values[found] else found
    return found


@kernel(allocates=False)
def penalised_objective(state: SearchState, objective: Objective, arms: Ints) -> float:
    """Negative below the minimum λ, so that such a state never becomes the best."""
    value = state.values[worst_arm(state, arms)]
    return value * imbalance_factor(state, objective.imbalance_penalty) if value >= objective.min_value else -1.0
