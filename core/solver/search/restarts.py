"""Iterated tabu search: the source of good allocations."""

import numpy as np

from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from .refine import Refinery
from .state import State
from .tabu_round import Walk, round_cost, round_steps
from .window import WindowMaker

# A worse round is kept with a chance that falls by e for each such share of the gap that it loses.
TEMPERATURE = 0.04
STARTS_AT_ONCE = 16


class Search:
    def __init__(self, problem: Problem, start: State, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.maker = WindowMaker(problem)
        self.current, self.climbing = start, True
        self.fresh_starts: list[State] = []
        self.refinery: Refinery | None = None
        self.rounds = self.idle_rounds = self.steps = 0

    def advance(self, best: State, bound: float) -> tuple[State, float]:
        """One round. Returns the best state of the round and the work it took."""
        self.rounds += 1
        if not len(self.maker.movable):
            return best, 100_000
        if not self.climbing and self.rounds % 20 and Refinery.suits(self.problem, best.value, bound):
            self.refinery = self.refinery or Refinery(self.problem, best, self.rng)
            self.steps += self.refinery.steps_per_round
            return self.refinery.advance(best), self.refinery.round_cost

        if self._is_stuck():
            self.current, self.climbing, self.idle_rounds = self._fresh_start(), True, 0
        steps = round_steps(self.maker)
        walk = Walk(self.maker, self.current, bound, self.rng)
        if not self.climbing:
            walk.kick(hold=steps // 3)
        peak, snapshot, peak_step = walk.value, walk.snapshot(), 0
        for step in range(steps):
            if walk.step() and walk.value > peak:
                peak, snapshot, peak_step = walk.value, walk.snapshot(), step
        self.steps += steps

        # With many arms a round can help several weak ones and still leave the worst as it was.
        still_singular = peak < 1e-9 * bound
        found = walk.state(walk.snapshot() if still_singular else snapshot)
        gap = max(bound - best.value, 0.0)
        gain = found.value - self.current.value
        self.climbing = gain > 0.02 * gap and peak_step > steps // 2
        self.idle_rounds = 0 if found.value > best.value * (1 + 1e-9) else self.idle_rounds + 1
        if gain >= -TEMPERATURE * gap * self.rng.exponential():
            self.current = found
        return found, round_cost(self.maker, steps)

    def _is_stuck(self) -> bool:
        """Small cohorts are soon explored around one start; large ones hardly ever."""
        return self.idle_rounds > max(3, len(self.maker.movable) ** 2 / 400)

    def _fresh_start(self) -> State:
        if not self.fresh_starts:
            starts = random_allocations(self.problem, STARTS_AT_ONCE, self.rng)
            self.fresh_starts = [State.of(self.problem, start) for start in starts]
        return self.fresh_starts.pop()
