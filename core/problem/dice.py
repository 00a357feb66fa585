"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014), whose whole state is one number."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import kernel

Dice = NDArray[np.uint64]


def new_dice(rng: np.random.Generator) -> Dice:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@kernel(allocates=False)
def uniform(dice: Dice) -> float:
    """Above 0 and below 1."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel(allocates=False)
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)
