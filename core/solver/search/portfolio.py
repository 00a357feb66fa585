"""Divides the trajectories between two strategies, in favour of the one that does better on this problem.

With many terms neither surrogate is always the better. The quadratic one tends to win with two arms, categories or
outliers, and the determinant with several arms and evenly spread covariates, each by a point or two of efficiency.
See Gomes and Selman (2001), "Algorithm portfolios", Artificial Intelligence 126.
"""

from .structures import Strategy
from .trajectory import ADAPTIVE_TARGETS, DETERMINANT_ASCENT

QUADRATIC = ADAPTIVE_TARGETS
# Until then the strategies have equal shares, since the quadratic one's targets need time to settle.
TRIAL_ROUNDS = 10


class Portfolio:
    def __init__(self) -> None:
        self.best = {QUADRATIC: 0.0, DETERMINANT_ASCENT: 0.0}
        self.rounds = 0

    def strategies(self) -> list[Strategy]:
        """One for each trajectory. The strategy that is behind keeps one, so it can still take the lead."""
        if self.rounds < TRIAL_ROUNDS:
            return [QUADRATIC, QUADRATIC, DETERMINANT_ASCENT, DETERMINANT_ASCENT]
        leader = max(self.best, key=self.best.__getitem__)
        return [QUADRATIC, leader, leader, DETERMINANT_ASCENT]

    def record(self, strategies: list[Strategy], before: list[float], after: list[float]) -> None:
        """A strategy is credited only with values that it reached itself."""
        self.rounds += 1
        for strategy, start, reached in zip(strategies, before, after, strict=True):
            if reached > start:
                self.best[strategy] = max(self.best[strategy], reached)
