"""Evens out the covariate means, which readers judge a trial by, for at most a set share of λ."""

import numpy as np

from ...parallel import on_all_cores
from .layout import Aim
from .state import State
from .styles import CLIMBING, EXPLORING, WANDERING, fitted
from .walker import LANES, Terrain, Walker, copied, merit_of, waiting_time

# Differences below this many standard deviations do not show in a baseline table.
INVISIBLE = 5e-4
# A hundredth of a standard deviation is worth this many percent of λ.
EVENNESS = 2.5
ROUND = 8_000
MOST_IDLE_ROUNDS = 8
PULL = 0.1


class Polish:
    """The walk of the search, pulled toward equal means."""

    def __init__(self, terrain: Terrain, state: State, slack: float, bound: float, rng: np.random.Generator):
        self.terrain, self.best, self.leader = terrain, state, terrain.tally(state)
        self.aim = Aim(max(bound, state.value * 1.002), state.value * (1 - slack), EVENNESS, PULL)
        self.rng, self.walkers = rng, list[Walker]()
        self.rounds = self.idle_rounds = 0

    @property
    def steps(self) -> int:
        return sum(walker.steps for walker in self.walkers)

    @property
    def finished(self) -> bool:
        even = np.ptp(self.leader.sums / self.leader.held[0][:, None], axis=0).max(initial=0) < INVISIBLE
        return bool(even) or self.idle_rounds >= MOST_IDLE_ROUNDS or not len(self.terrain.windows.movable)

    def advance(self) -> float:
        """One round. Returns the work it took."""
        self.rounds += 1
        self.walkers = self.walkers or [
            Walker(self.terrain, self.leader, each) for each in self.rng.spawn(self.terrain.lanes)
        ]
        before = merit_of(self.leader, self.aim)
        works = list(on_all_cores(self._walk, enumerate(self.walkers)))
        found = max((walker.best for walker in self.walkers), key=lambda tally: merit_of(tally, self.aim))
        after = merit_of(found, self.aim)
        if after > before and (state := self.terrain.state(found)).value >= self.aim.floor:
            self.best, self.leader = state, copied(found)
        # The merit's shortfall from the ceiling is mostly unevenness.
        self.idle_rounds = 0 if after - before > 0.01 * (self.best.value - before) > 0 else self.idle_rounds + 1
        return waiting_time(works) + 0.01 * len(found.arm)

    def _walk(self, lane: int, walker: Walker) -> float:
        terrain, aim = self.terrain, self.aim
        style = fitted((CLIMBING, WANDERING, EXPLORING, CLIMBING)[lane], terrain)
        bouts = terrain.bouts_in(ROUND, style)
        if lane == LANES - 1:
            # Evener category counts can lie across a valley in λ. So this walk first forgets λ, and then climbs
            # back without letting go of the means.
            if self.rounds % 3 == 1:
                walker.go_to(self.leader)
                walker.advance(Aim(1.2 * aim.ceiling, 0.0, 20 * aim.evenness, 3.0), style, bouts // 2 + 1)
                walker.go_to(walker.best)
            aim = aim._replace(pull=3 * aim.pull)
        elif merit_of(walker.best, aim) < merit_of(self.leader, aim):
            walker.go_to(self.leader)
        walker.advance(aim, style, bouts)
        return bouts * terrain.bout_cost(style)
