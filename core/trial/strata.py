"""Balance within strata that grow as patients arrive."""

import math
from fractions import Fraction

import numpy as np

from ..allocation.design import Design
from ..allocation.rules import grouping_column
from ..arrays import Ints
from ..problem.balance import rounded_shares
from ..problem.units import number_rows
from ..table import Table

MAX_LOOK_AHEAD = 1_000


def stratum_of(table: Table, design: Design) -> Ints:
    return number_rows(np.column_stack([grouping_column(table, name).codes for name in design.rules.strata]))


def unreachable_strata(stratum: Ints, earlier: Ints, design: Design) -> Ints:
    """The strata that the rows after `earlier` could not bring to the floor or ceiling of every share."""
    arms = len(design.arms)
    held = np.zeros((stratum.max() + 1, arms + 1), dtype=np.int64)
    np.add.at(held, (stratum[: len(earlier)], earlier), 1)
    held = held[:, :arms]  # the last column took the excluded rows
    totals = held.sum(axis=1) + np.bincount(stratum[len(earlier) :], minlength=len(held))
    low, high = rounded_shares(totals, design.balance.shares(arms))
    return np.flatnonzero((held > high).any(axis=1) | (np.maximum(held, low).sum(axis=1) > totals))


def stratum_imbalance(counts: list[int], shares: list[Fraction]) -> tuple[int, int]:
    """A stratum's current deviation from the allocation ratio, and its unavoidable future shortfall, in patients.

    With unequal shares, two arms can each need the same arrival, so keeping to the ratio requires a look-ahead.
    """
    total = sum(counts)
    pairs = list(zip(counts, shares, strict=True))
    off = sum(max(math.floor(share * total) - held, held - math.ceil(share * total), 0) for held, share in pairs)
    # From here on no arm is ahead of its share, so the arrivals always suffice.
    horizon = min(max(math.ceil(held / share) for held, share in pairs), total + MAX_LOOK_AHEAD)
    short = (
        sum(max(math.floor(share * later) - held, 0) for held, share in pairs) - (later - total)
        for later in range(total, horizon + 1)
    )
    return off, max(0, *short)
