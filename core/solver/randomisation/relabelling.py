"""Gives every patient exactly their share of each arm, by cyclic relabelling.

Patients are split into equal virtual arms, three for a ratio of 2:1 (Kuznetsova and Tymofyeyev 2012), and each real arm
takes as many of them as it has parts. Over one cycle of the labels every patient takes every position once, whatever
their covariates.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...problem.feasible import UndecidedError, find_start
from ...problem.units import Quota
from ..control import Control
from .scoring import Scorer

MOST_PARTS = 10
ORDERS_TRIED = 12
# A test cannot tell a split from its relabelling, so a small pool spends none of its places on them.
FEWEST_SPLITS = 50


@dataclass(frozen=True, eq=False)
class CyclicRelabelling:
    real: Scorer
    virtual: Scorer
    arm_at: NDArray[Any]  # the real arm at each position

    @classmethod
    def of(cls, real: Scorer, control: Control) -> "CyclicRelabelling | None":
        """None where the ratio has too many parts, or a rule names particular arms."""
        problem = real.problem
        if real.free.arms_are_exchangeable:
            return cls(real, real, np.arange(problem.arms, dtype=np.int8))
        shares = [Fraction(share).limit_denominator(10**9) for share in real.free.shares.tolist()]
        parts = math.lcm(*(share.denominator for share in shares))
        if problem.allowed is not None or not problem.arms < parts <= min(MOST_PARTS, len(problem.units)):
            return None
        everyone = _shared(Quota("", np.zeros(problem.patients, dtype=np.int64), problem.low, problem.high), parts)
        # Whole groups may not fit equal parts exactly. Whether a cycle obeys the real sizes is checked later.
        largest_slack = int(np.bincount(problem.units.unit_of).max()) - 1
        for slack in dict.fromkeys((0, largest_slack)):
            low = np.maximum(everyone.low[0] - slack, 1)
            high = everyone.high[0] + slack
            quotas = tuple(_shared(quota, parts) for quota in problem.quotas)
            virtual = replace(problem, weights=np.ones(parts), low=low, high=high, quotas=quotas, start=None)
            with suppress(UndecidedError):
                virtual = replace(
                    virtual, start=find_start(virtual, control.for_rules()) if virtual.has_rules else None
                )
            if not virtual.has_rules or virtual.start is not None:
                arm_at = np.repeat(np.arange(problem.arms, dtype=np.int8), [int(share * parts) for share in shares])
                return cls(real, replace(real, problem=virtual), arm_at)
        return None

    @property
    def only_relabels(self) -> bool:
        return self.virtual is self.real

    def cycle(self, split: Ints, rng: np.random.Generator) -> Ints | None:
        """The real allocations of one cycle, in a random order of the labels; None if a rule forbids one of them."""
        parts = len(self.arm_at)
        for _ in range(ORDERS_TRIED):
            rows = self.arm_at[(rng.permutation(parts) + np.arange(parts)[:, None]) % parts][:, split]
            if self.only_relabels or all(self.real.free.obeys(row) for row in rows):
                return rows
        return None


def _shared(quota: Quota, parts: int) -> Quota:
    counts = np.repeat(np.bincount(quota.group_of[quota.group_of >= 0])[:, None], parts, axis=1)
    return replace(quota, low=counts // parts, high=-(-counts // parts))


def labellings_each(size: int, splits: int, arms: int) -> int:
    """How many labellings of each split go into a pool that has this many splits to choose from."""
    needed = -(-size // splits)
    if needed == 1 and size // arms < FEWEST_SPLITS:
        return 1
    return min(arms * -(-needed // arms), math.factorial(arms))


def labelled(splits: Ints, size: int, arms: int, rng: np.random.Generator) -> Ints:
    """Up to `size` different allocations from the first splits, in whole cycles as far as they go."""
    each = labellings_each(size, len(splits), arms)
    rows = (labels[split] for split in splits for labels in islice(_cycles(arms, rng), each))
    return np.array(list(islice(rows, size)))


def _cycles(arms: int, rng: np.random.Generator) -> Iterator[Ints]:
    seen = set()
    while True:
        labels = rng.permutation(arms)
        if (key := ((labels - labels[0]) % arms).tobytes()) not in seen:
            seen.add(key)
            yield from ((labels + np.arange(arms)[:, None]) % arms).astype(np.int8)


def split_key(allocation: Ints) -> bytes:
    """The same for every labelling of one split."""
    first = [(allocation == arm).argmax() for arm in range(allocation.max(initial=-1) + 1)]
    return np.argsort(np.argsort(first)).astype(np.int8)[allocation].tobytes()
