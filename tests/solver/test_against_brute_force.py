from collections import Counter

import numpy as np
import pytest

from core import Balance
from core.solver import schedule
from core.solver.bounding.bounds import Bound
from tests import designs, oracle

BATCH = 50


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, BATCH))
def test_every_claim_about_a_random_design_is_true_and_most_are_proofs(first):
    verdicts = {seed: designs.check_claims(designs.random_design(seed)) for seed in range(first, first + BATCH)}
    assert {seed: errors for seed, (_, errors) in verdicts.items() if errors} == {}
    statuses = Counter(status for status, _ in verdicts.values())
    assert statuses["optimal"] >= 0.8 * (BATCH - statuses["refused"]) > BATCH / 2


@pytest.mark.slow
@pytest.mark.parametrize("scaling", oracle.SCALINGS)
def test_the_papers_method_alone_finds_and_proves_the_optimum(scaling):
    frame = oracle.small_cohort(np.random.default_rng(len(scaling)), "duplicates", 2)
    options = {"scaling": scaling, "method": "paper", "gap": 0, "seed": 0, "effort": 5}
    assert designs.check_claims(designs.SmallDesign(frame, ["x", "y"], 2, Balance(), (), options)) == ("optimal", [])


def test_the_check_detects_a_false_proof(monkeypatch):
    monkeypatch.setattr(schedule, "cheap_bound", lambda _: Bound(0.0, "rounding"))
    frame = oracle.small_cohort(np.random.default_rng(0), "normal", 2)
    design = designs.SmallDesign(frame, ["x", "y"], 2, Balance(), (), {"scaling": "raw", "seed": 0})
    assert designs.check_claims(design) == ("optimal", ["a bound is below the optimum"])


def test_the_bound_allows_for_rounding_that_rotates_an_arms_eigenvectors():
    """Two values are a billion times the rest, and the other covariate is a hundred times smaller still."""
    assert designs.check_claims(designs.random_design(694548691))[1] == []
