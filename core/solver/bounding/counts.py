"""The problem as the proofs see it: whole-number counts of each covariate pattern in each arm.

The exact model loses nothing. The other two are relaxations whose nodes cost the same at any n, so a bound on
either is a bound on the problem.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...problem.problem import Level, Problem
from ...problem.space import eigenvalue_of_rows
from ...problem.units import first_of_each, number_rows

MOST_CELLS = 48
MOST_PAIRS = 40


@dataclass(frozen=True)
class CountModel:
    """A tally is a weighted sum of an arm's counts: its size, its share of a stratum or of a level."""

    vectors: tuple[Floats, ...]  # for each pattern, the rows of one of its units
    supply: Ints
    allowed: Bools
    metric: Floats
    margin: float
    noise: float  # the space's, and what is lost by taking rows that are all but equal for one
    weights: Floats
    arm_classes: Ints
    tallies: Ints  # tallies × patterns
    tally_low: Ints
    tally_high: Ints
    needs: Floats  # λ > t needs a tally above t × w_k × need; 0 where that does not apply
    pool: Floats | None = None  # the other patients' information, shared out as if it were a fluid
    pooled_in_tally: Ints | None = None
    pattern_of_unit: Ints | None = None  # only in the exact model

    @cached_property
    def grams(self) -> Floats:
        return np.array([rows.T @ rows for rows in self.vectors])

    @cached_property
    def totals(self) -> Ints:
        """What all arms together hold of each pattern, then of each tally."""
        return np.concatenate((self.supply, self.tallies @ self.supply))

    def values(self, counts: Ints) -> tuple[float, float]:
        """The λ of whole counts as computed, and the most that it can be for all the rounding."""
        rows, repeats = np.vstack(self.vectors), np.repeat(counts, list(map(len, self.vectors)), axis=0)
        arms = [eigenvalue_of_rows(rows * np.sqrt(times)[:, None], self.metric, self.noise) for times in repeats.T]
        computed, upper = (np.array(arms).T / self.weights).min(axis=1)
        return float(computed), float(upper)

    def tally_limits(self, threshold: float) -> tuple[Ints, Ints]:
        """The limits, with the counting cuts that hold for every allocation better than the threshold."""
        cut = np.floor(np.outer(self.needs, self.weights) * threshold * (1 - 1e-11)).astype(np.int64) + 1
        low = np.maximum(self.tally_low, np.where(self.needs[:, None] > 0, cut, 0))
        if self.pooled_in_tally is not None:
            low = np.maximum(low - self.pooled_in_tally[:, None], 0)
        return low, self.tally_high.copy()


def patterns_of_units(problem: Problem) -> Ints:
    """Numbers units so that identical ones share a number, the most unusual first."""
    units, space = problem.units, problem.space
    lone = np.where(units.loads[:, 0] == 1, -1, np.arange(len(units)))
    rows = np.round(space.rows[units.first_patient], 12)
    pattern = number_rows(np.column_stack((rows, units.kind_of, lone)))
    leverage = np.round(units.sums(space.leverage)[first_of_each(pattern)], 9)
    return np.argsort(np.argsort(-leverage, kind="stable"))[pattern]


def exact_model(problem: Problem, pattern: Ints, cuts: bool = True) -> CountModel:
    units, example = problem.units, first_of_each(pattern)
    tallies = np.zeros((len(units.low), len(example)), dtype=np.int64)
    np.add.at(tallies, (units.groups[example], np.arange(len(example))[:, None]), units.loads[example])
    sums = units.sums(problem.space.rows)
    levels = problem.levels if cuts else ()
    counted = [np.bincount(units.unit_of, level.members)[example].astype(np.int64) for level in levels]
    low, high = _open_limits(len(levels), problem)
    return CountModel(
        tuple(problem.space.rows[units.unit_of == unit] for unit in example),
        np.bincount(pattern),
        units.allowed[example],
        problem.space.metric,
        problem.space.margin,
        problem.space.noise + float(np.linalg.norm(sums - sums[example[pattern]])),
        problem.weights,
        problem.arm_classes,
        np.vstack((tallies[:-1], *counted)),
        np.vstack((units.low[:-1], low)),
        np.vstack((units.high[:-1], high)),
        np.concatenate((np.zeros(len(tallies) - 1), _needs(levels, problem))),
        pattern_of_unit=pattern,
    )


