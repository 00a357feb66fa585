"""The exchange neighbourhood: which units two arms may exchange, which exchanges are tabu, and how one is applied."""

import math

import numpy as np

from ...arrays import Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, uniform
from .structures import ALLOWED, EMPTY, FORBIDDEN, UNROLL, CandidateList, Floats32, ProblemData, SearchState

# An exchange with an empty slot moves a single unit, and so changes the arm sizes.
EMPTY_SLOTS = 2


@kernel(allocates=False, reorder=True)
def move(data: ProblemData, state: SearchState, unit: int, destination: int) -> None:
    """Moves a unit to another arm. Updates every sum, but not the arms' λ."""
    source = state.arm[unit]
    state.arm[unit] = destination
    for entry in range(data.groups.shape[1]):
        state.held[data.groups[unit, entry], source] -= data.loads[unit, entry]
        state.held[data.groups[unit, entry], destination] += data.loads[unit, entry]
    for column in range(data.covariate_sums.shape[1]):
        state.sums[source, column] -= data.covariate_sums[unit, column]
        state.sums[destination, column] += data.covariate_sums[unit, column]
    features, lost, gained = data.penalty[unit], state.penalty_totals[source], state.penalty_totals[destination]
    source_scale = 1 / math.sqrt(data.weights[source])
    destination_scale = 1 / math.sqrt(data.weights[destination])
    for feature in range(len(features)):
        lost[feature] -= source_scale * features[feature]
        gained[feature] += destination_scale * features[feature]
    source_matrix, destination_matrix = state.information[source], state.information[destination]
    for index in range(data.starts[unit], data.starts[unit + 1]):
        row = data.rows[index]
        for x in range(len(row)):
            for y in range(len(row)):
                source_matrix[x, y] -= row[x] * row[y]
                destination_matrix[x, y] += row[x] * row[y]


@kernel(allocates=False)
def fill_candidate_list(
    data: ProblemData, state: SearchState, working_set: Ints, candidates: CandidateList, generator: GeneratorState
) -> None:
    """Samples candidates from the working set. Groups differ in size, so some phases pair them up in one slot."""
    width = candidates.hashes.shape[1]
    for side in range(2):
        for slot in range(width):
            candidates.units[side, slot, 0] = candidates.units[side, slot, 1] = EMPTY
            candidates.hashes[side, slot] = candidates.tabu_until[side, slot] = 0
    pairing = 0.0 if data.are_patients else max(uniform(generator) - 0.3, 0.0)
    offset = below(generator, len(working_set))
    filled_a = 0
    filled_b = 0
    for position in range(len(working_set)):
        if data.stratified:
            unit = working_set[(offset + position) % len(working_set)]
        else:
            other = position + below(generator, len(working_set) - position)
            unit = working_set[other]
            working_set[other] = working_set[position]
            working_set[position] = unit
        arm = state.arm[unit]
        side = int(arm == candidates.arms[1])
        slot = filled_b if side else filled_a
        if (
            arm != candidates.arms[side]
            or slot == width - EMPTY_SLOTS
            or not data.allowed[unit, candidates.arms[1 - side]]
        ):
            continue
        if pairing > 0 and slot > 0 and candidates.units[side, slot - 1, 1] == EMPTY and uniform(generator) < pairing:
            candidates.units[side, slot - 1, 1] = unit
            candidates.hashes[side, slot - 1] += data.hashes[unit]
            continue
        candidates.units[side, slot, 0] = unit
        candidates.hashes[side, slot] = data.hashes[unit]
        candidates.tabu_until[side, slot] = candidates.unit_tabu_until[unit] - candidates.unit_tabu_until[-1]
        filled_a = filled_a + 1 - side
        filled_b = filled_b + side
        if filled_a + filled_b == 2 * (width - EMPTY_SLOTS):
            break


@kernel(allocates=False)
def forbid_for_patients(data: ProblemData, state: SearchState, candidates: CandidateList) -> None:
    """Forbids exchanges that break a constraint. Between two of its groups, both patients must be free to move."""
    width = candidates.hashes.shape[1]
    unconstrained = len(data.low) - 1
    for rule in range(1, data.groups.shape[1]):
        any_at_limit = False
        for side in range(2):
            source = candidates.arms[side]
            destination = candidates.arms[1 - side]
            for slot in range(width):
                unit = candidates.units[side, slot, 0]
                group = unconstrained if unit == EMPTY else data.groups[unit, rule]
                at_limit = state.held[group, source] <= data.low[group, source]
                at_limit |= state.held[group, destination] >= data.high[group, destination]
                candidates.groups[side, slot] = group
                candidates.at_limit[side, slot] = at_limit
                any_at_limit |= at_limit
        groups, at_limits = candidates.groups[1], candidates.at_limit[1]
        for i in range(width if any_at_limit else 0):
            costs = candidates.cost[i]
            own_group = candidates.groups[0, i]
            own_at_limit = candidates.at_limit[0, i] != 0
            for j in range(width):
                costs[j] += FORBIDDEN if (groups[j] != own_group) & (own_at_limit | (at_limits[j] != 0)) else ALLOWED


