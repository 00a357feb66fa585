"""How many patients each arm may get."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..arguments import wrong_argument
from ..arrays import Ints
from ..errors import EvenArmsError


def _parts(name: str, value: object) -> tuple[Any, ...]:
    """A list, or text as on the command line."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\.\d+)?\s*([:,]\s*\d+(\.\d+)?\s*)+", value):
        return tuple(float(part) if "." in part else int(part) for part in re.split("[:,]", value))
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
        raise wrong_argument(name, value, "a list with a number for each arm, in the arms' order")
    return tuple(value)


def _checked_ratio(ratio: object) -> tuple[float, ...] | None:
    if ratio is None:
        return None
    parts = _parts("ratio", ratio)
    if not all(isinstance(part, Real) and 0 < float(part) < math.inf for part in parts):
        raise EvenArmsError("Every part of the ratio must be a number above 0, as in 2:1:1.")
    return tuple(map(float, parts))


def _checked_sizes(sizes: object) -> tuple[int, ...] | None:
    if sizes is None:
        return None
    parts = _parts("sizes", sizes)
    if not all(isinstance(size, Integral) and int(size) > 0 for size in parts):
        raise EvenArmsError("Every arm size must be a whole number above 0.")
    return tuple(map(int, parts))


@dataclass(frozen=True)
class Balance:
    """How many patients each arm gets. The arms are equal by default.

    Parameters
    ----------
    ratio
        The arms' shares, such as (2, 1).
    sizes
        Exact sizes, instead of a ratio.
    tolerance
        Each size may be off by this many patients.
    free
        Any sizes that leave each arm a patient for each model term.

    Examples
    --------
    >>> Balance(ratio="2:1") == Balance(ratio=(2, 1))
    True
    """

    ratio: tuple[float, ...] | None = None
    sizes: tuple[int, ...] | None = None
    tolerance: int = 0
    free: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "ratio", _checked_ratio(self.ratio))
        object.__setattr__(self, "sizes", _checked_sizes(self.sizes))
        if not isinstance(self.tolerance, Integral) or int(self.tolerance) < 0:
            raise EvenArmsError("The tolerance must be a whole number of patients, 0 or more.")
        object.__setattr__(self, "tolerance", int(self.tolerance))
        if self.ratio is not None and self.sizes is not None:
            raise EvenArmsError("Give either a ratio or exact sizes, not both.")
        if self.free and (self.ratio is not None or self.sizes is not None or self.tolerance):
            raise EvenArmsError("Free arm sizes cannot be combined with a ratio, exact sizes or a tolerance.")

    def shares(self, arms: int) -> list[Fraction]:
        """Exact fractions, so that a share of a count is never rounded the wrong way."""
        given = self.ratio if self.ratio is not None else self.sizes
        if given is None:
            return [Fraction(1, arms)] * arms
        if len(given) != arms:
            what = "The ratio has" if self.ratio is not None else "The list of sizes has"
            raise EvenArmsError(f"{what} {len(given)} parts but there are {arms} arms. Give one for each arm.")
        parts = [Fraction(str(part)) for part in given]
        return [part / sum(parts) for part in parts]

    def limits(self, patients: int, arms: int, terms: int, unit: str = "patient") -> tuple[Ints, Ints]:
        """The fewest and the most patients in each arm. An arm needs one for each model term (4.1c)."""
        if self.sizes is not None and len(self.sizes) == arms and sum(self.sizes) != patients:
            raise EvenArmsError(
                f"The arm sizes add up to {sum(self.sizes):,} but there are {patients:,} {unit}s to "
                f"allocate. Change the sizes so that they add up to {patients:,}, or use a ratio."
            )
        low, high = (side[0] for side in rounded_shares(np.array([patients]), self.shares(arms)))
        spread = patients if self.free else min(self.tolerance, patients)
        low = np.maximum(low - spread, terms)
        high = high + spread
        if (high < terms).any() or low.sum() > patients:
            raise EvenArmsError(
                f"The smallest arm would get {int(min(self.shares(arms)) * patients):,} {unit}s, but every "
                f"arm needs at least {terms}, one for each term of the model. Make the arms more equal, "
                f"choose fewer covariates, or add {unit}s."
            )
        return low, np.minimum(high, patients - (low.sum() - low))

    def describe(self) -> str:
        if self.free:
            return "free sizes"
        if self.ratio is not None:
            text = "ratio " + ":".join(f"{part:g}" for part in self.ratio)
        elif self.sizes is not None:
            text = "sizes " + ", ".join(str(size) for size in self.sizes)
        else:
            text = "equal sizes"
        return f"{text} ± {self.tolerance}" if self.tolerance else text


def rounded_shares(counts: Ints, shares: list[Fraction]) -> tuple[Ints, Ints]:
    """The floor and the ceiling of each arm's share of each count, one row for each count."""
    distinct, index = np.unique(counts, return_inverse=True)
    exact = [[share * int(count) for share in shares] for count in distinct]
    low = np.array([[math.floor(part) for part in row] for row in exact], dtype=np.int64)
    high = np.array([[math.ceil(part) for part in row] for row in exact], dtype=np.int64)
    return low.reshape(-1, len(shares))[index], high.reshape(-1, len(shares))[index]


def parse_ratio(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(":" if ":" in text else ","))
    except ValueError:
        raise EvenArmsError(f"“{text}” is not a ratio. Write one number for each arm, as in 2:1:1.") from None


def parse_sizes(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.replace(":", ",").split(","))
    except ValueError:
        raise EvenArmsError(f"“{text}” is not a list of sizes. Write whole numbers, as in 100,50,50.") from None
