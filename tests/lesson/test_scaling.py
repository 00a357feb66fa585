from itertools import combinations, product

import numpy as np
import pytest

from core.lesson.scaling import RANDOM, UNITS, ScalingComparison, compare_scalings, simulated_cohort


def test_units_change_the_numbers_but_not_the_patients():
    ratio = simulated_cohort({"Height": "m", "Creatinine": "mmol/L"}, 0) / simulated_cohort({}, 0)
    assert ratio.min().tolist() == pytest.approx([1, 0.01, 1, 0.001])
    assert ratio.max().tolist() == pytest.approx([1, 0.01, 1, 0.001])


def test_renaming_the_arms_moves_nobody():
    one, other = (ScalingComparison(None, None, {"raw": np.array(arms)}) for arms in ([0, 0, 1, 1, 2], [2, 2, 0, 1, 1]))
    assert one.moved_since(other) == {"raw": 1}


@pytest.mark.parametrize("seed", [0, 1])
def test_every_change_of_unit_moves_patients_under_raw_scaling_and_none_on_a_common_scale(seed):
    comparisons = [compare_scalings(dict(zip(UNITS, units, strict=True)), seed) for units in product(*UNITS.values())]
    for one, other in combinations(comparisons, 2):
        moved = one.moved_since(other)
        assert moved["raw"] >= 10
        assert moved["standardized"] == moved["whitened"] == 0
    for comparison in comparisons:
        assert comparison.efficiency.idxmax() == "whitened"
        assert comparison.efficiency["unit-ball"] == pytest.approx(comparison.efficiency["raw"])
        assert (comparison.smd.loc["whitened"] < comparison.smd.loc[RANDOM]).all()
