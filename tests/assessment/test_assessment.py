import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, rankdata

from core import allocate
from core.assessment import captions, verdict
from core.assessment.assess import assess
from core.assessment.chance import compare_with_chance
from core.problem.problem import Problem
from core.simulated import oncology
from tests import oracle

COVARIATES = ["age", "stage", "tumour_mm"]


@pytest.fixture(scope="module")
def run():
    frame = oncology(90, np.random.default_rng(0))
    result = allocate(frame, 3, COVARIATES, scaling="raw", effort=0.02, seed=0)
    prepared, arm_of = result.prepared, result.solution.arm_of
    assessment = assess(prepared.problem, prepared.covariates, prepared.design.arms, arm_of, 0)
    return frame, oracle.model_matrix(frame[COVARIATES], "raw"), arm_of, assessment


def test_percentile_and_ri_follow_the_paper(run):
    _, z, arm_of, assessment = run
    chance, ours = assessment.chance, oracle.objectives(z, arm_of, [1] * 3)[0]
    assert len(chance.objectives) == 1000
    assert chance.objectives[:51] == pytest.approx(oracle.objectives(z, chance.examples, [1] * 3))
    assert chance.percentile == 100 * (ours >= chance.objectives).mean()
    assert chance.relative_improvement == pytest.approx(100 * (ours / np.median(chance.objectives) - 1))


def test_a_random_median_of_zero_is_put_in_words():
    z = np.column_stack((np.ones(40), np.arange(40) < 4, np.arange(40) >= 36))
    problem = Problem.of(z, 4)
    chance = compare_with_chance(problem, np.arange(40) % 4, np.random.default_rng(0))
    assert (chance.median, chance.relative_improvement, chance.percentile) == (0, None, 100)
    assert "random median is 0" in captions.chance_caption(chance, problem)
    assert verdict.chance_sentence(chance).startswith("Most random allocations would leave an arm unable")


def test_predictive_variance_and_its_test(run):
    _, z, arm_of, assessment = run
    prediction = assessment.prediction
    for values, design in ((prediction.ours, arm_of), (prediction.random, assessment.chance.examples[0])):
        direct = [np.diag(z @ np.linalg.solve(z[design == arm].T @ z[design == arm], z.T)) for arm in range(3)]
        assert np.sort(values) == pytest.approx(np.sort(np.max(direct, axis=0)))
    differences = prediction.random - prediction.ours
    score = (rankdata(abs(differences))[differences > 0].sum() - 90 * 91 / 4) / np.sqrt(90 * 91 * 181 / 24)
    assert norm.isf(prediction.wilcoxon_p) == pytest.approx(score, abs=0.01)


def test_the_spectrum_is_each_arms_eigenvalues(run):
    _, z, arm_of, assessment = run
    direct = np.array([np.linalg.eigvalsh(z[arm_of == arm].T @ z[arm_of == arm]) for arm in range(3)])
    assert assessment.spectrum.eigenvalues == pytest.approx(direct)
    assert assessment.spectrum.weakest_arm == direct[:, 0].argmin()


def test_the_weakest_direction_names_the_rare_level():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=90), "gene": ["yes"] * 4 + ["no"] * 86})
    result = allocate(frame, 3, ["x", "gene"], effort=0.02, seed=0)
    prepared = result.prepared
    spectrum = assess(prepared.problem, prepared.covariates, ("A", "B", "C"), result.solution.arm_of, 0).spectrum
    assert next(iter(spectrum.weakest_direction)) == "gene: yes"


def test_the_baseline_table_lists_every_level(run):
    frame, _, arm_of, assessment = run
    table, first = assessment.baseline.set_index("Characteristic"), frame[arm_of == 0]
    assert table.loc["age, mean (SD)", "A"] == f"{first.age.mean():.2f} ({first.age.std():.2f})"
    for stage, patients in first.stage.value_counts().items():
        assert table.loc[f"stage: {stage}, n (%)", "A"] == f"{patients} ({patients / 30:.1%})"


@pytest.mark.parametrize(("gap", "text"), [(1e-7, "0.01%"), (0.005, "0.50%"), (0.08101, "8.2%")])
def test_a_gap_is_never_rounded_down(gap, text):
    assert verdict.gap_text(gap) == text
