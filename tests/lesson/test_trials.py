import math

import numpy as np
import pytest

from core.lesson.lot import Shortlist
from core.lesson.rivals import EXPLAINED, MINIMISED, OURS, SIMPLE, STRATIFIED, Rivals


@pytest.fixture(scope="module")
def rivals():
    return Rivals.simulated(60, 0)


def test_the_gaps_are_those_of_the_arms_and_shrink_from_method_to_method(rivals):
    gaps = rivals.differences("age")
    means = rivals.values["age"].groupby(rivals.allocations[MINIMISED][0]).mean()
    assert gaps[MINIMISED][0] == pytest.approx(means[1] - means[0])
    assert gaps[OURS].std() < min(gaps[STRATIFIED].std(), gaps[MINIMISED].std()) < gaps[SIMPLE].std()


def test_the_errors_match_the_formula_and_bear_out_the_lesson(rivals):
    straight, curved, steps = (rivals.errors(shape, 0) for shape in ("straight", "curved", "steps"))
    assert straight["average"][OURS] == pytest.approx(math.sqrt((1 - EXPLAINED) * 4 / 60), rel=0.01)
    gain = 1 - straight.loc[OURS] / straight.loc[SIMPLE]
    assert 0 < gain["average"] < min(gain["hardest"], 0.06)
    assert curved["average"][OURS] < 0.85 * curved["average"][SIMPLE]
    assert steps["average"][OURS] > 0.97 * steps["average"][[STRATIFIED, MINIMISED]].min()


def test_a_longer_list_gives_less_away_and_costs_efficiency():
    every = Shortlist.of_every_split()
    assert len(np.unique(every.splits, axis=0)) == len(every) == math.comb(16, 8) / 2
    assert every.with_the_first == pytest.approx(7 / 15)
    assert every.best(1).guessed == 1 > every.best(100).guessed
    assert every.best(1).efficiency > every.best(100).efficiency > every.efficiency
