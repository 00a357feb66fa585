import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, allocate, read_table
from core.simulated import EXAMPLES, blood_pressure
from tests import oracle

QUICK = {"effort": 0.02, "seed": 1}
COVARIATES = ["age", "sex", "bmi"]


@pytest.fixture
def frame():
    return blood_pressure(61, np.random.default_rng(0))


def test_the_result_keeps_the_callers_rows_index_and_arm_column(frame):
    frame = frame.assign(Arm="old").set_axis([5] * 61)
    before = frame.copy()
    result = allocate(frame, ["Placebo", "Drug"], ["AGE", " bmi "], **QUICK)
    out = result.to_frame()
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(out.iloc[:, :-1], before)
    assert out.columns[-1] == "allocated_arm"
    assert sorted(out["allocated_arm"].value_counts()) == [30, 31]


@pytest.mark.parametrize("scaling", oracle.SCALINGS)
def test_efficiency_and_max_smd_follow_their_definitions(frame, scaling):
    result = allocate(frame, 3, COVARIATES, scaling=scaling, balance=Balance(ratio=(2, 1, 1)), **QUICK)
    whitened = oracle.model_matrix(frame[COVARIATES], "whitened")
    smallest = oracle.objectives(whitened, result.arms.map("ABC".index).to_numpy(int), [1.5, 0.75, 0.75])[0]
    assert result.efficiency == pytest.approx(smallest / (61 / 3))
    levels = pd.get_dummies(frame[COVARIATES]).astype(float)
    means = levels.groupby(result.arms).mean()
    assert result.max_smd == pytest.approx(((means.max() - means.min()) / levels.std()).max())


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"arms": 20}, "need at least 80 .* at most 2 terms, or use at most 15 arms"),
        ({"arms": 1}, "from 2 to 50"),
        ({"arms": ["a", "A "]}, "Two arms"),
        ({"balance": Balance(sizes=(30, 30))}, "add up to 60 but there are 61"),
        ({"balance": Balance(ratio=(1, 1, 1))}, "3 parts but there are 2 arms"),
        ({"balance": Balance(ratio=(40, 1))}, "smallest arm would get 1"),
        ({"covariates": ["agee"]}, "age"),
        ({"covariates": ["patient_id"]}, "identifier"),
        ({"covariates": []}, "No covariate"),
        ({"scaling": "white"}, "whitened"),
    ],
)
def test_impossible_problems_are_explained(frame, arguments, advice):
    with pytest.raises(EvenArmsError, match=advice):
        allocate(frame, **{"covariates": COVARIATES, **arguments})


def test_fifty_arms():
    result = allocate(blood_pressure(420, np.random.default_rng(0)), 50, ["age"], **QUICK)
    assert len(result.sizes) == 50
    assert set(result.sizes.values()) == {8, 9}


def test_excluded_rows_stay_in_the_output(frame):
    frame.loc[[3, 8], "bmi"] = np.nan
    result = allocate(frame, 2, COVARIATES, missing="exclude", **QUICK)
    assert result.arms.index[result.arms == "(excluded)"].tolist() == [3, 8]
    assert sum(result.sizes.values()) == 59
    assert any("rows 4, 9" in notice.text for notice in result.notices)


def test_a_messy_file_gives_the_same_allocation_as_a_clean_one(frame):
    untidy = frame.assign(sex=[sex.upper() + " " if row % 3 else sex for row, sex in enumerate(frame["sex"])])
    messy = "Screening log\r\n\r\n" + untidy.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    tables = (read_table(frame.to_csv(index=False).encode()), read_table(messy.encode("utf-16")), frame)
    first, *others = (allocate(table, 3, COVARIATES, **QUICK).arms.tolist() for table in tables)
    assert others == [first, first]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.title)
def test_each_example_runs_without_warnings(example):
    design = example.design
    result = allocate(example.table(), design.arms, design.covariates, balance=design.balance, **QUICK)
    assert result.efficiency > 0.8
    assert [notice for notice in result.notices if notice.level == "warning"] == []


def test_a_real_table_reaches_its_reference_figures(corpus):
    covariates = ["age", "ejection_fraction", "serum_creatinine", "sex", "diabetes"]
    result = allocate(read_table(corpus / "heart_failure_uci.csv"), 3, covariates, seed=0)
    assert result.efficiency >= 0.97
    assert result.max_smd <= 0.02
    assert result.gap <= 0.01
