import numpy as np
import pytest

from core.problem.dealing import deal, minimise


@pytest.mark.parametrize(("weights", "slack"), [((1, 1, 1), 1), ((1.5, 0.75, 0.75), 2)])
def test_dealing_shares_every_stratum_and_favours_nobody(weights, slack):
    rng, shares = np.random.default_rng(0), np.array(weights) / 3
    strata = rng.integers(7, size=101)
    in_arm = deal(strata, np.array(weights), 2000, rng)[..., None] == np.arange(3)
    for members in (*(strata == each for each in range(7)), strata >= 0):
        assert np.abs(in_arm[:, members].sum(axis=1) - shares * members.sum()).max() < slack
    assert np.abs(in_arm.mean(axis=0) - shares).max() < 0.05


def test_minimisation_evens_every_margin_and_follows_its_rule_four_times_in_five():
    rng = np.random.default_rng(0)
    groups = rng.integers(2, size=(100, 3))
    signs = 2 * minimise(groups, 1000, rng) - 1
    assert (signs @ groups).std(axis=0).max() < 2.5  # about 7 by the toss of a coin
    assert np.abs(signs.mean(axis=0)).max() < 0.12
    twins = minimise(np.zeros((2, 1), dtype=int), 4000, rng)
    assert (twins[:, 0] != twins[:, 1]).mean() == pytest.approx(0.8, abs=0.02)
