"""The main search: one trajectory makes the initial ascent, then several run in parallel and restart on stagnation."""

import numpy as np

from ...parallel import on_all_cores
from ...problem.problem import Problem
from ...problem.sampling import random_allocations
from .context import MAX_TRAJECTORIES, SearchContext
from .portfolio import Portfolio
from .structures import Objective, ScoredAllocation, SearchState, Strategy
from .trajectory import ADAPTIVE_TARGETS, FIXED_TARGETS, Trajectory, copy_state, default_strategy, parallel_work

# The work of each trajectory in a round. Rounds start short, because easy problems end within a few.
FIRST_ROUND_WORK = 700
ROUND_WORK = 12_000
SUBPROBLEM_ROUND_WORK = 40_000
NEAR_EVEN = 0.004
# The share of the gap that a round must close for the ascent to continue, and for a trajectory not to count as idle.
MIN_ASCENT_GAIN = 0.03
MIN_GAIN = 0.003
ARMS_PER_SUBPROBLEM = 4
# With fewer terms, the quadratic surrogate does at least as well as the determinant.
PORTFOLIO_TERMS = 8
# The determinant's phases take less time than `phase_cost` charges, beside the quadratic surrogate's.
DETERMINANT_DISCOUNT = 1.3
# In the portfolio, a quadratic trajectory that is behind starts afresh after this many idle rounds.
PORTFOLIO_PATIENCE = 3


