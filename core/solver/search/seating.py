"""Who may be exchanged between two arms, and what an exchange does to the sums."""

import numpy as np

from ...arrays import Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, uniform
from .layout import AT_ONCE, FORBIDDEN, FREE, NOBODY, Bench, Roster, Singles, Tally

# An exchange with an empty seat moves a unit, and so changes the arm sizes.
EMPTY_SEATS = 2


@kernel(allocates=False, reorder=True)
def move(roster: Roster, tally: Tally, unit: int, taker: int) -> None:
    """Keeps every sum up to date, but not the arms' λ."""
    giver, tally.arm[unit] = tally.arm[unit], taker
    for slot in range(roster.groups.shape[1]):
        tally.held[roster.groups[unit, slot], giver] -= roster.loads[unit, slot]
        tally.held[roster.groups[unit, slot], taker] += roster.loads[unit, slot]
    for column in range(roster.columns.shape[1]):
        tally.sums[giver, column] -= roster.columns[unit, column]
        tally.sums[taker, column] += roster.columns[unit, column]
    loses, gains = tally.information[giver], tally.information[taker]
    for index in range(roster.starts[unit], roster.starts[unit + 1]):
        row = roster.rows[index]
        for x in range(len(row)):
            for y in range(len(row)):
                loses[x, y] -= row[x] * row[y]
                gains[x, y] += row[x] * row[y]


@kernel(allocates=False)
def take_seats(roster: Roster, tally: Tally, window: Ints, bench: Bench, generator: GeneratorState) -> None:
    """Fills the bench from the window. Groups differ in size, so in some bouts some of them sit in twos."""
    width = bench.marks.shape[1]
    for side in range(2):
        for seat in range(width):
            bench.units[side, seat, 0] = bench.units[side, seat, 1] = NOBODY
            bench.marks[side, seat] = bench.barred_until[side, seat] = 0
    pairing = 0.0 if roster.are_patients else max(uniform(generator) - 0.3, 0.0)
    offset, ours, theirs = below(generator, len(window)), 0, 0
    for place in range(len(window)):
        if roster.clustered:
            unit = window[(offset + place) % len(window)]
        else:
            other = place + below(generator, len(window) - place)
            unit = window[other]
            window[other], window[place] = window[place], unit
        arm = tally.arm[unit]
        side = int(arm == bench.arms[1])
        seat = theirs if side else ours
        if arm != bench.arms[side] or seat == width - EMPTY_SEATS or not roster.allowed[unit, bench.arms[1 - side]]:
            continue
        if pairing > 0 and seat > 0 and bench.units[side, seat - 1, 1] == NOBODY and uniform(generator) < pairing:
            bench.units[side, seat - 1, 1] = unit
            bench.marks[side, seat - 1] += roster.marks[unit]
            continue
        bench.units[side, seat, 0], bench.marks[side, seat] = unit, roster.marks[unit]
        bench.barred_until[side, seat] = bench.resting[unit] - bench.resting[-1]
        ours, theirs = ours + 1 - side, theirs + side
        if ours + theirs == 2 * (width - EMPTY_SEATS):
            break


@kernel(allocates=False)
def forbid_for_patients(roster: Roster, tally: Tally, bench: Bench) -> None:
    """An exchange within a group is always fine. Between groups, both patients must be free to move."""
    width, spare = bench.marks.shape[1], len(roster.low) - 1
    for rule in range(1, roster.groups.shape[1]):
        any_stuck = False
        for side in range(2):
            giver, taker = bench.arms[side], bench.arms[1 - side]
            for seat in range(width):
                unit = bench.units[side, seat, 0]
                group = spare if unit == NOBODY else roster.groups[unit, rule]
                stuck = tally.held[group, giver] <= roster.low[group, giver]
                stuck |= tally.held[group, taker] >= roster.high[group, taker]
                bench.groups[side, seat], bench.stuck[side, seat] = group, stuck
                any_stuck |= stuck
        groups, stucks = bench.groups[1], bench.stuck[1]
        for i in range(width if any_stuck else 0):
            costs, own_group, own_stuck = bench.cost[i], bench.groups[0, i], bench.stuck[0, i] != 0
            for j in range(width):
                costs[j] += FORBIDDEN if (groups[j] != own_group) & (own_stuck | (stucks[j] != 0)) else FREE


