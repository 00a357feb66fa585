"""The tabu search. In a bout two arms make the cheapest exchange again and again, then go back to the best point."""

import math

from ...arrays import Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, uniform
from .algebra import exceeds, smallest
from .determinant import add_determinant_costs, exchange_rows, set_basis
from .layout import NOBODY, Aim, Bench, Determinant, Quadratic, Roster, Style, Tally
from .merit import STEEPNESS, discount, lowest, merit, worth
from .quadratic import add_means, add_moments, exchange_features, measure_all, move_target, set_pulls, set_scales
from .seating import bar_seats, change_seats, cheapest, forbid_for_groups, forbid_for_patients, move, take_seats

WEAKEST_ARM_SHARE = 0.65
# The determinant's threshold lies this many times the gap under the two arms' λ.
CLOSEST, FARTHEST = 0.04, 1.0
# The quadratic guide aims this share of the way from the best λ to an even split.
AMBITION = 0.9
# The pull toward equal means varies by this factor either way.
PULL_SPREAD = 10.0


@kernel(allocates=False)
def _replay(roster: Roster, tally: Tally, bench: Bench, step: int) -> None:
    """Makes a step, or undoes it."""
    for unit in bench.moves[step]:
        if unit != NOBODY:
            move(roster, tally, unit, bench.arms[0] + bench.arms[1] - tally.arm[unit])


@kernel(allocates=False)
def _revalue(roster: Roster, tally: Tally, bench: Bench, low: float, tolerance: float) -> float:
    """Finds both arms' λ, which are at least `low`, and returns the lesser."""
    for arm in bench.arms:
        weight = roster.weights[arm]
        found = smallest(tally.information[arm], roster.metric, low * weight, tolerance, bench.scratch[0])
        tally.values[arm] = found / weight
    return min(tally.values[bench.arms[0]], tally.values[bench.arms[1]])


@kernel(allocates=False)
def settle(roster: Roster, tally: Tally, bench: Bench, aim: Aim, made: int, to_beat: float, tolerance: float) -> int:
    """Goes to the step with the most merit for the two arms, or to the start if none has more than `to_beat`.

    Returns how many steps are kept, and leaves each arm's mean M / w over the bout in the last two of `scratch`.
    """
    terms, root, means, best = len(roster.metric), bench.scratch[0], bench.scratch[2:], NOBODY
    for side in range(2):
        for x in range(terms):
            for y in range(terms):
                means[side, x, y] = 0
    # Backward, as the last steps tend to be best: most of the rest then fail one Cholesky factorisation.
    for step in range(made - 1, -1, -1):
        factor = discount(tally, aim.evenness)
        needed, is_record = worth(to_beat / factor, aim.floor, 1 / STEEPNESS), True
        for side in range(2):
            matrix, weight = tally.information[bench.arms[side]], roster.weights[bench.arms[side]]
            is_record = is_record and exceeds(matrix, roster.metric, needed * weight, root)
            share = 1 / (made * weight)
            for x in range(terms):
                for y in range(terms):
                    means[side, x, y] += share * matrix[x, y]
        if is_record:
            value = _revalue(roster, tally, bench, needed, tolerance) + tolerance
            best, to_beat = step, factor * worth(value, aim.floor, STEEPNESS)
        _replay(roster, tally, bench, step)
    # A singular arm gives no merit to go by, so there the guide is trusted.
    kept = made if to_beat <= 0 else best + 1
    for step in range(kept):
        _replay(roster, tally, bench, step)
    if kept > best + 1:
        _revalue(roster, tally, bench, 0.0, tolerance)
    return kept


