"""Short names for the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def for_kernels(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """Contiguous and writable, because any other layout would recompile a kernel. Copies only if necessary."""
    return np.require(array, dtype, ["C", "W"])
