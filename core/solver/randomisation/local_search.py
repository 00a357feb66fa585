"""Threshold accepting (Dueck and Scheuer 1990) on the arms' totals of some features, under the rules and the limits.

The tabu search aims at λ alone. This search serves the criterion of means, and repairs the tabu search's allocations
where a limit, or a patient's target chance of each arm, requires it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, new_generator, uniform
from .scoring import Scorer

FIRST_THRESHOLD = 0.05  # at first, a step may raise the loss by this share
FIRST_PENALTY = 1.0  # for exceeding the limits
PENALTY_GROWTH = 1e9
MOST_SHIFT = 0.03  # of a chance: the margin of error of a set of 1,000 independent allocations
SHIFT_ITERATIONS = 30
PENALTY_WEIGHT = 0.5  # a unit of log λ counts as this share of a random allocation's loss


class SearchArrays(NamedTuple):
    """What stays the same from one search to the next. Rows are the free units."""

    features: Floats
    arm_weights: Floats  # how much each arm's departures count
    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    allowed: Bools
    by_kind: Ints  # the units in order of kind
    kind_range: Ints  # for each unit, where its kind begins in that order, and how many it has
    limited: Floats  # units × limits × (total, known), in standard deviations
    most: Floats


@kernel(allocates=False)
def _excess(sums: Floats, most: Floats) -> float:
    excess = 0.0
    for limit in range(len(most)):
        lowest = np.inf
        highest = -np.inf
        for arm in range(len(sums)):
            if sums[arm, limit, 1] > 0:
                mean = sums[arm, limit, 0] / sums[arm, limit, 1]
                lowest, highest = min(lowest, mean), max(highest, mean)
        excess += max(highest - lowest - most[limit] - 1e-13, 0.0)
    return excess


@kernel(allocates=False)
def _move(arrays: SearchArrays, held: Ints, sums: Floats, unit: int, source: int, target: int) -> int:
    """Moves a unit in the counts and the limited sums. Gives the change in how far the rules are broken."""
    change = 0
    for slot in range(arrays.groups.shape[1]):
        group = arrays.groups[unit, slot]
        for arm, load in ((source, -arrays.loads[unit, slot]), (target, arrays.loads[unit, slot])):
            low, high = arrays.low[group, arm], arrays.high[group, arm]
            change -= max(low - held[group, arm], held[group, arm] - high, 0)
            held[group, arm] += load
            change += max(low - held[group, arm], held[group, arm] - high, 0)
    for limit in range(len(arrays.most)):
        for part in range(2):
            sums[source, limit, part] -= arrays.limited[unit, limit, part]
            sums[target, limit, part] += arrays.limited[unit, limit, part]
    return change


@kernel(allocates=False, reorder=True)
def threshold_accepting(
    arrays: SearchArrays,
    arm_of: Ints,
    off: Floats,
    held: Ints,
    sums: Floats,
    costs: Floats,
    tries: int,
    generator: GeneratorState,
) -> None:
    """Tries swaps and moves at random, in place. `off` is each arm's departure from its aim in every feature."""
    features = arrays.features
    arm_weights = arrays.arm_weights
    (units, width) = arrays.features.shape
    arms = len(off)
    loss = 0.0
    excess = _excess(sums, arrays.most)
    for arm in range(arms):
        for column in range(width):
            loss += arm_weights[arm] * off[arm, column] ** 2
    penalty = FIRST_PENALTY
    growth = PENALTY_GROWTH ** (1 / max(tries, 1))
    for attempt in range(tries):
        one = below(generator, units)
        draw = uniform(generator)
        alone = attempt % 8 == 0
        a = arm_of[one]
        penalty = penalty * growth
        other = int(draw * units)
        if attempt % 2:
            other = arrays.by_kind[arrays.kind_range[one, 0] + int(draw * arrays.kind_range[one, 1])]
        b = int(draw * arms) if alone else arm_of[other]
        if a == b or not arrays.allowed[one, b] or not (alone or arrays.allowed[other, a]):
            continue
        back = 0.0 if alone else 1.0
        change = 0.0
        for column in range(width):
            step = features[one, column] - back * features[other, column]
            change += step * (
                arm_weights[b] * (step + 2 * off[b, column]) + arm_weights[a] * (step - 2 * off[a, column])
            )
        cost = change + costs[one, b] - costs[one, a] + back * (costs[other, a] - costs[other, b])
        cost -= FIRST_THRESHOLD * loss * max(0.0, 1 - 1.25 * attempt / tries)
        if cost >= penalty * excess:
            continue
        broken = _move(arrays, held, sums, one, a, b) + (0 if alone else _move(arrays, held, sums, other, b, a))
        after = _excess(sums, arrays.most)
        if broken or cost + penalty * (after - excess) >= 0 or (excess == 0 < after and 2 * attempt > tries):
            _move(arrays, held, sums, one, b, a)
            if not alone:
                _move(arrays, held, sums, other, a, b)
            continue
        loss = loss + change
        excess = after
        arm_of[one] = b
        if not alone:
            arm_of[other] = a
        for column in range(width):
            step = features[one, column] - back * features[other, column]
            off[a, column] -= step
            off[b, column] += step


