import itertools

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from core.problem.free_units import FreeUnits
from core.problem.problem import Problem
from core.solver.distribution import distribution_features
from core.solver.randomisation import dimension
from core.solver.randomisation.dimension import RandomReference, effective_dimension, overlap, projected
from core.solver.randomisation.randomise import selected_index


def projection(row):
    same = row[:, None] == row
    return same / same.sum(axis=1) - 1 / len(row)


@pytest.mark.parametrize("cells", [50, 10**6])
@pytest.mark.parametrize(("count", "units", "arms"), [(40, 7, 2), (5, 60, 3), (30, 4, 5), (3, 25, 4)])
def test_it_agrees_with_the_projection_matrices_even_with_empty_arms(monkeypatch, cells, count, units, arms):
    monkeypatch.setattr(dimension, "CELLS_AT_ONCE", cells)
    rng = np.random.default_rng(units)
    rows = rng.integers(arms, size=(count, units)).astype(np.int8)
    mean = np.mean([projection(row) for row in rows], axis=0)
    assert effective_dimension(rows, arms) == pytest.approx(np.trace(mean) ** 2 / np.sum(mean**2), rel=1e-5)
    columns = rng.normal(size=(units, 3))
    assert projected(rows, arms, columns) == pytest.approx(count * mean @ columns, abs=1e-4)


def test_the_overlap_of_two_allocations_is_their_chi_squared_over_n():
    one, other = np.random.default_rng(0).integers(3, size=(2, 1, 90))
    table = np.bincount(3 * one[0] + other[0]).reshape(3, 3)
    assert overlap(one, other, 3) == pytest.approx(chi2_contingency(table).statistic / 90, rel=1e-5)


def test_known_designs():
    complete = np.array([np.isin(range(10), half) for half in itertools.combinations(range(10), 5)]).astype(int)
    pairs = complete[(complete[:, ::2] != complete[:, 1::2]).all(axis=1)]
    assert [effective_dimension(rows, 2) for rows in (complete, pairs)] == pytest.approx([9, 5], rel=1e-5)
    assert effective_dimension(np.tile(np.arange(12) % 4, (7, 1)), 4) == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize("arms", [2, 3])
def test_the_reference_predicts_what_random_sets_reach(arms):
    rng = np.random.default_rng(1)
    problem = Problem.of(np.column_stack((np.ones(48), rng.normal(size=48))), arms)
    rows = rng.permuted(np.tile(np.arange(48) % arms, (100, 1)), axis=1)
    expected = RandomReference.of(FreeUnits(problem)).dimension(100)
    assert effective_dimension(rows, arms) == pytest.approx(expected, rel=0.04)


def test_the_selection_is_that_of_earlier_releases_without_numpys_generator():
    assert [selected_index(seed, 1000) for seed in (0, 1, 2**63 - 1)] == [80, 448, 310]


def test_the_distribution_features_hold_what_the_model_leaves_out():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(500, 3))
    z = np.column_stack((np.ones(500), x))
    features = distribution_features(Problem.of(z, 2), rng)
    assert np.abs(z.T @ features).max() < 1e-8
    for curved in (np.sin(2 * x[:, 0]), x[:, 1] > 0.3, np.tanh(x[:, 0]) * np.tanh(x[:, 2])):
        left, linear = (np.linalg.lstsq(each, curved)[1][0] for each in (np.hstack((z, features)), z))
        assert left < 0.3 * linear
    binary = np.column_stack((np.ones(500), x[:, 0] > 0))
    assert distribution_features(Problem.of(binary, 2), rng).shape == (500, 0)
