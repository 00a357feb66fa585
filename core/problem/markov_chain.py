"""A Markov chain on the allocations that obey the rules (Metropolis, with a uniform target).

Every proposal is as likely as its reverse, so in the limit every allocation that can be reached is equally likely.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Ints, for_kernels
from ..compiled import kernel
from .generator import GeneratorState, below
from .units import Units

# How many units the proposals pick, in turn.
WIDTHS = (2, 1, 2, 3, 2, 4)


class Kinds(NamedTuple):
    """The rules of `Units`, with the units of kind k in by_kind[begins[k] : begins[k + 1]]."""

    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    allowed: Bools
    by_kind: Ints
    begins: Ints
    movable: Ints  # the kinds that more than one arm may take


def kinds_of(units: Units) -> Kinds:
    by_kind = np.argsort(units.kind_of, kind="stable")
    begins = np.append(0, np.cumsum(np.bincount(units.kind_of)))
    movable = np.flatnonzero(units.allowed[by_kind[begins[:-1]]].sum(axis=1) > 1)
    groups, loads, low, high = (
        for_kernels(each, np.int64) for each in (units.groups, units.loads, units.low, units.high)
    )
    return Kinds(groups, loads, low, high, for_kernels(units.allowed, bool), by_kind, begins, movable)


@kernel(allocates=False)
def _exchange(kinds: Kinds, arm_of: Ints, held: Ints, picked: Ints, one: int, other: int) -> bool:
    """Those picked from either arm go to the other, so a second call undoes it. Returns whether the rules hold."""
    for unit in picked:
        source = arm_of[unit]
        if source == one or source == other:  # noqa: SIM109 - `in` is slow to compile
            arm_of[unit] = target = one + other - source
            for slot in range(kinds.groups.shape[1]):
                held[kinds.groups[unit, slot], source] -= kinds.loads[unit, slot]
                held[kinds.groups[unit, slot], target] += kinds.loads[unit, slot]
    valid = True
    for unit in picked:
        valid &= kinds.allowed[unit, arm_of[unit]]
        for group in kinds.groups[unit]:
            valid &= kinds.low[group, one] <= held[group, one] <= kinds.high[group, one]
            valid &= kinds.low[group, other] <= held[group, other] <= kinds.high[group, other]
    return valid


@kernel(allocates=False)
def walk_chain(kinds: Kinds, arm_of: Ints, held: Ints, picked: Ints, steps: int, generator: GeneratorState) -> None:
    """Changes `arm_of` and `held`, which must agree. `picked` is room for the widest proposal."""
    arms = held.shape[1]
    for step in range(steps if len(kinds.movable) else 0):
        width = WIDTHS[step % len(WIDTHS)]
        distinct = True
        for place in range(width):
            # Drawing a kind first gives the few patients under a rare rule their turn, and skips fixed ones.
            kind = kinds.movable[below(generator, len(kinds.movable))]
            picked[place] = kinds.by_kind[
                kinds.begins[kind] + below(generator, kinds.begins[kind + 1] - kinds.begins[kind])
            ]
            for earlier in range(place):
                distinct &= picked[earlier] != picked[place]
        one = arm_of[picked[0]]
        other = arm_of[picked[1]] if width > 1 else (one + 1 + below(generator, arms - 1)) % arms
        if distinct and one != other and not _exchange(kinds, arm_of, held, picked[:width], one, other):
            _exchange(kinds, arm_of, held, picked[:width], one, other)
    for kind in range(len(kinds.begins) - 1):
        members = kinds.by_kind[kinds.begins[kind] : kinds.begins[kind + 1]]
        for place in range(1, len(members)):
            unit = members[place]
            partner = members[below(generator, place + 1)]
            arm_of[unit], arm_of[partner] = arm_of[partner], arm_of[unit]