def outlier_model(problem: Problem, kept: int) -> CountModel:
    """The most unusual units one by one, and everyone else pooled."""
    units, space = problem.units, problem.space
    chosen = np.argsort(-units.sums(space.leverage), kind="stable")[:kept]
    members = [np.flatnonzero(units.unit_of == unit) for unit in chosen]
    vectors = tuple(space.rows[patients] for patients in members)
    tallies = np.array([[level.members[patients].sum() for patients in members] for level in problem.levels])
    return CountModel(
        vectors,
        np.ones(len(chosen), dtype=np.int64),
        units.allowed[chosen],
        space.metric,
        space.margin,
        space.noise,
        problem.weights,
        problem.arm_classes,
        tallies,
        *_open_limits(len(tallies), problem),
        _needs(problem.levels, problem),
        pool=space.total - sum(rows.T @ rows for rows in vectors),
        pooled_in_tally=np.array([level.members.sum() for level in problem.levels]) - tallies.sum(axis=1),
    )


def category_model(problem: Problem) -> CountModel | None:
    """Only the directions that the categories span, in which all patients of one cell are identical."""
    cell = np.zeros(problem.patients, dtype=np.int64)
    levels = [level for level in problem.levels if level.factor < 0]
    rarest_first = sorted(problem.levels, key=lambda level: int(level.members.sum()))
    for factor in dict.fromkeys(level.factor for level in rarest_first if level.factor >= 0):
        finer = number_rows(np.column_stack((cell, problem.factors[factor])))
        if finer.max() < MOST_CELLS:
            cell = finer
            levels += [level for level in problem.levels if level.factor == factor]
    if len({level.factor for level in levels}) < 2 or levels[0].factor >= 0:
        return None

    basis, strength, _ = np.linalg.svd(np.array([level.direction for level in levels]).T, full_matrices=False)
    basis = basis[:, strength > 1e-8]
    _, metric_root, turn = np.linalg.svd(basis * np.sqrt(problem.space.metric)[:, None], full_matrices=False)
    example = first_of_each(cell)
    projected = problem.space.rows @ (basis @ turn.T)
    rows = projected[example]
    tallies = [level.members[example] for level in levels]
    # One level of each factor says nothing new about the pairs.
    others = [level for before, level in pairwise(levels) if before.factor == level.factor]
    pairs = [(one.members & two.members)[example] for one, two in combinations(others, 2) if one.factor != two.factor]
    tallies += pairs[:MOST_PAIRS]
    low, high = _open_limits(len(tallies), problem)
    low[0], high[0] = problem.low, problem.high
    return CountModel(
        tuple(rows[:, None]),
        np.bincount(cell),
        np.ones((len(rows), problem.arms), dtype=bool),
        metric_root**2,
        problem.space.margin,
        problem.space.noise + float(np.linalg.norm(projected - rows[cell])),
        problem.weights,
        problem.arm_classes,
        np.array(tallies, dtype=np.int64),
        low,
        high,
        np.concatenate((_needs(levels, problem), np.zeros(len(tallies) - len(levels)))),
    )


def _needs(levels: list[Level] | tuple[Level, ...], problem: Problem) -> Floats:
    return np.array([level.direction**2 @ problem.space.metric for level in levels])


def _open_limits(count: int, problem: Problem) -> tuple[Ints, Ints]:
    return np.zeros((count, problem.arms), dtype=np.int64), np.full((count, problem.arms), problem.patients)
