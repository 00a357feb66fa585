"""Checks a stored run against itself: its figures, its pool and its stamp."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..solver.bounding.bounds import cheap_bound, even_split
from ..solver.randomisation.randomise import selected_index
from ..solver.result import Solution, status_of
from .prepare import criterion_of
from .result import Allocation
from .stamp import fingerprint_of

# Another machine rounds differently in the last digits.
CLOSE = 1e-7
ONCE_TAKEN_FOR_ZERO = 1e-8  # an efficiency
FIGURE_NAMES = {"max_smd": "largest standardised difference"}


def run_problems(allocation: Allocation, stored: Mapping[str, float], table_sha256: str) -> Iterator[str]:
    """`stored` holds figures under the names that an Allocation gives them."""
    prepared = allocation.prepared
    solution = allocation.solution
    stamp = allocation.stamp
    assert isinstance(solution, Solution), "only a search or a randomisation is stored as a run"
    has_bound = criterion_of(prepared).has_bound
    figures = [(FIGURE_NAMES.get(key, key), value, getattr(allocation, key), 1e-9) for key, value in stored.items()]
    if has_bound:
        figures.insert(0, ("objective", solution.objective, _objective(allocation), 0.0))
    else:
        figures.insert(0, ("balance score", solution.objective, allocation.balance_score, 1e-9))
    for name, value, found, floor in figures:
        if not (math.isnan(found) or math.isclose(value, found, rel_tol=CLOSE, abs_tol=floor)):
            yield f"The {name} is stored as {value:.9g}, but is recomputed as {found:.9g}."
    if has_bound:
        yield from _bound_problems(allocation)
    if solution.seed != allocation.settings.seed:
        yield "The seed of the search is not the seed in the settings."
    if stamp and stamp.fingerprint != fingerprint_of(
        table_sha256, prepared.design.arms, solution.arm_of, solution.seed, stamp.time
    ):
        yield "The fingerprint of the final randomisation does not follow from its table, arms, seed and time."
    yield from _pool_problems(allocation, solution)


def _objective(allocation: Allocation) -> float:
    """Recomputed; but the stored one where an extreme value left release 0.1.0 with fewer digits than now."""
    problem = allocation.prepared.problem
    solution = allocation.solution
    objective = problem.objective(solution.arm_of)
    rounded_to_zero = solution.objective == 0 and allocation.efficiency < ONCE_TAKEN_FOR_ZERO
    within_rounding = abs(solution.objective - objective) <= objective * problem.doubt(solution.arm_of)
    return solution.objective if rounded_to_zero or within_rounding else objective


def _bound_problems(allocation: Allocation) -> Iterator[str]:
    problem = allocation.prepared.problem
    solution = allocation.solution
    settings = allocation.settings
    objective = _objective(allocation)
    bound = solution.bound
    if solution.status is not (status := status_of(solution.objective, bound, settings.gap)):
        yield f"The status is stored as {solution.status}, but the figures make it {status}."
    ceiling = (even_split if settings.method == "paper" else cheap_bound)(problem).value * problem.space.unit
    if bound < objective * (1 - CLOSE):
        yield f"The bound {bound:.9g} is below the objective {objective:.9g}."
    elif bound > max(ceiling, objective) * (1 + CLOSE):
        yield f"The bound {bound:.9g} is above {ceiling:.9g}, which every run proves at its start."
    if not solution.objective * (1 - CLOSE) <= solution.best_objective <= bound * (1 + CLOSE):
        yield "The best objective seen does not lie between the objective and the bound."


def _pool_problems(allocation: Allocation, solution: Solution) -> Iterator[str]:
    pool = allocation.pool
    size = 0 if pool is None else len(pool)
    if size != solution.spent.pool_members or size > (allocation.settings.pool or 0):
        yield "The candidate set does not have the number of allocations that the run made."
    if pool is None:
        return
    if not np.array_equal(pool.members[pool.drawn], solution.arm_of):
        yield "The allocation is not the one that was selected from the candidate set."
    if pool.drawn != selected_index(solution.seed, size):
        yield "The seed selects a different candidate allocation."
    if pool.source.kind != "independent" and len({member.tobytes() for member in pool.members}) < size:
        yield "The candidate set holds an allocation twice."
    if (breach := pool.first_breach()) is not None:
        yield f"Candidate allocation {breach + 1} breaks a rule."
        return
    if pool.objectives.max() > solution.bound * (1 + CLOSE):
        yield "A candidate allocation is better than the bound allows."
