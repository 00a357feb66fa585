"""The compiled enumeration, its completion table and its use on subsets of factors, against brute force."""

from itertools import product

import numpy as np
import pytest

from core import Balance
from core.problem.problem import Problem
from core.solver.bounding.backtracking import all_splits, count_splits, is_positive_definite
from core.solver.bounding.bounds import cheap_bound
from core.solver.bounding.counts import exact_model, patterns_of_units
from core.solver.bounding.enumeration import Enumeration
from core.solver.bounding.factor_subsets import FactorSubsetBounding
from core.solver.bounding.meet_in_the_middle import tabulate_completions
from tests import designs, oracle


def optimum_by_enumeration(problem, threshold=0.0, listed=0):
    """Tabulates the last `listed` patterns, and advances in short slices so that it has to resume often."""
    model = exact_model(problem, patterns_of_units(problem))
    enumeration = Enumeration(model, threshold)
    enumeration.completions = tabulate_completions(enumeration.data, max(len(model.multiplicity) - listed, 1))
    while not enumeration.done:
        enumeration.advance(0.0, 500)
    return enumeration.bound


def test_definiteness_agrees_with_the_eigenvalues():
    rng = np.random.default_rng(0)
    for terms, shift in product(range(1, 8), (-1e-9, 1e-9)):
        root = rng.normal(size=(terms, terms))
        matrix = root + root.T + (shift - np.linalg.eigvalsh(root + root.T)[0]) * np.eye(terms)
        assert is_positive_definite(matrix[np.tril_indices(terms)], terms) == (shift > 0)


def test_splits_are_listed_and_counted_within_their_limits():
    rng = np.random.default_rng(0)
    for _ in range(60):
        multiplicity, most = int(rng.integers(1, 9)), rng.integers(7, size=rng.integers(2, 5))
        expected = [split for split in product(*map(range, most + 1)) if sum(split) == multiplicity]
        assert list(map(tuple, all_splits(multiplicity, most))) == expected
        assert count_splits(multiplicity, most) == len(expected)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_it_finds_the_optimum_from_any_threshold_and_with_any_completion_table(kind):
    for seed in range(5):
        problem, best = oracle.small_problem(seed, kind)
        for share, listed in ((0, 0), (0.9999, 0), (0.5, 3), (0.9999, 7)):
            assert optimum_by_enumeration(problem, share * best, listed) == pytest.approx(best, rel=1e-8, abs=1e-10)


def test_it_finds_the_optimum_with_four_arms():
    rng = np.random.default_rng(4)
    for listed, balance in enumerate(oracle.balances(9, 4).values()):
        z = np.column_stack((np.ones(9), rng.integers(6, size=9)))
        problem = Problem.of(z, 4, balance)
        found = optimum_by_enumeration(problem, listed=listed) * problem.space.unit
        assert found == pytest.approx(oracle.optimum(z, 4, balance), abs=1e-8)


@pytest.mark.slow
def test_completions_obey_every_rule():
    for design in map(designs.random_design, range(20)):
        if design.rules and len(allocations := designs.permitted(design)):
            problem, criterion = design.prepare().problem, designs.ExactCriterion(design)
            bound = optimum_by_enumeration(problem, listed=5) * problem.space.unit
            assert not criterion.any_above(allocations, bound * (1 + 1e-8))
            assert criterion.any_above(allocations, bound * (1 - 1e-3))


@pytest.mark.parametrize(("patients", "arms", "share"), [(30, 2, 0.99), (30, 3, 0.995)])
def test_the_completion_table_saves_work_and_changes_no_answer(patients, arms, share):
    rng = np.random.default_rng(0)
    problem = Problem.of(np.column_stack((np.ones(patients), rng.normal(size=(patients, 2)))), arms)
    model = exact_model(problem, patterns_of_units(problem))
    first = Enumeration.if_affordable(model, share * patients / arms, 1e8, rng)[0]
    first.advance(0.0, np.inf)
    plain, prepared = (Enumeration(model, first.bound) for _ in range(2))
    estimate = prepared.prepare(1e8, rng)
    spent = prepared.work
    for enumeration in (plain, prepared):
        enumeration.advance(0.0, np.inf)
        assert enumeration.found is None
    assert prepared.work - spent < plain.work
    assert estimate / 3 < prepared.work - spent < 3 * estimate


@pytest.mark.parametrize("seed", range(6))
def test_the_factor_subset_bound_converges_to_the_optimum(seed):
    rng, arms = np.random.default_rng(seed), 2
    codes = np.array([rng.permutation(np.arange(15) < count) for count in (5, 7, 8)]).T
    balance = (Balance(), Balance(ratio=(3, 2)), Balance(free=True))[seed % 3]
    z = np.column_stack((np.ones(15), codes))
    problem = Problem.of(z, arms, balance)
    best = oracle.optimum(z, arms, balance) / problem.space.unit
    method, bound = FactorSubsetBounding(problem, 1.0), cheap_bound(problem).value
    while method.model is not None:
        method.advance(0.5 * best, bound, 1e7, rng)
        bound = min(bound, method.bound)
    assert bound == pytest.approx(best, rel=1e-8)
    assert method.exhausted_categories
