"""Count models: the variables are the integer numbers of units of each covariate pattern in each arm.

The exact model is (4.1) with identical units merged. The outlier and category models are relaxations whose size does
not depend on n, so a bound on either is a bound on the problem.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...problem.problem import Level, Problem
from ...problem.space import eigenvalue_of_rows
from ...problem.units import first_of_each, number_rows

MAX_CELLS = 48
MAX_PAIRS = 40


@dataclass(frozen=True)
class CountModel:
    """An aggregate is a linear function of one arm's counts: its size, or its patients in a stratum or a level."""

    vectors: tuple[Floats, ...]  # for each pattern, the (rows, terms) of one of its units
    multiplicity: Ints  # (patterns,): the number of units
    allowed: Bools  # (patterns, arms)
    metric: Floats  # (terms,): the diagonal of B
    margin: float  # as `Space.margin`
    noise: float  # `Space.noise`, plus the error of merging rows that are only nearly equal
    weights: Floats  # (arms,)
    arm_classes: Ints  # (arms,): equal for interchangeable arms
    aggregates: Ints  # (aggregates, patterns): the coefficients
    aggregate_low: Ints  # (aggregates, arms)
    aggregate_high: Ints  # (aggregates, arms)
    cut_coefficients: Floats  # (aggregates,): λ > t requires an aggregate above t × w_k × this; 0 for no cut
    remainder: Floats | None = None  # (terms, terms): the other patients' information, divisible at will
    remainder_aggregates: Ints | None = None  # (aggregates,): those patients' totals
    pattern_of_unit: Ints | None = None  # (units,), only in the exact model

    @cached_property
    def grams(self) -> Floats:
        """(patterns, terms, terms): the information of one unit."""
        return np.array([rows.T @ rows for rows in self.vectors])

    @cached_property
    def totals(self) -> Ints:
        """The total over all arms of each pattern, then of each aggregate."""
        return np.concatenate((self.multiplicity, self.aggregates @ self.multiplicity))

    def values(self, counts: Ints) -> tuple[float, float]:
        """The computed λ of integer counts (patterns, arms), and an upper bound that allows for rounding."""
        rows = np.vstack(self.vectors)
        repeats = np.repeat(counts, list(map(len, self.vectors)), axis=0)
        arms = [eigenvalue_of_rows(rows * np.sqrt(times)[:, None], self.metric, self.noise) for times in repeats.T]
        computed, upper = (np.array(arms).T / self.weights).min(axis=1)
        return float(computed), float(upper)

    def aggregate_limits(self, threshold: float) -> tuple[Ints, Ints]:
        """The limits, tightened by the counting cuts that every allocation above the threshold satisfies."""
        cut = np.floor(np.outer(self.cut_coefficients, self.weights) * threshold * (1 - 1e-11)).astype(np.int64) + 1
        low = np.maximum(self.aggregate_low, np.where(self.cut_coefficients[:, None] > 0, cut, 0))
        if self.remainder_aggregates is not None:
            low = np.maximum(low - self.remainder_aggregates[:, None], 0)
        return low, self.aggregate_high.copy()


def patterns_of_units(problem: Problem) -> Ints:
    """Each unit's pattern. Identical units share one, and patterns are numbered by decreasing leverage."""
    units, space = problem.units, problem.space
    group_id = np.where(units.loads[:, 0] == 1, -1, np.arange(len(units)))
    rows = np.round(space.rows[units.first_patient], 12)
    pattern = number_rows(np.column_stack((rows, units.kind_of, group_id)))
    leverage = np.round(units.sums(space.leverage)[first_of_each(pattern)], 9)
    return np.argsort(np.argsort(-leverage, kind="stable"))[pattern]


