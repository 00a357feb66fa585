"""What randomness costs: the typical allocation of ever larger sets, from the best one to all that obey the rules."""

from typing import NamedTuple

import numpy as np

from ..assessment.assess import Assessment
from ..assessment.means import MeansAssessment
from ..solver.result import Measured
from .pool import Pool
from .prepare import criterion_of

SHARES_OF_ALL = ((0.01, "Best 1% of all"), (0.1, "Best tenth"), (0.5, "Best half"), (1.0, "All: simple randomisation"))
FEWEST_SAMPLED = 5


class TradePoint(NamedTuple):
    label: str
    value: float  # the median efficiency, or balance score
    is_this_run: bool = False


def trade_off(pool: Pool, solution: Measured, assessment: Assessment | MeansAssessment) -> list[TradePoint]:
    """Sets up to the pool are measured on it. Larger ones are estimated from the random designs."""
    criterion = criterion_of(pool.prepared)
    permitted = pool.source.permitted
    if isinstance(assessment, MeansAssessment):
        values = pool.scores.loss
        best = solution.best_objective
        by_chance = assessment.random_scores
    else:
        values = pool.efficiencies
        by_chance = assessment.chance.efficiencies
        problem = pool.problem
        # Only under whitening is the best λ also an efficiency.
        whitened = pool.prepared.design.scaling == "whitened"
        best = solution.best_objective * problem.arms / problem.patients if whitened else values.max()
    ranked = values[criterion.rank(pool.scores, np.random.default_rng(0))]
    points = [TradePoint("1: the best", float(best))]
    points += [
        TradePoint(f"{size:,}", float(np.median(ranked[:size]))) for size in (10, 100, 1000) if 2 * size <= len(ranked)
    ]
    points.append(TradePoint(f"{len(pool):,}: this run", float(np.median(values)), True))
    ordered = np.sort(by_chance)[:: -1 if criterion.higher_is_better else 1]
    for share, label in SHARES_OF_ALL:
        sampled = round(share * len(ordered))
        if share == 1 or (sampled >= FEWEST_SAMPLED and (permitted is None or share * permitted >= 2 * len(pool))):
            points.append(TradePoint(label, float(np.median(ordered[:sampled]))))
    return points
