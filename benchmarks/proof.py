"""How tight the proved bound gets, and how large a cohort can be proved optimal."""

from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.problem.problem import Problem
from core.solver.settings import Settings
from core.solver.solve import solve

from .cases import NO_CORPUS, POLYPS, REFERENCE, has_corpus, markdown, normal_cohort


def _real_cases(limit: float) -> str:
    rows = []
    for case in (*REFERENCE, POLYPS):
        result = run_design(
            prepare(case.table(), case.design()), Settings(slack=0, gap=0 if case is POLYPS else 1e-4, time_limit=limit)
        )
        bound = f"{result.bound * case.arms / result.prepared.cohort.rows:.2%}"
        gap = "optimal" if result.status == "optimal" else f"{result.gap:.3%}"
        rows.append(
            (case.name, f"{result.efficiency:.2%}", bound, gap, result.solution.bound_source, f"{result.seconds:.1f} s")
        )
    return markdown(("case", "efficiency", "bound", "gap", "bound from", "time"), rows)


def _ladder(arms: int, sizes: tuple[int, ...], limit: float, cohorts: int) -> list[tuple[object, ...]]:
    """Climbs until a cohort is not proved."""
    rows: list[tuple[object, ...]] = []
    for patients in sizes:
        times = []
        for _ in range(cohorts):
            solution = solve(
                Problem.of(normal_cohort(patients, 3), arms), Settings(gap=0, effort=limit / 5, time_limit=limit)
            )
            if solution.status != "optimal":
                return [*rows, (patients, arms, f"not proved: gap {solution.gap:.1e} after {solution.seconds:.0f} s")]
            times.append(solution.seconds)
        rows.append((patients, arms, f"{max(times):.2f} s"))
    return rows


def run(quick: bool) -> str:
    limit, cohorts = (4, 1) if quick else (60, 2)
    ladder = _ladder(2, (24, *range(30, 60, 2)), limit, cohorts) + _ladder(3, (18, *range(24, 60, 3)), limit, cohorts)
    real = _real_cases(limit) if has_corpus() else NO_CORPUS
    return f"Limit {limit} s.\n\n{real}\n\n{markdown(('n', 'K', f'proved optimal, slowest of {cohorts}'), ladder)}"
