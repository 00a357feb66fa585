"""The one entrance to allocation, on arrays: the best allocation found, or one selected from a candidate set."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...parallel import one_blas_thread
from ...problem.limits import MeanLimits
from ...problem.problem import Problem
from ..control import REPORT_SECONDS, Control
from ..criterion import Criterion, EOptimality, Found
from ..result import Progress, Solution
from ..settings import Settings
from ..solve import fresh_seed
from .best import best_allocation
from .candidates import CandidateSearch, PoolSource
from .scoring import Scorer

BOUND_TIME_SHARE = 0.3
SCORED_AT_ONCE = 100


class Candidates(NamedTuple):
    members: Ints  # allocations × patients
    selected: int
    source: PoolSource


class Randomisation(NamedTuple):
    solution: Solution
    candidates: Candidates | None = None


def randomise(
    problem: Problem,
    settings: Settings,
    criterion: Criterion | None = None,
    limits: MeanLimits | None = None,
    *,
    with_bound: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
    control: Control | None = None,
) -> Randomisation:
    """With `settings.pool`, selects at random from that many candidates. The criterion is the paper's by default.

    A simulation that needs only the candidates saves the solver's run by `with_bound=False`.
    """
    criterion = criterion or EOptimality()
    control = control or Control(settings.time_limit)
    seed = fresh_seed() if settings.seed is None else settings.seed
    settings = replace(settings, seed=seed)
    if not (settings.pool or limits) and (optimum := criterion.optimum(problem, settings, on_progress, control)):
        return Randomisation(optimum)

    reporter = _Reporter(control, on_progress)
    optimum = None
    if with_bound or not settings.pool:
        # The optimum gives the bound, and the best that a candidate is compared with. It is no candidate itself.
        unpolished = replace(settings, slack=0.0) if settings.pool else settings
        optimum = criterion.optimum(problem, unpolished, reporter.bounding, control.for_share_of_time(BOUND_TIME_SHARE))
    scorer = Scorer(problem, criterion, limits or MeanLimits.none(problem.patients))
    control.begin_rounds(reporter.round)
    with one_blas_thread():
        solution, candidates = _allocate(scorer, settings, seed, optimum, control)
    size = len(candidates.members) if candidates else 0
    solution = replace(
        solution,
        stop_reason=control.cut_short or solution.stop_reason,
        spent=replace(solution.spent, pool_members=size, pool_rounds=control.rounds),
        seconds=control.seconds,
    )
    reporter.finished(solution.seconds)
    return Randomisation(solution, candidates)


def selected_index(seed: int, size: int) -> int:
    """From a stream of its own, so that it is independent of the candidates. Saved runs are checked against it.

    It takes 53 bits from the bit generator, whose stream NumPy keeps the same in every version.
    """
    return int((int(np.random.PCG64([seed, 2]).random_raw()) >> 11) / 2**53 * size)


def _allocate(
    scorer: Scorer, settings: Settings, seed: int, optimum: Solution | None, control: Control
) -> Randomisation:
    problem, limits = scorer.problem, scorer.limits
    rng = np.random.default_rng([seed, 3])
    candidates = None
    losses = np.zeros(0)
    exhaustive = False
    if settings.pool:
        search = CandidateSearch(scorer, control, rng)
        rows, source = search.candidate_set(settings.pool, settings.planned_effort, settings.min_dimension)
        candidates = Candidates(scorer.free.expand(rows), selected_index(seed, len(rows)), source)
        arm_of = candidates.members[candidates.selected]
        parts = np.array_split(rows, -(-len(rows) // SCORED_AT_ONCE))
        losses = np.concatenate([scorer.scores(part).loss for part in parts])
    elif optimum and not limits.excess(limits.gaps_of(optimum.arm_of, problem.arms)):
        arm_of = optimum.arm_of
    else:
        arm_of, exhaustive = best_allocation(scorer, settings.planned_effort, control, rng)
    arm_of = arm_of.astype(np.int64)
    found = Found(arm_of, losses, exhaustive)
    return Randomisation(scorer.criterion.solution(problem, settings, found, optimum), candidates)


class _Reporter:
    """Joins the solver's progress and the candidates' into one series."""

    def __init__(self, control: Control, on_progress: Callable[[Progress], None] | None) -> None:
        self._control = control
        self._on_progress = on_progress or (lambda _: None)
        self._start = Progress(0.0, 0.0, "", math.nan, math.nan, 0)
        self._reported = -math.inf
        self._done = 0.0

    def bounding(self, now: Progress) -> None:
        phase = "Starting the randomisation" if now.fraction == 1 else now.phase
        self._start = replace(now, seconds=self._control.seconds, fraction=BOUND_TIME_SHARE * now.fraction, phase=phase)
        self._on_progress(self._start)

    def round(self, phase: str, done: float) -> None:
        self._done = max(self._done, min(done, 0.99))
        if (seconds := self._control.seconds) - self._reported >= REPORT_SECONDS:
            self._reported = seconds
            fraction = self._start.fraction + (1 - self._start.fraction) * self._done
            self._on_progress(replace(self._start, seconds=seconds, fraction=fraction, phase=phase))

    def finished(self, seconds: float) -> None:
        self._on_progress(replace(self._start, seconds=seconds, fraction=1.0, phase="Finished"))
