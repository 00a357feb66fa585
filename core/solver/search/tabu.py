"""Tabu search with a candidate list (Glover 1989, "Tabu search, part I", ORSA Journal on Computing 1(3)).

A phase picks two arms, repeatedly makes the non-tabu exchange that a surrogate ranks best, then backtracks to the step
with the best true objective.
"""

import math

from ...arrays import Ints
from ...compiled import kernel
from ...problem.generator import GeneratorState, below, uniform
from .algebra import shifted_cholesky, smallest_eigenvalue
from .determinant import add_determinant_costs, exchange_rows, set_basis
from .neighbourhood import (
    best_exchange,
    fill_candidate_list,
    forbid_for_groups,
    forbid_for_patients,
    forbid_tabu_slots,
    move,
    record_exchange,
)
from .objective import SHORTFALL_EXPONENT, imbalance_factor, penalise_shortfall, penalised_objective, worst_arm
from .quadratic import (
    add_mean_features,
    add_moment_features,
    add_penalty_features,
    exchange_features,
    set_distances,
    set_linear_costs,
    set_scales,
    update_target,
)
from .structures import (
    EMPTY,
    CandidateList,
    DeterminantSurrogate,
    Objective,
    ProblemData,
    QuadraticSurrogate,
    SearchState,
    Strategy,
)

WORST_ARM_PROBABILITY = 0.65
# The determinant's shift t lies below the two arms' λ by a random multiple of the gap, in this range.
MIN_SHIFT = 0.04
MAX_SHIFT = 1.0
# The quadratic surrogate's target lies this share of the way from the best λ to that of an even split.
TARGET_FRACTION = 0.9
# The weight of the means varies at random by up to this factor.
MEAN_WEIGHT_SPREAD = 10.0
# The surrogate only approximates λ, while it has the penalty exactly. At equal weight, the penalty would prevail.
PENALTY_WEIGHT = 0.4


@kernel(allocates=False)
def _toggle_step(data: ProblemData, state: SearchState, candidates: CandidateList, step: int) -> None:
    """Applies a recorded step, or undoes it if it is already applied."""
    for unit in candidates.moves[step]:
        if unit != EMPTY:
            move(data, state, unit, candidates.arms[0] + candidates.arms[1] - state.arm[unit])


@kernel(allocates=False)
def _update_values(
    data: ProblemData, state: SearchState, candidates: CandidateList, low: float, tolerance: float
) -> float:
    """Recomputes both arms' λ, known to be at least `low`, and returns the smaller."""
    for arm in candidates.arms:
        weight = data.weights[arm]
        found = smallest_eigenvalue(state.information[arm], data.metric, low * weight, tolerance, candidates.scratch[0])
        state.values[arm] = found / weight
    return min(state.values[candidates.arms[0]], state.values[candidates.arms[1]])


@kernel(allocates=False)
def backtrack_to_best(
    data: ProblemData,
    state: SearchState,
    candidates: CandidateList,
    objective: Objective,
    steps_made: int,
    to_exceed: float,
    tolerance: float,
) -> int:
    """Returns to the step with the two arms' best objective, or to the start if none exceeds `to_exceed`.

    The result is the number of steps kept. Each arm's mean M / w over the phase is left in `scratch[2:]`.
    """
    terms = len(data.metric)
    cholesky = candidates.scratch[0]
    means = candidates.scratch[2:]
    best = EMPTY
    for side in range(2):
        for x in range(terms):
            for y in range(terms):
                means[side, x, y] = 0
    # Go backwards: the last steps tend to be best, so one failed Cholesky factorisation rejects most of the rest.
    for step in range(steps_made - 1, -1, -1):
        factor = imbalance_factor(state, objective.imbalance_penalty)
        needed = penalise_shortfall(to_exceed / factor, objective.min_value, 1 / SHORTFALL_EXPONENT)
        improves = True
        for side in range(2):
            matrix, weight = state.information[candidates.arms[side]], data.weights[candidates.arms[side]]
            improves = improves and shifted_cholesky(matrix, data.metric, needed * weight, cholesky)
            share = 1 / (steps_made * weight)
            for x in range(terms):
                for y in range(terms):
                    means[side, x, y] += share * matrix[x, y]
        if improves:
            value = _update_values(data, state, candidates, needed, tolerance) + tolerance
            best = step
            to_exceed = factor * penalise_shortfall(value, objective.min_value, SHORTFALL_EXPONENT)
        _toggle_step(data, state, candidates, step)
    # With a singular arm the objective is 0 at every step, so the surrogate's steps are all kept.
    kept = steps_made if to_exceed <= 0 else best + 1
    for step in range(kept):
        _toggle_step(data, state, candidates, step)
    if kept > best + 1:
        _update_values(data, state, candidates, 0.0, tolerance)
    return kept


