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


def test_a_tiny_cohort_collapses_the_pool_and_says_so():
    result = allocate(blood_pressure(10, np.random.default_rng(0)), 2, ["age", "bmi"], pool=12, seed=0, slack=0)
    pool = result.pool
    assert pool.summary()["distinct_splits"] == 1
    assert "collapsed" in result.notices[-1].text
    together = {(i, j) for i in range(10) for j in range(i + 1, 10) if result.arms[i] == result.arms[j]}
    assert {pair[:2] for pair in pool.close_pairs} == together


def test_stopping_keeps_the_members_made_so_far():
    seen = []
    frame = blood_pressure(80, np.random.default_rng(0))
    result = allocate(
        frame,
        2,
        ["age", "bmi"],
        pool=500,
        effort=0.1,
        on_progress=seen.append,
        should_stop=lambda: "3 of" in seen[-1].phase,
    )
    assert (len(result.pool), result.stop_reason) == (3, "stopped")
    assert "cut short at 3 of 500" in result.notices[0].text


def test_short_runs_spread_a_rare_level_when_households_move_together():
    rng = np.random.default_rng(0)
    frame = blood_pressure(120, rng).assign(rare=["no"] * 97 + ["yes"] * 3 + ["no"] * 20, home=np.arange(120) % 100)
    options = {"rules": Rules(together="home"), "balance": Balance(ratio=(2, 1, 1)), "effort": 0.01, "slack": 0}
    for seed in range(10):
        assert allocate(frame, 3, ["age", "bmi", "sex", "rare"], seed=seed, **options).arms[97:100].nunique() == 3