@kernel(allocates=False)
def run_bouts(
    roster: Roster,
    tally: Tally,
    best: Tally,
    window: Ints,
    arms: Ints,
    aim: Aim,
    style: Style,
    bouts: int,
    bench: Bench,
    quadratic: Quadratic,
    determinant: Determinant,
    generator: GeneratorState,
) -> None:
    """Moves `tally` on among these arms, and brings `best` to the best point met. They may differ only in the window.

    One long function, as each level of calls is compiled over again.
    """
    width, record, root = len(bench.least), merit(best, aim, arms), bench.scratch[0]
    ruled, tenures = roster.groups.shape[1] > 1, 2 + min(width, len(window) // len(roster.weights)) // 14
    cost = bench.cost if style.by_determinant or ruled or not roster.are_patients else quadratic.distance
    for _ in range(bouts):
        weakest = lowest(tally, arms)
        value, peak = tally.values[weakest], max(tally.values[weakest], best.values[lowest(best, arms)])
        gap = max(aim.ceiling - peak, 1e-7 * aim.ceiling)
        tolerance = 1e-3 * min(gap, max(peak, 1e-9 * gap))
        a = b = weakest if uniform(generator) < WEAKEST_ARM_SHARE else arms[below(generator, len(arms))]
        while b == a:
            b = arms[below(generator, len(arms))]
        bench.arms[0], bench.arms[1] = a, b
        start = min(tally.values[a], tally.values[b])
        to_beat = max(start + style.temperature * gap * math.log(uniform(generator)), 0.0)
        to_beat = worth(to_beat, aim.floor, STEEPNESS) * discount(tally, aim.evenness)

        take_seats(roster, tally, window, bench, generator)
        count = add_means(roster, tally, bench, quadratic, aim.pull * PULL_SPREAD ** (2 * uniform(generator) - 1))
        steps = style.steps
        if style.by_determinant:
            threshold = start - (gap + peak - value) * CLOSEST * (FARTHEST / CLOSEST) ** uniform(generator)
            for side in range(2):
                arm = bench.arms[side]
                steps *= exceeds(tally.information[arm], roster.metric, threshold * roster.weights[arm], root)
                set_basis(roster, bench, determinant, side, root)
        else:
            set_scales(roster, quadratic, peak)
            count = add_moments(roster, tally, bench, quadratic, count)
        count, made = measure_all(bench, quadratic, count), 0
        climbed, summit, summit_step = 1.0, 0.0, 0

        for step in range(steps):
            set_pulls(bench, quadratic, count)
            bar_seats(roster, tally, bench, step)
            if style.by_determinant:
                add_determinant_costs(determinant, quadratic.distance, cost)
            elif ruled or not roster.are_patients:
                for i in range(width):
                    for j in range(width):
                        cost[i, j] = quadratic.distance[i, j]
            if not roster.are_patients:
                forbid_for_groups(roster, tally, bench)
            elif ruled:
                forbid_for_patients(roster, tally, bench)
            i, j = cheapest(cost, bench.pull, bench.least)
            if i == NOBODY:
                continue
            climbed *= max(-(cost[i, j] + bench.pull[0, i] + bench.pull[1, j]), 1e-3)
            if climbed > summit:
                summit, summit_step = climbed, made + 1
            change_seats(bench, i, j, made, step + 2 + below(generator, tenures))
            _replay(roster, tally, bench, made)
            made += 1
            exchange_features(bench, quadratic, count, i, j)
            if style.by_determinant:
                exchange_rows(determinant, i, j)
        bench.resting[-1] += style.steps

        kept = settle(roster, tally, bench, aim, made, to_beat, tolerance)
        for side in range(2 if made and style.learning else 0):
            level, mean = peak + AMBITION * (roster.even - peak), bench.scratch[2 + side]
            move_target(roster, quadratic, bench.arms[side], mean, level, style.learning, bench.scratch)
        # Ties count: with many arms a bout can help two weak ones and leave the weakest as it was.
        reached = merit(tally, aim, arms)
        if reached >= max(record, 0.0):
            record = reached
            for unit in window:
                if best.arm[unit] != tally.arm[unit]:
                    move(roster, best, unit, tally.arm[unit])
            for arm in arms:
                best.values[arm] = tally.values[arm]
        if style.wanders and kept != summit_step:
            # A step only flips its units between the two arms, so the order does not matter.
            for step in range(min(kept, summit_step), max(kept, summit_step)):
                _replay(roster, tally, bench, step)
            _revalue(roster, tally, bench, 0.0, 10 * tolerance)
