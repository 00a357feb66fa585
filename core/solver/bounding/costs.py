"""The cost model of the bounding methods, in units of work: about a microsecond where the constants were fitted.

A run never times its steps, so that a seed reproduces it. `python -m benchmarks.refit_costs` refits the constants.
"""

import numpy as np

from ...arrays import Floats
from .counts import CountModel

NODE = (2200.0, 16.0, 0.11, 0.011, 0.0089)
TEST = (0.021, 0.00043)
ASSIGNMENT = (0.061, 0.00049)
LOOKUP = (0.019,)
TABULATION = (0.0023,)

LEAF_WORK = 150  # for each arm
# A query of the completion table visits at least about this many nodes and rows for each doubling of its size.
LOOKUPS_PER_DOUBLING = 2


def node_sizes(patterns: int, arms: int, terms: int, aggregates: int, has_remainder: bool) -> Floats:
    """The predictors of an SDP node's time, whose coefficients are NODE."""
    entries = terms * (terms + 1) / 2
    variables = patterns * arms
    dense = arms * (entries + aggregates)
    return np.array(
        [
            1,
            variables,
            variables * (entries + aggregates),
            patterns * dense**2,
            (1 + 3 * has_remainder) * arms * entries**3,
        ]
    )


def step_sizes(terms: int, arms: int, width: int) -> tuple[Floats, Floats, Floats]:
    """The predictors for the enumeration's operations: a definiteness test, an assignment and a table lookup."""
    return np.array([1, terms**3]), np.array([1, arms * width]), np.array([1])


def tabulation_sizes(rows: float, columns: int) -> Floats:
    return np.array([rows * np.log2(2 * rows + 1) * columns])


def estimated_node_cost(patterns: int, arms: int, terms: int, aggregates: int, has_remainder: bool = False) -> float:
    return float(node_sizes(patterns, arms, terms, aggregates, has_remainder) @ NODE)


def node_cost(model: CountModel) -> float:
    patterns, arms = model.allowed.shape
    return estimated_node_cost(patterns, arms, len(model.metric), len(model.aggregates), model.remainder is not None)


def step_costs(terms: int, arms: int, width: int) -> Floats:
    sizes = step_sizes(terms, arms, width)
    return np.array([size @ weights for size, weights in zip(sizes, (TEST, ASSIGNMENT, LOOKUP), strict=True)])


def tabulation_cost(rows: float, columns: int) -> float:
    return float(tabulation_sizes(rows, columns) @ TABULATION)
