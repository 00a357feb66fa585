"""The paper's 18 settings, with raw covariates, against the paper's own method and rerandomisation."""

from importlib import import_module
from itertools import product

import numpy as np

from core.arrays import Floats
from core.problem.problem import Problem
from core.solver.result import Solution, relative_gap
from core.solver.settings import Settings
from core.solver.solve import solve

from .cases import markdown, normal_cohort, timed
from .peers import rerandomisation


def _solve(z: Floats, arms: int, settings: Settings) -> Solution:
    return solve(Problem.of(z, arms), settings)


def run(quick: bool) -> str:
    import_module("cvxpy")  # so that loading it counts against nobody
    cohorts, limit = (2, 1) if quick else (15, 10)
    rows, speedups, timeouts = [], [], 0
    for patients, terms, arms in product((120, 240, 360), (3, 5), (2, 3, 4)):
        matrices = [normal_cohort(patients, terms) for _ in range(cohorts)]
        gaps = [_solve(z, arms, Settings(time_limit=1)).gap for z in matrices]
        times = [timed(_solve, z, arms, Settings(gap=1e-3, time_limit=limit))[1] for z in matrices]
        paper, paper_time = timed(
            _solve, matrices[0], arms, Settings(gap=1e-3, effort=1e3, time_limit=limit, method="paper")
        )
        timeouts += paper.gap > 1e-3
        speedups.append((limit if paper.gap > 1e-3 else paper_time) / times[0])
        problem = Problem.of(matrices[0], arms)
        lucky = relative_gap(problem.objective(rerandomisation(problem, 0.1 if quick else 1)), paper.bound)
        ours = f"{np.median(gaps):.4%}", f"{max(gaps):.4%}", f"{1000 * np.median(times):.0f} ms"
        rows.append((patients, terms, arms, *ours, f"{paper.gap:.2%} at {paper_time:.1f} s", f"{lucky:.3%}"))
    header = ("n", "p", "K", "median gap", "worst gap", "to 0.1%", "paper's method", "rerandomisation")
    return (
        f"{markdown(header, rows)}\n\n{cohorts} cohorts a setting; peers on the first. Time to a 0.1% gap is "
        f"{np.exp(np.log(speedups).mean()):,.0f} times shorter than the paper's method's (geometric mean), which ran "
        f"into its {limit} s limit in {timeouts} of 18 settings."
    )
