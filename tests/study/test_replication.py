from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.stats import wilcoxon

from core.solver.control import Control
from core.study import replication
from core.study.cases import CASES, Case, can_fit_every_arm
from core.study.replication import replicate
from core.study.results import Study


def smallest(z, arm_of, arms):
    return min(np.linalg.eigvalsh(z[arm_of == arm].T @ z[arm_of == arm])[0] for arm in range(arms))


def variance(z, arm_of, arms, new):
    inverses = [np.linalg.inv(z[arm_of == arm].T @ z[arm_of == arm]) for arm in range(arms)]
    return np.max([np.einsum("ij,jk,ik->i", new, inverse, new) for inverse in inverses], axis=0)


def test_the_settings_are_the_papers():
    normal = set(product((120, 240, 360), (3, 5), (2, 3, 4), [None]))
    assert {(c.n, c.p, c.arms, c.r) for c in CASES} == normal | {(200, 3, 4, 0.1), (200, 3, 4, 0.5)}
    assert len(CASES) == 20


def test_no_two_replications_share_a_seed():
    states = {tuple(case.seeds(*key).generate_state(2)) for case in CASES for key in product(range(3), range(1, 4))}
    assert len(states) == 20 * 9


def test_a_row_agrees_with_the_papers_formulas(monkeypatch):
    case, solved = Case(120, 3, 3), []
    real = replication.solve

    def weak_solve(problem, settings):
        """Returns the starting allocation, so that the Percentile is not simply 100."""
        solution = real(problem, settings, control=Control(should_stop=lambda: True))
        solved.append(solution)
        return solution

    monkeypatch.setattr(replication, "solve", weak_solve)
    row = replicate(case, 1, 5)

    for_cohort, _, for_chance, for_prediction = map(np.random.default_rng, case.seeds(5, 1).spawn(4))
    z, equal = case.cohort(for_cohort)[0], np.repeat(range(3), 40)
    ours = smallest(z, solved[0].arm_of, 3)
    random = np.array([smallest(z, for_chance.permutation(equal), 3) for _ in range(1000)])
    assert 0 < row.percentile < 100
    assert row.percentile == pytest.approx(100 * np.mean(ours >= random))
    assert row.ri == pytest.approx(100 * (ours / np.median(random) - 1))
    assert row.tied == 0  # the solver's start is not among the random designs
    comparator, new = for_prediction.permutation(equal), case.profiles(1000, for_prediction)
    for solution, p_value in zip(solved, (row.wilcoxon_p, row.wilcoxon_p_whitened), strict=True):
        differences = variance(z, comparator, 3, new) - variance(z, solution.arm_of, 3, new)
        assert p_value == pytest.approx(wilcoxon(differences, alternative="greater").pvalue, rel=1e-6, abs=0)


def test_which_binary_cohorts_can_be_fitted_matches_brute_force():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(25):
        z = Case(8, 3, 2, 0.3).profiles(8, rng)
        splits = (np.array(split) for split in product((0, 1), repeat=8) if sum(split) == 4)
        possible = any(smallest(z, split, 2) > 1e-9 for split in splits)
        assert can_fit_every_arm(z, 2) == possible
        seen.add(possible)
    assert seen == {True, False}


def test_singular_cohorts_are_regenerated_and_a_zero_median_leaves_ri_empty():
    rows = tuple(replicate(Case(200, 3, 4, 0.012), number, 0) for number in (1, 2, 3))
    assert all(row.efficiency > 0 for row in rows)
    assert any(row.ri is None for row in rows)
    findings = " ".join(Study(rows, 3, 0).findings())
    assert f"RI is undefined in {sum(row.ri is None for row in rows)} " in findings
    assert f"every design was singular: {sum(row.redrawn for row in rows)}." in findings


def test_a_singular_allocation_never_counts_as_percentile_100():
    row = replicate(CASES[0], 1, 0)
    study = Study((row,), 1, 0)
    assert study.summary()["percentile_100"].item() == 100
    assert replace(study, rows=(row._replace(efficiency=0.0),)).summary()["percentile_100"].item() == 0


def some_design_reaches(z, level):
    """Exhaustive, for two 0/1 covariates and four arms of 50: an arm is its counts of the four covariate profiles."""
    kinds = np.array([(1, 1, 1), (1, 1, 0), (1, 0, 1), (1, 0, 0)])
    supply = [(z == kind).all(axis=1).sum() for kind in kinds[:3]]
    counts = np.moveaxis(np.indices([count + 1 for count in supply]), 0, -1)
    counts = np.concatenate((counts, 50 - counts.sum(axis=-1, keepdims=True)), axis=-1)
    one_arm = counts[..., 3] >= 0
    one_arm[one_arm] = np.linalg.eigvalsh(np.einsum("ak,ki,kj->aij", counts[one_arm], kinds, kinds))[:, 0] >= level
    two_arms = fftconvolve(one_arm * 1.0, one_arm * 1.0)[tuple(map(slice, one_arm.shape))] > 0.5
    return (two_arms & np.flip(two_arms)).any()


@pytest.mark.parametrize("case", CASES[-2:])
def test_example_two_is_solved_exactly(case, monkeypatch):
    real, solved = replication.solve, []
    monkeypatch.setattr(replication, "solve", lambda *given: solved.append(real(*given)) or solved[-1])
    replicate(case, 1, 0)
    z = case.cohort(np.random.default_rng(case.seeds(0, 1).spawn(1)[0]))[0]
    assert some_design_reaches(z, solved[0].objective * (1 - 1e-8))
    assert not some_design_reaches(z, solved[0].objective * (1 + 1e-8))
