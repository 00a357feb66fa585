"""Range checks for numeric arguments. Each error names the argument."""

import math
from numbers import Real

from ...errors import EvenArmsError
from ...remedies import Remedy

LARGEST = 1e100


def within(value: object, low: float, high: float, rule: str, remedy: Remedy, *, also: float | None = None) -> float:
    """A number strictly between the limits, or equal to `also`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not (low < float(value) < high or value == also):
        raise EvenArmsError(f"{rule}.", remedy)
    return float(value)


def positive(value: object, what: str, remedy: Remedy) -> float:
    return within(value, 1 / LARGEST, LARGEST, f"{what} must be a number above 0", remedy)


def signed(value: object, what: str, remedy: Remedy) -> float:
    return within(value, -LARGEST, LARGEST, f"{what} must be a number", remedy)


def fraction(value: object, what: str, remedy: Remedy, *, also: float | None = None) -> float:
    return within(value, 0, 1, f"{what} must be a fraction between 0 and 1, such as 0.2 for 20%", remedy, also=also)


def whole(value: object, low: int, high: int, what: str, remedy: Remedy) -> int:
    rule = f"{what} must be a whole number from {low:,} to {high:,}"
    number = within(value, low - 1, high + 1, rule, remedy)
    if number != math.floor(number):
        raise EvenArmsError(f"{rule}.", remedy)
    return int(number)


def level(alpha: object) -> float:
    return within(
        alpha, 1e-12, 0.5, "The significance level must be a fraction between 0 and 0.5, such as 0.05", Remedy.ALPHA
    )
