"""What randomness costs: efficiency against effective dimension, from the best allocation to complete randomisation."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..assessment.assess import Assessment
from ..assessment.means import MeansAssessment
from ..errors import EvenArmsError
from ..parallel import one_blas_thread
from ..solver.control import Control
from ..solver.randomisation.candidates import CandidateSearch
from ..solver.randomisation.dimension import effective_dimension
from ..solver.result import Measured
from .pool import Pool

# The other floors are tried on smaller sets, so that the chart takes about a second.
MOST_CANDIDATES = 400
FEWEST_CANDIDATES = 100
CANDIDATE_CELLS = 600_000  # candidates × patients × terms
EFFORT = 0.6
SHARES_OF_RANDOM = (0.7, 0.92)
SEPARATION = 1.1


class TradePoint(NamedTuple):
    label: str  # empty for a set with another floor
    dimension: float
    value: float  # the median efficiency, or balance score
    is_this_run: bool = False


_measured: WeakKeyDictionary[Pool, list[TradePoint]] = WeakKeyDictionary()


def trade_off(pool: Pool, solution: Measured, assessment: Assessment | MeansAssessment) -> list[TradePoint]:
    """In order of effective dimension. Every point is a set of allocations for this cohort and these rules."""
    problem = pool.problem
    if isinstance(assessment, MeansAssessment):
        best = solution.best_objective
        by_chance = assessment.random_scores
    else:
        by_chance = assessment.chance.efficiencies
        # Only under whitening is the best λ also an efficiency.
        whitened = pool.prepared.design.scaling == "whitened"
        best = solution.best_objective * problem.arms / problem.patients if whitened else pool.efficiencies.max()
    if pool not in _measured:
        with one_blas_thread():
            _measured[pool] = list(_other_floors(pool))
    single = effective_dimension(pool._short[:1], problem.arms)
    random = "Random, under your rules" if pool.prepared.design.rules.columns else "Complete randomisation"
    points = [
        TradePoint("Best found", single, float(best)),
        _point(pool, "This run")._replace(is_this_run=True),
        TradePoint(random, pool._random.dimension(len(pool)), float(np.median(by_chance))),
    ]
    sign = 1 if pool._scorer.criterion.higher_is_better else -1
    for new in _measured[pool]:
        if all(_is_distinct_trade(new, point, sign) for point in points):
            points.append(new)
    return sorted(points, key=lambda point: point.dimension)


def _is_distinct_trade(one: TradePoint, other: TradePoint, sign: int) -> bool:
    """A smaller set can be worse than this run on both counts, and then shows no choice that anyone would make."""
    low, high = sorted((one, other), key=lambda point: point.dimension)
    return high.dimension > SEPARATION * low.dimension and sign * low.value > sign * high.value


def _point(pool: Pool, label: str = "") -> TradePoint:
    values = pool.efficiencies if pool._scorer.criterion.has_bound else pool.scores.loss
    return TradePoint(label, pool.effective_dimension, float(np.median(values)))


def _other_floors(pool: Pool) -> Iterator[TradePoint]:
    scorer = pool._scorer
    affordable = CANDIDATE_CELLS // scorer.problem.space.rows.size // (1 if pool.labels_were_drawn else 3)
    size = min(len(pool), MOST_CANDIDATES, affordable)
    if size < FEWEST_CANDIDATES:
        return
    usual = pool._random.floor(size)
    floors = [share * pool._random.dimension(size) for share in SHARES_OF_RANDOM]
    if pool.effective_dimension < 1.5 * pool.dimension_floor:  # the floor has shaped this run
        floors += [0, usual / 3, 2 * usual / 3]
    if pool.below_floor:
        floors.append(usual)
    with suppress(EvenArmsError):  # a smaller search may find nothing within the limits
        search = CandidateSearch(scorer, Control(), np.random.default_rng(0))
        for floor in floors:
            rows, source = search.candidate_set(size, EFFORT, floor)
            yield _point(Pool(pool.prepared, pool.prepared.of_patients(scorer.free.expand(rows)), 0, source))