def exact_model(problem: Problem, pattern: Ints, cuts: bool = True) -> CountModel:
    """The problem itself. `cuts` adds an aggregate for each level of each factor."""
    units = problem.units
    representative = first_of_each(pattern)
    aggregates = np.zeros((len(units.low), len(representative)), dtype=np.int64)
    np.add.at(
        aggregates, (units.groups[representative], np.arange(len(representative))[:, None]), units.loads[representative]
    )
    sums = units.sums(problem.space.rows)
    levels = problem.levels if cuts else ()
    counted = [np.bincount(units.unit_of, level.members)[representative].astype(np.int64) for level in levels]
    low, high = _trivial_limits(len(levels), problem)
    return CountModel(
        tuple(problem.space.rows[units.unit_of == unit] for unit in representative),
        np.bincount(pattern),
        units.allowed[representative],
        problem.space.metric,
        problem.space.margin,
        problem.space.noise + float(np.linalg.norm(sums - sums[representative[pattern]])),
        problem.weights,
        problem.arm_classes,
        np.vstack((aggregates[:-1], *counted)),
        np.vstack((units.low[:-1], low)),
        np.vstack((units.high[:-1], high)),
        np.concatenate((np.zeros(len(aggregates) - 1), _cut_coefficients(levels, problem))),
        pattern_of_unit=pattern,
    )


def outlier_model(problem: Problem, count: int) -> CountModel:
    """Keeps the `count` units of highest leverage, and merges all others into the remainder."""
    units, space = problem.units, problem.space
    chosen = np.argsort(-units.sums(space.leverage), kind="stable")[:count]
    members = [np.flatnonzero(units.unit_of == unit) for unit in chosen]
    vectors = tuple(space.rows[patients] for patients in members)
    aggregates = np.array([[level.members[patients].sum() for patients in members] for level in problem.levels])
    return CountModel(
        vectors,
        np.ones(len(chosen), dtype=np.int64),
        units.allowed[chosen],
        space.metric,
        space.margin,
        space.noise,
        problem.weights,
        problem.arm_classes,
        aggregates,
        *_trivial_limits(len(aggregates), problem),
        _cut_coefficients(problem.levels, problem),
        remainder=space.total - sum(rows.T @ rows for rows in vectors),
        remainder_aggregates=np.array([level.members.sum() for level in problem.levels]) - aggregates.sum(axis=1),
    )


def category_model(problem: Problem) -> CountModel | None:
    """Projects onto the subspace that the factors span, where all patients of one cell are identical."""
    cell = np.zeros(problem.patients, dtype=np.int64)
    levels = [level for level in problem.levels if level.factor < 0]
    rarest_first = sorted(problem.levels, key=lambda level: int(level.members.sum()))
    for factor in dict.fromkeys(level.factor for level in rarest_first if level.factor >= 0):
        finer = number_rows(np.column_stack((cell, problem.factors[factor])))
        if finer.max() < MAX_CELLS:
            cell = finer
            levels += [level for level in problem.levels if level.factor == factor]
    if len({level.factor for level in levels}) < 2 or levels[0].factor >= 0:
        return None

    basis, singular_values, _ = np.linalg.svd(np.array([level.direction for level in levels]).T, full_matrices=False)
    basis = basis[:, singular_values > 1e-8]
    _, metric_root, rotation = np.linalg.svd(basis * np.sqrt(problem.space.metric)[:, None], full_matrices=False)
    representative = first_of_each(cell)
    projected = problem.space.rows @ (basis @ rotation.T)
    rows = projected[representative]
    aggregates = [level.members[representative] for level in levels]
    # The first level of each factor is redundant in the two-way counts.
    others = [level for before, level in pairwise(levels) if before.factor == level.factor]
    pairs = [
        (one.members & two.members)[representative] for one, two in combinations(others, 2) if one.factor != two.factor
    ]
    aggregates += pairs[:MAX_PAIRS]
    low, high = _trivial_limits(len(aggregates), problem)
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
        np.array(aggregates, dtype=np.int64),
        low,
        high,
        np.concatenate((_cut_coefficients(levels, problem), np.zeros(len(aggregates) - len(levels)))),
    )


def _cut_coefficients(levels: list[Level] | tuple[Level, ...], problem: Problem) -> Floats:
    return np.array([level.direction**2 @ problem.space.metric for level in levels])


def _trivial_limits(count: int, problem: Problem) -> tuple[Ints, Ints]:
    return np.zeros((count, problem.arms), dtype=np.int64), np.full((count, problem.arms), problem.patients)
