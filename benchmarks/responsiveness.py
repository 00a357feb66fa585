"""Response times: time limits, Stop, help, the comparison with random designs and background jobs."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from core.allocation.api import allocate as allocate_frame
from core.allocation.warm_up import warm_up
from core.assessment.chance import compare_with_chance
from core.assessment.scale import PrecisionScale
from core.charts.run import progress_chart
from core.jobs import Job, JobQueue
from core.problem.problem import Problem
from core.solver.result import Progress
from core.solver.solve import fresh_seed

from .cases import markdown, normal_cohort, timed, with_details

SHAPES = ((60, 5, 3), (300, 12, 3), (400, 5, 10), (5_000, 30, 20), (100_000, 10, 4), (1_000_000, 10, 4))


def _overrun(frame: pd.DataFrame, arms: int, limit: float) -> float:
    work = partial(allocate_frame, frame, arms, list(frame), time_limit=limit, gap=0, effort=1e3)
    return timed(work)[1] - limit


def _stop_latency(frame: pd.DataFrame, arms: int, seconds: float) -> float:
    """The longest interval between two checks for a stop request, once the search has started."""
    checks: list[float] = []

    def should_stop() -> bool:
        checks.append(time.perf_counter())
        return checks[-1] - checks[0] > seconds

    allocate_frame(frame, arms, list(frame), gap=0, effort=1e3, should_stop=should_stop)
    return float(np.diff([*checks, time.perf_counter()]).max())


def _as_a_job(work: Callable[..., object]) -> float:
    """As the dashboard runs it: on a job's thread, while another redraws the progress chart twice a second."""
    history: list[Progress] = []
    job = Job("Allocating", lambda _: work(on_progress=history.append))
    started = time.perf_counter()
    JobQueue().submit(job)
    while not job.wait(0.5):
        progress_chart(tuple(history), PrecisionScale(1.0, True)).to_json()
    return time.perf_counter() - started


def run(quick: bool) -> str:
    warm_up()
    limits = {}
    for patients, terms, arms in SHAPES[:1] if quick else SHAPES:
        frame = pd.DataFrame(normal_cohort(patients, terms)[:, 1:]).add_prefix("x")
        overruns = [_overrun(frame, arms, limit) for limit in (1, 3)]
        limits[patients, terms, arms] = (*overruns, _stop_latency(frame, arms, 2 if quick else 3))

    show_help = partial(subprocess.run, [sys.executable, "-m", "core.cli", "--help"], capture_output=True, check=True)
    problem = Problem.of(normal_cohort(2000, 10), 4)
    comparing = timed(compare_with_chance, problem, np.arange(2000) % 4, np.random.default_rng(), 1000)[1]
    frame = pd.DataFrame(normal_cohort(300, 12)[:, 1:]).add_prefix("x")
    work = partial(allocate_frame, frame, 3, list(frame), seed=fresh_seed())
    _as_a_job(work)  # loads the charts
    alone, as_a_job = np.median([(timed(work)[1], _as_a_job(work)) for _ in range(1 if quick else 3)], axis=0)
    rows = [
        ("`evenarms --help`", f"{timed(show_help)[1]:.2f} s"),
        ("1,000 random designs, n=2,000, p=10, K=4", f"{comparing:.2f} s"),
        ("A default run, n=300, p=12, K=3", f"{alone:.2f} s"),
        ("The same run as a dashboard job", f"{as_a_job:.2f} s, {as_a_job / alone:.2f} times as long"),
    ]
    header = ("n", "p", "K", "past a 1 s limit", "past a 3 s limit", "longest wait for Stop")
    *smaller, largest = limits
    overrun = np.max([limits[shape][:2] for shape in smaller or [largest]])
    return with_details(
        f"Up to {(smaller or [largest])[-1][0]:,} patients, a time limit is overrun by at most {max(overrun, 0):.2f} s;"
        f" with {largest[0]:,}, by {max(*limits[largest][:2], 0):.1f} s. "
        f"Stop waits at most {max(each[2] for each in limits.values()):.1f} s.",
        markdown(header, [(*shape, *(f"{each:.2f} s" for each in found)) for shape, found in limits.items()]),
        markdown(("job", "time"), rows),
    )
