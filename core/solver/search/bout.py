"""The tabu search. In a bout two arms make the cheapest exchange again and again, then go back to the best point."""

import math

from ...arrays import Floats, Ints
from ...compiled import kernel
from ...problem.dice import Dice, below, uniform
from .algebra import exceeds, smallest
from .determinant import add_determinant_costs, exchange_rows, set_basis
from .layout import NOBODY, Aim, Bench, Determinant, Quadratic, Roster, Tally
from .merit import STEEPNESS, discount, lowest, merit, worth
from .quadratic import add_means, add_moments, exchange_features, measure_all, move_target, set_pulls
from .seating import bar_seats, change_seats, cheapest, forbid_for_groups, forbid_for_patients, move, take_seats


@kernel(allocates=False)
def _kick(roster: Roster, bench: Bench, dice: Dice) -> None:
    """Draws the exchange by lot. It favours unusual patients, whom ordinary steps rarely dare to move."""
    for side in range(2):
        for seat in range(bench.marks.shape[1]):
            unit = bench.units[side, seat, 0]
            leverage = 1.0 if unit == NOBODY else roster.leverage[unit]
            bench.pull[side, seat] = 1e15 * (math.log(-math.log(uniform(dice))) - 1.5 * math.log(leverage))


@kernel(allocates=False)
def _replay(roster: Roster, tally: Tally, bench: Bench, step: int) -> None:
    """Makes a step, or undoes it."""
    for slot in range(4):
        unit = bench.moves[step, slot]
        if unit != NOBODY:
            move(roster, tally, unit, bench.arms[0] + bench.arms[1] - tally.arm[unit])


@kernel(allocates=False)
def _value(roster: Roster, tally: Tally, arm: int, low: float, tolerance: float, root: Floats) -> float:
    weight = roster.weights[arm]
    return smallest(tally.information[arm], roster.metric, low * weight, tolerance, root) / weight


@kernel(allocates=False)
def settle(roster: Roster, tally: Tally, bench: Bench, aim: Aim, made: int, to_beat: float, tolerance: float, scratch: Floats) -> int:
    """Goes to the step with the most merit for the two arms, or back to the start if none has more than `to_beat`."""
    a, b, terms = bench.arms[0], bench.arms[1], len(roster.metric)
    root, means, best = scratch[0], scratch[2:], NOBODY
    for side in range(2):
        for x in range(terms):
            for y in range(terms):
                means[side, x, y] = 0
    # Backward, as the last steps tend to be best: most of the rest then fail one Cholesky factorisation.
    for step in range(made - 1, -1, -1):
        factor = discount(tally, aim.evenness)
        needed = worth(to_beat / factor, aim.floor, 1 / STEEPNESS)
        is_record = True
        for side in range(2):
            matrix, weight = tally.information[bench.arms[side]], roster.weights[bench.arms[side]]
            is_record = is_record and exceeds(matrix, roster.metric, needed * weight, root)
            share = 1 / (made * weight)
            for x in range(terms):
                for y in range(terms):
                    means[side, x, y] += share * matrix[x, y]
        if is_record:
            for arm in bench.arms:
                tally.values[arm] = _value(roster, tally, arm, needed, tolerance, root)
            value = min(tally.values[a], tally.values[b]) + tolerance
            best, to_beat = step, factor * worth(value, aim.floor, STEEPNESS)
        _replay(roster, tally, bench, step)
    # A singular arm gives no merit to go by, so there the guide is trusted.
    kept = made if to_beat <= 0 else best + 1
    for step in range(kept):
        _replay(roster, tally, bench, step)
    return kept


