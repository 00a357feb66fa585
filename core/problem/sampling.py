"""Random allocations under the same sizes and rules as the optimised one."""

import numpy as np

from ..arrays import Ints
from ..parallel import on_all_cores
from .feasible import find_start
from .generator import new_generator
from .markov_chain import WIDTHS, kinds_of, walk_chain
from .min_conflicts import MinConflicts
from .problem import Problem

STEPS_AT_ONCE = 200_000
STEPS_PER_KIND = 12
MOST_STEPS = 4_000
# With more groups that are kept apart across other rules, a chain can hardly leave its start.
MOST_CROSSING_GROUPS = 8
# A repair takes time in proportion to the units, so on a large table several chains start from each.
UNITS_PER_REPAIR = 5_000


def random_allocations(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """`count` allocations, one in each row."""
    if not problem.has_rules:
        in_order = np.repeat(np.tile(np.arange(problem.arms), count), _random_sizes(problem, count, rng).ravel())
        allocations = in_order.reshape(count, problem.patients)
        return rng.permuted(allocations, axis=1, out=allocations)
    start = problem.start if problem.start is not None else find_start(problem)
    if start is None:
        raise ValueError("the rules admit no allocation")
    return _walk_chains(problem, start[problem.units.first_patient], count, rng)


def describe_sampling(problem: Problem) -> str:
    if not problem.has_rules:
        return "Each random design shuffles the patients into arms of the permitted sizes."
    return (
        "Each random design is the last state of its own Markov chain. The chain starts from an allocation that obeys "
        "the rules and ignores the covariates, shuffles patients whom the rules treat alike, and makes "
        f"{_chain_steps(problem):,} attempts to exchange up to four patients or groups between two arms, keeping "
        "those that break no rule. This comes close to giving every permitted allocation the same chance."
    )


def _random_sizes(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """Multinomial sizes conditioned on the limits, by Metropolis steps between two arms."""
    low = problem.low
    high = problem.high
    arms = problem.arms
    target = problem.weights * problem.patients / arms
    first = np.clip(np.floor(target).astype(np.int64), low, high)
    while excess := int(first.sum()) - problem.patients:
        room = first > low if excess > 0 else first < high
        first[np.argmax(np.where(room, (first - target) * np.sign(excess), -np.inf))] -= np.sign(excess)
    sizes = np.tile(first, (count, 1))
    if low.sum() == problem.patients or high.sum() == problem.patients:
        return sizes

    log_factorial = np.concatenate(([0.0], np.cumsum(np.log(np.arange(1, problem.patients + 1)))))
    log_weight = np.log(problem.weights)
    chain = np.arange(count)
    stride = int(min((high - low).max(), np.sqrt(target.max()) + 1))
    for _ in range(30 * arms):
        donor = rng.integers(arms, size=count)
        recipient = (donor + rng.integers(1, arms, size=count)) % arms
        moved = rng.integers(stride + 1, size=count)
        gives, takes = sizes[chain, donor], sizes[chain, recipient]
        moved *= (gives - moved >= low[donor]) & (takes + moved <= high[recipient])
        log_ratio = moved * (log_weight[recipient] - log_weight[donor]) + log_factorial[gives] + log_factorial[takes]
        moved *= -rng.exponential(size=count) < log_ratio - log_factorial[gives - moved] - log_factorial[takes + moved]
        sizes[chain, donor] -= moved
        sizes[chain, recipient] += moved
    return sizes


def _chain_steps(problem: Problem) -> int:
    return min(MOST_STEPS, 200 + STEPS_PER_KIND * (int(problem.units.kind_of.max()) + 1))


def _needs_own_starts(problem: Problem) -> bool:
    """Whether many groups that are kept apart, such as matched pairs, have members that other rules treat differently.

    Such a pair can be exchanged only together with others, which a proposal almost never picks.
    """
    kind_of = problem.units.kind_of[problem.units.unit_of]
    for quota in (each for each in problem.quotas if each.kind == "apart"):
        members = np.flatnonzero(quota.group_of >= 0)
        groups = quota.group_of[members]
        kind_of_group = np.empty(len(quota.low), dtype=np.int64)
        kind_of_group[groups] = kind_of[members]
        crossing = np.count_nonzero(np.bincount(groups, kind_of[members] != kind_of_group[groups]))
        if crossing > max(MOST_CROSSING_GROUPS, len(quota.low) / 10):
            return True
    return False


def _starts(problem: Problem, start: Ints, count: int, rng: np.random.Generator) -> list[Ints]:
    """One for each chain. Where the rules are too tight for a quick repair, the remaining chains share the last."""
    starts: list[Ints] = []
    if _needs_own_starts(problem):
        repair = MinConflicts(problem.units, problem.weights)
        while len(starts) < count and (repaired := repair.allocation(rng, patience=0)) is not None:
            start = repaired.astype(np.int8)
            starts += [start] * (1 + len(start) // UNITS_PER_REPAIR)
    return (starts + [start] * count)[:count]


def _walk_chains(problem: Problem, start: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Independent chains, from the units' arms in `start`."""
    units = problem.units
    steps = _chain_steps(problem)
    drawn = np.empty((count, problem.patients), dtype=np.int64)
    kinds = kinds_of(units)
    start_held = units.held(start)
    starts = _starts(problem, start, count, rng)
    labels = [problem.relabelled(np.arange(problem.arms), rng) for _ in range(count)]
    generators = [new_generator(rng) for _ in range(count)]

    def walk(chains: range) -> None:
        picked = np.zeros(max(WIDTHS), dtype=np.int64)
        for chain in chains:
            arm_of = labels[chain][starts[chain]]
            held = start_held.take(np.argsort(labels[chain]), axis=1) if starts[chain] is start else units.held(arm_of)
            walk_chain(kinds, arm_of, held, picked, steps, generators[chain])
            drawn[chain] = arm_of[units.unit_of]

    at_once = max(1, STEPS_AT_ONCE // (steps + len(units)))
    list(on_all_cores(walk, ((range(count)[first : first + at_once],) for first in range(0, count, at_once))))
    return drawn
