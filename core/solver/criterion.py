"""What makes one allocation better than another: the paper's E-optimality, or the balance of means."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..problem.free_units import CELLS_AT_ONCE, FreeUnits
from ..problem.problem import Problem
from .bounding.bounds import even_split
from .control import Control
from .distribution import distribution_features
from .result import TOLERANCE, Measured, Progress, Solution, Status, StopReason, relative_gap, status_of
from .settings import Settings
from .solve import solve

MOST_FEATURE_CELLS = 20_000_000
DISTRIBUTION_WEIGHT = 0.07  # the share of λ that it is worth to remove all of a random allocation's discrepancy


class Scores(NamedTuple):
    """One value of each for every allocation. Lower is better."""

    loss: Floats  # -λ, or the balance score
    imbalance: Floats  # the largest standardised difference of means
    excess: Floats  # over the limits

    @classmethod
    def joined(cls, parts: list["Scores"]) -> "Scores":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))


class Figures(NamedTuple):
    """What a result reports. Those that its criterion does not define are NaN."""

    objective: float = math.nan
    bound: float = math.nan
    gap: float = math.nan
    efficiency: float = math.nan
    balance_score: float = math.nan


class Found(NamedTuple):
    """An allocation that the solver did not deliver itself."""

    arm_of: Ints
    losses: Floats  # of the candidates that it was selected from
    exhaustive: bool  # it is the best of all that obey the rules and the limits


class Criterion(ABC):
    """Scores and ranks allocations, and may bound the best possible."""

    name: ClassVar[str]
    figure: ClassVar[str]  # what the headline figure is called
    higher_is_better: ClassVar[bool]  # of that figure
    has_bound: ClassVar[bool]

    @abstractmethod
    def scorer(self, free: FreeUnits) -> Callable[[Ints], tuple[Floats, Floats]]:
        """A function from allocations in short form to their loss and imbalance."""

    @abstractmethod
    def features(self, problem: Problem) -> Floats:
        """Patients × features, whose totals a good allocation divides in the arms' shares."""

    @abstractmethod
    def figures(self, problem: Problem, solution: Measured) -> Figures: ...

    @abstractmethod
    def solution(self, problem: Problem, settings: Settings, found: Found, optimum: Solution | None) -> Solution:
        """The allocation that was found, with its figures."""

    @abstractmethod
    def format(self, figure: float) -> str: ...

    def optimum(
        self, problem: Problem, settings: Settings, on_progress: Callable[[Progress], None] | None, control: Control
    ) -> Solution | None:
        """The best allocation found, with a bound on the best possible; None if the criterion has no bound."""
        return None

    def distribution_penalty(self, problem: Problem, rng: np.random.Generator) -> Floats:
        """Patients × features of a further term, for candidate sets only, that balances the whole distribution."""
        return np.zeros((problem.patients, 0))

    def suits_tabu_search(self, problem: Problem) -> bool:
        return False

    def rank(self, scores: Scores, rng: np.random.Generator) -> Ints:
        """Those within the limits, the best first.

        λ alone can leave the means as uneven as chance does, so an allocation is as good as the worse of its two
        ranks. Ties are broken at random, so the order of the rows favours nobody.
        """
        feasible = rng.permutation(np.flatnonzero(scores.excess == 0))
        ranks = [np.searchsorted(np.sort(each), each) for each in (scores.loss[feasible], scores.imbalance[feasible])]
        return feasible[np.lexsort((ranks[0] + ranks[1], np.maximum(*ranks)))]


