"""Which algorithm made an allocation. That is not always the one that the setting `method` names."""

from collections.abc import Iterator
from math import isclose

from ..assessment.scale import PrecisionScale
from ..errors import Notice
from ..solver.result import Solution
from ..solver.settings import Settings
from .pool import Pool
from .prepare import Prepared, criterion_of

PAPER = "the paper's branch-and-bound"


def algorithm_of(prepared: Prepared, settings: Settings, solution: Solution, pool: Pool | None) -> str:
    if pool:
        source = "ranking every allocation" if pool.source.kind == "listed" else "local search"
        return f"random selection from candidates found by {source}"
    if not criterion_of(prepared).has_bound:
        return "local search, or ranking every allocation where they are few"
    if prepared.limits and solution.history and not isclose(solution.objective, solution.history[-1].objective):
        return "a search within the limits on the means"
    return PAPER if settings.method == "paper" else "tabu search with bounds"


def algorithm_notices(prepared: Prepared, settings: Settings, solution: object, pool: Pool | None) -> Iterator[Notice]:
    """So that the paper's method is not credited with an allocation that it did not make."""
    if settings.method != "paper" or not isinstance(solution, Solution):
        return
    if (algorithm := algorithm_of(prepared, settings, solution, pool)) == PAPER:
        return
    text = f"The paper's method did not make this allocation. It was made by {algorithm}."
    if solution.history:
        reached = solution.history[-1].objective
        scale = PrecisionScale.of(prepared.problem)
        own = f"an efficiency of {reached / scale.even_split:.1%}" if scale.is_efficiency else f"λ = {reached:.6g}"
        text += f" The paper's method supplied the bound, and its own best allocation had {own}."
        text += " To get that allocation, run it without a candidate set." if pool else ""
    yield Notice(text, "warning")
