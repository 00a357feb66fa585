"""What an allocation is worth to the search: its λ, marked down for uneven means and for falling below the floor."""

import math

from ...arrays import Ints
from ...compiled import kernel
from .layout import Aim, Tally

# Below the floor, the merit falls with this power of λ.
STEEPNESS = 20.0


@kernel(allocates=False)
def unevenness(tally: Tally) -> float:
    """The widest and the mean range of the arms' means, and a little of their variation, in standard deviations."""
    arms, columns = tally.sums.shape
    widest = ranges = squares = 0.0
    for column in range(columns):
        low, high = math.inf, -math.inf
        for arm in range(arms):
            mean = tally.sums[arm, column] / tally.held[0, arm]
            low, high, squares = min(low, mean), max(high, mean), squares + mean * mean
        widest, ranges = max(widest, high - low), ranges + high - low
    return widest + ranges / max(columns, 1) + 0.5 * math.sqrt(squares / max(arms * columns, 1))


@kernel(allocates=False)
def discount(tally: Tally, evenness: float) -> float:
    return math.exp(-evenness * unevenness(tally)) if evenness else 1.0


@kernel(allocates=False)
def worth(value: float, floor: float, power: float) -> float:
    """With the power STEEPNESS, of a λ; with its reciprocal, the λ of that worth."""
    return value if value >= floor else floor * (value / floor) ** power


@kernel(allocates=False)
def lowest(tally: Tally, arms: Ints) -> int:
    """The one of these arms with the least λ."""
    found = arms[0]
    for arm in arms:
        found = arm if tally.values[arm] < tally.values[found] else found
    return found


@kernel(allocates=False)
def merit(tally: Tally, aim: Aim, arms: Ints) -> float:
    """Negative below the floor, so that such an allocation is never the best."""
    value = tally.values[lowest(tally, arms)]
    return value * discount(tally, aim.evenness) if value >= aim.floor else -1.0
