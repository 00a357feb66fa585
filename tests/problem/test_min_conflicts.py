import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Rules, allocate
from core.allocation.check import broken_rules
from core.allocation.design import Design
from core.allocation.prepare import prepare
from core.problem import feasible
from core.problem.min_conflicts import MinConflicts
from core.problem.sampling import random_allocations
from core.reading import as_table
from core.solver import control
from tests import designs


def large_cohort(patients=3000):
    rng = np.random.default_rng(0)
    row = np.arange(patients)
    frame = pd.DataFrame(
        {
            "age": rng.normal(60, 10, patients),
            "pair": row // 2,
            "centre": row // 301,
            "crossed": rng.integers(30, size=patients),
            "home": rng.integers(patients // 2, size=patients),
            "ok": np.where(row % 6 == 0, rng.choice(["A", "B", "A;B"], patients), ""),
            "site": np.where(row < 2, "rare", np.where(row % 3, "north", "south")),
        }
    )
    return as_table(frame)


@pytest.mark.parametrize(
    "rules",
    [
        Rules(apart="pair", strata="centre"),
        Rules(apart="pair", strata="crossed", allowed="ok"),
        Rules(together="home", strata="crossed"),
    ],
)
@pytest.mark.parametrize("ratio", [(1, 1), (2, 2, 1)])
def test_a_large_table_needs_no_integer_programme(rules, ratio, monkeypatch):
    monkeypatch.setattr(feasible, "MANY_UNKNOWNS", 500)
    monkeypatch.setattr(feasible, "solve_programme", lambda *_: pytest.fail("the repair did not succeed"))
    prepared = prepare(large_cohort(), Design(len(ratio), ["age", "site"], balance=Balance(ratio), rules=rules))
    assert broken_rules(prepared, prepared.problem.start) == []


def test_pairs_that_cross_the_strata_are_still_randomised():
    """A Markov chain alone can hardly exchange such a pair, and would leave every allocation at the same start."""
    rules = Rules(apart="pair", strata="crossed")
    prepared = prepare(large_cohort(400), Design(2, ["age"], rules=rules))
    drawn = random_allocations(prepared.problem, 200, np.random.default_rng(0))
    assert all(broken_rules(prepared, each) == [] for each in drawn[:10])
    signs = 2.0 * drawn[:, ::2] - 1
    correlations = (signs.T @ signs / len(signs))[np.triu_indices(200, 1)]
    assert np.mean(correlations**2) < 0.02


def test_the_repair_gives_only_allocations_that_brute_force_permits():
    repaired = 0
    for seed in range(40):
        design = designs.random_design(seed)
        if not design.rules or not len(permitted := designs.permitted(design)):
            continue
        problem = design.prepare().problem
        arm_of = MinConflicts(problem.units, problem.weights).allocation(np.random.default_rng(seed))
        if arm_of is not None:
            assert (permitted == arm_of[problem.units.unit_of]).all(axis=1).any()
            repaired += 1
    assert repaired > 15


def test_a_conflict_in_a_large_table_is_proved_named_and_shows_progress(monkeypatch):
    monkeypatch.setattr(control, "LEAST_SECONDS_FOR_RULES", 0)
    pair = np.arange(2400) // 2
    pair[2] = 0
    frame = pd.DataFrame({"age": np.random.default_rng(0).normal(size=2400), "pair": pair})
    seen = []
    with pytest.raises(EvenArmsError, match=r"apart by “pair” \(“0”, in rows 1, 2, 3\)"):
        allocate(frame, 2, ["age"], rules=Rules(apart="pair"), on_progress=seen.append)
    assert {now.phase for now in seen} == {control.APPLYING_RULES}
