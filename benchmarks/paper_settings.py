"""The paper's 18 settings, with raw covariates, compared with release 0.1.0, the paper's method and rerandomisation."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from core.arrays import Floats
from core.problem.problem import Problem
from core.solver.result import relative_gap

from .cases import markdown, normal_cohort
from .peers import rerandomisation
from .release import compile_kernels, measured, releases

SETTINGS = tuple(product((120, 240, 360), (3, 5), (2, 3, 4)))
GAP = 1e-3


def _runs(release: Path, cohorts: list[tuple[Floats, int]], **options: Any) -> tuple[Floats, Floats]:
    """Each cohort's seconds and gap. An extra, untimed first run absorbs the loading time."""
    asked = [{"z": z.tolist(), "arms": arms, "options": options} for z, arms in (cohorts[0], *cohorts)]
    runs = measured(release, asked)[1:]
    return np.array([run["seconds"] for run in runs]), np.array([run["gap"] for run in runs])


def _rerandomisation_gap(z: Floats, arms: int, seconds: float) -> float:
    problem = Problem.of(z, arms)
    return relative_gap(problem.value(rerandomisation(problem, seconds)), len(z) / arms)


def run(quick: bool) -> str:
    compile_kernels()
    settings, each, limit = (SETTINGS[:2], 2, 2) if quick else (SETTINGS, 7, 10)
    cohorts = [(normal_cohort(n, p), arms) for n, p, arms in settings for _ in range(each)]
    folders = releases()
    firsts = cohorts[::each]
    gaps = _runs(folders["now"], cohorts, time_limit=1)[1].reshape(-1, each)
    ours = {
        name: np.median(_runs(folder, cohorts, gap=GAP, time_limit=limit)[0].reshape(-1, each), axis=1)
        for name, folder in folders.items()
    }
    # The paper's method uses one core, so the two releases run side by side.
    with ThreadPoolExecutor() as pool:
        options = {"gap": GAP, "effort": 1e3, "time_limit": limit, "method": "paper"}
        papers = {name: pool.submit(_runs, folder, firsts, **options) for name, folder in folders.items()}
    paper = {name: np.where(job.result()[1] > GAP, limit, job.result()[0]) for name, job in papers.items()}
    rows = [
        (
            *setting,
            f"{np.median(gaps[row]):.4%}",
            f"{gaps[row].max():.4%}",
            " → ".join(f"{1000 * times[row]:.1f}" for times in ours.values()),
            " → ".join(f"{times[row]:.2f}" if times[row] < limit else f"over {limit}" for times in paper.values()),
            f"{_rerandomisation_gap(*firsts[row], 0.1 if quick else 0.5):.3%}",
        )
        for row, setting in enumerate(settings)
    ]
    header = ("n", "p", "K", "median gap", "worst gap", "ms to 0.1%", "paper's method, s to 0.1%", "rerandomisation")
    ratios = "\n".join(
        f"- The default method ({own}) is **{np.exp(np.log(paper[other] / ours[own]).mean()):,.0f} times** faster "
        f"than the paper's method ({other})."
        for own, other in product(ours, paper)
        if own in ("now", other)
    )
    return f"{' → '.join(folders)}:\n\n{markdown(header, rows)}\n\n{ratios}"
