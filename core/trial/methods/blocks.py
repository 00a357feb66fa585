"""Permuted blocks of random length."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Floats, Ints
from .sampling import arm_totals


def places_left(
    rows: Ints, virtual: Ints, arms: int, sizes: Sequence[int], uniforms: Callable[[str], Floats]
) -> Floats:
    """Courses × virtual arms, in the block of the last of `rows`, which are one stratum.

    Drawing in proportion to these shuffles each block evenly. An arm that a rule or a correction has put ahead has
    that many fewer places, so the stratum comes right again.
    """
    earlier = len(rows) - 1
    draws = np.column_stack([uniforms(f"block {rows[0]} {block}") for block in range(earlier // min(sizes) + 1)])
    ends = np.cumsum(np.array(sizes)[(draws * len(sizes)).astype(int)], axis=1)
    end = ends[np.arange(len(ends)), (ends <= earlier).sum(axis=1)]
    return np.maximum(end[:, None] // arms - arm_totals(virtual, arms), 0)
