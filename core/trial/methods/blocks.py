"""Permuted blocks of random size."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Floats, Ints
from .sampling import arm_totals


def remaining_in_block(
    rows: Ints, virtual: Ints, arms: int, sizes: Sequence[int], uniforms: Callable[[str], Floats]
) -> Floats:
    """Replicates × virtual arms: the places left in the block of the last of `rows`, which form one stratum.

    Sampling in proportion to these permutes each block uniformly. An arm that a rule or a correction has put ahead has
    that many fewer places, so the stratum returns to balance.
    """
    earlier = len(rows) - 1
    draws = np.column_stack([uniforms(f"block {rows[0]} {block}") for block in range(earlier // min(sizes) + 1)])
    ends = np.cumsum(np.array(sizes)[(draws * len(sizes)).astype(int)], axis=1)
    end = ends[np.arange(len(ends)), (ends <= earlier).sum(axis=1)]
    return np.maximum(end[:, None] // arms - arm_totals(virtual, arms), 0)
