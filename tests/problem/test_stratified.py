import numpy as np
import pytest

from core.problem.stratified import stratified_allocations


@pytest.mark.parametrize(("weights", "slack"), [((1, 1, 1), 1), ((1.5, 0.75, 0.75), 2)])
def test_it_shares_every_stratum_and_favours_nobody(weights, slack):
    rng, shares = np.random.default_rng(0), np.array(weights) / 3
    strata = rng.integers(7, size=101)
    in_arm = stratified_allocations(strata, np.array(weights), 2000, rng)[..., None] == np.arange(3)
    for members in (*(strata == each for each in range(7)), strata >= 0):
        assert np.abs(in_arm[:, members].sum(axis=1) - shares * members.sum()).max() < slack
    assert np.abs(in_arm.mean(axis=0) - shares).max() < 0.05
