"""Evens out the covariate means, which readers judge a trial by, for at most a set share of λ."""

import numpy as np

from ...arrays import Floats, Ints
from .state import State
from .tabu_round import Walk, round_cost, round_steps
from .window import WindowMaker, padded

# Differences below this many standard deviations do not show in a baseline table.
INVISIBLE = 5e-4
# Giving up 1% of λ has to buy this hundredth of a standard deviation.
PRICE_OF_PRECISION = 0.4
ROUNDS_PER_SPELL = 4


class Polish:
    """The walk of the search, pulled toward equal means: harder while λ is above its floor, less when below."""

    def __init__(self, maker: WindowMaker, state: State, slack: float, bound: float, rng: np.random.Generator):
        problem = maker.problem
        assert problem.baseline is not None
        self.maker, self.bound, self.rng = maker, bound, rng
        self.columns = problem.baseline if problem.blocks is None else problem.units.sums(problem.baseline)
        self.peak, self.floor = state.value, state.value * (1 - slack)
        self.best = self.current = state
        self.sums = np.array([(state.arm_of_unit == arm) @ self.columns for arm in range(problem.arms)])
        self.best_sums, self.best_cost = self.sums.copy(), self._cost(self.sums, state.held[0], state.value)
        self.pull = 0.1
        self.rounds = self.idle_rounds = self.steps = 0

    @property
    def finished(self) -> bool:
        even = np.ptp(self.best_sums / self.best.held[0][:, None], axis=0).max() < INVISIBLE
        return bool(even) or self.idle_rounds >= 6 * ROUNDS_PER_SPELL or not len(self.maker.movable)

    def _cost(self, sums: Floats, sizes: Ints, value: float) -> float:
        spread = np.ptp(sums / sizes[:, None], axis=0)
        return float(spread.max() + spread.mean()) + PRICE_OF_PRECISION * (1 - value / self.peak)

    def advance(self) -> float:
        """One round. Returns the work it took."""
        self.rounds += 1
        self.idle_rounds += 1
        # Evener category counts can lie across a valley in λ. So every other spell first forgets λ, and
        # then climbs back without letting go of the means.
        spell, turn = divmod(self.rounds - 1, ROUNDS_PER_SPELL)
        least_pull, ceiling = (0.5 if spell % 2 else 1e-3), max(self.bound, self.peak * 1.002)
        if turn == 0 and spell % 2:
            least_pull, ceiling = 3.0, 1.2 * ceiling
        elif turn == 0:
            self.current, self.sums = self.best, self.best_sums.copy()
        walk = Walk(self.maker, self.current, ceiling, self.rng)
        columns, sums, sizes = padded(self.columns[walk.window], 0), self.sums, walk.held[0]

        def penalty(ours: Ints, theirs: Ints, a: int, b: int) -> Floats:
            means = sums / sizes[:, None]
            spread = np.ptp(means, axis=0)
            # The least even columns count most, as the largest difference is what gets noticed.
            emphasis = np.sqrt(0.3 + (spread / max(spread.max(), 1e-12)) ** 2)
            curvature = 1 / float(sizes[a]) ** 2 + 1 / float(sizes[b]) ** 2
            ideal = (means[a] / sizes[a] - means[b] / sizes[b]) / curvature
            leaving = (columns[ours].sum(axis=1) - ideal) * emphasis
            coming = columns[theirs].sum(axis=1) * emphasis
            misfit = (leaving**2).sum(axis=1)[:, None] + (coming**2).sum(axis=1) - 2 * leaving @ coming.T
            return misfit * (self.pull * curvature / max(float((means**2).sum()), 1e-18))

        steps, snapshot = round_steps(self.maker), None
        for _ in range(steps):
            uneven_arm = int(np.abs(sums / sizes[:, None]).max(axis=1).argmax())
            moved = walk.step(penalty, uneven_arm if walk.value >= self.floor else None)
            above = walk.value >= self.floor
            self.pull = min(max(self.pull * (1.15 if above else 0.95), least_pull), 1e3)
            if moved is None:
                continue
            ours, theirs, a, b = moved
            change = columns[theirs].sum(axis=0) - columns[ours].sum(axis=0)
            sums[a] += change
            sums[b] -= change
            if above and (cost := self._cost(sums, sizes, walk.value)) < self.best_cost - 1e-9:
                if cost < 0.99 * self.best_cost:
                    self.idle_rounds = 0
                snapshot, self.best_sums, self.best_cost = walk.snapshot(), sums.copy(), cost
        self.steps += steps
        self.current = walk.state(walk.snapshot())
        if snapshot is not None:
            self.best = walk.state(snapshot)
        return 1.7 * round_cost(self.maker, steps)
