"""What the provers' steps cost, in units of work: about a microsecond each where the constants were fitted.

A run never reads these off a clock, so that a seed repeats it. `python -m benchmarks.refit_costs` fits them afresh.
"""

import numpy as np

from ...arrays import Floats
from .counts import CountModel

NODE = (2200.0, 16.0, 0.11, 0.011, 0.0089)
TEST = (0.021, 0.00043)
PLACING = (0.061, 0.00049)
LOOKUP = (0.019,)
LISTING = (0.0023,)

LEAF_WORK = 150  # for each arm
# A search of the endings looks at no fewer branches and rows than about this, for each doubling of their number.
LOOKUPS_PER_DOUBLING = 2


def node_sizes(patterns: int, arms: int, terms: int, tallies: int, pooled: bool) -> Floats:
    """The quantities that an SDP node's time is a weighted sum of."""
    entries, unknowns = terms * (terms + 1) / 2, patterns * arms
    dense = arms * (entries + tallies)
    return np.array(
        [1, unknowns, unknowns * (entries + tallies), patterns * dense**2, (1 + 3 * pooled) * arms * entries**3]
    )


def step_sizes(terms: int, arms: int, width: int) -> tuple[Floats, Floats, Floats]:
    """The same for the enumeration's test of a matrix, placing of a pattern, and look at a branch or an ending."""
    return np.array([1, terms**3]), np.array([1, arms * width]), np.array([1])


def listing_sizes(rows: float, columns: int) -> Floats:
    return np.array([rows * np.log2(2 * rows + 1) * columns])


def estimated_node_cost(patterns: int, arms: int, terms: int, tallies: int, pooled: bool = False) -> float:
    return float(node_sizes(patterns, arms, terms, tallies, pooled) @ NODE)


def node_cost(model: CountModel) -> float:
    patterns, arms = model.allowed.shape
    return estimated_node_cost(patterns, arms, len(model.metric), len(model.tallies), model.pool is not None)


def step_costs(terms: int, arms: int, width: int) -> Floats:
    sizes = step_sizes(terms, arms, width)
    return np.array([size @ weights for size, weights in zip(sizes, (TEST, PLACING, LOOKUP), strict=True)])


def listing_cost(rows: float, columns: int) -> float:
    return float(listing_sizes(rows, columns) @ LISTING)
