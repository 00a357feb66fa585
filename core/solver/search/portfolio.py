"""Divides the trajectories between two strategies, in favour of the one that does better on this problem.

With many terms neither surrogate is always the better. The quadratic one tends to win with two arms, categories or
outliers, and the determinant with several arms and evenly spread covariates, each by a point or two of efficiency.
See Gomes and Selman (2001), "Algorithm portfolios", Artificial Intelligence 126.
"""

from .context import MAX_TRAJECTORIES
from .structures import Strategy
from .trajectory import ADAPTIVE_TARGETS, DETERMINANT_ASCENT

# The quadratic surrogate starts more slowly. So the determinant gets most of the trajectories only after this many
# rounds, and only if it is ahead by this share of the gap.
TRIAL_ROUNDS = 6
DECISIVE_LEAD = 0.03


class Portfolio:
    def __init__(self) -> None:
        self.best = {False: 0.0, True: 0.0}  # by whether the determinant reached it
        self.rounds = 0

    def strategies(self, bound: float) -> list[Strategy]:
        """One for each trajectory. The surrogate that is behind keeps one, so it can still take the lead."""
        lead = (self.best[True] - self.best[False]) / max(bound - self.best[False], 1e-9 * bound)
        is_decisive = self.rounds >= TRIAL_ROUNDS and lead > DECISIVE_LEAD
        by_determinant = 1 if lead < 0 else 3 if is_decisive else 2
        return [ADAPTIVE_TARGETS] * (MAX_TRAJECTORIES - by_determinant) + [DETERMINANT_ASCENT] * by_determinant

    def record(self, strategies: list[Strategy], before: list[float], after: list[float]) -> None:
        """A surrogate is credited only with values that it reached itself."""
        self.rounds += 1
        for strategy, start, reached in zip(strategies, before, after, strict=True):
            if reached > start:
                self.best[strategy.by_determinant] = max(self.best[strategy.by_determinant], reached)
