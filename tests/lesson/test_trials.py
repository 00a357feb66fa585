import math

import numpy as np
import pytest

from core.lesson.candidates import CandidateSet
from core.lesson.methods import EXPLAINED, MINIMISED, OURS, SIMPLE, STRATIFIED, MethodComparison


@pytest.fixture(scope="module")
def comparison():
    return MethodComparison.simulated(60, 0)


def test_baseline_differences_match_the_arm_means_and_are_smallest_for_evenarms(comparison):
    differences = comparison.differences("age")
    means = comparison.values["age"].groupby(comparison.allocations[MINIMISED][0]).mean()
    assert differences[MINIMISED][0] == pytest.approx(means[1] - means[0])
    assert (
        differences[OURS].std()
        < min(differences[STRATIFIED].std(), differences[MINIMISED].std())
        < differences[SIMPLE].std()
    )


def test_the_errors_match_the_formula_and_support_the_lesson(comparison):
    straight, curved, steps = (comparison.errors(shape, 0) for shape in ("straight", "curved", "steps"))
    assert straight["average"][OURS] == pytest.approx(math.sqrt((1 - EXPLAINED) * 4 / 60), rel=0.01)
    gain = 1 - straight.loc[OURS] / straight.loc[SIMPLE]
    assert 0 < gain["average"] < min(gain["worst_case"], 0.06)
    assert curved["average"][OURS] < 0.85 * curved["average"][SIMPLE]
    assert steps["average"][OURS] > 0.97 * steps["average"][[STRATIFIED, MINIMISED]].min()


def test_a_larger_candidate_set_is_less_predictable_and_less_efficient():
    every = CandidateSet.of_all_allocations()
    assert len(np.unique(every.allocations, axis=0)) == len(every) == math.comb(16, 8) / 2
    assert every.coassignment == pytest.approx(7 / 15)
    assert every.best(1).correct_guess_rate == 1 > every.best(100).correct_guess_rate
    assert every.best(1).efficiency > every.best(100).efficiency > every.efficiency
