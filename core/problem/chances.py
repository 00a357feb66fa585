"""Each free unit's chance of each arm under random allocation, which a candidate set aims to keep."""

import numpy as np

from ..arrays import Floats, Ints
from .problem import Problem
from .sampling import random_allocations
from .units import first_of_each

MOST_SAMPLED = 4_000
SAMPLED_CELLS = 2_000_000
STANDARD_ERRORS = 3.5
MOST_ITERATIONS = 1_000
TOLERANCE = 1e-5


def random_chances(problem: Problem, free: Ints, taken: Ints) -> Floats:
    """Free units × arms: the arms' shares wherever the rules permit. `taken` counts the fixed units by group.

    Barring some patients from an arm also changes the chances of those who share a group with them, in ways that only
    sampling shows. Elsewhere sampling would add nothing but noise.
    """
    units = problem.units
    kind_of = np.unique(units.kind_of[free], return_inverse=True)[1]
    if not len(free):
        return np.zeros((0, problem.arms))
    first = free[first_of_each(kind_of)]
    supply = np.bincount(kind_of)
    chances = _nearest_feasible(problem, first, supply, units.allowed[first] * problem.weights, taken)
    count = min(MOST_SAMPLED, SAMPLED_CELLS // problem.patients)
    if count and not units.allowed[free].all():
        rows = random_allocations(problem, count, np.random.default_rng(0))[:, units.first_patient[free]]
        draws = count * supply[:, None]
        seen = np.column_stack([np.bincount(kind_of, (rows == arm).sum(axis=0)) for arm in range(problem.arms)]) / draws
        errors = STANDARD_ERRORS * np.sqrt(chances * (1 - chances) / draws)
        differs = np.any(np.abs(seen - chances) > errors, axis=1, keepdims=True)
        chances = _nearest_feasible(problem, first, supply, np.where(differs, seen, chances), taken)
    return chances[kind_of]


def _nearest_feasible(problem: Problem, first: Ints, supply: Ints, start: Floats, taken: Ints) -> Floats:
    """The chances closest to `start` whose expected counts obey every quota.

    This is generalised iterative scaling (Darroch and Ratcliff 1972), on one unit of each kind.
    """
    units = problem.units
    groups = units.groups[first]
    loads = units.loads[first]
    membership = loads / loads[:, :1]
    rate = 1 / membership.sum(axis=1).max()
    low, high = (np.log(np.maximum(side - taken, 1e-12)) for side in (units.low, units.high))
    exponents = np.zeros(low.shape)
    chances = np.zeros(start.shape)
    for _ in range(MOST_ITERATIONS):
        before = chances
        tilt = np.einsum("us,usk->uk", membership, exponents[groups])
        chances = start * np.exp(np.maximum(tilt - tilt.max(axis=1, keepdims=True), -500))
        chances /= chances.sum(axis=1, keepdims=True)
        if np.abs(chances - before).max() < TOLERANCE:
            break
        expected = [
            np.bincount(groups.ravel(), (loads * (supply * column)[:, None]).ravel(), len(low)) for column in chances.T
        ]
        held = np.log(np.maximum(np.column_stack(expected), 1e-12))
        exponents = np.maximum(exponents + rate * (low - held), 0) + np.minimum(exponents + rate * (high - held), 0)
    return chances
