import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from core import EvenArmsError, sample_size

TRIALS = 20_000
SIMULATION_ERROR = 0.01


def unrounded(answer, power):
    """Patients in each of two equal arms."""
    return optimize.brentq(lambda n: answer.assumptions.comparison_power(n, n, 2 * n) - power, 3, 1e4)


def test_the_published_answers():
    means = sample_size(difference=0.5, sd=1, power=0.8)
    assert (means.patients, list(means.sizes.values())) == (128, [64, 64])
    assert unrounded(means, 0.8) == pytest.approx(63.77, abs=0.005)
    shares = sample_size(proportions=(0.5, 0.75), power=0.9)
    assert (shares.patients, unrounded(shares, 0.9)) == (154, pytest.approx(76.71, abs=0.005))
    hazards = sample_size(hazard_ratio=0.7)
    assert (hazards.events, 2 * unrounded(hazards, 0.8)) == (247, pytest.approx(246.8, abs=0.05))
    assert "every patient" in hazards.notices[0].text


@pytest.mark.slow
@pytest.mark.parametrize(("patients", "ratio", "alpha"), [(12, 1, 0.05), (90, 2, 0.01), (400, 1 / 3, 0.1)])
def test_the_formulas_power_is_that_of_statsmodels(patients, ratio, alpha):
    from statsmodels.stats.power import TTestIndPower
    from statsmodels.stats.proportion import power_proportions_2indep

    trial = {"patients": patients, "ratio": (1, ratio), "alpha": alpha}
    ours = sample_size(difference=-3, sd=10, **trial)
    control, treated = ours.sizes.values()
    assert ours.formula_power == pytest.approx(
        TTestIndPower().power(0.3, control, alpha / 2, ratio, alternative="larger")
    )
    theirs = power_proportions_2indep(0.15, 0.2, treated, 1 / ratio, alpha / 2, alternative="larger").power
    assert sample_size(proportions=(0.2, 0.35), **trial).formula_power == pytest.approx(theirs)


def test_a_small_unequal_non_inferiority_trial_has_its_power():
    answer = sample_size(difference=1, sd=4, margin=5, lower_is_better=True, ratio="1:2")
    rng, (control, treated) = np.random.default_rng(1), answer.sizes.values()
    outcomes = rng.normal(1, 4, (treated, TRIALS)), rng.normal(0, 4, (control, TRIALS))
    shown = stats.ttest_ind(*outcomes, equal_var=False).confidence_interval(0.95).high < 5
    assert shown.mean() == pytest.approx(answer.power, abs=SIMULATION_ERROR)


def test_adjusting_for_a_covariate_saves_the_patients_that_it_promises():
    answer, rng = sample_size(difference=0.5, sd=1, explained=0.4), np.random.default_rng(2)
    assert answer.patients == 78
    arm, covariate = np.repeat([0, 1], 39), np.tile(stats.zscore(rng.normal(size=39)), 2)
    outcomes = (0.5 * arm + math.sqrt(0.4) * covariate)[:, None] + rng.normal(0, math.sqrt(0.6), (78, TRIALS))
    z = np.column_stack((np.ones(78), arm, covariate))
    fitted, squares, *_ = np.linalg.lstsq(z, outcomes)
    t = fitted[1] / np.sqrt(squares / 75 * np.linalg.inv(z.T @ z)[1, 1])
    assert (t > stats.t.ppf(0.975, 75)).mean() == pytest.approx(answer.power, abs=SIMULATION_ERROR)


def test_a_cluster_trial_with_dropout_has_its_power():
    answer = sample_size(difference=0.5, sd=1, cluster_size=25, icc=0.05, dropout=0.2)
    rng, clusters = np.random.default_rng(3), answer.clusters["A"]
    assert answer.patients == 2 * 25 * clusters
    left = rng.binomial(25, 0.8, (2, clusters, TRIALS))
    means = rng.normal(0, math.sqrt(0.05), left.shape) + rng.normal(0, np.sqrt(0.95 / left))
    found = stats.ttest_ind(means[1] + 0.5, means[0], alternative="greater").pvalue < 0.025
    assert found.mean() == pytest.approx(answer.power, abs=SIMULATION_ERROR)


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2), (2, 1)])
def test_non_inferiority_of_a_harmful_event_has_its_power(ratio):
    answer = sample_size(proportions=(0.2, 0.22), margin=0.1, lower_is_better=True, ratio=ratio)
    sizes = np.array(list(answer.sizes.values()))
    risks = np.random.default_rng(4).binomial(sizes, (0.2, 0.22), (TRIALS, 2)) / sizes
    high = risks[:, 1] - risks[:, 0] + 1.96 * np.sqrt((risks * (1 - risks) / sizes).sum(axis=1))
    assert (high < 0.1).mean() == pytest.approx(answer.power, abs=SIMULATION_ERROR)


