"""The size is for the test that `analyze` runs, which is applied here to every possible result or to simulated ones."""

import numpy as np
import pytest
from scipy import stats

from core import EvenArmsError, sample_size
from core.inference.sample import Sample
from core.planning.sizing.clusters import sizes_with_variation, variance_of_mean
from core.remedies import Remedy


@pytest.mark.parametrize(
    "given",
    [
        {"proportions": (0.6, 0.1), "ratio": "1:3"},
        {"proportions": (0.04, 0.5), "ratio": "3:1"},
        {"proportions": (0.95, 0.95), "margin": 0.25, "ratio": "2:1"},
    ],
)
def test_the_power_for_proportions_is_that_of_the_analysis_on_every_possible_table(given):
    answer = sample_size(**given)
    sizes = list(answer.sizes.values())
    chances = np.outer(*(stats.binom.pmf(range(n + 1), n, p) for n, p in zip(sizes, answer.proportions, strict=True)))
    arm_of, power = np.repeat([0, 1], sizes), 0
    for events in np.argwhere(chances > 1e-4):
        outcome = np.concatenate([np.arange(n) < k for n, k in zip(sizes, events, strict=True)]).astype(float)
        effect = Sample(arm_of, outcome, "logistic").estimates(np.ones((len(arm_of), 1))).compare(1, 0)
        is_lower = given["proportions"][1] < given["proportions"][0]
        power += chances[*events] * (effect.high < 0 if is_lower else effect.low > -given.get("margin", 0))
    assert answer.assumptions._comparison.power(*sizes) == pytest.approx(power, abs=0.004)
    assert power > 0.788


def test_a_small_unequal_trial_is_sized_for_separate_variances_and_says_what_the_textbook_gives():
    answer = sample_size(difference=1.3, sd=1, ratio="1:3")
    rng, (control, treated) = np.random.default_rng(0), answer.sizes.values()
    welch = stats.ttest_ind(rng.normal(1.3, 1, (treated, 20_000)), rng.normal(0, 1, (control, 20_000)), equal_var=False)
    assert (welch.pvalue < 0.05).mean() == pytest.approx(answer.power, abs=0.015)
    assert answer.summary()["formula_patients"] == 28 < answer.patients
    assert "The textbook formula gives 28 patients" in answer.notices[0].text
    assert "separate variance" in answer.sentence


@pytest.mark.parametrize(("sizes", "explained"), [([20], 0.5), ([2, 8, 50], 0.0)])
def test_covariates_and_unequal_sizes_act_only_on_the_variance_within_clusters(sizes, explained):
    answer = sample_size(difference=0.4, sd=1, cluster_size=sizes, icc=0.05, explained=explained)
    rng = np.random.default_rng(1)
    patients = rng.choice(sizes, (2, answer.clusters["A"], 10_000))
    means = rng.normal(0, np.sqrt(0.05 + 0.95 * (1 - explained) / patients))
    found = stats.ttest_ind(means[1] + 0.4, means[0], alternative="greater").pvalue < 0.025
    assert found.mean() == pytest.approx(answer.power, abs=0.015)


def test_cluster_sizes_have_the_given_mean_and_variation_and_dropout_is_binomial():
    sizes = np.array(sizes_with_variation(20, 0.8))
    assert (sizes.mean(), sizes.std() / 20) == pytest.approx((20, 0.8), rel=0.01)
    left = stats.binom(5, 0.7)
    inverse = sum(left.pmf(k) / k for k in range(1, 6)) / left.sf(0)
    assert variance_of_mean([5], 0.3, 0.1, 0.9) == pytest.approx((0.1 + 0.9 * inverse) / left.sf(0))


def test_equal_clusters_are_a_stated_assumption():
    given = {"difference": 0.3, "sd": 1, "cluster_size": 20, "icc": 0.05}
    assert [notice.remedies for notice in sample_size(**given).notices] == [(Remedy.CLUSTER_CV,)]
    assert sample_size(**given, cluster_cv=0).notices == ()


def test_the_control_is_named_and_can_be_chosen():
    given = {"proportions": (0.3, 0.1), "arms": ["Drug", "Placebo"], "ratio": "2:1"}
    assumed, chosen = sample_size(**given), sample_size(**given, control="placebo")
    assert "“Drug”, is taken as the control. If it is “Placebo”" in assumed.notices[0].text
    assert "The control is arm “Placebo”." in chosen.sentence
    assert chosen.sizes == sample_size(proportions=(0.3, 0.1), arms=["Placebo", "Drug"], ratio="1:2").sizes
    assert (assumed.summary()["control"], chosen.summary()["control"]) == ("Drug", "Placebo")


def test_a_bad_event_means_a_lower_hazard_or_risk():
    times, risks = {"event_share": 0.5, "patients": 400}, {"proportions": 0.3, "patients": 400}
    bad, good = (sample_size(**times, event_is=way) for way in ("bad", "good"))
    assert (bad.hazard_ratio < 1 < good.hazard_ratio, bad.notices) == (True, ())
    assert (
        sample_size(**risks, event_is="bad").proportions[1] < 0.3 < sample_size(**risks, event_is="good").proportions[1]
    )
    old = sample_size(**times, lower_is_better=True)
    assert (old.hazard_ratio, old.notices[0].remedies) == (bad.hazard_ratio, (Remedy.EVENT_IS,))
    with pytest.raises(EvenArmsError, match="has no event"):
        sample_size(sd=1, patients=100, event_is="bad")