@kernel(allocates=False)
def forbid_for_groups(data: ProblemData, state: SearchState, candidates: CandidateList) -> None:
    """The same for units of several patients: checks the arm sizes first, then every constraint."""
    width = candidates.hashes.shape[1]
    a = candidates.arms[0]
    b = candidates.arms[1]
    held = state.held
    low = data.low
    high = data.high
    sizes = candidates.groups
    for side in range(2):
        for slot in range(width):
            sizes[side, slot] = 0
            for unit in candidates.units[side, slot]:
                sizes[side, slot] += 0 if unit == EMPTY else data.loads[unit, 0]
    minimum = max(low[0, a] - held[0, a], held[0, b] - high[0, b])
    maximum = min(high[0, a] - held[0, a], held[0, b] - low[0, b])
    for i in range(width):
        for j in range(width):
            fits = minimum <= sizes[1, j] - sizes[0, i] <= maximum and candidates.cost[i, j] < FORBIDDEN
            # The first pass adds up the changes, and the second checks and clears them.
            for turn in range(8 if fits and data.groups.shape[1] > 1 else 0):
                side = turn % 2
                unit = candidates.units[side, j if side else i, turn // 2 % 2]
                for entry in range(1, 0 if unit == EMPTY else data.groups.shape[1]):
                    group = data.groups[unit, entry]
                    if turn < 4:
                        candidates.net_change[group] += (2 * side - 1) * data.loads[unit, entry]
                    else:
                        gain = candidates.net_change[group]
                        candidates.net_change[group] = 0
                        fits &= low[group, a] <= held[group, a] + gain <= high[group, a]
                        fits &= low[group, b] <= held[group, b] - gain <= high[group, b]
            if not fits:
                candidates.cost[i, j] = FORBIDDEN


@kernel(allocates=False)
def forbid_tabu_slots(data: ProblemData, state: SearchState, candidates: CandidateList, step: int) -> None:
    """Forbids the slots that are tabu, and the empty slots of an arm that may not grow."""
    for side in range(2):
        source = candidates.arms[1 - side]
        destination = candidates.arms[side]
        full = state.held[0, destination] >= data.high[0, destination] or state.held[0, source] <= data.low[0, source]
        for slot in range(candidates.hashes.shape[1]):
            is_tabu = (candidates.tabu_until[side, slot] > step) | (full & (candidates.units[side, slot, 0] == EMPTY))
            candidates.linear_cost[side, slot] += FORBIDDEN if is_tabu else ALLOWED


@kernel(allocates=False)
def _minimum(one: float, other: float) -> float:
    return one if one < other else other


@kernel(allocates=False)
def best_exchange(cost: Floats32, linear_cost: Floats32, minimum: Floats32) -> tuple[int, int]:
    """The i and j that minimise cost[i, j] + linear_cost[0, i] + linear_cost[1, j]; EMPTY if all are forbidden."""
    width = len(minimum)
    for j in range(width):
        minimum[j] = FORBIDDEN
    for i in range(0, width, UNROLL):
        p = cost[i]
        q = cost[i + 1]
        r = cost[i + 2]
        s = cost[i + 3]
        w = linear_cost[0, i]
        x = linear_cost[0, i + 1]
        y = linear_cost[0, i + 2]
        z = linear_cost[0, i + 3]
        for j in range(width):
            # Storing unconditionally avoids a slow masked store.
            minimum[j] = np.fmin(minimum[j], _minimum(_minimum(p[j] + w, q[j] + x), _minimum(r[j] + y, s[j] + z)))
    best = FORBIDDEN
    best_i = EMPTY
    best_j = EMPTY
    for j in range(width):
        if minimum[j] + linear_cost[1, j] < best:
            best = minimum[j] + linear_cost[1, j]
            best_j = j
    best = FORBIDDEN
    for i in range(width if best_j != EMPTY else 0):
        if cost[i, best_j] + linear_cost[0, i] < best:
            best = cost[i, best_j] + linear_cost[0, i]
            best_i = i
    return best_i, best_j


@kernel(allocates=False)
def record_exchange(candidates: CandidateList, i: int, j: int, step: int, until: int) -> None:
    """Records a step and makes its units tabu, along with identical units, which could otherwise undo it."""
    for entry in range(2):
        outgoing, incoming = candidates.units[0, i, entry], candidates.units[1, j, entry]
        candidates.units[0, i, entry] = incoming
        candidates.units[1, j, entry] = outgoing
        candidates.moves[step, entry] = outgoing
        candidates.moves[step, 2 + entry] = incoming
    for unit in candidates.moves[step]:
        if unit != EMPTY:
            candidates.unit_tabu_until[unit] = candidates.unit_tabu_until[-1] + until
    candidates.hashes[0, i], candidates.hashes[1, j] = candidates.hashes[1, j], candidates.hashes[0, i]
    for side in range(2):
        own_hash = candidates.hashes[side, j if side else i]
        for slot in range(candidates.hashes.shape[1]):
            candidates.tabu_until[side, slot] = max(
                candidates.tabu_until[side, slot], until * (candidates.hashes[side, slot] == own_hash)
            )
