"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014), whose whole state is one number."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import kernel

GeneratorState = NDArray[np.uint64]


def new_generator(rng: np.random.Generator) -> GeneratorState:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@kernel(allocates=False)
def uniform(generator: GeneratorState) -> float:
    """Above 0 and below 1."""
    generator[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = generator[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel(allocates=False)
def below(generator: GeneratorState, count: int) -> int:
    return int(uniform(generator) * count)