@dataclass(frozen=True, eq=False)
class LocalSearch:
    scorer: Scorer

    @cached_property
    def _features(self) -> tuple[Floats, Floats]:
        """The free units' features, of mean square 1, and each arm's departure from its share before they come."""
        free_units = self.scorer.free
        columns = self.scorer.criterion.features(self.scorer.problem)
        totals = free_units.totals(columns)
        off = totals.fixed - free_units.shares[:, None] * columns.sum(axis=0)
        scale = np.sqrt((totals.free**2).sum(axis=1).mean()) or 1.0
        return np.ascontiguousarray(totals.free / scale), off / scale

    @cached_property
    def arrays(self) -> SearchArrays:
        free_units, limits = self.scorer.free, self.scorer.limits
        units = free_units.problem.units
        free = free_units.index
        kind = np.unique(units.kind_of[free], return_inverse=True)[1]
        supply = np.bincount(kind)
        values, known = self.scorer.limited
        return SearchArrays(
            self._features[0],
            1 / free_units.problem.weights,
            np.ascontiguousarray(units.groups[free]),
            np.ascontiguousarray(units.loads[free]),
            np.ascontiguousarray(units.low),
            np.ascontiguousarray(units.high),
            np.array(units.allowed[free], order="C"),
            np.argsort(kind, kind="stable"),
            np.column_stack((np.cumsum(supply) - supply, supply))[kind],
            np.ascontiguousarray(np.stack((values.free / limits.scale, known.free), axis=-1)),
            limits.most / limits.scale,
        )

    @cached_property
    def _no_costs(self) -> Floats:
        return np.zeros(self.arrays.allowed.shape)

    @cached_property
    def _cost_scale(self) -> Floats:
        """An unusual patient matters more to the balance, so it takes a higher cost to move them."""
        return (self.arrays.features**2).sum(axis=1, keepdims=True) + 0.1

    @cached_property
    def target_chances(self) -> Floats:
        """Free units × arms: those of random allocation.

        Where some are barred from an arm, that arm can resemble the whole cohort only if it favours the others who are
        like them. So the chances may shift a little, by projected least squares, toward those that balance on average.
        """
        free = self.scorer.free
        chances = target = free.target_chances
        if not free.are_restricted:
            return target
        features, off = self._features
        inverse = np.linalg.pinv(features.T @ features, hermitian=True)
        room = np.minimum(MOST_SHIFT, np.minimum(target, 1 - target) / 4)
        for _ in range(SHIFT_ITERATIONS):
            shift = chances - target - features @ (inverse @ (off + chances.T @ features).T)
            for _ in range(3):  # each unit's chances must still add up to 1
                shift -= room * shift.sum(axis=1, keepdims=True) / np.maximum(room.sum(axis=1, keepdims=True), 1e-12)
                shift = np.clip(shift, -room, room)
            chances = target + shift
        return chances / chances.sum(axis=1, keepdims=True)

    @cached_property
    def _target_off(self) -> Floats:
        """The target chances cannot make up for the fixed patients' imbalance on average, so they are not asked to."""
        return -self.target_chances.T @ self.arrays.features

    def improved(
        self, start: Ints, tries: int, seed: int, costs: Floats | None = None, penalty: Floats | None = None
    ) -> Ints:
        """`start` must obey the rules, and the result does.

        `costs` are those of giving each free unit each arm. `penalty` has further features, scaled as for log λ.
        """
        free_units = self.scorer.free
        arms = free_units.problem.arms
        arrays = self.arrays
        arm_of = start.astype(np.int64)
        inside = (arm_of == np.arange(arms)[:, None]).astype(float)
        values, known = (each.fixed + inside @ each.free for each in self.scorer.limited)
        sums = np.ascontiguousarray(np.stack((values / self.scorer.limits.scale, known), axis=-1))
        off = (self._features[1] if costs is None else self._target_off) + inside @ arrays.features
        if penalty is not None:
            further = penalty * np.sqrt(PENALTY_WEIGHT * len(arm_of) * (arms - 1) / arms)
            off = np.hstack((off, (inside - self.target_chances.T) @ further))
            arrays = arrays._replace(features=np.hstack((arrays.features, further)))
        held = free_units.problem.units.held(free_units.of_units(arm_of).astype(np.int64))
        costs = self._no_costs if costs is None else costs * self._cost_scale
        generator = new_generator(np.random.default_rng(seed))
        threshold_accepting(arrays, arm_of, np.ascontiguousarray(off), held, sums, costs, tries, generator)
        return arm_of.astype(np.int8)
