"""One trajectory of the tabu search, and the strategies that it can follow."""

from typing import Any

import numpy as np

from ...arrays import Ints
from ...problem.generator import new_generator
from .context import SearchContext
from .objective import penalised_objective
from .structures import (
    UNROLL,
    CandidateList,
    DeterminantSurrogate,
    Objective,
    QuadraticSurrogate,
    SearchState,
    Strategy,
)
from .tabu import run_phases

MAX_PHASE_STEPS = 64

DETERMINANT_EXCHANGE = Strategy(by_determinant=True, steps=10, temperature=0.04)
# With many terms, many eigenvalues are close to the smallest, and the determinant is more informative than λ.
DETERMINANT_ASCENT = Strategy(by_determinant=True, steps=10, follows_determinant=True)
ADAPTIVE_TARGETS = Strategy(by_determinant=False, steps=30, temperature=0.3, dual_step=0.2)
# Near an even split, the loss in λ is approximately a fixed quadratic form.
FIXED_TARGETS = Strategy(by_determinant=False, steps=30)


def adapt_strategy(strategy: Strategy, context: SearchContext) -> Strategy:
    """The determinant surrogate handles single patients only, so groups use the quadratic one."""
    if not strategy.by_determinant or context.data.are_patients:
        return strategy
    # With many terms, fixed targets do best.
    return Strategy(
        False,
        strategy.steps,
        DETERMINANT_EXCHANGE.temperature,
        dual_step=ADAPTIVE_TARGETS.dual_step * context.has_few_terms,
    )


def default_strategy(context: SearchContext) -> Strategy:
    """The strategy that improves a random allocation fastest."""
    return adapt_strategy(DETERMINANT_EXCHANGE if context.has_few_terms else DETERMINANT_ASCENT, context)


def copy_state(state: SearchState) -> SearchState:
    return SearchState._make(array.copy() for array in state)


class Trajectory:
    """A current state and the best one visited, with their own random numbers and workspace."""

    def __init__(self, context: SearchContext, start: SearchState, rng: np.random.Generator) -> None:
        self.context = context
        self.rng = rng
        self.generator = new_generator(rng)
        self.steps = 0
        data, slots = context.data, context.slots
        arms, terms = len(data.weights), len(data.metric)
        features = data.covariate_sums.shape[1] + data.penalty.shape[1] + terms * (terms + 1) // 2 + UNROLL
        padded_terms = -(-terms // UNROLL) * UNROLL

        def zeros32(*shape: int) -> Any:
            return np.zeros(shape, dtype=np.float32)

        def integers(*shape: int, dtype: type = np.int64) -> Any:
            return np.zeros(shape, dtype=dtype)

        self.candidates = CandidateList(
            arms=integers(2),
            units=integers(2, slots, 2),
            hashes=np.zeros((2, slots)),
            tabu_until=integers(2, slots),
            unit_tabu_until=integers(len(data.hashes) + 1),
            groups=integers(2, slots, dtype=np.int32),
            at_limit=integers(2, slots, dtype=np.int32),
            net_change=integers(len(data.low)),
            moves=integers(MAX_PHASE_STEPS, 4),
            linear_cost=zeros32(2, slots),
            cost=zeros32(slots, slots),
            column_minima=zeros32(slots),
            scratch=np.zeros((4, terms, terms)),
        )
        self.quadratic = QuadraticSurrogate(
            features=zeros32(2, features, slots),
            residual=np.zeros(features),
            scales=np.zeros(terms),
            distance=zeros32(slots, slots),
            vector=zeros32(features),
            buffer=zeros32(slots),
            targets=np.zeros((arms, terms, terms)),
            duals=np.zeros((arms, terms, terms)),
        )
        self.determinant = DeterminantSurrogate(
            whitened=zeros32(2, 2, padded_terms, slots),
            variances=zeros32(2, 2, slots),
            covariances=zeros32(2, slots, slots),
            vector=zeros32(padded_terms),
            buffers=zeros32(2, 2, slots),
            solved=np.zeros((terms, slots)),
        )
        self.restart(start)

    def restart(self, start: SearchState) -> None:
        """As `move_to`, and also resets the quadratic surrogate's targets."""
        self.move_to(start)
        self.quadratic.targets[:] = self.context.data.even_split * np.eye(len(self.quadratic.scales))
        self.quadratic.duals[:] = 0

    def move_to(self, start: SearchState) -> None:
        self.current, self.best = copy_state(start), copy_state(start)

    def advance(self, objective: Objective, strategy: Strategy, phases: int, arms: Ints | None = None) -> None:
        """Runs some phases among `arms` (default: all). `best` is the best state since the last `move_to`."""
        context = self.context
        workspace = (self.candidates, self.quadratic, self.determinant, self.generator)
        if not context.working_sets.covers_all:
            self.current = copy_state(self.best)
        arms = context.arms if arms is None else arms
        working_set = context.working_sets.sample(self.rng)
        run_phases(
            context.data,
            self.current,
            self.best,
            working_set,
            arms,
            Objective(*map(float, objective)),
            strategy,
            phases,
            *workspace,
        )
        self.steps += phases * strategy.steps


def objective_value(state: SearchState, objective: Objective) -> float:
    return penalised_objective(state, Objective(*map(float, objective)), np.arange(len(state.values)))


def parallel_work(works: list[float]) -> float:
    """The work charged for parallel trajectories. Two cores are assumed, so that it is the same on every machine."""
    return max(*works, sum(works) / 2) + 200
