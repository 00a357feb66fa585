"""Bounds that need no SDP. All are in the space's units."""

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
    """The arms' matrices add up to the cohort's, so no arm can beat its share of it."""
    return Bound(float(problem.space.upper(problem.space.total)) / problem.arms, "even split")


def counting(problem: Problem) -> Bound:
    """Patients are whole: some arm gets no more than the floor of its share of every level."""
    best = np.inf
    for level in problem.levels:
        count = int(level.members.sum())
        least = np.maximum(problem.low - (problem.patients - count), 0)
        most = np.minimum(problem.high, count)
        if problem.allowed is not None:
            allowed = problem.allowed[level.members]
            least = np.maximum(least, allowed[allowed.sum(axis=1) == 1].sum(axis=0))
            most = np.minimum(most, allowed.sum(axis=0))
        need = float(level.direction**2 @ problem.space.metric)
        best = min(best, _fairest_split(count, problem.weights, least, most) / need)
    return Bound(best, "counting")


def _fairest_split(count: int, weights: Floats, least: Ints, most: Ints) -> float:
    """The largest min_k c_k / w_k over whole numbers within their limits that add up to `count`."""
    reachable, beyond = 0.0, count / float(weights.sum()) + 1
    arms, limits = list(zip(weights.tolist(), least.tolist(), strict=True)), most.tolist()
    for _ in range(60):
        middle = (reachable + beyond) / 2
        needed = [max(math.ceil(middle * weight), fewest) for weight, fewest in arms]
        if sum(needed) <= count and all(map(operator.le, needed, limits)):
            reachable = middle
        else:
            beyond = middle
    return beyond if reachable > 0 else 0.0


def outliers(problem: Problem) -> Bound:
    """Any j < K patients sit in at most j arms, and the other arms share what the cohort has without them."""
    space, lightest = problem.space, np.cumsum(np.sort(problem.weights))
    metric_root = np.sqrt(space.metric)
    remainder, best = space.total.copy(), np.inf
    taken: list[int] = []
    rows = space.rows[space.most_unusual(2000)]
    for arms_left in range(problem.arms - 1, 0, -1):
        # Next goes whoever holds most of what is left, seen through the metric.
        solved = rows @ np.linalg.pinv(remainder, hermitian=True)
        harm = ((solved * metric_root) ** 2).sum(axis=1) / np.maximum(1 - (solved * rows).sum(axis=1), 1e-12)
        harm[taken] = -1
        taken.append(int(harm.argmax()))
        remainder -= np.outer(rows[taken[-1]], rows[taken[-1]])
        best = min(best, float(space.upper(remainder)) / lightest[arms_left - 1])
    return Bound(best, "outliers")


def cheap_bound(problem: Problem) -> Bound:
    return min(even_split(problem), counting(problem), outliers(problem), key=lambda bound: bound.value)
