"""Random allocations under the same sizes and rules as the optimised one."""

import numpy as np

from ..arrays import Ints
from .feasible import find_start
from .problem import Problem

CELLS_AT_ONCE = 8_000_000
STEPS_PER_KIND = 12
MOST_STEPS = 4_000


def random_allocations(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """`count` allocations, one in each row."""
    if not problem.has_rules:
        labels = np.arange(problem.arms)
        return np.array([rng.permutation(np.repeat(labels, row)) for row in _random_sizes(problem, count, rng)])
    start = problem.start if problem.start is not None else find_start(problem)
    if start is None:
        raise ValueError("the rules admit no allocation")
    units = problem.units
    at_once = max(1, CELLS_AT_ONCE // (len(units) + units.low.size))
    batches = [
        _walk_chains(problem, start[units.first_patient], min(at_once, count - done), rng)
        for done in range(0, count, at_once)
    ]
    return np.vstack(batches)[:, units.unit_of]


def describe_sampling(problem: Problem) -> str:
    if not problem.has_rules:
        return "Each random design shuffles the patients into arms of the permitted sizes."
    return (
        "Each random design is the end of its own random walk. The walk starts from an allocation that obeys "
        "the rules and ignores the covariates, shuffles patients whom the rules treat alike, and makes "
        f"{_chain_steps(problem):,} attempts to exchange up to four patients or groups between two arms, keeping "
        "those that break no rule. This comes close to drawing every permitted allocation with equal chance."
    )


def _random_sizes(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """Multinomial sizes conditioned on the limits, by Metropolis steps between two arms."""
    low, high, arms = problem.low, problem.high, problem.arms
    target = problem.weights * problem.patients / arms
    first = np.clip(np.floor(target).astype(np.int64), low, high)
    while excess := int(first.sum()) - problem.patients:
        room = first > low if excess > 0 else first < high
        first[np.argmax(np.where(room, (first - target) * np.sign(excess), -np.inf))] -= np.sign(excess)
    sizes = np.tile(first, (count, 1))
    if low.sum() == problem.patients or high.sum() == problem.patients:
        return sizes

    log_factorial = np.concatenate(([0.0], np.cumsum(np.log(np.arange(1, problem.patients + 1)))))
    log_weight, chain = np.log(problem.weights), np.arange(count)
    stride = int(min((high - low).max(), np.sqrt(target.max()) + 1))
    for _ in range(30 * arms):
        giver = rng.integers(arms, size=count)
        taker = (giver + rng.integers(1, arms, size=count)) % arms
        moved = rng.integers(stride + 1, size=count)
        gives, takes = sizes[chain, giver], sizes[chain, taker]
        moved *= (gives - moved >= low[giver]) & (takes + moved <= high[taker])
        odds = moved * (log_weight[taker] - log_weight[giver]) + log_factorial[gives] + log_factorial[takes]
        moved *= -rng.exponential(size=count) < odds - log_factorial[gives - moved] - log_factorial[takes + moved]
        sizes[chain, giver] -= moved
        sizes[chain, taker] += moved
    return sizes


def _chain_steps(problem: Problem) -> int:
    return min(MOST_STEPS, 200 + STEPS_PER_KIND * (int(problem.units.kind_of.max()) + 1))


def _walk_chains(problem: Problem, start: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Independent chains side by side. Every proposal is as likely as its reverse, so the limit is uniform."""
    units, arms = problem.units, problem.arms
    arm_of = np.array([problem.relabelled(start, rng) for _ in range(count)])
    held = np.array([units.held(row) for row in arm_of]).ravel()
    chain = np.arange(count)[:, None]
    offset = chain[:, :, None] * units.low.size
    low, high = units.low.ravel(), units.high.ravel()

    # Drawing a kind first gives the few patients under a rare rule their turn, and skips fixed ones.
    by_kind, supply = np.argsort(units.kind_of, kind="stable"), np.bincount(units.kind_of)
    begins = np.cumsum(supply) - supply
    movable = np.flatnonzero(units.allowed[by_kind[begins]].sum(axis=1) > 1)

    for step in range(_chain_steps(problem) if len(movable) else 0):
        width = (2, 1, 2, 3, 2, 4)[step % 6]
        kinds = movable[rng.integers(len(movable), size=(count, width))]
        picked = by_kind[begins[kinds] + rng.integers(supply[kinds])]
        now = arm_of[chain, picked]
        one = now[:, :1]
        other = now[:, 1:2] if width > 1 else (one + rng.integers(1, arms, size=(count, 1))) % arms
        new = np.where(now == one, other, np.where(now == other, one, now))
        valid = units.allowed[picked, new].all(axis=1) & (np.diff(np.sort(picked), axis=1) > 0).all(axis=1)
        groups = units.groups[picked] * arms
        cells = np.concatenate((groups + now[:, :, None], groups + new[:, :, None]), axis=1)
        change = np.concatenate((-units.loads[picked], units.loads[picked]), axis=1)
        np.add.at(held, (cells + offset).ravel(), change.ravel())
        after = held[cells + offset]
        valid &= ((after >= low[cells]) & (after <= high[cells])).all(axis=(1, 2))
        np.subtract.at(held, (cells + offset)[~valid].ravel(), change[~valid].ravel())
        arm_of[chain[valid], picked[valid]] = new[valid]

    for row in arm_of:
        row[by_kind] = row[np.argsort(units.kind_of + rng.random(len(units)))]
    return arm_of
