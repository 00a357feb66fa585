from collections import Counter

import numpy as np
import pytest

from core import Balance
from core.solver import schedule
from core.solver.bounding.bounds import Bound
from tests import designs, oracle

AT_ONCE = 50


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, AT_ONCE))
def test_every_claim_about_a_random_design_is_true_and_most_are_proofs(first):
    verdicts = {seed: designs.judge(designs.random_design(seed)) for seed in range(first, first + AT_ONCE)}
    assert {seed: faults for seed, (_, faults) in verdicts.items() if faults} == {}
    endings = Counter(ending for ending, _ in verdicts.values())
    assert endings["optimal"] >= 0.8 * (AT_ONCE - endings["refused"]) > AT_ONCE / 2


@pytest.mark.slow
@pytest.mark.parametrize("scaling", oracle.SCALINGS)
def test_the_papers_method_alone_finds_and_proves_the_optimum(scaling):
    frame = oracle.small_cohort(np.random.default_rng(len(scaling)), "duplicates", 2)
    options = {"scaling": scaling, "method": "paper", "gap": 0, "seed": 0, "effort": 5}
    assert designs.judge(designs.SmallDesign(frame, ["x", "y"], 2, Balance(), (), options)) == ("optimal", [])


def test_the_judge_catches_a_false_proof(monkeypatch):
    monkeypatch.setattr(schedule, "cheap_bound", lambda _: Bound(0.0, "rounding"))
    frame = oracle.small_cohort(np.random.default_rng(0), "normal", 2)
    design = designs.SmallDesign(frame, ["x", "y"], 2, Balance(), (), {"scaling": "raw", "seed": 0})
    assert designs.judge(design) == ("optimal", ["a bound is below the optimum"])


def test_rounding_that_turns_an_arms_weak_directions_is_allowed_for():
    """Two values are a billion times the rest, and the other covariate is a hundred times smaller still."""
    assert designs.judge(designs.random_design(694548691))[1] == []
