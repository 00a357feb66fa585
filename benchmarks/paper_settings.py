"""The paper's 18 settings, with raw covariates: whole calls to `allocate`, by the default method and the paper's."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from core import allocate
from core.allocation.warm_up import warm_up
from core.arrays import Floats
from core.problem.problem import Problem
from core.solver.result import relative_gap

from .cases import markdown, normal_cohort, span, timed, with_details
from .peers import rerandomisation

SETTINGS = tuple(product((120, 240, 360), (3, 5), (2, 3, 4)))
GAP = 1e-3
PAPER: dict[str, Any] = {"method": "paper", "effort": 1e3}


def _call(z: Floats, arms: int, **options: Any) -> tuple[float, float]:
    """The seconds and the gap. Without slack, the allocation returned is the one that reached the gap."""
    frame = pd.DataFrame(z[:, 1:]).add_prefix("x")
    result, seconds = timed(partial(allocate, frame, arms, list(frame), scaling="raw", slack=0, **options))
    return seconds, result.gap


def _seconds_to_gap(z: Floats, arms: int, limit: float, **options: Any) -> float:
    """A run that has not reached the gap counts as the time limit."""
    seconds, gap = _call(z, arms, gap=GAP, time_limit=limit, **options)
    return seconds if gap <= GAP else limit


def _rerandomisation_gap(z: Floats, arms: int, seconds: float) -> float:
    problem = Problem.of(z, arms)
    return relative_gap(problem.value(rerandomisation(problem, seconds)), len(z) / arms)


def _figures(patients: int, terms: int, arms: int, quick: bool) -> tuple[float, ...]:
    each, limit = (2, 2) if quick else (7, 10)
    cohorts = [normal_cohort(patients, terms) for _ in range(each)]
    return (
        float(np.median([_seconds_to_gap(z, arms, limit) for z in cohorts])),
        _seconds_to_gap(cohorts[0], arms, limit, **PAPER),
        max(_call(z, arms, time_limit=1)[1] for z in cohorts),
        _rerandomisation_gap(cohorts[0], arms, 0.1 if quick else 0.5),
    )


def run(quick: bool) -> str:
    warm_up()
    for options in ({}, PAPER):  # loads the solvers, untimed
        _call(normal_cohort(120, 3), 2, time_limit=1, **options)
    settings = SETTINGS[:2] if quick else SETTINGS
    figures = np.array([_figures(*setting, quick) for setting in settings])
    ours, paper, gaps, rerandomised = figures.T
    rows = [
        (*setting, f"{1000 * own:.0f} ms", f"{other:.2f} s", f"{gap:.4%}", f"{peer:.3%}")
        for setting, (own, other, gap, peer) in zip(settings, figures, strict=True)
    ]
    header = ("n", "p", "K", "default, to 0.1%", "paper's method", "worst gap after 1 s", "rerandomisation's gap")
    return with_details(
        f"A whole call to `allocate` reaches a 0.1% gap in {span(1000 * ours, '.0f')} ms, "
        f"**{np.exp(np.log(paper / ours).mean()):,.0f} times** sooner than with the paper's method. Within 1 s the "
        f"gap is at most {gaps.max():.3%}; rerandomisation leaves {span(rerandomised, '.2%')}.",
        markdown(header, rows),
    )
