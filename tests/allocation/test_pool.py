import numpy as np
import pytest

from core import Balance, Rules, allocate
from core.simulated import blood_pressure


def test_the_allocation_is_one_of_the_pool_and_repeats_from_its_seed():
    frame = blood_pressure(80, np.random.default_rng(0))
    options = {"pool": 12, "effort": 0.1, "seed": 3, "rules": Rules(strata="sex")}
    result, again = (allocate(frame, 2, ["age", "bmi", "systolic_bp"], **options) for _ in range(2))
    pool = result.pool
    assert (pool.members == again.pool.members).all()
    assert (pool.members[pool.drawn] == result.solution.arm_of).all()
    assert pool.objectives.max() <= result.bound
    assert pool.summary()["draw_cost"] == pytest.approx(1 - result.objective / pool.objectives.max())
    assert pool.chances[:, 1] == pytest.approx(pool.members.mean(axis=0))
    assert not pool.collapsed


def test_short_runs_spread_a_rare_level_when_households_move_together():
    rng = np.random.default_rng(0)
    frame = blood_pressure(120, rng).assign(rare=["no"] * 97 + ["yes"] * 3 + ["no"] * 20, home=np.arange(120) % 100)
    options = {"rules": Rules(together="home"), "balance": Balance(ratio=(2, 1, 1)), "effort": 0.01, "slack": 0}
    for seed in range(10):
        assert allocate(frame, 3, ["age", "bmi", "sex", "rare"], seed=seed, **options).arms[97:100].nunique() == 3