@kernel(allocates=False)
def run_bouts(
    roster: Roster,
    tally: Tally,
    best: Tally,
    window: Ints,
    aim: Aim,
    bench: Bench,
    quadratic: Quadratic,
    determinant: Determinant,
    scratch: Floats,
    solved: Floats,
    dice: Dice,
) -> None:
    """Moves `tally` on, and brings `best` to the best point met. The two must differ only within the window."""
    arms, width, record, tune = len(roster.weights), bench.marks.shape[1], merit(best, aim), aim.tune
    for bout in range(aim.bouts):
        weakest = lowest(tally)
        value, peak = tally.values[weakest], max(tally.values[weakest], best.values[lowest(best)])
        gap = max(aim.ceiling - peak, 1e-7 * aim.ceiling)
        tolerance = 1e-3 * min(gap, max(peak, 1e-9 * gap))
        a = weakest if uniform(dice) < tune[2] else below(dice, arms)
        b = (a + 1 + below(dice, arms - 1)) % arms
        bench.arms[0], bench.arms[1] = a, b
        take_seats(roster, tally, window, bench, dice)

        by_determinant, kicks = uniform(dice) < aim.determinant_share, int(bout == 0 and uniform(dice) < aim.kick_share)
        count = add_means(roster, tally, bench, quadratic, aim.pull * tune[3] ** (2 * uniform(dice) - 1))
        if not by_determinant:
            reach = max(roster.even - peak, 1e-7 * roster.even)
            for x in range(len(roster.metric)):
                room = roster.even - roster.metric[x] * (roster.even - tune[4] * reach)
                quadratic.scales[x] = math.sqrt(tune[4] / room)
            count = add_moments(roster, tally, bench, quadratic, count)
        count = measure_all(bench, quadratic, count)

        made, longest_tenure = 0, int(tune[5] + min(width, len(window) // arms) / tune[6])
        for step in range(aim.steps):
            guided = by_determinant and step >= kicks
            if guided and step == kicks:
                level = min(tally.values[a], tally.values[b])
                if kicks:
                    level = min(_value(roster, tally, a, 0.0, gap / 99, scratch[0]), _value(roster, tally, b, 0.0, gap / 99, scratch[0]))
                level -= (gap + peak - min(value, level)) * tune[7] * (tune[8] / tune[7]) ** uniform(dice)
                regular = True
                for side in range(2):
                    arm = bench.arms[side]
                    regular &= exceeds(tally.information[arm], roster.metric, level * roster.weights[arm], scratch[0])
                    set_basis(roster, bench, determinant, side, scratch[0], solved)
                if not regular:
                    break
            if step < kicks:
                _kick(roster, bench, dice)
            else:
                set_pulls(bench, quadratic, count)
            bar_seats(roster, tally, bench, step)
            cost, ruled = quadratic.distance, roster.groups.shape[1] > 1 or not roster.are_patients
            if guided:
                cost = bench.cost
                add_determinant_costs(determinant, quadratic.distance, cost)
            elif ruled:
                cost = bench.cost
                for i in range(width):
                    for j in range(width):
                        cost[i, j] = quadratic.distance[i, j]
            if not roster.are_patients:
                forbid_for_groups(roster, tally, bench)
            elif ruled:
                forbid_for_patients(roster, tally, bench)
            i, j = cheapest(cost, bench.pull, bench.least)
            if j == NOBODY:
                continue
            for slot in range(2):
                bench.moves[made, slot], bench.moves[made, 2 + slot] = bench.units[0, i, slot], bench.units[1, j, slot]
            _replay(roster, tally, bench, made)
            made += 1
            until = int(tune[14]) + 2 if step < kicks else step + 2 + below(dice, longest_tenure)
            change_seats(bench, i, j, until)
            for unit in bench.moves[made - 1]:
                if unit != NOBODY and tune[13]:
                    bench.resting[unit] = bench.resting[-1] + until
            exchange_features(bench, quadratic, count, i, j)
            if guided:
                exchange_rows(determinant, i, j)

        bench.resting[-1] += aim.steps
        start = min(tally.values[a], tally.values[b])
        start = max(start + aim.temperature * gap * math.log(uniform(dice)) - tune[10] * (start - value), 0.0)
        kept = settle(roster, tally, bench, aim, made, worth(start, aim.floor, STEEPNESS) * discount(tally, aim.evenness), tolerance, scratch)
        for side in range(2 if made and not by_determinant else 0):
            level = peak + tune[9] * (aim.ceiling - peak) + tune[11] * (roster.even - peak)
            move_target(roster, quadratic, bench.arms[side], scratch[2 + side], level, scratch, tune)
        if merit(tally, aim) > record or record == 0:
            record = merit(tally, aim)
            for unit in window:
                if best.arm[unit] != tally.arm[unit]:
                    move(roster, best, unit, tally.arm[unit])
            for arm in range(arms):
                best.values[arm] = tally.values[arm]
        if kept < made and uniform(dice) < tune[12]:
            for step in range(kept, made):
                _replay(roster, tally, bench, step)
            for arm in bench.arms:
                tally.values[arm] = _value(roster, tally, arm, 0.0, 10 * tolerance, scratch[0])
