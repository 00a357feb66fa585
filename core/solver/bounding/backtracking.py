"""The steps of the depth-first enumeration. Each depth chooses a split: how many units of one pattern each arm gets.

If every arm exceeds t, no arm holds so much information that the others cannot all reach t, nor so little that the
remaining patterns cannot raise it to t. Each condition is a test that a small matrix is positive definite.

An arm's state is one row: the lower triangle of its matrix and its aggregates (`width` entries in all), then a flag for
symmetry breaking, which is 1 while its counts equal those of the previous interchangeable arm.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel
from .counts import CountModel

TESTS, ASSIGNMENTS, LOOKUPS = range(3)


class EnumerationData(NamedTuple):
    """The patterns in branching order, and the limits at the current threshold."""

    terms: int
    multiplicity: Ints  # (patterns,)
    most: Ints  # (patterns, arms): the largest feasible count
    contribution: Floats  # (patterns, width): what one unit adds to a state
    remaining: Floats  # (patterns, width): what all later patterns add
    lower: Floats  # (arms, width): limits on the final state, in the semidefinite order for the matrix
    upper: Floats  # (arms, width)
    previous_equivalent: Ints  # (arms,): the previous interchangeable arm, or the arm itself


class Stack(NamedTuple):
    """The path from the root to the current node."""

    states: Floats  # (patterns + 1, arms, width + 1)
    least: Ints  # (patterns, arms): the range of counts open at each depth
    most: Ints  # (patterns, arms)
    split: Ints  # (patterns, arms): the counts chosen
    scratch: Floats  # (3, arms × width)
    operations: Ints  # (3,): the numbers of tests, assignments and lookups so far


@kernel(allocates=False, inline=True)
def is_positive_definite(triangle: Floats, terms: int) -> bool:
    """By symmetric Gaussian elimination, which overwrites the triangle."""
    start = terms * (terms - 1) // 2
    for last in range(terms - 1, 0, -1):
        pivot = triangle[start + last]
        if not pivot > 0:
            return False
        inverse = 1 / pivot
        at = 0
        for row in range(last):
            factor = triangle[start + row] * inverse
            for column in range(row + 1):
                triangle[at + column] -= factor * triangle[start + column]
            at += row + 1
        start -= last
    return bool(triangle[0] > 0)


@kernel(allocates=False, inline=True)
def _is_feasible_count(data: EnumerationData, stack: Stack, depth: int, arm: int, count: int, test_lower: bool) -> bool:
    """Whether this count keeps the arm below its upper limit or, with `test_lower`, lets it reach its lower limit."""
    triangle = stack.scratch[0]
    for entry in range(data.terms * (data.terms + 1) // 2):
        held = stack.states[depth, arm, entry] + count * data.contribution[depth, entry]
        if test_lower:
            triangle[entry] = held + data.remaining[depth, entry] - data.lower[arm, entry]
        else:
            triangle[entry] = data.upper[arm, entry] - held
    stack.operations[TESTS] += 1
    return is_positive_definite(triangle, data.terms)


@kernel(allocates=False, inline=True)
def _fill_greedily(stack: Stack, depth: int, first_arm: int, left: int) -> bool:
    """Gives the units left to `first_arm` and later arms, the earliest taking as many as they can."""
    for arm in range(first_arm, stack.split.shape[1]):
        left -= stack.least[depth, arm]
    if left < 0:
        return False
    for arm in range(first_arm, stack.split.shape[1]):
        extra = min(left, stack.most[depth, arm] - stack.least[depth, arm])
        stack.split[depth, arm] = stack.least[depth, arm] + extra
        left -= extra
    return left == 0


@kernel(allocates=False, inline=True)
def first_split(data: EnumerationData, stack: Stack, depth: int) -> bool:
    """Finds each arm's range of counts by bisection, and the first split within those ranges."""
    arms = len(data.previous_equivalent)
    multiplicity = data.multiplicity[depth]
    for arm in range(arms):
        least = 0
        most = data.most[depth, arm]
        for aggregate in range(data.terms * (data.terms + 1) // 2, data.contribution.shape[1]):
            load = data.contribution[depth, aggregate]
            held = stack.states[depth, arm, aggregate]
            if load > 0:
                while most >= 0 and held + most * load > data.upper[arm, aggregate]:
                    most -= 1
                while (
                    least <= most
                    and held + least * load + data.remaining[depth, aggregate] < data.lower[arm, aggregate]
                ):
                    least += 1
        if least > most:
            return False
        # The parent has shown that taking none, or all, passes the test in question.
        passes = max(least - 1, 0)
        fails = most + 1
        while fails - passes > 1:
            middle = (passes + fails) // 2
            passes, fails = (
                (middle, fails) if _is_feasible_count(data, stack, depth, arm, middle, False) else (passes, middle)
            )
        most = passes
        # With two arms, too little for one is too much for the other.
        fails = least - 1
        passes = min(most + 1, multiplicity)
        while arms > 2 and passes - fails > 1:
            middle = (passes + fails) // 2
            passes, fails = (
                (middle, fails) if _is_feasible_count(data, stack, depth, arm, middle, True) else (passes, middle)
            )
        stack.least[depth, arm] = fails + 1
        stack.most[depth, arm] = most
        if fails >= most:
            return False
    return _fill_greedily(stack, depth, 0, multiplicity)


@kernel(allocates=False, inline=True)
def next_split(stack: Stack, depth: int) -> bool:
    """Moves to the next split in decreasing lexicographic order. False if there is none."""
    later = capacity = 0
    for arm in range(stack.split.shape[1] - 1, -1, -1):
        if capacity > 0 and stack.split[depth, arm] > stack.least[depth, arm]:
            stack.split[depth, arm] -= 1
            return _fill_greedily(stack, depth, arm + 1, later + 1)
        later += stack.split[depth, arm]
        capacity += stack.most[depth, arm] - stack.split[depth, arm]
    return False


@kernel(allocates=False, inline=True)
def assign(data: EnumerationData, stack: Stack, depth: int) -> bool:
    """Computes the next state from the split. False if it is symmetric to another or makes an aggregate infeasible."""
    arms = len(data.previous_equivalent)
    width = data.contribution.shape[1]
    stack.operations[ASSIGNMENTS] += 1
    for arm in range(arms):
        count = stack.split[depth, arm]
        before = stack.split[depth, data.previous_equivalent[arm]]
        if stack.states[depth, arm, width] and count > before:
            return False
        stack.states[depth + 1, arm, width] = stack.states[depth, arm, width] * (count == before)
        for entry in range(width):
            stack.states[depth + 1, arm, entry] = (
                stack.states[depth, arm, entry] + count * data.contribution[depth, entry]
            )
    for aggregate in range(data.terms * (data.terms + 1) // 2, width):
        if data.contribution[depth, aggregate] > 0:
            deficit = 0.0
            for arm in range(arms):
                deficit += max(data.lower[arm, aggregate] - stack.states[depth + 1, arm, aggregate], 0.0)
                if stack.states[depth + 1, arm, aggregate] > data.upper[arm, aggregate]:
                    return False
            if deficit > data.remaining[depth, aggregate]:
                return False
    return True


@kernel(allocates=False)
def sample_children(
    data: EnumerationData, stack: Stack, depth: int, parents: Floats, children: Floats, uniforms: Floats
) -> tuple[int, int]:
    """Reservoir-samples the parents' children. Returns the numbers of parents expanded and of children seen."""
    used = seen = 0
    last_assignment = stack.operations[ASSIGNMENTS] + len(uniforms)
    while used < len(parents) and stack.operations[ASSIGNMENTS] < last_assignment:
        copy_state(parents[used], stack.states[depth])
        used += 1
        more = first_split(data, stack, depth)
        while more:
            if assign(data, stack, depth):
                slot = seen if seen < len(children) else int(uniforms[seen % len(uniforms)] * (seen + 1))
                seen += 1
                if slot < len(children):
                    copy_state(stack.states[depth + 1], children[slot])
            more = next_split(stack, depth)
    return used, seen


@kernel(allocates=False)
def copy_state(source: Floats, target: Floats) -> None:
    for arm in range(source.shape[0]):
        for entry in range(source.shape[1]):
            target[arm, entry] = source[arm, entry]


def max_per_arm(model: CountModel, threshold: float) -> Ints:
    """(patterns, arms): any larger count breaks a limit, or leaves the other arms unable to reach the threshold."""
    most = model.allowed * model.multiplicity[:, None]
    for loads, high in zip(model.aggregates, model.aggregate_high, strict=True):
        counted = loads > 0
        most[counted] = np.minimum(most[counted], high // loads[counted, None])
    total = np.tensordot(model.multiplicity, model.grams, 1)
    first_rows = np.array([rows[0] for rows in model.vectors])
    for arm, weight in enumerate(model.weights):
        values, vectors = np.linalg.eigh(total - threshold * (model.weights.sum() - weight) * np.diag(model.metric))
        if values[0] > 0:
            leverage = ((first_rows @ vectors) ** 2 / values).sum(axis=1)
            most[:, arm] = np.minimum(most[:, arm], np.floor((1 + 1e-6) / leverage))
    return most


def count_splits(multiplicity: int, most: Ints) -> float:
    """The number of compositions of `multiplicity` with parts from 0 to `most`."""
    ways = np.zeros(multiplicity + 1)
    ways[0] = 1
    for limit in np.minimum(most, multiplicity).tolist():
        ways = np.cumsum(ways)
        ways[limit + 1 :] -= ways[: multiplicity - limit].copy()
    return float(ways[-1])


def all_splits(multiplicity: int, most: Ints) -> Ints:
    """Those compositions, (splits, arms). Built arm by arm, keeping only prefixes that can be completed."""
    splits = np.zeros((1, 0), dtype=np.int64)
    for arm, limit in enumerate(most.tolist()):
        left = multiplicity - splits.sum(axis=1)
        fewest = np.maximum(left - most[arm + 1 :].sum(), 0)
        options = np.maximum(np.minimum(left, limit) - fewest + 1, 0)
        offsets = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
        splits = np.column_stack((np.repeat(splits, options, axis=0), np.repeat(fewest, options) + offsets))
    return splits
