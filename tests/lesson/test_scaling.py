import pytest

from core.lesson.scaling import RANDOM, UNITS, compare_scalings, simulated_cohort

OTHER_UNITS = {"Age": "days", "Creatinine": "µmol/L"}


def test_units_change_the_numbers_but_not_the_patients():
    ratio = simulated_cohort(OTHER_UNITS, 0) / simulated_cohort({}, 0)
    assert ratio.min().tolist() == pytest.approx([365.25, 1, 1, 88.4])
    assert ratio.max().tolist() == pytest.approx([365.25, 1, 1, 88.4])


def test_whitening_is_the_most_efficient_in_any_units():
    one, other = compare_scalings({}), compare_scalings(OTHER_UNITS)
    for comparison in (one, other):
        assert comparison.efficiency.idxmax() == "whitened"
        assert list(comparison.smd.columns) == list(UNITS)
        assert (comparison.smd.loc["whitened"] < comparison.smd.loc[RANDOM]).all()
    assert one.efficiency["whitened"] == pytest.approx(other.efficiency["whitened"], abs=0.02)
    assert one.efficiency["raw"] != pytest.approx(other.efficiency["raw"])
