"""An allocation that obeys the rules, by min-conflicts repair (Minton, Johnston, Philips and Laird 1992).

Each step takes a group whose limits are broken, and moves the one of a few of its units that does least harm. The time
is about linear in the number of units, which that of integer programming is not. A failure proves nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, for_kernels
from ..compiled import kernel
from .generator import GeneratorState, below, new_generator, uniform
from .units import Units

SAMPLED_MOVES = 6
# A unit may not move again for this many steps, or the next repair would only undo the last.
TENURE = 2
LEAST_ROUND_STEPS = 50_000
# The repair gives up after this many rounds in a row that end with no fewer violations than before.
PATIENCE = 8


class Groups(NamedTuple):
    """The rules of `Units`, with the units of group g in members[begins[g] : begins[g + 1]]."""

    groups: Ints
    loads: Ints
    low: Ints
    high: Ints
    allowed: Bools
    members: Ints  # only those that more than one arm may take
    begins: Ints
    rank: Ints  # groups of about the same size share one, and the smallest have 0
    weight: Floats  # of a violation: a small group has fewer ways to repair one


class Agenda(NamedTuple):
    """The groups whose limits may be broken. Those of rank r are in queue[begins[r] : ends[r]]."""

    queue: Ints
    begins: Ints
    ends: Ints
    listed: Bools


@kernel(allocates=False)
def _harm(rules: Groups, held: Ints, unit: int, arm: int, sign: int) -> float:
    """The weighted growth of the violations as an arm gains (`sign` 1) or loses (-1) a unit."""
    harm = 0.0
    for slot in range(rules.groups.shape[1]):
        group = rules.groups[unit, slot]
        short = rules.low[group, arm] - held[group, arm]
        over = held[group, arm] - rules.high[group, arm]
        load = sign * rules.loads[unit, slot]
        harm += rules.weight[group] * (max(max(short - load, over + load), 0) - max(max(short, over), 0))
    return harm


@kernel(allocates=False)
def _next_broken(rules: Groups, agenda: Agenda, held: Ints, generator: GeneratorState) -> tuple[int, int]:
    """One of the smallest groups whose limits are broken, and an arm in which they are; -1 if there is none."""
    arms = held.shape[1]
    for rank in range(len(agenda.ends)):
        while agenda.ends[rank] > agenda.begins[rank]:
            place = agenda.begins[rank] + below(generator, agenda.ends[rank] - agenda.begins[rank])
            group = agenda.queue[place]
            first = below(generator, arms)
            for turn in range(arms):
                arm = (first + turn) % arms
                if held[group, arm] < rules.low[group, arm] or held[group, arm] > rules.high[group, arm]:
                    return group, arm
            agenda.ends[rank] -= 1
            agenda.queue[place] = agenda.queue[agenda.ends[rank]]
            agenda.listed[group] = False
    return -1, -1


@kernel(allocates=False)
def repair_conflicts(
    rules: Groups, agenda: Agenda, arm_of: Ints, held: Ints, moved_at: Ints, steps: int, generator: GeneratorState
) -> None:
    """Makes up to `steps` moves, in place. `moved_at` is the step of each unit's last move."""
    arms = held.shape[1]
    for step in range(steps):
        group, arm = _next_broken(rules, agenda, held, generator)
        size = rules.begins[group + 1] - rules.begins[group]
        if group < 0 or size == 0:
            return
        is_over = held[group, arm] > rules.high[group, arm]
        least = np.inf
        chosen = -1
        destination = -1
        for _ in range(SAMPLED_MOVES * arms):
            unit = rules.members[rules.begins[group] + below(generator, size)]
            target = (arm + 1 + below(generator, arms - 1)) % arms if is_over else arm
            if (arm_of[unit] == arm) == is_over and rules.allowed[unit, target] and step - moved_at[unit] > TENURE:
                harm = _harm(rules, held, unit, arm_of[unit], -1) + _harm(rules, held, unit, target, 1)
                harm += 1e-9 * uniform(generator)
                if harm < least:
                    least = harm
                    chosen = unit
                    destination = target
        if chosen < 0:
            continue
        for slot in range(rules.groups.shape[1]):
            group = rules.groups[chosen, slot]
            held[group, arm_of[chosen]] -= rules.loads[chosen, slot]
            held[group, destination] += rules.loads[chosen, slot]
            if not agenda.listed[group]:
                agenda.listed[group] = True
                agenda.queue[agenda.ends[rules.rank[group]]] = group
                agenda.ends[rules.rank[group]] += 1
        arm_of[chosen] = destination
        moved_at[chosen] = step


class MinConflicts:
    """Holds nothing that changes, so threads can share it."""

    def __init__(self, units: Units, weights: Floats) -> None:
        self.units = units
        self.cumulative_shares = np.cumsum(units.allowed * weights, axis=1)
        unit, slot = np.nonzero((units.loads > 0) & (units.allowed.sum(axis=1) > 1)[:, None])
        group = units.groups[unit, slot]
        sizes = np.bincount(group, minlength=len(units.low))
        magnitude = np.log2(sizes + 1).astype(np.int64)
        self.rules = Groups(
            groups=for_kernels(units.groups, np.int64),
            loads=for_kernels(units.loads, np.int64),
            low=for_kernels(units.low, np.int64),
            high=for_kernels(units.high, np.int64),
            allowed=for_kernels(units.allowed, bool),
            members=unit[np.argsort(group, kind="stable")],
            begins=np.append(0, np.cumsum(sizes)),
            rank=np.unique(magnitude, return_inverse=True)[1],
            weight=(sizes + 1.0) ** -0.5,
        )
        self.by_rank = np.argsort(self.rules.rank, kind="stable")

    def allocation(
        self, rng: np.random.Generator, should_stop: Callable[[], bool] = lambda: False, patience: int = PATIENCE
    ) -> Ints | None:
        """Each unit's arm, repaired from a random assignment; None if the repair failed or was stopped."""
        units = self.units
        if not units.allowed.any(axis=1).all():
            return None
        draws = rng.random((len(units), 1)) * self.cumulative_shares[:, -1:]
        arm_of = (draws >= self.cumulative_shares).sum(axis=1)
        held = units.held(arm_of)
        counts = np.bincount(self.rules.rank)
        agenda = Agenda(self.by_rank.copy(), np.cumsum(counts) - counts, np.cumsum(counts), np.ones(len(held), bool))
        generator = new_generator(rng)
        fewest = np.inf
        idle_rounds = 0
        while not should_stop():
            moved_at = np.full(len(units), -TENURE - 1)
            repair_conflicts(self.rules, agenda, arm_of, held, moved_at, LEAST_ROUND_STEPS + len(units), generator)
            violations = np.maximum(units.low - held, held - units.high).clip(0).sum()
            if not violations:
                return arm_of
            idle_rounds = 0 if violations < fewest else idle_rounds + 1
            fewest = min(fewest, violations)
            if idle_rounds >= patience:
                break
        return None
