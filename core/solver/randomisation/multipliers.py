"""Brings every patient's chance of each arm close to its target where relabelling cannot, as in a later wave.

This is the method of multipliers (Hestenes 1969), one candidate at a time: an arm that a patient has had too often
gets a penalty, and one that they have had too seldom a reward. Where a rule keeps a target out of reach, the chances
come as near as they can.
"""

from collections import deque
from contextlib import closing

import numpy as np

from ...arrays import Floats, Ints
from ...problem.free_units import FreeUnits
from ..control import Control
from .herding import CandidateBuilder
from .multistart import GENERATING, LEAST_EFFORT, Multistart

SEARCH_PENALTY = 0.08  # for one allocation too many
LIST_PENALTY = 0.01
LIST_MULTIPLIER = 0.5  # the first one for the floor, in units of the share of the list that is picked
STEP_SIZE = 0.01  # of the multipliers, which let a lasting surplus fall to zero
DOUBLING_POINT = 100  # with this many allocations to come, the penalty is doubled
MOST_PICKS = 1000
PATIENCE = 200


class Multipliers:
    def __init__(self, target: Floats, size: int) -> None:
        self.to_come = size
        self.rows: deque[Ints] = deque()
        self.target = target
        self.surplus = np.zeros_like(self.target)
        self.multipliers = np.zeros_like(self.target)

    def add(self, row: Ints) -> None:
        """Once the set is full, the row takes the place of the oldest."""
        self.rows.append(row)
        if self.to_come:
            self.to_come -= 1
            self.surplus -= self.target
        else:
            self.surplus[np.arange(len(row)), self.rows.popleft()] -= 1
        self.surplus[np.arange(len(row)), row] += 1
        self.multipliers += STEP_SIZE * self.surplus

    @property
    def penalties(self) -> Floats:
        """Free units × arms."""
        return self.multipliers + self.surplus * (1 + DOUBLING_POINT / (1 + self.to_come))


def picked_from_list(
    free: FreeUnits, ranked: Ints, size: int, floor: float, rng: np.random.Generator, to_target: bool = True
) -> Ints:
    """`size` of a list that is in order, the best first. Splits that will be relabelled need no target chances."""
    arms = np.arange(free.problem.arms)
    multipliers = Multipliers(free.target_chances, size)
    builder = CandidateBuilder(floor, size, (len(free.index), len(arms)), rng, 1, LIST_MULTIPLIER * size / len(ranked))
    # The best, the best that give each unit each arm, and some of every rank, without which no mixture may fit.
    wanted = [np.flatnonzero(column == arm)[:size] for column in ranked.T for arm in arms]
    spread = np.arange(0, len(ranked), max(1, len(ranked) // (4 * size)))
    places = np.unique(np.concatenate([np.arange(min(4 * size, len(ranked))), spread, *wanted]))
    rows = ranked[places]
    indicators = rows[:, :, None] == arms
    inside = indicators.reshape(len(rows), -1).astype(np.float32)
    cost = places / len(ranked)
    repulsion = np.zeros(len(rows))
    picked: list[int] = []
    while not builder.is_complete and min(len(picked), size) < len(rows):
        total = cost + repulsion
        if to_target:
            total += LIST_PENALTY * (inside @ multipliers.penalties.ravel().astype(np.float32))
        total[picked[-size:]] = np.inf
        at_once = max(1, min(4 * (size - len(picked)) // MOST_PICKS - 3, builder.room))
        updates = builder.updates
        for pick in np.argpartition(total, at_once - 1)[:at_once].tolist():
            picked.append(pick)
            multipliers.add(rows[pick])
            builder.add(rows[pick, None])
        if floor and builder.updates > updates:
            totals = indicators.swapaxes(1, 2) @ builder.penalty(len(arms))
            repulsion = (totals**2).sum(axis=2) @ (1 / free.problem.weights)
    return rows[picked[-size:]]


def searched_to_target(
    search: Multistart, size: int, floor: float, effort: float, control: Control, rng: np.random.Generator
) -> Ints:
    """Up to `size` different allocations within the limits; if there is none, the one that came closest."""
    scorer = search.scorer
    arms = scorer.problem.arms
    multipliers = Multipliers(search.local_search.target_chances, size)
    builder = CandidateBuilder(floor, size, (len(scorer.free.index), arms), rng)
    seen: set[bytes] = set()
    closest: tuple[float, Ints] | None = None
    failures = 0
    share = 1.0
    with closing(search.starts(10 * size + 2 * PATIENCE, effort, rng.spawn(1)[0])) as starts:
        for start in starts:
            seed = int(rng.integers(2**31))
            penalty = search.penalty(builder.penalty(arms))
            row = search.improved(start, share * effort, seed, penalty, SEARCH_PENALTY * multipliers.penalties)
            excess = float(scorer.excess(row[None])[0])
            closest = (excess, row) if closest is None or excess < closest[0] else closest
            repeated = row.tobytes() in seen
            failures = failures + 1 if excess or repeated else 0
            share = max(0.7 * share, LEAST_EFFORT) if repeated else min(1.2 * share, 1.0)
            if not failures:
                seen.add(row.tobytes())
                builder.add(row[None])
                multipliers.add(row)
            if builder.is_complete or failures == PATIENCE or not control.next_round(GENERATING, builder.added / size):
                break
    assert closest is not None
    return builder.rows[-size:] if builder.added else closest[1][None]
