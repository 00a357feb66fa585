"""Time limits, Stop, help, and the random comparison."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

from core.allocation.api import allocate as allocate_frame
from core.assessment.chance import compare_with_chance
from core.problem.problem import Problem

from .cases import markdown, normal_cohort, timed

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
    header = ("n", "p", "K", "past a 1 s limit", "past a 3 s limit", "longest wait for Stop")
    return f"{markdown(header, limits)}\n\n{markdown(('job', 'time'), rows)}"
