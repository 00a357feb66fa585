"""Cases most likely to give a false "optimal" or to ignore Stop. The saved runs were made by release 0.1.0."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Rules, allocate, verify
from core.allocation.audit import run_problems
from core.problem import feasible, integer_programme
from core.solver import control
from tests import designs

CASES = Path(__file__).parent / "cases"
EXACT = {"gap": 0, "slack": 0, "seed": 1}


def test_every_equally_close_pattern_of_sizes_is_searched():
    rules = Rules(together="home", assigned="fixed")
    result = allocate(CASES / "pairs_uneven_sizes.csv", 2, ["x", "y"], rules=rules, **EXACT)
    assert (result.sizes, result.status) == ({"A": 6, "B": 8}, "optimal")
    assert result.objective == pytest.approx(4.9648, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("scaling", ["whitened", "raw"])
def test_an_extreme_value_leaves_a_searched_allocation_and_a_true_bound(scaling):
    frame, options = pd.read_csv(CASES / "extreme_value.csv"), {"scaling": scaling, "seed": 0, "effort": 0.1}
    result = allocate(frame, 2, ["x", "y"], **options)
    criterion = designs.ExactCriterion(designs.SmallDesign(frame, ["x", "y"], 2, Balance(), (), options))
    arm_of = (result.arms == "B").to_numpy(int)
    assert criterion.is_above(arm_of, result.objective * (1 - 1e-8))
    assert not criterion.is_above(arm_of, result.objective * (1 + 1e-8))
    rng = np.random.default_rng(0)
    assert not any(criterion.is_above(rng.permutation(arm_of), result.objective) for _ in range(20))
    assert result.objective <= result.bound < 1.2 * result.objective


def test_where_precision_runs_out_it_says_so_and_claims_nothing():
    x = np.random.default_rng(0).normal(size=9)
    x[:2] = 1e30, -1e30
    result = allocate(pd.DataFrame({"x": x}), 3, ["x"], effort=0.05, **EXACT)
    assert (result.status, result.objective) == ("feasible", 0)
    assert result.bound > 1e-60 * (x[2:] ** 2).sum() * 9 / 2
    assert any("rounding limits what can be proved" in notice.text for notice in result.notices)


@pytest.mark.parametrize("name", ["zero", "blurred", "pairs"])
def test_an_untouched_run_with_an_older_rounding_or_bound_verifies(name):
    assert verify(CASES / f"saved_{name}.json").problems == ()


def test_an_objective_changed_to_zero_is_not_taken_for_rounding():
    result = allocate(CASES / "pairs_uneven_sizes.csv", 2, ["x", "y"], **EXACT)
    edited = replace(result, solution=replace(result.solution, objective=0.0, bound=0.0, best_objective=0.0))
    assert "objective is stored as 0" in next(run_problems(edited, {}, ""))


def tight_rules():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": rng.normal(size=1500), "home": rng.integers(375, size=1500), "s": rng.integers(50, size=1500)}
    )
    return frame, 6, ["x"]


@pytest.fixture
def children(monkeypatch):
    """The processes that were started. Every programme is handed to one."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(integer_programme, "MOST_UNKNOWNS_HERE", 0)
    monkeypatch.setattr(control, "LEAST_SECONDS_FOR_RULES", 0)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **kwargs: started.append(start(*args, **kwargs)) or started[-1]
    )
    return started


@pytest.mark.slow
@pytest.mark.parametrize("cause", ["time limit", "stop", "interrupt"])
def test_tight_rules_end_when_told_and_are_not_called_a_conflict(cause, children):
    def should_stop():
        if children and cause == "interrupt":
            raise KeyboardInterrupt
        return bool(children) and cause == "stop"

    options = {"should_stop": should_stop, "time_limit": 1 if cause == "time limit" else None}
    with pytest.raises(KeyboardInterrupt if cause == "interrupt" else EvenArmsError) as raised:
        allocate(*tight_rules(), rules=Rules(strata="s", together="home"), **options)
    assert cause == "interrupt" or "does not show that the rules conflict" in str(raised.value)
    assert all(child.poll() is not None for child in children)


@pytest.mark.slow
def test_a_child_process_finds_the_same_start(children, monkeypatch):
    rules = Rules(together="home", assigned="fixed")
    with monkeypatch.context() as patch:
        patch.setattr(integer_programme, "MOST_UNKNOWNS_HERE", 1000)
        problem = allocate(CASES / "pairs_uneven_sizes.csv", 2, ["x"], rules=rules, **EXACT).prepared.problem
        here = feasible.find_start(problem)
    assert (feasible.find_start(problem) == here).all()
    assert [child.poll() is not None for child in children] == [True]