@pytest.mark.parametrize(("ratio", "tolerance"), [((1, 1), 0.025), ((1, 2), 0.05)])
def test_the_log_rank_test_has_about_the_power_of_schoenfelds_formula(ratio, tolerance):
    answer = sample_size(hazard_ratio=0.6, event_share=0.5, ratio=ratio)
    arm = np.repeat([0, 1], list(answer.sizes.values()))
    times = np.random.default_rng(5).exponential(1 / np.where(arm, 0.6, 1), (4000, len(arm)))
    in_order = arm[times.argsort(axis=1)]
    at_risk = (np.cumsum(in_order[:, ::-1], axis=1) / np.arange(1, len(arm) + 1))[:, ::-1]
    seen, share = in_order[:, : answer.events], at_risk[:, : answer.events]
    z = (seen - share).sum(axis=1) / np.sqrt((share * (1 - share)).sum(axis=1))
    assert (z < -1.96).mean() == pytest.approx(0.8, abs=tolerance)


def test_a_hazard_margin_says_which_way_is_better():
    events = 4 * (stats.norm.ppf(0.975) + stats.norm.ppf(0.8)) ** 2 / math.log(1.3 / 0.9) ** 2
    assert sample_size(hazard_ratio=0.9, margin=1.3).events == math.ceil(events)
    assert sample_size(hazard_ratio=1 / 0.9, margin=1 / 1.3).events == math.ceil(events)


def test_several_arms_share_the_level_and_the_smallest_sets_the_power():
    pair = sample_size(difference=1, sd=2, alpha=0.025, ratio=(2, 1))
    assert list(sample_size(difference=1, sd=2, ratio="2:3:1").sizes.values())[::2] == list(pair.sizes.values())


def test_the_sample_size_allows_for_dropout():
    assert sample_size(difference=0.5, sd=1, dropout=0.2).sizes == {"A": 80, "B": 80}
    assert sample_size(difference=0.5, sd=1, dropout=0.1).summary()["analysed"] == 128


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    outcome=st.sampled_from(
        [
            ({"sd": 7}, {"difference": 2}),
            ({"proportions": 0.3}, {"proportions": (0.3, 0.5)}),
            ({"event_share": 0.4}, {"hazard_ratio": 0.65}),
        ]
    ),
    ratio=st.lists(st.integers(1, 3), min_size=2, max_size=4).filter(lambda parts: min(parts) == 1),
    power=st.floats(0.5, 0.99),
    dropout=st.floats(0, 0.5),
    clusters=st.sampled_from([{}, {"cluster_size": 12, "icc": 0.1}]),
)
def test_the_three_questions_agree(outcome, ratio, power, dropout, clusters):
    unknown = {**outcome[0], "ratio": ratio, "dropout": dropout, **clusters}
    known = unknown | outcome[1]
    needed = sample_size(**known, power=power)
    step = sum(ratio) * clusters.get("cluster_size", 1)
    assert sample_size(**known, patients=needed.patients).power == needed.power >= power
    assert sample_size(**known, patients=needed.patients - step).power < power
    assert power <= sample_size(**unknown, patients=needed.patients, power=power).power < power + 0.01
    curve = needed.curve().set_index("patients")["power"]
    assert curve.is_monotonic_increasing
    assert curve[needed.patients] == needed.power


def test_the_sentence_gives_every_assumption():
    sentence = sample_size(
        difference=1.5,
        sd=12,
        margin=4,
        lower_is_better=False,
        power=0.9,
        ratio="2:1:1",
        dropout=0.15,
        explained=0.3,
        cluster_size=11,
        icc=0.02,
    ).sentence
    for part in [
        "of 1.5",
        "of 12",
        "margin of 4",
        "higher is better",
        "90% power",
        "one-sided 1.25%",
        "overall level at 2.5%",
        "15% dropout",
        "explain 30%",
        "each of 11 patients",
        "correlation of 0.02",
        "on control",
    ]:
        assert part in sentence


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({}, "one outcome"),
        ({"difference": 1, "sd": 1, "hazard_ratio": 0.5}, "one outcome"),
        ({"difference": 5}, "sd="),
        ({"sd": 1}, "difference="),
        ({"difference": 0, "sd": 1}, "effect of zero"),
        ({"difference": "", "sd": 1, "margin": 1}, "difference="),
        ({"difference": math.nan, "sd": 1}, "difference="),
        ({"difference": 1e-9, "sd": 1}, "No trial"),
        ({"difference": 1, "sd": 1, "power": 80}, "power="),
        ({"difference": 1, "sd": 1, "dropout": 1}, "dropout="),
        ({"difference": 1, "sd": 1, "patients": 50, "power": 0.8}, "all given"),
        ({"difference": 1, "sd": 1, "patients": 3}, "at least 2"),
        ({"difference": 1, "sd": 1, "icc": 0.1}, "cluster_size="),
        ({"difference": 1, "sd": 1, "ratio": 2}, "ratio="),
        ({"difference": 1, "sd": 1, "arms": 3, "ratio": (1, 2)}, "3 arms"),
        ({"difference": 1, "sd": 1, "margin": 2}, "which direction"),
        ({"difference": -2, "sd": 1, "margin": 2, "lower_is_better": False}, "worse by the margin"),
        ({"proportions": (50, 75)}, "proportions="),
        ({"proportions": 0.9, "patients": 10}, "No effect can be detected"),
        ({"hazard_ratio": 0.7, "explained": 0.3}, "explained="),
        ({"event_share": 0.5, "margin": 1}, "margin="),
    ],
)
def test_a_wrong_argument_is_named(arguments, named):
    with pytest.raises(EvenArmsError, match=named):
        sample_size(**arguments)
