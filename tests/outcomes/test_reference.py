"""Simulated trials against the answers of R, which reference/make_reference.R stores."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import analyze
from core.inference.randomisation import Randomisation

FOLDER = Path(__file__).with_name("reference")
TRIAL = pd.read_csv(FOLDER / "trial.csv")
CLUSTERS = pd.read_csv(FOLDER / "clusters.csv")
ANSWERS = pd.read_csv(FOLDER / "answers.csv").groupby("name").value.agg(list)


def from_r(name):
    return pytest.approx(ANSWERS[name], rel=1e-5)


def analysed(frame, outcome, **options):
    return analyze(frame, outcome, arm_column="arm", control="control", covariates=["x"], **options)


def contrast(analysis, *columns):
    return analysis.contrasts.loc[0, list(columns)].tolist()


def test_a_small_trial_gets_ancova_with_hc2_and_bell_mccaffrey_degrees_of_freedom():
    assert contrast(analysed(TRIAL[:16], "y"), "estimate", "se", "low", "high") == from_r("ancova")


def test_unequal_arms_get_welchs_test_without_adjustment():
    analysis = analysed(TRIAL[(TRIAL.arm == "control") | (TRIAL.index < 60)], "y")
    assert contrast(analysis, "unadjusted_low", "unadjusted_high", "unadjusted_p_value") == from_r("welch")


@pytest.mark.parametrize("outcome", ["y", "cured"])
def test_standardisation_over_a_model_in_each_arm(outcome):
    analysis = analysed(TRIAL, outcome)
    assert analysis.averages.adjusted_mean.tolist() == from_r(f"{outcome} means")
    assert analysis.coefficients.estimate.tolist() == from_r(f"{outcome} coefficients")
    assert analysis.coefficients.se.tolist() == from_r(f"{outcome} HC3")
    # The plug-in variance has no small-sample correction, which is of the order of terms / patients in an arm.
    assert 1 < analysis.contrasts.se[0] / ANSWERS[f"{outcome} plug-in se"][0] < 1.03


def test_the_rate_ratio_and_its_hc3_error():
    assert contrast(analysed(TRIAL, "falls", exposure="years"), "estimate", "se") == from_r("poisson")


def test_stratified_cox_log_rank_and_kaplan_meier_with_ties():
    analysis = analysed(TRIAL, "weeks", event="died", strata=["site"])
    survival = analysis.summary()["survival"]
    at_20 = analysis.curves.query("time <= 20").groupby("arm").last()
    assert contrast(analysis, "estimate", "low", "high", "p_value") == from_r("cox")
    assert [survival["log_rank"]["statistic"]] == from_r("log-rank")
    assert list(survival["medians"].values()) == from_r("medians")
    assert at_20.survival.tolist() == from_r("survival at 20")
    assert at_20.se.tolist() == from_r("Greenwood at 20")


def test_proportional_hazards_agree_with_cox_zph():
    found = analysed(TRIAL, "weeks", event="died", strata=["site"]).summary()["survival"]["proportional_hazards"]
    assert [each["term"] for each in found["terms"]] == ["arm", "x", "global"]
    keys = ("statistic", "degrees_of_freedom", "p_value")
    assert [each[key] for each in found["terms"] for key in keys] == from_r("cox.zph")
    assert found["p_value"] == found["terms"][0]["p_value"]


def test_many_clusters_get_the_sandwich_of_coxph_with_a_correction():
    homes = TRIAL.assign(home=TRIAL.arm + (TRIAL.index // 4).astype(str))
    estimate, se = contrast(analysed(homes, "weeks", event="died", cluster="home"), "estimate", "se")
    assert [estimate, se * np.sqrt(118 / 120)] == from_r("cluster Cox")


def test_a_fixed_ancova_and_small_blocks_are_least_squares_with_hc2():
    assert contrast(analysed(TRIAL, "y", strata=["site"], model="ancova"), "estimate", "se") == from_r("fixed ancova")
    blocks = TRIAL.assign(block=TRIAL.index // 4).drop([1, 6])
    assert contrast(analysed(blocks, "y", strata=["block"]), "estimate", "se") == from_r("within blocks")


def test_the_cluster_level_t_test_and_cluster_robust_errors():
    analysis = analysed(CLUSTERS, "y", cluster="clinic")
    assert contrast(analysis, "unadjusted_low", "unadjusted_high", "unadjusted_p_value") == from_r("cluster t-test")
    assert analysis.coefficients.se.tolist() == from_r("CR3")


def test_the_permutation_test_of_clusters():
    cluster_of = CLUSTERS.clinic.to_numpy() - 1
    members = np.array([np.isin(cluster_of, treated) for treated in combinations(range(12), 6)]).astype(int)
    rows = np.column_stack((np.ones(len(CLUSTERS)), CLUSTERS.x))
    test = Randomisation.of(rows, CLUSTERS.y.to_numpy(), members, len(members) - 1, cluster_of=cluster_of).test()
    assert [test.p_value] == from_r("permutation")
