"""Closed-form bounds, which need no search and no SDP. All are in the units of `Space`."""

import math
import operator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...problem.problem import Problem


class Bound(NamedTuple):
    value: float
    source: str


def even_split(problem: Problem) -> Bound:
    """The M_k sum to ZᵀZ and λ_min is superadditive (Weyl's inequality), so λ ≤ λ_min(ZᵀZ) / K."""
    return Bound(float(problem.space.upper(problem.space.total)) / problem.arms, "even split")


def counting(problem: Problem) -> Bound:
    """Integer rounding: some arm gets no more than the floor of its share of each level."""
    best = np.inf
    for level in problem.levels:
        count = int(level.members.sum())
        least = np.maximum(problem.low - (problem.patients - count), 0)
        most = np.minimum(problem.high, count)
        if problem.allowed is not None:
            allowed = problem.allowed[level.members]
            least = np.maximum(least, allowed[allowed.sum(axis=1) == 1].sum(axis=0))
            most = np.minimum(most, allowed.sum(axis=0))
        coefficient = float(level.direction**2 @ problem.space.metric)
        best = min(best, _max_min_share(count, problem.weights, least, most) / coefficient)
    return Bound(best, "counting")


def _max_min_share(count: int, weights: Floats, least: Ints, most: Ints) -> float:
    """The largest min_k c_k / w_k over integers c_k that lie within their limits and sum to `count`."""
    reachable = 0.0
    unreachable = count / float(weights.sum()) + 1
    arms = list(zip(weights.tolist(), least.tolist(), strict=True))
    limits = most.tolist()
    for _ in range(60):
        middle = (reachable + unreachable) / 2
        needed = [max(math.ceil(middle * weight), fewest) for weight, fewest in arms]
        if sum(needed) <= count and all(map(operator.le, needed, limits)):
            reachable = middle
        else:
            unreachable = middle
    return unreachable if reachable > 0 else 0.0


def outliers(problem: Problem) -> Bound:
    """Pigeonhole bound: j < K patients occupy at most j arms, so the other arms share the information of the rest."""
    space = problem.space
    smallest_weights = np.cumsum(np.sort(problem.weights))
    metric_root = np.sqrt(space.metric)
    remainder = space.total.copy()
    best = np.inf
    taken: list[int] = []
    rows = space.rows[space.most_unusual(2000)]
    for arms_left in range(problem.arms - 1, 0, -1):
        # Greedily remove the patient whose deletion most increases the trace of B M⁻¹.
        solved = rows @ np.linalg.pinv(remainder, hermitian=True)
        influence = ((solved * metric_root) ** 2).sum(axis=1) / np.maximum(1 - (solved * rows).sum(axis=1), 1e-12)
        influence[taken] = -1
        taken.append(int(influence.argmax()))
        remainder -= np.outer(rows[taken[-1]], rows[taken[-1]])
        best = min(best, float(space.upper(remainder)) / smallest_weights[arms_left - 1])
    return Bound(best, "outliers")


def cheap_bound(problem: Problem) -> Bound:
    """The tightest of the closed-form bounds."""
    return min(even_split(problem), counting(problem), outliers(problem), key=lambda bound: bound.value)
