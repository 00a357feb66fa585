"""The source of good allocations: one walk climbs, then several go their own ways on as many cores as there are."""

import numpy as np

from ...arrays import Ints
from ...parallel import on_all_cores
from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from .layout import Aim, Tally
from .state import State
from .styles import CLIMBING, EXPLORING, REFINING, WANDERING, fitted, has_few_terms
from .walker import LANES, Terrain, Walker, copied, waiting_time

# The work of each walk in a round. Rounds start short, as easy problems end within a few.
FIRST_ROUND, ROUND = 500, 12_000
NEAR_EVEN = 0.004
# A round of the climb must close this share of the gap, or the climb is over.
LEAST_CLIMB = 0.03
ARMS_PER_TEAM = 4


class Search:
    def __init__(self, problem: Problem, start: State, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.terrain = problem, rng, Terrain(problem)
        self.state, self.leader = start, self.terrain.tally(start)
        self.walkers = [Walker(self.terrain, self.leader, rng.spawn(1)[0])]
        self.climbing, self.rounds, self.idle_rounds = True, 0, [0] * LANES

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
        self.rounds += 1
        work, before = min(FIRST_ROUND * 1.5 ** min(self.rounds, 20), ROUND), self.leader.values.min()
        if self.problem.arms >= 2 * ARMS_PER_TEAM and work == ROUND and not has_few_terms(terrain):
            found, work = self._in_teams(aim)
        elif self.climbing:
            found, work = self._climb(aim, work)
        else:
            found, work = self._explore(aim, work)
        if found.values.min() >= before:
            self.leader = copied(found)
            self.state = terrain.state(found)
        self.climbing &= self.leader.values.min() - before > LEAST_CLIMB * (bound - before)
        return self.state, work + 100 + 0.01 * len(found.arm)

    def _is_near_even(self, bound: float) -> bool:
        even, value = self.terrain.roster.even, self.state.value
        return even - value < NEAR_EVEN * even and even - bound < bound - value and has_few_terms(self.terrain)

    def _climb(self, aim: Aim, work: float) -> tuple[Tally, float]:
        walker, style = self.walkers[0], fitted(REFINING if self._is_near_even(aim.ceiling) else CLIMBING, self.terrain)
        # With many arms, the weakest rises only once each has had its turn.
        bouts = max(self.terrain.bouts_in(work, style), min(self.problem.arms, self.terrain.bouts_in(ROUND, style)))
        walker.advance(aim, style, bouts)
        return walker.best, bouts * self.terrain.bout_cost(style)

    def _lanes(self, count: int) -> list[Walker]:
        while len(self.walkers) < count:
            self.walkers.append(Walker(self.terrain, self.leader, self.rng.spawn(1)[0]))
        return self.walkers[:count]

    def _explore(self, aim: Aim, work: float) -> tuple[Tally, float]:
        terrain, near_even = self.terrain, self._is_near_even(aim.ceiling)
        if near_even:
            styles = [REFINING] * (LANES - 1) + [CLIMBING]
        else:
            styles = [EXPLORING] * (LANES - 1) + [WANDERING] if has_few_terms(terrain) else [WANDERING, CLIMBING]
        walkers, styles = self._lanes(len(styles)), [fitted(style, terrain) for style in styles]
        for lane, walker in enumerate(walkers):
            if self.idle_rounds[lane] > self._patience():
                self.idle_rounds[lane] = 0
                walker.restart(self._fresh_start() if lane and terrain.windows.holds_all else self.leader)
            elif not (has_few_terms(terrain) and terrain.windows.holds_all) and (
                walker.best.values.min() < self.leader.values.min()
            ):
                walker.go_to(self.leader)
        before = [walker.best.values.min() for walker in walkers]
        rounds = [
            (walker, aim, style, terrain.bouts_in(work, style)) for walker, style in zip(walkers, styles, strict=True)
        ]
        list(on_all_cores(Walker.advance, rounds))
        for lane, walker in enumerate(walkers):
            gained = walker.best.values.min() - before[lane] > 0.003 * (aim.ceiling - before[lane])
            self.idle_rounds[lane] = 0 if gained else self.idle_rounds[lane] + 1
        found = max((walker.best for walker in walkers), key=lambda tally: tally.values.min())
        return found, waiting_time([bouts * terrain.bout_cost(style) for _, _, style, bouts in rounds])

    def _patience(self) -> float:
        """In rounds. Small cohorts are soon explored around one start; large ones hardly ever."""
        return len(self.terrain.windows.movable) * self.problem.space.terms / 150

    def _fresh_start(self) -> Tally:
        return self.terrain.tally(State.of(self.problem, random_allocations(self.problem, 1, self.rng)[0]))

    def _in_teams(self, aim: Aim) -> tuple[Tally, float]:
        """Many arms are dealt into teams, each with a weak one, whose gains add up."""
        terrain, style = self.terrain, fitted(CLIMBING, self.terrain)
        walkers, found = self._lanes(min(LANES, self.problem.arms // ARMS_PER_TEAM)), copied(self.leader)
        order = np.argsort(found.values, kind="stable")
        self.rng.shuffle(order[len(walkers) :])
        teams: list[Ints] = [order[lane :: len(walkers)].copy() for lane in range(len(walkers))]
        bouts = terrain.bouts_in(ROUND, style)
        for walker in walkers:
            walker.go_to(found)
        list(
            on_all_cores(
                Walker.advance, [(walker, aim, style, bouts, team) for walker, team in zip(walkers, teams, strict=True)]
            )
        )
        for walker, team in zip(walkers, teams, strict=True):
            best = walker.best
            np.copyto(found.arm, best.arm, where=best.arm != self.leader.arm)
            found.held[:, team], found.information[team] = best.held[:, team], best.information[team]
            found.sums[team], found.values[team] = best.sums[team], best.values[team]
        return found, waiting_time([bouts * terrain.bout_cost(style)] * len(teams))
