"""A short compiled search that evens out totals under the rules. It also meets limits, and heeds prices on arms.

The solver's own search aims at λ alone. This one serves the criterion of means, and mends the solver's allocations
where a limit, or a patient's fair chance of each arm, asks for it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, new_generator, uniform
from .judge import Judge

MOST_CELLS = 20_000_000
WARMTH = 0.05  # at first, a step may raise the loss by this share
FIRST_PENALTY, PENALTY_GROWTH = 1.0, 1e9


class Ground(NamedTuple):
    """What stays the same from one search to the next. Rows are the free units."""

    features: Floats
    stress: Floats  # how much each arm's departures count
    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    allowed: Bools
    by_kind: Ints  # the units in order of kind
    kin: Ints  # for each unit, where its kind begins in that order, and how many it has
    limited: Floats  # units × limits × (total, known), in standard deviations
    most: Floats


@kernel(allocates=False)
def _excess(sums: Floats, most: Floats) -> float:
    excess = 0.0
    for limit in range(len(most)):
        lowest, highest = np.inf, -np.inf
        for arm in range(len(sums)):
            if sums[arm, limit, 1] > 0:
                mean = sums[arm, limit, 0] / sums[arm, limit, 1]
                lowest, highest = min(lowest, mean), max(highest, mean)
        excess += max(highest - lowest - most[limit] - 1e-13, 0.0)
    return excess


@kernel(allocates=False)
def _carry(ground: Ground, held: Ints, sums: Floats, unit: int, source: int, target: int) -> int:
    """Moves a unit in the counts and the limited sums. Gives the change in how far the rules are broken."""
    change = 0
    for slot in range(ground.groups.shape[1]):
        group = ground.groups[unit, slot]
        for arm, load in ((source, -ground.loads[unit, slot]), (target, ground.loads[unit, slot])):
            low, high = ground.low[group, arm], ground.high[group, arm]
            change -= max(low - held[group, arm], held[group, arm] - high, 0)
            held[group, arm] += load
            change += max(low - held[group, arm], held[group, arm] - high, 0)
    for limit in range(len(ground.most)):
        for part in range(2):
            sums[source, limit, part] -= ground.limited[unit, limit, part]
            sums[target, limit, part] += ground.limited[unit, limit, part]
    return change


@kernel(allocates=False)
def descend(
    ground: Ground,
    arm_of: Ints,
    off: Floats,
    held: Ints,
    sums: Floats,
    prices: Floats,
    tries: int,
    generator: GeneratorState,
) -> None:
    """Tries swaps and moves at random, in place. `off` is each arm's departure from its aim in every feature."""
    features, stress, (units, width), arms = ground.features, ground.stress, ground.features.shape, len(off)
    loss, excess = 0.0, _excess(sums, ground.most)
    for arm in range(arms):
        for column in range(width):
            loss += stress[arm] * off[arm, column] ** 2
    penalty, growth = FIRST_PENALTY, PENALTY_GROWTH ** (1 / max(tries, 1))
    for attempt in range(tries):
        one, throw = below(generator, units), uniform(generator)
        alone, a, penalty = attempt % 8 == 0, arm_of[one], penalty * growth
        other = int(throw * units)
        if attempt % 2:
            other = ground.by_kind[ground.kin[one, 0] + int(throw * ground.kin[one, 1])]
        b = int(throw * arms) if alone else arm_of[other]
        if a == b or not ground.allowed[one, b] or not (alone or ground.allowed[other, a]):
            continue
        back, change = 0.0 if alone else 1.0, 0.0
        for column in range(width):
            step = features[one, column] - back * features[other, column]
            change += step * (stress[b] * (step + 2 * off[b, column]) + stress[a] * (step - 2 * off[a, column]))
        cost = change + prices[one, b] - prices[one, a] + back * (prices[other, a] - prices[other, b])
        cost -= WARMTH * loss * max(0.0, 1 - 1.25 * attempt / tries)
        if cost >= penalty * excess:
            continue
        broken = _carry(ground, held, sums, one, a, b) + (0 if alone else _carry(ground, held, sums, other, b, a))
        after = _excess(sums, ground.most)
        if broken or cost + penalty * (after - excess) >= 0 or (excess == 0 < after and 2 * attempt > tries):
            _carry(ground, held, sums, one, b, a)
            if not alone:
                _carry(ground, held, sums, other, a, b)
            continue
        loss, excess, arm_of[one] = loss + change, after, b
        if not alone:
            arm_of[other] = a
        for column in range(width):
            step = features[one, column] - back * features[other, column]
            off[a, column] -= step
            off[b, column] += step


@dataclass(frozen=True, eq=False)
class Descent:
    judge: Judge

    @cached_property
    def _features(self) -> tuple[Floats, Floats]:
        """The free units' features, of mean square 1, and each arm's departure from its share before they come."""
        prepared, choices = self.judge.prepared, self.judge.choices
        columns = prepared.score_columns
        if columns is None:
            columns = prepared.problem.space.rows
            one, other = np.triu_indices(columns.shape[1])
            if len(columns) * len(one) <= MOST_CELLS:  # the entries of z zᵀ, whose totals are an arm's information
                columns = columns[:, one] * columns[:, other] * np.where(one == other, 1, np.sqrt(2))
        totals = choices.totals(columns)
        off = totals.fixed - choices.shares[:, None] * columns.sum(axis=0)
        scale = np.sqrt((totals.free**2).sum(axis=1).mean()) or 1.0
        return np.ascontiguousarray(totals.free / scale), off / scale

    @cached_property
    def ground(self) -> Ground:
        choices, limits = self.judge.choices, self.judge.prepared.limits
        units, free = choices.problem.units, choices.free
        kind = np.unique(units.kind_of[free], return_inverse=True)[1]
        supply = np.bincount(kind)
        values, known = self.judge.limited
        return Ground(
            self._features[0],
            1 / choices.problem.weights,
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
    def _no_prices(self) -> Floats:
        return np.zeros(self.ground.allowed.shape)

    @cached_property
    def _pull(self) -> Floats:
        """An unusual patient matters more to the balance, so it takes a higher price to move them."""
        return (self.ground.features**2).sum(axis=1, keepdims=True) + 0.1

    @cached_property
    def _fair_off(self) -> Floats:
        """Fair chances cannot make up for the fixed patients' imbalance on average, so they are not asked to."""
        return -self.judge.choices.fair_chances.T @ self.ground.features

    def improved(self, start: Ints, tries: int, seed: int, prices: Floats | None = None) -> Ints:
        """`start` must obey the rules, and the result does."""
        choices, ground, arm_of = self.judge.choices, self.ground, start.astype(np.int64)
        inside = (arm_of == np.arange(choices.problem.arms)[:, None]).astype(float)
        values, known = (each.fixed + inside @ each.free for each in self.judge.limited)
        sums = np.ascontiguousarray(np.stack((values / self.judge.prepared.limits.scale, known), axis=-1))
        off = np.ascontiguousarray((self._features[1] if prices is None else self._fair_off) + inside @ ground.features)
        held = choices.problem.units.held(choices.of_units(arm_of).astype(np.int64))
        prices = self._no_prices if prices is None else prices * self._pull
        descend(ground, arm_of, off, held, sums, prices, tries, new_generator(np.random.default_rng(seed)))
        return arm_of.astype(np.int8)
