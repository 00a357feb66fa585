"""The arrays that the kernels work on. Each has one type and layout, so that each kernel is compiled once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints

# Single precision is enough to rank exchanges by. They are judged in double precision.
Singles = NDArray[np.float32]

NOBODY = -1
# The innermost loops take this many rows in one pass, so rows are padded with zeros to a multiple of it.
AT_ONCE = 4
# Infinite, so that no gain outweighs it: next to a singular arm the guides can promise any amount.
FORBIDDEN, FREE = np.float32(np.inf), np.float32(0)


class Roster(NamedTuple):
    """The units and their rules, as in `Units`. Unit u's information is that of rows[starts[u] : starts[u + 1]]."""

    rows: Floats
    starts: Ints
    metric: Floats
    weights: Floats
    columns: Floats  # each unit's total of the centred columns whose means are evened out
    marks: Floats  # equal for identical units
    leverage: Floats
    allowed: Bools
    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    even: float  # the λ of a perfectly even split
    are_patients: bool
    clustered: bool  # the window's order matters


class Tally(NamedTuple):
    """An allocation, with the sums that a move updates."""

    arm: Ints
    information: Floats
    held: Ints
    sums: Floats  # arms × columns
    values: Floats  # each arm's λ

    @property
    def value(self) -> float:
        return float(self.values.min())


class Aim(NamedTuple):
    """What a round is after."""

    ceiling: float  # no λ above this is expected
    floor: float = 0.0  # a lower λ is passed through, but never delivered
    evenness: float = 0.0  # the share of λ that one standard deviation of unevenness is worth
    pull: float = 0.0  # how hard, typically, the steps are drawn toward equal means


class Style(NamedTuple):
    """How a round goes about it."""

    by_determinant: bool
    steps: int  # in each bout
    temperature: float = 0.0  # a bout's best step is kept if it loses about this share of the gap, or less
    wanders: bool = False  # the next bout starts from the step with the greatest determinant instead
    learning: float = 0.0  # how fast the quadratic guide's targets follow what the arms lack


class Bench(NamedTuple):
    """Seats for the units of two arms that a bout may exchange. Axes of length 2 are the two sides."""

    arms: Ints
    units: Ints  # side × seat × 2: a seat holds nobody, one unit, or two groups that move as one
    marks: Floats
    barred_until: Ints
    resting: Ints  # for each unit, the count of steps at which it may move again; last, that count now
    groups: NDArray[np.int32]  # side × seat, under the rule in hand
    stuck: NDArray[np.int32]  # side × seat: 1 if that rule lets the unit go only for one of its group
    net: Ints  # what the first arm would gain of each group; 0 between uses
    moves: Ints  # the units that changed sides, four to a step
    pull: Singles  # side × seat
    cost: Singles  # seat × seat: with the two pulls, the cost of an exchange
    least: Singles
    scratch: Floats  # 4 × term × term


class Quadratic(NamedTuple):
    features: Singles  # side × feature × seat
    excess: Floats  # the first side's surplus of each feature
    scales: Floats
    distance: Singles  # seat × seat
    vector: Singles
    line: Singles
    targets: Floats  # arm × term × term
    debts: Floats  # likewise: what each arm has lacked lately


class Determinant(NamedTuple):
    roots: Singles  # arm × side × term × seat: the rows, in the basis where that arm's M - tB is the identity
    lengths: Singles  # arm × side × seat: their squared lengths
    cross: Singles  # arm × seat × seat: their products
    vector: Singles
    lines: Singles  # 2 × side × seat
    solved: Floats  # term × seat
