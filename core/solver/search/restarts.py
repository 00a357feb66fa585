"""The source of good allocations: one walk climbs, then several go their own ways on as many cores as there are."""

import numpy as np

from ...parallel import on_all_cores
from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from .layout import Aim, Style, Tally
from .state import State
from .styles import EXPLORING, REFINING, usual
from .walker import LANES, Terrain, Walker, copied, waiting_time

# The work of each walk in a round. Rounds start short, as easy problems end within a few.
FIRST_ROUND, ROUND, TEAM_ROUND = 700, 12_000, 40_000
NEAR_EVEN = 0.004
# The share of the gap that a round must close for the climb to go on, and for a walk not to count as idle.
LEAST_CLIMB, LEAST_GAIN = 0.03, 0.003
ARMS_PER_TEAM = 4


class Search:
    def __init__(self, problem: Problem, start: State, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.terrain = problem, rng, Terrain(problem)
        self.state, self.leader = start, self.terrain.tally(start)
        self.walkers: list[Walker] = []
        self.climbing, self.round_work, self.idle_rounds = True, float(FIRST_ROUND), [0] * LANES

    @property
    def steps(self) -> int:
        return sum(walker.steps for walker in self.walkers)

    def advance(self, best: State, bound: float) -> tuple[State, float]:
        """One round. Returns the best state so far and the work it took."""
        terrain, aim = self.terrain, Aim(bound)
        if not len(terrain.windows.movable):
            return best, 100_000
        if best.value > self.state.value:
            self.state, self.leader = best, terrain.tally(best)
        before = self.leader.value
        if self.problem.arms >= 2 * ARMS_PER_TEAM and not terrain.has_few_terms:
            found, work = self._in_teams(aim)
        else:
            found, work = self._climb(aim) if self.climbing else self._explore(aim)
        if found.value >= before:
            self.state, self.leader = terrain.state(found), copied(found)
        self.climbing &= self.leader.value - before > LEAST_CLIMB * (bound - before)
        self.round_work = min(1.5 * self.round_work, ROUND)
        return self.state, work + 100 + 0.01 * len(found.arm)

    def _lanes(self, count: int) -> list[Walker]:
        while len(self.walkers) < count:
            self.walkers.append(Walker(self.terrain, self.leader, self.rng.spawn(1)[0]))
        return self.walkers[:count]

    def _is_near_even(self, bound: float) -> bool:
        even, value = self.terrain.roster.even, self.state.value
        return even - value < NEAR_EVEN * even and even - bound < bound - value and self.terrain.has_few_terms

    def _climb(self, aim: Aim) -> tuple[Tally, float]:
        terrain, walker = self.terrain, self._lanes(1)[0]
        style = REFINING if self._is_near_even(aim.ceiling) else usual(terrain)
        # With many arms, the weakest rises only once each has had its turn.
        bouts = max(terrain.bouts_in(self.round_work, style), min(self.problem.arms, terrain.bouts_in(ROUND, style)))
        walker.advance(aim, style, bouts)
        return walker.best, bouts * terrain.bout_cost(style)

    def _styles(self, bound: float) -> list[Style]:
        """One for each walk."""
        terrain, quadratic = self.terrain, REFINING if self._is_near_even(bound) else EXPLORING
        return [quadratic if terrain.has_few_terms else usual(terrain)] * (terrain.lanes - 1) + [usual(terrain)]

    def _explore(self, aim: Aim) -> tuple[Tally, float]:
        terrain, styles = self.terrain, self._styles(aim.ceiling)
        walkers, is_large = self._lanes(len(styles)), not terrain.windows.holds_all
        # Small cohorts are soon explored around one start; large ones hardly ever.
        patience = len(terrain.windows.movable) * self.problem.space.terms / 150
        for lane, walker in enumerate(walkers):
            if self.idle_rounds[lane] > patience:
                self.idle_rounds[lane] = 0
                walker.restart(self._fresh_start() if lane and not is_large else self.leader)
            elif is_large and walker.best.value < self.leader.value:
                walker.go_to(self.leader)
        before = [walker.best.value for walker in walkers]
        bouts = [terrain.bouts_in(self.round_work, style) for style in styles]
        list(on_all_cores(Walker.advance, zip(walkers, [aim] * len(styles), styles, bouts, strict=True)))
        for lane, walker in enumerate(walkers):
            gained = walker.best.value - before[lane] > LEAST_GAIN * (aim.ceiling - before[lane])
            self.idle_rounds[lane] = 0 if gained else self.idle_rounds[lane] + 1
        work = waiting_time([count * terrain.bout_cost(style) for count, style in zip(bouts, styles, strict=True)])
        return max((walker.best for walker in walkers), key=lambda tally: tally.value), work

    def _fresh_start(self) -> Tally:
        return self.terrain.tally(State.of(self.problem, random_allocations(self.problem, 1, self.rng)[0]))

    def _in_teams(self, aim: Aim) -> tuple[Tally, float]:
        """Many arms are dealt into teams, each with a weak one, whose gains add up."""
        terrain, style = self.terrain, usual(self.terrain)
        walkers, found = self._lanes(min(LANES, self.problem.arms // ARMS_PER_TEAM)), copied(self.leader)
        order, bouts = np.argsort(found.values, kind="stable"), terrain.bouts_in(TEAM_ROUND, style)
        self.rng.shuffle(order[len(walkers) :])
        teams = [(walker, order[lane :: len(walkers)].copy()) for lane, walker in enumerate(walkers)]
        for walker in walkers:
            walker.go_to(found)
        list(on_all_cores(Walker.advance, [(walker, aim, style, bouts, team) for walker, team in teams]))
        for walker, team in teams:
            best = walker.best
            np.copyto(found.arm, best.arm, where=best.arm != self.leader.arm)
            found.held[:, team], found.information[team] = best.held[:, team], best.information[team]
            found.sums[team], found.values[team] = best.sums[team], best.values[team]
        return found, waiting_time([bouts * terrain.bout_cost(style)] * len(teams))
