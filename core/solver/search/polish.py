"""The polish: balances the covariate means shown in a baseline table, at the cost of at most a set share of λ."""

import numpy as np

from ...parallel import on_all_cores
from .context import MAX_TRAJECTORIES, SearchContext
from .structures import Objective, ScoredAllocation
from .trajectory import (
    ADAPTIVE_TARGETS,
    DETERMINANT_ASCENT,
    DETERMINANT_EXCHANGE,
    Trajectory,
    adapt_strategy,
    copy_state,
    objective_value,
    parallel_work,
)

# Differences below this many standard deviations are too small to show in a baseline table.
NEGLIGIBLE_DIFFERENCE = 5e-4
# A hundredth of a standard deviation of imbalance is worth this percentage of λ.
IMBALANCE_PENALTY = 2.5
ROUND_WORK = 8_000
MAX_IDLE_ROUNDS = 8
MEAN_WEIGHT = 0.1
# One for each trajectory.
STRATEGIES = (DETERMINANT_EXCHANGE, DETERMINANT_ASCENT, ADAPTIVE_TARGETS, DETERMINANT_EXCHANGE)


class Polish:
    """The tabu search again, with a penalty on mean imbalance and with λ constrained to within `slack`."""

    def __init__(
        self, context: SearchContext, scored: ScoredAllocation, slack: float, bound: float, rng: np.random.Generator
    ):
        self.context = context
        self.best = scored
        self.elite = context.search_state(scored)
        self.objective = Objective(
            max(bound, scored.value * 1.002), scored.value * (1 - slack), IMBALANCE_PENALTY, MEAN_WEIGHT
        )
        self.rng = rng
        self.trajectories = list[Trajectory]()
        self.rounds = self.idle_rounds = 0

    @property
    def steps(self) -> int:
        return sum(trajectory.steps for trajectory in self.trajectories)

    @property
    def finished(self) -> bool:
        balanced = np.ptp(self.elite.sums / self.elite.held[0][:, None], axis=0).max(initial=0) < NEGLIGIBLE_DIFFERENCE
        return bool(balanced) or self.idle_rounds >= MAX_IDLE_ROUNDS or not len(self.context.working_sets.movable)

    def advance(self) -> float:
        """Runs one round and returns the work it took."""
        self.rounds += 1
        self.trajectories = self.trajectories or [
            Trajectory(self.context, self.elite, each) for each in self.rng.spawn(self.context.trajectory_count)
        ]
        before = objective_value(self.elite, self.objective)
        works = list(on_all_cores(self._advance_trajectory, enumerate(self.trajectories)))
        found = max(
            (trajectory.best for trajectory in self.trajectories),
            key=lambda state: objective_value(state, self.objective),
        )
        after = objective_value(found, self.objective)
        if after > before and (scored := self.context.scored(found)).value >= self.objective.min_value:
            self.best = scored
            self.elite = copy_state(found)
        # The difference between λ and the penalised objective is the most that better balance can gain.
        self.idle_rounds = 0 if after - before > 0.01 * (self.best.value - before) > 0 else self.idle_rounds + 1
        return parallel_work(works) + 0.01 * len(found.arm)

    def _advance_trajectory(self, index: int, trajectory: Trajectory) -> float:
        context, objective = self.context, self.objective
        strategy = adapt_strategy(STRATEGIES[index], context)
        phases = context.phases_in(ROUND_WORK, strategy)
        if index == MAX_TRAJECTORIES - 1:
            # Strategic oscillation: better category counts may be reachable only through a lower λ. So this trajectory
            # first all but ignores λ, then recovers it with a high weight on the means.
            if self.rounds % 3 == 1:
                trajectory.move_to(self.elite)
                means_first = Objective(1.2 * objective.upper_bound, 0.0, 20 * objective.imbalance_penalty, 3.0)
                trajectory.advance(means_first, strategy, phases // 2 + 1)
                trajectory.move_to(trajectory.best)
            objective = objective._replace(mean_weight=3 * objective.mean_weight)
        elif objective_value(trajectory.best, objective) < objective_value(self.elite, objective):
            trajectory.move_to(self.elite)
        trajectory.advance(objective, strategy, phases)
        return phases * context.phase_cost(strategy)