@dataclass(frozen=True)
class EOptimality(Criterion):
    """The paper's criterion (4.1): the least eigenvalue of any arm's information matrix, as large as possible."""

    name = "E-optimality"
    figure = "efficiency"
    higher_is_better = True
    has_bound = True

    def scorer(self, free: FreeUnits) -> Callable[[Ints], tuple[Floats, Floats]]:
        problem = free.problem
        information = information_of(free)
        assert problem.baseline is not None
        baseline = free.totals(np.column_stack((np.ones(problem.patients), problem.baseline)))

        def score(rows: Ints) -> tuple[Floats, Floats]:
            totals = baseline.of(rows)
            return -problem.score(information(rows)), np.ptp(totals[..., 1:] / totals[..., :1], axis=1).max(axis=1)

        return score

    def features(self, problem: Problem) -> Floats:
        """The entries of z zᵀ, whose totals are an arm's information matrix; on a very large table, z alone."""
        rows = problem.space.rows
        one, other = np.triu_indices(rows.shape[1])
        if len(rows) * len(one) > MOST_FEATURE_CELLS:
            return rows
        return rows[:, one] * rows[:, other] * np.where(one == other, 1, np.sqrt(2))

    def figures(self, problem: Problem, solution: Measured) -> Figures:
        return Figures(solution.objective, solution.bound, solution.gap, problem.efficiency(solution.arm_of))

    def solution(self, problem: Problem, settings: Settings, found: Found, optimum: Solution | None) -> Solution:
        """The solver knows nothing of limits. They only remove allocations, so its bound still holds."""
        objective = problem.objective(found.arm_of)
        if optimum is None:
            ceiling = even_split(problem)
            unit = problem.space.unit
            optimum = Solution.unbounded(found.arm_of, objective, settings.seed or 0)
            optimum = replace(optimum, bound=ceiling.value * unit, bound_source=ceiling.source)
        proved = found.exhaustive and problem.doubt(found.arm_of) < TOLERANCE
        best = max(optimum.best_objective, objective, -float(found.losses.min(initial=0)) * problem.space.unit)
        bound = objective if proved or relative_gap(objective, optimum.bound) == 0 else optimum.bound
        return replace(
            optimum,
            arm_of=found.arm_of,
            objective=objective,
            best_objective=min(bound, best),
            bound=bound,
            bound_source="listing every allocation" if proved else optimum.bound_source,
            status=status_of(objective, bound, settings.gap),
            stop_reason=StopReason.PROVED if proved else optimum.stop_reason,
        )

    def format(self, figure: float) -> str:
        return f"{figure:.1%}"

    def optimum(
        self, problem: Problem, settings: Settings, on_progress: Callable[[Progress], None] | None, control: Control
    ) -> Solution:
        return solve(problem, settings, on_progress=on_progress, control=control)

    def distribution_penalty(self, problem: Problem, rng: np.random.Generator) -> Floats:
        return distribution_features(problem, rng) * math.sqrt(DISTRIBUTION_WEIGHT / problem.patients)

    def suits_tabu_search(self, problem: Problem) -> bool:
        """A virtual arm may be too small for λ to be above 0."""
        return bool(problem.low.min() >= problem.space.terms)


@dataclass(frozen=True, eq=False)
class MeanBalance(Criterion):
    """The l2 balance score of Raab and Butcher (2001). It needs no model in each arm, and has no bound but 0."""

    columns: Floats  # patients × terms: centred, scaled and weighted

    name = "balance of means"
    figure = "balance score"
    higher_is_better = False
    has_bound = False

    def score(self, problem: Problem, arm_of: Ints) -> float:
        return score_of(self.columns, arm_of, problem.weights / problem.arms)

    def scorer(self, free: FreeUnits) -> Callable[[Ints], tuple[Floats, Floats]]:
        totals = free.totals(self.columns)
        return lambda rows: (balance_score(totals.of(rows), free.shares), np.zeros(len(rows)))

    def features(self, problem: Problem) -> Floats:
        return self.columns

    def figures(self, problem: Problem, solution: Measured) -> Figures:
        return Figures(balance_score=self.score(problem, solution.arm_of))

    def solution(self, problem: Problem, settings: Settings, found: Found, optimum: Solution | None) -> Solution:
        score = self.score(problem, found.arm_of)
        scored = Solution.unbounded(found.arm_of, score, settings.seed or 0)
        scored = replace(scored, best_objective=float(found.losses.min(initial=score)))
        return replace(scored, status=Status.OPTIMAL, stop_reason=StopReason.PROVED) if found.exhaustive else scored

    def format(self, figure: float) -> str:
        return f"{figure:.3g}"


def information_of(free: FreeUnits) -> Callable[[Ints], Floats]:
    """A function from allocations in short form to their information matrices: allocations × arms × terms × terms."""
    space, arms = free.problem.space, free.problem.arms
    if space.rows.size * space.terms > CELLS_AT_ONCE:
        return lambda rows: np.array([space.information(free.expand(row), arms) for row in rows])
    outer = free.totals((space.rows[:, :, None] * space.rows[:, None]).reshape(len(space.rows), -1))
    return lambda rows: outer.of(rows).reshape(len(rows), arms, space.terms, space.terms)


def balance_score(totals: Floats, shares: Floats) -> Floats:
    """From each arm's totals of the score's columns (… × arms × columns). Lower is better.

    With two arms it is the sum of one arm's squared totals, which is cvcrand's l2 score.
    """
    departures = totals - shares[:, None] * totals.sum(axis=-2, keepdims=True)
    return (departures**2).sum(axis=-1) @ (1 / shares) / (1 / shares).sum()


def score_of(columns: Floats, arm_of: Ints, shares: Floats) -> float:
    return float(balance_score((arm_of == np.arange(len(shares))[:, None]) @ columns, shares))
