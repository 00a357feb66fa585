"""Brings every patient's chance of each arm close to its share where labels cannot be turned, as in a later wave.

The pool is filled one allocation at a time. An arm that a patient has had too often grows dearer for them, and one
that they have had too seldom cheaper. Where a rule keeps a share out of reach, the chances come as near as they can.
"""

from contextlib import closing

import numpy as np

from ...arrays import Floats, Ints
from .choices import Choices
from .pace import Pace
from .searcher import LEAST_EFFORT, Searcher

SEARCH_PRICE, LIST_PRICE = 0.08, 0.01  # of one allocation owed
INTEREST = 0.01  # a debt that stands raises its price for good, which is what lets it be paid off in full
HURRY = 100  # with this many allocations to come, a debt weighs double
MOST_PICKS = 1000
PATIENCE = 200


class Debts:
    def __init__(self, choices: Choices, size: int) -> None:
        self.to_come = size
        self.due = choices.fair_chances
        self.surplus, self.standing = np.zeros_like(self.due), np.zeros_like(self.due)

    def add(self, row: Ints) -> None:
        self.to_come -= 1
        self.surplus -= self.due
        self.surplus[np.arange(len(row)), row] += 1
        self.standing += INTEREST * self.surplus

    @property
    def prices(self) -> Floats:
        return self.standing + self.surplus * (1 + HURRY / (1 + self.to_come))


def picked_fairly(choices: Choices, ranked: Ints, size: int) -> Ints:
    """`size` of a list that stands best first."""
    arms, debts = np.arange(choices.problem.arms), Debts(choices, size)
    # The best, the best that give each unit each arm, and some of every rank, without which no mixture may be fair.
    wanted = [np.flatnonzero(column == arm)[:size] for column in ranked.T for arm in arms]
    spread = np.arange(0, len(ranked), max(1, len(ranked) // (4 * size)))
    places = np.unique(np.concatenate([np.arange(min(4 * size, len(ranked))), spread, *wanted]))
    rows, cost = ranked[places], places / len(ranked)
    inside = (rows[:, :, None] == arms).reshape(len(rows), -1).astype(np.float32)
    picked: list[int] = []
    while len(picked) < size:
        total = cost + LIST_PRICE * (inside @ debts.prices.ravel().astype(np.float32))
        at_once = max(1, 4 * (size - len(picked)) // MOST_PICKS - 3)
        for pick in np.argpartition(total, at_once - 1)[:at_once].tolist():
            picked.append(pick)
            cost[pick] = np.inf
            debts.add(rows[pick])
    return rows[picked]


def searched_fairly(searcher: Searcher, size: int, effort: float, pace: Pace, rng: np.random.Generator) -> Ints:
    """Up to `size` different allocations within the limits; if there is none, the one that came closest."""
    judge, debts = searcher.judge, Debts(searcher.judge.choices, size)
    found: dict[bytes, Ints] = {}
    closest: tuple[float, Ints] | None = None
    failures, share = 0, 1.0
    with closing(searcher.starts(10 * size + PATIENCE, effort, rng.spawn(1)[0])) as starts:
        for start in starts:
            row = searcher.mended(start, share * effort, int(rng.integers(2**31)), SEARCH_PRICE * debts.prices)
            excess = float(judge.excess(row[None])[0])
            closest = (excess, row) if closest is None or excess < closest[0] else closest
            repeated = row.tobytes() in found
            failures = failures + 1 if excess or repeated else 0
            share = max(0.7 * share, LEAST_EFFORT) if repeated else min(1.2 * share, 1.0)
            if not failures:
                found[row.tobytes()] = row
                debts.add(row)
            if len(found) == size or failures == PATIENCE or not pace.go_on("Filling the pool", len(found) / size):
                break
    assert closest is not None
    return np.array(list(found.values()) or [closest[1]])
