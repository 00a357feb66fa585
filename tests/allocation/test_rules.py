from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Rules, allocate
from core.allocation.check import broken_rules
from core.problem.sampling import random_allocations
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import exact_model, outlier_model, patterns_of_units
from core.solver.bounding.tree import Tree
from tests import oracle

RULES = ("strata", "together", "apart", "assigned", "allowed")
COMBINATIONS = [names for size in (1, 2, 5) for names in combinations(RULES, size)]


def cohort(rng, arms):
    patients = 12 if arms == 2 else 10

    def sparse(values):
        return rng.permutation(np.array([*values, *[""] * (patients - len(values))]))

    return pd.DataFrame(
        {
            "x": rng.integers(7, size=patients) + 0.5,
            "strata": rng.permutation([*(["north", "south"] * patients)[: patients - 1], "alone"]),
            "together": sparse(["h1", "h1", "h2", "h2"]),
            "apart": sparse(["twins", "twins", "pair", "pair"]),
            "assigned": sparse(["A", " b "][: rng.integers(1, 3)]),
            "allowed": sparse(["A; B", "B"] if arms == 2 else ["A;C", "B; C"]),
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize("names", COMBINATIONS, ids="+".join)
def test_rules_alone_in_pairs_and_all_at_once_match_brute_force(names):
    rng = np.random.default_rng(COMBINATIONS.index(names))
    for arms, mode in ((2, "equal"), (3, "equal"), (2, "ratio"), (2, "tolerance")):
        frame = cohort(rng, arms)
        balance, rules = oracle.balances(len(frame), arms)[mode], Rules(**{name: name for name in names})
        options = {"balance": balance, "rules": rules, "gap": 0, "slack": 0, "seed": 1}
        sized = oracle.of_permitted_sizes(oracle.every_allocation(len(frame), arms), arms, 2, balance)
        permitted = oracle.obeying(sized, frame, names, arms, balance)
        if not len(permitted):
            try:
                told = " ".join(map(str, allocate(frame, arms, ["x"], **options).notices))
            except EvenArmsError as error:
                told = str(error)
            assert "as close as the rules allow" in told or "can obey all of these" in told
            continue

        result = allocate(frame, arms, ["x"], **options)
        weights = [arms * share for share in oracle.shares(balance, arms)]
        best = oracle.objectives(oracle.model_matrix(frame[["x"]], "whitened"), permitted, weights).max()
        assert (result.objective, result.status) == (pytest.approx(best, abs=1e-8), "optimal")
        problem, known = result.prepared.problem, set(map(tuple, permitted.tolist()))
        assert {tuple(result.solution.arm_of), *map(tuple, random_allocations(problem, 20, rng).tolist())} <= known
        if mode == "equal":
            for model in (exact_model(problem, patterns_of_units(problem)), outlier_model(problem, 5)):
                tree = Tree(model, Backend("clarabel"))
                while not tree.done and tree.nodes < 12:
                    tree.advance(0.999 * best)
                    assert tree.bound >= best * (1 - 1e-9)


def households(sizes):
    home = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(home)), "home": home})


def test_households_bend_the_sizes_as_little_as_possible():
    result = allocate(households([7, 5, 5, 5, 2]), 2, ["x"], rules=Rules(together="home"), seed=0)
    assert sorted(result.sizes.values()) == [12, 12]
    result = allocate(households([9, 9, 4, 4, 4]), 2, ["x"], rules=Rules(together="home"), seed=0)
    assert sorted(result.sizes.values()) == [13, 17]
    assert "as close as the rules allow" in result.notices[-1].text


def test_a_household_with_a_letter_among_numbers_is_kept_together():
    frame = households([2] * 20).astype({"home": str})
    frame.loc[:1, "home"] = "7a"
    for seed in range(6):
        assert allocate(frame, 2, ["x"], rules=Rules(together="home"), seed=seed, effort=0.01).arms[:2].nunique() == 1


def test_a_conflict_names_just_its_rows_and_rules():
    frame = households([2] * 15).assign(
        fixed=["", "", "", "", "A", "B", "A", "", "B", *[""] * 21], site=["n", "s"] * 15
    )
    with pytest.raises(EvenArmsError) as raised:
        allocate(frame, 2, ["x"], rules=Rules(together="home", assigned="fixed"))
    assert "together by “home” (“2”, in rows 5, 6); the arms fixed in “fixed” (rows 5, 6)." in str(raised.value)


def test_too_many_fixed_to_one_arm_names_the_sizes():
    frame = households([1] * 12).assign(fixed=["A"] * 7 + [""] * 5)
    with pytest.raises(EvenArmsError, match=r"arm sizes \(A 6, B 6\).*rows 1, 2, 3, 4, 5, 6, 7.*tolerance"):
        allocate(frame, 2, ["x"], rules=Rules(assigned="fixed"))
    assert allocate(frame, 2, ["x"], rules=Rules(assigned="fixed"), balance=Balance(tolerance=1)).sizes["A"] == 7


def test_an_unknown_arm_is_refused_but_one_called_none_is_not():
    frame = households([1] * 12).assign(fixed=["None", "NA", "Drug", *[""] * 9])
    with pytest.raises(EvenArmsError, match="Row 1 has “None”"):
        allocate(frame, 2, ["x"], rules=Rules(assigned="fixed"))
    result = allocate(frame, ["None", "NA", "Drug"], ["x"], rules=Rules(assigned="fixed"))
    assert result.arms[:3].tolist() == ["None", "NA", "Drug"]


def test_the_final_check_agrees_with_the_definitions_and_blocks_a_bad_allocation():
    rng = np.random.default_rng(3)
    frame = cohort(rng, 2)
    every = oracle.of_permitted_sizes(oracle.every_allocation(12, 2), 2, 2, Balance())[::15]
    for name in RULES:
        result = allocate(frame, 2, ["x"], rules=Rules(**{name: name}), seed=0)
        passing = [row for row in every if not broken_rules(result.prepared, row.astype(int))]
        assert np.array_equal(passing, oracle.obeying(every, frame, [name], 2, Balance()))
    with pytest.raises(EvenArmsError, match="failed its final check"):
        replace(result, solution=replace(result.solution, arm_of=np.zeros(12, dtype=int)))
