"""Lists every split that obeys the rules, where that is affordable."""

import math
from typing import Any

import numpy as np

from ...arrays import Ints
from .choices import Choices

MOST_SPLITS = 400_000
MOST_FREE_UNITS = 150
# Scoring a split takes about arms × terms² steps, and listing it a cell for each unit and each limit.
SCORING_WORK = 40_000_000
MOST_CELLS = 40_000_000


def all_splits(choices: Choices) -> Ints | None:
    """In short form, or None if they are too many. Where the arms are alike, one labelling stands for each split."""
    problem, units, free = choices.problem, choices.problem.units, choices.free
    arms = problem.arms
    most = min(MOST_SPLITS, SCORING_WORK // (arms * problem.space.terms**2))
    if len(free) > MOST_FREE_UNITS or (not problem.has_rules and _fewest_splits(choices) > most):
        return None
    if not len(free):
        return np.zeros((1, 0), dtype=np.int64)
    groups, slots = np.unique(units.groups[free], return_inverse=True)
    loads = np.zeros((len(free), len(groups)), dtype=np.int32)
    np.add.at(loads, (np.arange(len(free))[:, None], slots.reshape(len(free), -1)), units.loads[free])
    low, high = ((side - choices.held_by_fixed)[groups] for side in (units.low, units.high))
    most = min(most, MOST_CELLS // (arms * (1 + len(free) + 4 * low.size)) * 2)

    rows: Any = np.zeros((1, len(free)), dtype=np.int8)
    held = np.zeros((1, *low.shape), dtype=np.int32)
    to_come, opened = loads.sum(axis=0), np.zeros(1, dtype=np.int64)
    # Taking a group's units one after another brings dead ends to light early.
    for unit in np.lexsort((*units.groups[free].T, -loads.sum(axis=1))):
        own = np.flatnonzero(loads[unit])
        load, to_come = loads[unit, own, None], to_come - loads[unit]
        now = held[:, own]
        short = np.maximum(low[own] - now, 0)
        still_short = short.sum(axis=2, keepdims=True) - np.minimum(short, load)
        fits = ((now + load <= high[own]) & (still_short <= to_come[own, None])).all(axis=1)
        fits &= units.allowed[free[unit]]
        if choices.arms_are_alike:
            fits &= np.arange(arms) <= opened[:, None]
        parent, arm = fits.nonzero()
        if len(parent) > most:
            return None
        rows, held, opened = rows[parent], held[parent], np.maximum(opened[parent], arm + 1)
        rows[:, unit] = arm
        held[np.arange(len(arm))[:, None], own, arm[:, None]] += load.T
    return rows


def _fewest_splits(choices: Choices) -> int:
    """Without rules: the number of splits that have one permitted pattern of sizes, or fewer."""
    problem = choices.problem
    patterns = math.factorial(problem.patients) // math.prod(math.factorial(size) for size in problem.high.tolist())
    return patterns // (math.factorial(problem.arms) if choices.arms_are_alike else 1)