class ParallelTabuSearch:
    """`incumbent` is the best allocation found, and `elite` the same as a state from which trajectories restart."""

    def __init__(self, problem: Problem, start: ScoredAllocation, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.terrain = SearchContext(problem)
        self.incumbent, self.elite = start, self.terrain.search_state(start)
        self.trajectories: list[Trajectory] = []
        self.ascending = True
        self.round_work = float(FIRST_ROUND_WORK)
        self.idle_rounds = [0] * MAX_TRAJECTORIES
        context = self.terrain
        suits_both = context.has_few_terms and context.data.are_patients and context.working_sets.covers_all
        self.portfolio = Portfolio() if suits_both and problem.space.terms >= PORTFOLIO_TERMS else None

    @property
    def steps(self) -> int:
        return sum(trajectory.steps for trajectory in self.trajectories)

    def advance(self, best: ScoredAllocation, bound: float) -> tuple[ScoredAllocation, float]:
        """Runs one round. Returns the best allocation found and the work it took."""
        context = self.terrain
        objective = Objective(bound)
        if not len(context.working_sets.movable):
            return best, 100_000
        if best.value > self.incumbent.value:
            self.incumbent = best
            self.elite = context.search_state(best)
        before = self.elite.value
        if self.problem.arms >= 2 * ARMS_PER_SUBPROBLEM and not context.has_few_terms:
            found, work = self._by_decomposition(objective)
        else:
            found, work = self._ascend(objective) if self.ascending else self._diversify(objective)
        if found.value >= before:
            self.incumbent = context.scored(found)
            self.elite = copy_state(found)
        self.ascending &= self.elite.value - before > MIN_ASCENT_GAIN * (bound - before)
        self.round_work = min(1.5 * self.round_work, ROUND_WORK)
        return self.incumbent, work + 100 + 0.01 * len(found.arm)

    def _first_trajectories(self, count: int) -> list[Trajectory]:
        while len(self.trajectories) < count:
            self.trajectories.append(Trajectory(self.terrain, self.elite, self.rng.spawn(1)[0]))
        return self.trajectories[:count]

    def _is_near_even(self, bound: float) -> bool:
        even = self.terrain.data.even_split
        value = self.incumbent.value
        return even - value < NEAR_EVEN * even and even - bound < bound - value and self.terrain.has_few_terms

    def _ascend(self, objective: Objective) -> tuple[SearchState, float]:
        context = self.terrain
        trajectory = self._first_trajectories(1)[0]
        strategy = FIXED_TARGETS if self._is_near_even(objective.upper_bound) else default_strategy(context)
        # With many arms, λ rises only after each arm has had a phase.
        phases = max(
            context.phases_in(self.round_work, strategy),
            min(self.problem.arms, context.phases_in(ROUND_WORK, strategy)),
        )
        trajectory.advance(objective, strategy, phases)
        return trajectory.best, phases * context.phase_cost(strategy)

    def _strategies(self, bound: float) -> list[Strategy]:
        """The strategy of each trajectory."""
        default = default_strategy(self.terrain)
        quadratic = FIXED_TARGETS if self._is_near_even(bound) else ADAPTIVE_TARGETS
        others = quadratic if self.terrain.has_few_terms else default
        return [others] * (self.terrain.trajectory_count - 1) + [default]

    def _diversify(self, objective: Objective) -> tuple[SearchState, float]:
        context = self.terrain
        portfolio = None if self._is_near_even(objective.upper_bound) else self.portfolio
        strategies = (
            portfolio.strategies(objective.upper_bound) if portfolio else self._strategies(objective.upper_bound)
        )
        trajectories = self._first_trajectories(len(strategies))
        self._restart_idle(strategies, portfolio)
        before = [trajectory.best.value for trajectory in trajectories]
        discounts = [DETERMINANT_DISCOUNT if portfolio and each.by_determinant else 1 for each in strategies]
        costs = [context.phase_cost(each) / discount for each, discount in zip(strategies, discounts, strict=True)]
        phases = [max(1, round(self.round_work / cost)) for cost in costs]
        tasks = zip(trajectories, [objective] * len(strategies), strategies, phases, strict=True)
        list(on_all_cores(Trajectory.advance, tasks))
        for index, trajectory in enumerate(trajectories):
            gained = trajectory.best.value - before[index] > MIN_GAIN * (objective.upper_bound - before[index])
            self.idle_rounds[index] = 0 if gained else self.idle_rounds[index] + 1
        if portfolio:
            portfolio.record(strategies, before, [trajectory.best.value for trajectory in trajectories])
        work = parallel_work([count * cost for count, cost in zip(phases, costs, strict=True)])
        return max((trajectory.best for trajectory in trajectories), key=lambda state: state.value), work

    def _restart_idle(self, strategies: list[Strategy], portfolio: Portfolio | None) -> None:
        context = self.terrain
        is_large = not context.working_sets.covers_all
        # A small cohort soon exhausts the region around one start; a large one hardly ever does.
        patience = len(context.working_sets.movable) * self.problem.space.terms / 150
        for index, trajectory in enumerate(self.trajectories[: len(strategies)]):
            if portfolio and index and (not portfolio.rounds or self._is_stuck_behind(index, strategies[index])):
                self.idle_rounds[index] = 0
                trajectory.restart(self._random_start())
            elif self.idle_rounds[index] > patience:
                self.idle_rounds[index] = 0
                trajectory.restart(self._random_start() if index and not is_large else self.elite)
            elif is_large and trajectory.best.value < self.elite.value:
                trajectory.move_to(self.elite)

    def _is_stuck_behind(self, index: int, strategy: Strategy) -> bool:
        is_behind = self.trajectories[index].best.value < self.elite.value
        return is_behind and not strategy.by_determinant and self.idle_rounds[index] >= PORTFOLIO_PATIENCE

    def _random_start(self) -> SearchState:
        arm_of = random_allocations(self.problem, 1, self.rng)[0]
        return self.terrain.search_state(ScoredAllocation.of(self.problem, arm_of))

    def _by_decomposition(self, objective: Objective) -> tuple[SearchState, float]:
        """Searches disjoint subsets of the arms in parallel, each with one of the worst, and merges the results."""
        context = self.terrain
        strategy = default_strategy(self.terrain)
        trajectories = self._first_trajectories(min(MAX_TRAJECTORIES, self.problem.arms // ARMS_PER_SUBPROBLEM))
        found = copy_state(self.elite)
        order = np.argsort(found.values, kind="stable")
        phases = context.phases_in(SUBPROBLEM_ROUND_WORK, strategy)
        self.rng.shuffle(order[len(trajectories) :])
        subproblems = [
            (trajectory, order[index :: len(trajectories)].copy()) for index, trajectory in enumerate(trajectories)
        ]
        for trajectory in trajectories:
            trajectory.move_to(found)
        tasks = [(trajectory, objective, strategy, phases, subset) for trajectory, subset in subproblems]
        list(on_all_cores(Trajectory.advance, tasks))
        for trajectory, subset in subproblems:
            best = trajectory.best
            np.copyto(found.arm, best.arm, where=best.arm != self.elite.arm)
            found.held[:, subset] = best.held[:, subset]
            found.information[subset] = best.information[subset]
            found.sums[subset], found.values[subset] = best.sums[subset], best.values[subset]
        return found, parallel_work([phases * context.phase_cost(strategy)] * len(subproblems))
