"""One replication: simulate a cohort, allocate it, and compare with random designs by (5.1), (5.2) and (5.3)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..assessment.chance import compare_with_chance
from ..assessment.prediction import compare_predictions
from ..parallel import one_blas_thread
from ..problem.problem import Problem
from ..problem.sampling import random_allocations
from ..solver.result import TOLERANCE, Solution
from ..solver.settings import Settings
from ..solver.solve import solve
from .cases import Case

RANDOM_DESIGNS = 1000
NEW_PATIENTS = 1000
ALPHA = 0.0001
# Too little effort for an SDP solver to be involved. There is no target gap, as with two arms the best of 1,000
# random designs can come within the default one. There is no final balancing of means, as the paper has none.
SOLVER = Settings(effort=0.01, gap=0.0, slack=0.0, solver="clarabel")
# With binary covariates the analytic bound is loose, and a tighter one needs enumeration.
SOLVER_FOR_BINARY = replace(SOLVER, effort=0.08)


class Row(NamedTuple):
    """A line of results.csv. `percentile` and `ri` are in percent; the gap and the efficiencies are fractions."""

    example: str
    n: int
    p: int
    arms: int
    percentile: float
    ri: float | None
    gap: float
    wilcoxon_p: float
    r: float | None
    replication: int
    wilcoxon_p_whitened: float
    tied: int
    redrawn: int
    efficiency: float
    efficiency_whitened: float
    efficiency_random: float

    @property
    def task(self) -> tuple[Case, int]:
        return Case(self.n, self.p, self.arms, self.r), self.replication


def replicate(case: Case, replication: int, study_seed: int) -> Row:
    # A stream for each use: the random designs must be independent of the solver's starting point.
    streams = map(np.random.default_rng, case.seeds(study_seed, replication).spawn(4))
    for_cohort, for_solver, for_chance, for_prediction = streams
    solver = SOLVER if case.r is None else SOLVER_FOR_BINARY
    z, redrawn = case.cohort(for_cohort)
    with one_blas_thread():
        raw = Problem.of(z, case.arms)
        whitened = replace(raw, space=raw.space.whitened())
        ours, ours_whitened = (
            solve(problem, replace(solver, seed=int(for_solver.integers(2**62)))) for problem in (raw, whitened)
        )
        chance = compare_with_chance(raw, ours.arm_of, for_chance, RANDOM_DESIGNS)
        comparator = random_allocations(raw, 1, for_prediction)[0]
        profiles = case.profiles(NEW_PATIENTS, for_prediction) @ raw.space.rotation

        def p_value(solution: Solution) -> float:
            return compare_predictions(raw, solution.arm_of, comparator, profiles).wilcoxon_p

        return Row(
            example=case.example,
            n=case.n,
            p=case.p,
            arms=case.arms,
            percentile=round(chance.percentile, 6),
            ri=chance.relative_improvement,
            gap=float(ours.gap),
            wilcoxon_p=p_value(ours),
            r=case.r,
            replication=replication,
            wilcoxon_p_whitened=p_value(ours_whitened),
            tied=int(np.isclose(chance.objectives, chance.objective, rtol=TOLERANCE, atol=0).sum()),
            redrawn=redrawn,
            efficiency=raw.efficiency(ours.arm_of),
            efficiency_whitened=raw.efficiency(ours_whitened.arm_of),
            efficiency_random=chance.median_efficiency,
        )
