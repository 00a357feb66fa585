"""How tight the bound gets, and how large a cohort can be solved to proven optimality."""

from collections.abc import Iterator

from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.problem.problem import Problem
from core.solver.settings import Settings
from core.solver.solve import solve

from .cases import NO_CORPUS, POLYPS, REFERENCE, has_corpus, markdown, normal_cohort, with_details

COHORT_SIZES = {2: (40, 44, 48, 52), 3: (27, 30, 33, 36)}


def _real_cases(limit: float) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for case in (*REFERENCE, POLYPS):
        result = run_design(
            prepare(case.table(), case.design()), Settings(slack=0, gap=0 if case is POLYPS else 1e-4, time_limit=limit)
        )
        bound = f"{result.bound * case.arms / result.prepared.cohort.rows:.2%}"
        gap = "optimal" if result.status == "optimal" else f"{result.gap:.3%}"
        rows.append(
            (case.name, f"{result.efficiency:.2%}", bound, gap, result.solution.bound_source, f"{result.seconds:.1f} s")
        )
    return rows


def _increasing_sizes(arms: int, limit: float) -> Iterator[tuple[object, ...]]:
    """Increases the cohort size until optimality is not proved."""
    for patients in COHORT_SIZES[arms]:
        solution = solve(Problem.of(normal_cohort(patients, 3), arms), Settings(gap=0, time_limit=limit))
        proved = solution.status == "optimal"
        yield arms, patients, "optimal" if proved else f"gap {solution.gap:.1e}", f"{solution.seconds:.1f} s"
        if not proved:
            return


def run(quick: bool) -> str:
    limit = 3 if quick else 60
    sizes = [row for arms in COHORT_SIZES for row in _increasing_sizes(arms, limit)]
    largest = {arms: patients for arms, patients, status, _ in sizes if status == "optimal"}
    proved = " and ".join(f"{patients} patients in {arms} arms" for arms, patients in largest.items())
    real = _real_cases(limit) if has_corpus() else []
    gaps = ", ".join(f"{row[0]} {row[3]}" for row in real)
    return with_details(
        (f"Gaps: {gaps}." if real else NO_CORPUS) + f" Simulated cohorts are proved optimal up to {proved or 'none'}.",
        markdown(("case", "efficiency", "bound", "gap", "bound from", "time"), real),
        markdown(("K", "n", "proved", "time"), sizes),
    )
