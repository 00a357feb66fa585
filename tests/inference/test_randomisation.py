import numpy as np
import pytest

from core.inference.randomisation import Randomisation


def randomised_trial(rng, sizes, members=200, cluster_sizes=1):
    units = np.repeat(np.arange(len(sizes)), sizes)
    unit_of = np.repeat(np.arange(len(units)), cluster_sizes)
    rows = np.column_stack((np.ones(len(unit_of)), rng.normal(size=len(unit_of))))
    return rows, rng.permuted(np.tile(units, (members, 1)), axis=1)[:, unit_of], unit_of


def test_unequal_arms_are_ranked_by_welchs_statistic_with_one_more_unit_in_each_variance():
    rng = np.random.default_rng(2)
    rows, members, _ = randomised_trial(rng, (14, 6))
    outcome = rng.normal(size=20) * (1 + members[0]) + members[0]
    left = outcome - np.polyval(np.polyfit(rows[:, 1], outcome, 1), rows[:, 1])

    def welch(member):
        first, second = left[member == 0], left[member == 1]
        variance = sum((len(arm) * arm.var() + left.var()) / len(arm) ** 2 for arm in (first, second))
        return abs(first.mean() - second.mean()) / variance**0.5

    expected = np.mean([welch(member) >= welch(members[0]) for member in members])
    assert Randomisation.of(rows, outcome, members, 0).test().p_value == expected


@pytest.mark.slow
def test_a_small_arm_with_a_larger_variance_keeps_the_nominal_level():
    rng = np.random.default_rng(3)
    rows, members, _ = randomised_trial(rng, (60, 20))
    drawn = rng.integers(len(members), size=4000)
    outcomes = rng.normal(size=(80, len(drawn))) * (1 + members[drawn].T)
    p_values = Randomisation.of(rows, outcomes[:, 0], members, 0).p_values(outcomes, drawn)[0]
    assert 0.035 <= np.mean(p_values <= 0.05) <= 0.07


@pytest.mark.parametrize("sizes", [(12, 6), (9, 9)])
@pytest.mark.parametrize("cluster_sizes", [1, np.arange(1, 19)])
def test_the_interval_ends_where_the_test_begins_to_reject(sizes, cluster_sizes):
    rng = np.random.default_rng(0)
    rows, members, unit_of = randomised_trial(rng, sizes, cluster_sizes=cluster_sizes)
    outcome = rows[:, 1] + 2 * members[0] + rng.standard_t(3, len(rows))

    def shifted(by):
        return Randomisation.of(rows, outcome - by * members[0], members, 0, cluster_of=unit_of)

    _, low, high = shifted(0).shifts(0)[1]
    rejected = [shifted(by).test().p_value <= 0.05 for by in (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)]
    assert rejected == [True, False, False, True]


def test_too_few_candidates_to_reject_give_an_unbounded_interval():
    rng = np.random.default_rng(0)
    rows, members, _ = randomised_trial(rng, (10, 10), members=19)
    assert Randomisation.of(rows, rng.normal(size=20), members, 0).shifts(0)[1][1:] == (-np.inf, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(("sizes", "family", "truth"), [((12, 12, 12), "linear", 1), ((40, 20), "logistic", 0.2)])
def test_the_approximate_intervals_cover(sizes, family, truth):
    rng, covered = np.random.default_rng(1), []
    for _ in range(250):
        rows, members, _ = randomised_trial(rng, sizes)
        mean = truth * members[0] ** 2 + 0.3 + 0.15 * np.tanh(rows[:, 1])
        outcome = mean + rng.normal(size=len(mean)) if family == "linear" else 1.0 * (rng.random(len(mean)) < mean)
        _, low, high = Randomisation.of(rows, outcome, members, 0, family).shifts(0)[1]
        covered.append(low <= truth <= high)
    assert 0.91 <= np.mean(covered) <= 0.99
