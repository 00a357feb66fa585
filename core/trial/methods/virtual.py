"""Equal virtual arms, which preserve the allocation ratio for every patient (Kuznetsova and Tymofyeyev).

A method that treats V virtual arms alike gives each of them the unconditional probability 1 / V. At 2:1,
two of three belong to the first arm. A ratio such as 61:39 would need too many, so a few are split at random.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from ...arrays import Floats, Ints

MAX_EXACT_ARMS = 12
NEGLIGIBLE_SPLIT = Fraction(1, 20)


def whole_parts(shares: Sequence[Fraction]) -> list[int]:
    scale = math.lcm(*(share.denominator for share in shares))
    return [int(share * scale) for share in shares]


@dataclass(frozen=True, eq=False)
class VirtualArms:
    """A piece is where a virtual arm and a real one overlap. Pieces are in the order of both."""

    shares: Sequence[Fraction]
    virtual: Ints  # of each piece
    arm: Ints
    mass: Floats

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def are_real(self) -> bool:
        return len(self.arm) == len(self) == len(set(self.arm.tolist()))

    @classmethod
    def one_each(cls, arms: Sequence[int], shares: Sequence[Fraction]) -> "VirtualArms":
        return cls(shares, np.arange(len(arms)), np.array(arms), np.array(shares, dtype=float))

    @classmethod
    def equal(cls, arms: Sequence[int], shares: Sequence[Fraction], number: int | None = None) -> "VirtualArms":
        number = number or _number_for(shares)
        virtual, arm, mass = zip(*_pieces(shares, number), strict=True)
        real = np.array(arms)[list(arm)]
        return cls([Fraction(1, number)] * number, np.array(virtual), real, np.array(mass, dtype=float))


def _pieces(shares: Sequence[Fraction], number: int) -> list[tuple[int, int, Fraction]]:
    ends = list(accumulate(shares))
    edges = sorted({*ends, *(Fraction(at, number) for at in range(number))})
    return [(int(low * number), sum(end <= low for end in ends), high - low) for low, high in pairwise(edges)]


def _number_for(shares: Sequence[Fraction]) -> int:
    most = max(MAX_EXACT_ARMS, 2 * len(shares))
    if (exact := sum(whole_parts(shares))) <= most:
        return exact

    def split(number: int) -> Fraction:
        largest = [Fraction(0)] * number
        for virtual, _, mass in _pieces(shares, number):
            largest[virtual] = max(largest[virtual], mass)
        return max(1 - sum(largest, Fraction(0)), NEGLIGIBLE_SPLIT)

    return min(range(len(shares), most + 1), key=split)
