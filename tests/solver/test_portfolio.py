import numpy as np
import pandas as pd
import pytest

from core.problem.problem import Problem
from core.solver.search.portfolio import TRIAL_ROUNDS, Portfolio
from core.solver.settings import Settings
from core.solver.solve import solve
from tests import oracle


@pytest.mark.parametrize(("by_determinant", "trajectories"), [(90.0, 3), (80.1, 2), (70.0, 1)])
def test_the_surrogate_that_is_ahead_gets_more_trajectories(by_determinant, trajectories):
    portfolio = Portfolio()
    for _ in range(TRIAL_ROUNDS):
        strategies = portfolio.strategies(100.0)
        portfolio.record(strategies, [0.0] * 4, [by_determinant if each.by_determinant else 80 for each in strategies])
    assert sum(each.by_determinant for each in portfolio.strategies(100.0)) == trajectories


def test_with_many_terms_and_a_wide_gap_the_whole_effort_is_spent():
    z = oracle.model_matrix(pd.DataFrame(np.random.default_rng(0).normal(size=(120, 10))), "whitened")
    solutions = [solve(Problem.of(z, 4), Settings(effort=0.2, seed=seed)) for seed in range(2)]
    assert {solution.stop_reason for solution in solutions} == {"effort_spent"}
