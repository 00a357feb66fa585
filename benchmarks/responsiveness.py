"""Time limits, Stop, help, the random comparison and the pool."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

from core.allocation.api import allocate as allocate_frame
from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.assessment.chance import compare_with_chance
from core.problem.problem import Problem
from core.solver.settings import Settings

from .cases import REFERENCE, has_corpus, markdown, normal_cohort, timed

SHAPES = ((60, 5, 3), (300, 12, 3), (400, 5, 10), (5_000, 30, 20), (100_000, 10, 4), (1_000_000, 10, 4))


def _overrun(frame: pd.DataFrame, arms: int, limit: float) -> float:
    work = partial(allocate_frame, frame, arms, list(frame), time_limit=limit, gap=0, effort=1e3)
    return timed(work)[1] - limit


def _longest_silence(frame: pd.DataFrame, arms: int, seconds: float) -> float:
    """The longest time between two looks at the Stop button, once the search is under way."""
    looks: list[float] = []

    def should_stop() -> bool:
        looks.append(time.perf_counter())
        return looks[-1] - looks[0] > seconds

    allocate_frame(frame, arms, list(frame), gap=0, effort=1e3, should_stop=should_stop)
    return float(np.diff([*looks, time.perf_counter()]).max())


def run(quick: bool) -> str:
    limits = []
    for patients, terms, arms in SHAPES[:3] if quick else SHAPES:
        frame = pd.DataFrame(normal_cohort(patients, terms)[:, 1:]).add_prefix("x")
        overruns = (f"{_overrun(frame, arms, limit):+.2f} s" for limit in (1, 3))
        limits.append(
            (f"{patients:,}", terms, arms, *overruns, f"{_longest_silence(frame, arms, 2 if quick else 6):.2f} s")
        )

    show_help = partial(subprocess.run, [sys.executable, "-m", "core.cli", "--help"], capture_output=True, check=True)
    problem = Problem.of(normal_cohort(2000, 10), 4)
    comparing = timed(compare_with_chance, problem, np.arange(2000) % 4, np.random.default_rng(), 1000)[1]
    rows = [
        ("`evenarms --help`", f"{timed(show_help)[1]:.2f} s"),
        ("1,000 random designs, n=2,000, p=10, K=4", f"{comparing:.2f} s"),
    ]
    if has_corpus():
        size, case = 20 if quick else 200, REFERENCE[0]
        result = run_design(prepare(case.table(), case.design()), Settings(pool=size))
        assert result.pool is not None
        rows.append(
            (
                f"A pool of {size} for heart5",
                f"{result.seconds:.0f} s, median efficiency {np.median(result.pool.efficiencies):.1%}",
            )
        )
    header = ("n", "p", "K", "past a 1 s limit", "past a 3 s limit", "longest wait for Stop")
    return f"{markdown(header, limits)}\n\n{markdown(('job', 'time'), rows)}"
