import math
from itertools import pairwise

import pytest

from core.lesson.candidates import DEFAULT, PATIENTS, SET_NAMES, SIZE, CandidateSets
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


def test_the_error_of_the_average_effect_matches_the_formula(comparison):
    expected = math.sqrt((1 - EXPLAINED) * 4 / 60)
    assert comparison.errors("straight", 0)["average"][OURS] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", [0, 1])
def test_what_the_lesson_says_of_each_relationship_holds_at_every_size(seed):
    worst_case_gains = []
    for patients in (30, 60, 200):
        comparison = MethodComparison.simulated(patients, seed)
        straight, curved, steps = (comparison.errors(shape, seed) for shape in ("straight", "curved", "steps"))
        gain = 1 - straight.loc[OURS] / straight.loc[SIMPLE]
        assert 0 < gain["average"] < min(gain["worst_case"], 0.1)
        worst_case_gains.append(gain["worst_case"])
        assert curved["average"][OURS] < 0.85 * curved["average"][SIMPLE]
        assert (steps.loc[OURS] < 1.03 * steps.loc[[STRATIFIED, MINIMISED]].min()).all()
    assert worst_case_gains == sorted(worst_case_gains, reverse=True)


def test_the_first_coin_tosses_cost_almost_no_efficiency_and_the_last_a_great_deal():
    sets = CandidateSets.simulated()
    assert tuple(sets.by_name) == SET_NAMES
    best, *_, unconstrained = sets.by_name.values()
    default = sets.by_name[DEFAULT]
    for less, more in pairwise(sets.by_name.values()):
        assert less.dimension < more.dimension
        assert less.efficiency > more.efficiency
        assert less.correct_guess_rate > more.correct_guess_rate
    assert default.dimension >= sets.floor
    assert best.efficiency - default.efficiency < 0.03 < 0.3 < default.efficiency - unconstrained.efficiency
    assert (best.dimension, best.smallest_p_value) == pytest.approx((1, 1))
    assert unconstrained.dimension == pytest.approx(SIZE / (1 + (SIZE - 1) / (PATIENTS - 1)), rel=0.02)
