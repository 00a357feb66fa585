"""Brings every patient's chance of each arm close to its target where relabelling cannot, as in a later wave.

This is the method of multipliers (Hestenes 1969), one candidate at a time: an arm that a patient has had too often
gets a penalty, and one that they have had too seldom a reward. Where a rule keeps a target out of reach, the chances
come as near as they can.
"""

from contextlib import closing

import numpy as np

from ...arrays import Floats, Ints
from ...problem.free_units import FreeUnits
from ..control import Control
from .multistart import GENERATING, LEAST_EFFORT, Multistart

SEARCH_PENALTY = 0.08  # for one allocation too many
LIST_PENALTY = 0.01
STEP_SIZE = 0.01  # of the multipliers, which let a lasting surplus fall to zero
DOUBLING_POINT = 100  # with this many allocations to come, the penalty is doubled
MOST_PICKS = 1000
PATIENCE = 200


class Multipliers:
    def __init__(self, free: FreeUnits, size: int) -> None:
        self.to_come = size
        self.target = free.target_chances
        self.surplus = np.zeros_like(self.target)
        self.multipliers = np.zeros_like(self.target)

    def add(self, row: Ints) -> None:
        self.to_come -= 1
        self.surplus -= self.target
        self.surplus[np.arange(len(row)), row] += 1
        self.multipliers += STEP_SIZE * self.surplus

    @property
    def penalties(self) -> Floats:
        """Free units × arms."""
        return self.multipliers + self.surplus * (1 + DOUBLING_POINT / (1 + self.to_come))


def picked_to_target(free: FreeUnits, ranked: Ints, size: int) -> Ints:
    """`size` of a list that is in order, the best first."""
    arms = np.arange(free.problem.arms)
    multipliers = Multipliers(free, size)
    # The best, the best that give each unit each arm, and some of every rank, without which no mixture may fit.
    wanted = [np.flatnonzero(column == arm)[:size] for column in ranked.T for arm in arms]
    spread = np.arange(0, len(ranked), max(1, len(ranked) // (4 * size)))
    places = np.unique(np.concatenate([np.arange(min(4 * size, len(ranked))), spread, *wanted]))
    rows = ranked[places]
    cost = places / len(ranked)
    inside = (rows[:, :, None] == arms).reshape(len(rows), -1).astype(np.float32)
    picked: list[int] = []
    while len(picked) < size:
        total = cost + LIST_PENALTY * (inside @ multipliers.penalties.ravel().astype(np.float32))
        at_once = max(1, 4 * (size - len(picked)) // MOST_PICKS - 3)
        for pick in np.argpartition(total, at_once - 1)[:at_once].tolist():
            picked.append(pick)
            cost[pick] = np.inf
            multipliers.add(rows[pick])
    return rows[picked]


def searched_to_target(
    search: Multistart, size: int, effort: float, control: Control, rng: np.random.Generator
) -> Ints:
    """Up to `size` different allocations within the limits; if there is none, the one that came closest."""
    scorer = search.scorer
    multipliers = Multipliers(scorer.free, size)
    found: dict[bytes, Ints] = {}
    closest: tuple[float, Ints] | None = None
    failures = 0
    share = 1.0
    with closing(search.starts(10 * size + PATIENCE, effort, rng.spawn(1)[0])) as starts:
        for start in starts:
            seed = int(rng.integers(2**31))
            row = search.improved(start, share * effort, seed, SEARCH_PENALTY * multipliers.penalties)
            excess = float(scorer.excess(row[None])[0])
            closest = (excess, row) if closest is None or excess < closest[0] else closest
            repeated = row.tobytes() in found
            failures = failures + 1 if excess or repeated else 0
            share = max(0.7 * share, LEAST_EFFORT) if repeated else min(1.2 * share, 1.0)
            if not failures:
                found[row.tobytes()] = row
                multipliers.add(row)
            if len(found) == size or failures == PATIENCE or not control.next_round(GENERATING, len(found) / size):
                break
    assert closest is not None
    return np.array(list(found.values()) or [closest[1]])
