import numpy as np
import pytest

from core.inference.randomisation import Randomisation


def drawn_trial(rng, sizes, members=200, cluster_sizes=1):
    units = np.repeat(np.arange(len(sizes)), sizes)
    unit_of = np.repeat(np.arange(len(units)), cluster_sizes)
    rows = np.column_stack((np.ones(len(unit_of)), rng.normal(size=len(unit_of))))
    return rows, rng.permuted(np.tile(units, (members, 1)), axis=1)[:, unit_of], unit_of


@pytest.mark.parametrize("cluster_sizes", [1, np.arange(1, 19)])
def test_the_interval_ends_where_the_test_begins_to_reject(cluster_sizes):
    rng = np.random.default_rng(0)
    rows, members, unit_of = drawn_trial(rng, (12, 6), cluster_sizes=cluster_sizes)
    outcome = rows[:, 1] + 2 * members[0] + rng.standard_t(3, len(rows))

    def shifted(by):
        return Randomisation.of(rows, outcome - by * members[0], members, 0, cluster_of=unit_of)

    _, low, high = shifted(0).shifts(0)[1]
    rejected = [shifted(by).test().p_value <= 0.05 for by in (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)]
    assert rejected == [True, False, False, True]


def test_a_pool_too_small_to_reject_gives_an_endless_interval():
    rng = np.random.default_rng(0)
    rows, members, _ = drawn_trial(rng, (10, 10), members=19)
    assert Randomisation.of(rows, rng.normal(size=20), members, 0).shifts(0)[1][1:] == (-np.inf, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(("sizes", "family", "truth"), [((12, 12, 12), "linear", 1), ((40, 20), "logistic", 0.2)])
def test_the_approximate_intervals_cover(sizes, family, truth):
    rng, covered = np.random.default_rng(1), []
    for _ in range(250):
        rows, members, _ = drawn_trial(rng, sizes)
        mean = truth * members[0] ** 2 + 0.3 + 0.15 * np.tanh(rows[:, 1])
        outcome = mean + rng.normal(size=len(mean)) if family == "linear" else 1.0 * (rng.random(len(mean)) < mean)
        _, low, high = Randomisation.of(rows, outcome, members, 0, family).shifts(0)[1]
        covered.append(low <= truth <= high)
    assert 0.91 <= np.mean(covered) <= 0.99