@kernel(allocates=False)
def run_phases(
    data: ProblemData,
    state: SearchState,
    best: SearchState,
    working_set: Ints,
    arms: Ints,
    objective: Objective,
    strategy: Strategy,
    phases: int,
    candidates: CandidateList,
    quadratic: QuadraticSurrogate,
    determinant: DeterminantSurrogate,
    generator: GeneratorState,
) -> None:
    """Advances `state` by exchanges among `arms`, and updates `best` to the best state visited.

    The two may differ only within the working set. This is one long function because Numba compiles each level of calls
    again.
    """
    width = len(candidates.column_minima)
    best_objective = penalised_objective(best, objective, arms)
    cholesky = candidates.scratch[0]
    constrained = data.groups.shape[1] > 1
    tenures = 2 + min(width, len(working_set) // len(data.weights)) // 14
    cost = candidates.cost if strategy.by_determinant or constrained or not data.are_patients else quadratic.distance
    for _ in range(phases):
        # Choose two arms, and the objective that the phase must exceed to be accepted (the Metropolis rule).
        worst = worst_arm(state, arms)
        value = state.values[worst]
        best_value = max(state.values[worst], best.values[worst_arm(best, arms)])
        gap = max(objective.upper_bound - best_value, 1e-7 * objective.upper_bound)
        tolerance = 1e-3 * min(gap, max(best_value, 1e-9 * gap))
        a = b = worst if uniform(generator) < WORST_ARM_PROBABILITY else arms[below(generator, len(arms))]
        while b == a:
            b = arms[below(generator, len(arms))]
        candidates.arms[0] = a
        candidates.arms[1] = b
        start = min(state.values[a], state.values[b])
        to_exceed = max(start + strategy.temperature * gap * math.log(uniform(generator)), 0.0)
        to_exceed = penalise_shortfall(to_exceed, objective.min_value, SHORTFALL_EXPONENT)
        to_exceed *= imbalance_factor(state, objective.imbalance_penalty)

        # Build the candidate list and its surrogate.
        fill_candidate_list(data, state, working_set, candidates, generator)
        mean_weight = objective.mean_weight * MEAN_WEIGHT_SPREAD ** (2 * uniform(generator) - 1)
        count = add_mean_features(data, state, candidates, quadratic, mean_weight)
        steps = strategy.steps
        if strategy.by_determinant:
            threshold = start - (gap + best_value - value) * MIN_SHIFT * (MAX_SHIFT / MIN_SHIFT) ** uniform(generator)
            for side in range(2):
                arm = candidates.arms[side]
                steps *= shifted_cholesky(state.information[arm], data.metric, threshold * data.weights[arm], cholesky)
                set_basis(data, candidates, determinant, side, cholesky)
            slope = 1 / (start - threshold) + (2 * len(data.metric) - 1) / (data.even_split - threshold)
        else:
            set_scales(data, quadratic, best_value)
            count = add_moment_features(data, state, candidates, quadratic, count)
            slope = len(data.metric) / max(data.even_split - best_value, gap)
        # The surrogate changes by about slope × λ for each unit of log λ, and the penalty is weighted likewise.
        count = add_penalty_features(data, state, candidates, quadratic, count, PENALTY_WEIGHT * slope * start)
        count = set_distances(candidates, quadratic, count)
        steps_made = 0
        ratio = 1.0
        best_ratio = 0.0
        best_ratio_step = 0

        # Make the best permitted exchange at each step, even if it is a loss.
        for step in range(steps):
            set_linear_costs(candidates, quadratic, count)
            forbid_tabu_slots(data, state, candidates, step)
            if strategy.by_determinant:
                add_determinant_costs(determinant, quadratic.distance, cost)
            elif constrained or not data.are_patients:
                for i in range(width):
                    for j in range(width):
                        cost[i, j] = quadratic.distance[i, j]
            if not data.are_patients:
                forbid_for_groups(data, state, candidates)
            elif constrained:
                forbid_for_patients(data, state, candidates)
            i, j = best_exchange(cost, candidates.linear_cost, candidates.column_minima)
            if i == EMPTY:
                continue
            ratio *= max(-(cost[i, j] + candidates.linear_cost[0, i] + candidates.linear_cost[1, j]), 1e-3)
            if ratio > best_ratio:
                best_ratio = ratio
                best_ratio_step = steps_made + 1
            record_exchange(candidates, i, j, steps_made, step + 2 + below(generator, tenures))
            _toggle_step(data, state, candidates, steps_made)
            steps_made += 1
            exchange_features(candidates, quadratic, count, i, j)
            if strategy.by_determinant:
                exchange_rows(determinant, i, j)
        candidates.unit_tabu_until[-1] += strategy.steps

        # Evaluate the steps exactly, and keep those up to the best.
        kept = backtrack_to_best(data, state, candidates, objective, steps_made, to_exceed, tolerance)
        for side in range(2 if steps_made and strategy.dual_step else 0):
            level = best_value + TARGET_FRACTION * (data.even_split - best_value)
            mean = candidates.scratch[2 + side]
            update_target(data, quadratic, candidates.arms[side], mean, level, strategy.dual_step, candidates.scratch)
        # Accept ties: with many arms, a phase can improve two poor arms and leave the worst unchanged.
        reached = penalised_objective(state, objective, arms)
        if reached >= max(best_objective, 0.0):
            best_objective = reached
            for unit in working_set:
                if best.arm[unit] != state.arm[unit]:
                    move(data, best, unit, state.arm[unit])
            for arm in arms:
                best.values[arm] = state.values[arm]
        if strategy.follows_determinant and kept != best_ratio_step:
            # A step only flips its units between the two arms, so the order does not matter.
            for step in range(min(kept, best_ratio_step), max(kept, best_ratio_step)):
                _toggle_step(data, state, candidates, step)
            _update_values(data, state, candidates, 0.0, 10 * tolerance)
