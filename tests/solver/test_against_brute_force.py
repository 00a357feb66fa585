from itertools import product

import numpy as np
import pytest

from core import allocate
from tests import oracle

CASES = list(enumerate(product(oracle.SCALINGS, oracle.balances(12, 2), ("full", "paper"))))


@pytest.mark.parametrize(("seed", "case"), CASES, ids=["-".join(case) for _, case in CASES])
def test_the_solver_finds_and_proves_the_true_optimum(seed, case):
    scaling, mode, method = case
    rng = np.random.default_rng(seed)
    for turn, kind in enumerate(oracle.KINDS):
        if method == "paper" and (seed // 2 + turn) % 3:
            continue
        arms = 3 if (seed // 2 + turn) % 5 == 0 and (method == "full" or kind == "categories") else 2
        frame = oracle.small_cohort(rng, kind, arms)
        balance, z = oracle.balances(len(frame), arms)[mode], oracle.model_matrix(frame, scaling)
        result = allocate(
            frame,
            arms,
            ["x", "y"],
            balance=balance,
            scaling=scaling,
            method=method,
            gap=0,
            slack=0,
            seed=seed,
            effort=5,
        )
        best = oracle.optimum(z, arms, balance)
        arm_of = result.arms.map("ABC".index).to_numpy(int)
        weights = [arms * share for share in oracle.shares(balance, arms)]
        assert len(oracle.of_permitted_sizes(arm_of[None], arms, 3, balance)) == 1
        assert oracle.objectives(z, arm_of, weights)[0] == pytest.approx(result.objective, rel=1e-8, abs=1e-11)
        assert result.objective == pytest.approx(best, rel=1e-8, abs=1e-11)
        assert result.status == "optimal"
        assert all(now.bound >= best * (1 - 1e-8) - 1e-11 for now in result.solution.history)