@kernel(allocates=False)
def forbid_for_groups(roster: Roster, tally: Tally, bench: Bench) -> None:
    """Checks each exchange in full, after a quick look at the arm sizes."""
    width, a, b = bench.marks.shape[1], bench.arms[0], bench.arms[1]
    held, low, high, sizes = tally.held, roster.low, roster.high, bench.groups
    for side in range(2):
        for seat in range(width):
            sizes[side, seat] = 0
            for unit in bench.units[side, seat]:
                sizes[side, seat] += 0 if unit == NOBODY else roster.loads[unit, 0]
    least = max(low[0, a] - held[0, a], held[0, b] - high[0, b])
    most = min(high[0, a] - held[0, a], held[0, b] - low[0, b])
    for i in range(width):
        for j in range(width):
            fits = least <= sizes[1, j] - sizes[0, i] <= most and bench.cost[i, j] < FORBIDDEN
            # The first pass adds up the changes, and the second checks and clears them.
            for turn in range(8 if fits and roster.groups.shape[1] > 1 else 0):
                side = turn % 2
                unit = bench.units[side, j if side else i, turn // 2 % 2]
                for slot in range(1, 0 if unit == NOBODY else roster.groups.shape[1]):
                    group = roster.groups[unit, slot]
                    if turn < 4:
                        bench.net[group] += (2 * side - 1) * roster.loads[unit, slot]
                    else:
                        gain, bench.net[group] = bench.net[group], 0
                        fits &= low[group, a] <= held[group, a] + gain <= high[group, a]
                        fits &= low[group, b] <= held[group, b] - gain <= high[group, b]
            if not fits:
                bench.cost[i, j] = FORBIDDEN


@kernel(allocates=False)
def bar_seats(roster: Roster, tally: Tally, bench: Bench, step: int) -> None:
    """Bars the seats that are tabu, and the empty ones of an arm that may not grow."""
    for side in range(2):
        giver, taker = bench.arms[1 - side], bench.arms[side]
        full = tally.held[0, taker] >= roster.high[0, taker] or tally.held[0, giver] <= roster.low[0, giver]
        for seat in range(bench.marks.shape[1]):
            barred = (bench.barred_until[side, seat] > step) | (full & (bench.units[side, seat, 0] == NOBODY))
            bench.pull[side, seat] += FORBIDDEN if barred else FREE


@kernel(allocates=False)
def _less(one: float, other: float) -> float:
    return one if one < other else other


@kernel(allocates=False)
def cheapest(cost: Singles, pull: Singles, least: Singles) -> tuple[int, int]:
    """The seats i and j with the least cost[i, j] + pull[0, i] + pull[1, j]. NOBODY if all are forbidden."""
    width = len(least)
    for j in range(width):
        least[j] = FORBIDDEN
    for i in range(0, width, AT_ONCE):
        p, q, r, s = cost[i], cost[i + 1], cost[i + 2], cost[i + 3]
        w, x, y, z = pull[0, i], pull[0, i + 1], pull[0, i + 2], pull[0, i + 3]
        for j in range(width):
            # Choosing first and storing always spares the processor a slow masked store.
            least[j] = np.fmin(least[j], _less(_less(p[j] + w, q[j] + x), _less(r[j] + y, s[j] + z)))
    best, best_i, best_j = FORBIDDEN, NOBODY, NOBODY
    for j in range(width):
        if least[j] + pull[1, j] < best:
            best, best_j = least[j] + pull[1, j], j
    best = FORBIDDEN
    for i in range(width if best_j != NOBODY else 0):
        if cost[i, best_j] + pull[0, i] < best:
            best, best_i = cost[i, best_j] + pull[0, i], i
    return best_i, best_j


@kernel(allocates=False)
def change_seats(bench: Bench, i: int, j: int, step: int, until: int) -> None:
    """Notes the step. Bars the two from going back, and their twins too, who would undo the exchange."""
    for slot in range(2):
        goes, comes = bench.units[0, i, slot], bench.units[1, j, slot]
        bench.units[0, i, slot], bench.units[1, j, slot] = comes, goes
        bench.moves[step, slot], bench.moves[step, 2 + slot] = goes, comes
    for unit in bench.moves[step]:
        if unit != NOBODY:
            bench.resting[unit] = bench.resting[-1] + until
    bench.marks[0, i], bench.marks[1, j] = bench.marks[1, j], bench.marks[0, i]
    for side in range(2):
        mark = bench.marks[side, j if side else i]
        for seat in range(bench.marks.shape[1]):
            bench.barred_until[side, seat] = max(
                bench.barred_until[side, seat], until * (bench.marks[side, seat] == mark)
            )
