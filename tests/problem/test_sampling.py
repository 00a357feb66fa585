from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare

from core import Balance
from core.problem.problem import Problem
from core.problem.sampling import random_allocations
from core.problem.units import Quota
from tests import oracle

Z = np.column_stack((np.ones(7), np.arange(7.0)))


def assert_uniform(problem, permitted):
    drawn = Counter(map(tuple, random_allocations(problem, 30 * len(permitted), np.random.default_rng(0)).tolist()))
    assert set(drawn) == set(map(tuple, permitted.tolist()))
    assert chisquare(list(drawn.values())).pvalue > 1e-3


@pytest.mark.parametrize("balance", [Balance(), Balance(tolerance=1), Balance(free=True)])
def test_every_allocation_of_permitted_sizes_is_equally_likely(balance):
    assert_uniform(Problem.of(Z, 2, balance), oracle.of_permitted_sizes(oracle.every_allocation(7, 2), 2, 2, balance))


def test_every_allocation_that_obeys_the_rules_is_equally_likely():
    allowed = np.ones((7, 3), dtype=bool)
    allowed[6, 0] = False
    apart = Quota("apart", np.array([-1, 0, 0, -1, 1, 1, -1]), np.zeros((2, 3), dtype=int), np.ones((2, 3), dtype=int))
    problem = replace(Problem.of(Z, 3), quotas=(apart,), allowed=allowed, blocks=np.array([0, 0, 1, 2, 3, 4, 5]))
    every = oracle.of_permitted_sizes(oracle.every_allocation(7, 3), 3, 2, Balance())
    arm = every.T
    assert_uniform(problem, every[(arm[0] == arm[1]) & (arm[1] != arm[2]) & (arm[4] != arm[5]) & (arm[6] != 0)])
