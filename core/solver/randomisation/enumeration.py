"""Lists and scores every split that obeys the rules, where that is affordable."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Ints
from ...problem.free_units import FreeUnits
from ..control import Control
from ..criterion import Scores
from .scoring import Scorer

RANKING = "Ranking every allocation"
MOST_SPLITS = 400_000
MOST_FREE_UNITS = 150
# Scoring a split takes about arms × terms² steps, and listing it a cell for each unit and each limit.
SCORING_WORK = 40_000_000
MOST_CELLS = 40_000_000
SCORED_AT_ONCE = 400_000  # cells of the arms' matrices


@dataclass(frozen=True, eq=False)
class Enumeration:
    """Those splits that were scored in time, of all that obey the rules."""

    splits: Ints
    scores: Scores
    allocations: int  # that obey the rules, relabellings counted

    @classmethod
    def of(cls, scorer: Scorer, control: Control, rng: np.random.Generator) -> "Enumeration | None":
        splits = all_splits(scorer.free)
        problem = scorer.problem
        if splits is None:
            return None
        splits = splits[rng.permutation(len(splits))]  # so that a part of the list is a random sample
        at_once = max(1, SCORED_AT_ONCE // (problem.arms * problem.space.terms**2 + 20))
        parts = []
        for start in range(0, len(splits), at_once):
            parts.append(scorer.scores(splits[start : start + at_once]))
            if start + at_once < len(splits) and not control.next_round(RANKING, start / len(splits)):
                break
        scores = Scores.joined(parts)
        if scores.excess.min() > 0:
            raise scorer.limits_refusal(splits[scores.excess.argmin()], control, proved=True)
        labellings = math.factorial(problem.arms) if scorer.free.arms_are_exchangeable else 1
        return cls(splits[: len(scores.loss)], scores, len(splits) * labellings)


def all_splits(free_units: FreeUnits) -> Ints | None:
    """In short form, or None if they are too many. With exchangeable arms, each split has one labelling."""
    problem = free_units.problem
    units = free_units.problem.units
    free = free_units.index
    arms = problem.arms
    most = min(MOST_SPLITS, SCORING_WORK // (arms * problem.space.terms**2))
    if len(free) > MOST_FREE_UNITS or (not problem.has_rules and _fewest_splits(free_units) > most):
        return None
    if not len(free):
        return np.zeros((1, 0), dtype=np.int64)
    groups, slots = np.unique(units.groups[free], return_inverse=True)
    loads = np.zeros((len(free), len(groups)), dtype=np.int32)
    np.add.at(loads, (np.arange(len(free))[:, None], slots.reshape(len(free), -1)), units.loads[free])
    low, high = ((side - free_units.fixed_counts)[groups] for side in (units.low, units.high))
    most = min(most, MOST_CELLS // (arms * (1 + len(free) + 4 * low.size)) * 2)

    rows: Any = np.zeros((1, len(free)), dtype=np.int8)
    held = np.zeros((1, *low.shape), dtype=np.int32)
    to_come = loads.sum(axis=0)
    opened = np.zeros(1, dtype=np.int64)
    # Taking a group's units one after another prunes infeasible branches early.
    for unit in np.lexsort((*units.groups[free].T, -loads.sum(axis=1))):
        own = np.flatnonzero(loads[unit])
        load = loads[unit, own, None]
        to_come = to_come - loads[unit]
        now = held[:, own]
        short = np.maximum(low[own] - now, 0)
        still_short = short.sum(axis=2, keepdims=True) - np.minimum(short, load)
        fits = ((now + load <= high[own]) & (still_short <= to_come[own, None])).all(axis=1)
        fits &= units.allowed[free[unit]]
        if free_units.arms_are_exchangeable:
            fits &= np.arange(arms) <= opened[:, None]
        parent, arm = fits.nonzero()
        if len(parent) > most:
            return None
        rows = rows[parent]
        held = held[parent]
        opened = np.maximum(opened[parent], arm + 1)
        rows[:, unit] = arm
        held[np.arange(len(arm))[:, None], own, arm[:, None]] += load.T
    return rows


def _fewest_splits(free_units: FreeUnits) -> int:
    """Without rules: the number of splits that have one permitted pattern of sizes, or fewer."""
    problem = free_units.problem
    patterns = math.factorial(problem.patients) // math.prod(math.factorial(size) for size in problem.high.tolist())
    return patterns // (math.factorial(problem.arms) if free_units.arms_are_exchangeable else 1)
