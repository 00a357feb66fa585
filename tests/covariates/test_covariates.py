import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, allocate
from core.covariates.covariates import Covariates
from core.covariates.extras import variables_of
from core.table import table_from_frame

X = np.random.default_rng(0).normal(50, 10, 60).round(1)


def encoded(arms=3, **columns):
    covariates = Covariates.of(variables_of(table_from_frame(pd.DataFrame(columns)), list(columns)), arms)
    return covariates, [term.label for term in covariates.terms], " ".join(map(str, covariates.notices))


def test_constant_and_collinear_columns_are_set_aside_with_a_notice():
    _, labels, notices = encoded(years=X, same=[4] * 60, months=12 * X + 1, word=["a"] * 60)
    assert labels == ["years"]
    assert all(f"“{name}”" in notices for name in ("same", "months", "word"))


def test_a_column_that_differs_from_another_for_one_patient_is_set_aside():
    _, labels, notices = encoded(first=X, second=X + 5 * (np.arange(60) == 7))
    assert labels == ["first"]
    assert "one patient only" in notices


@pytest.mark.parametrize(
    "rare", [["a rare one"] * 3 + ["b", "c", "c"] * 19, [1] * 3 + [0] * 57, [2.5, 7, 9] + [0] * 57]
)
def test_a_level_with_fewer_patients_than_arms_is_spread_and_has_no_term(rare):
    for seed in range(5):
        result = allocate(pd.DataFrame({"x": X, "site": rare}), 4, ["x", "site"], seed=seed, effort=0.005)
        assert result.objective > 0
        assert result.arms[:3].nunique() == 3
        assert any("left out of the model" in notice.text for notice in result.notices)


def test_many_missing_values_get_a_term_and_the_mean():
    gaps = np.where(np.arange(60) < 12, np.nan, X)
    covariates, labels, notices = encoded(x=gaps)
    assert labels == ["x", "x: (missing)"]
    assert covariates.matrix()[:12, 1:] == pytest.approx(np.tile([X[12:].mean(), 1], (12, 1)))
    assert "missing for 12 patients" in notices


@pytest.mark.parametrize("gaps", [np.where(np.arange(60) < 6, np.nan, X), [None] * 6 + ["u", "v"] * 27])
def test_a_few_missing_values_are_shared_evenly(gaps):
    result = allocate(pd.DataFrame({"x": X[::-1], "y": gaps}), 3, ["x", "y"], effort=0.005)
    assert result.arms[:6].value_counts().tolist() == [2, 2, 2]
    assert sum(result.sizes.values()) == 60


def test_the_limit_on_model_terms_names_the_culprit():
    with pytest.raises(EvenArmsError, match=r"limit is 200.*“clinic” alone takes 249"):
        encoded(2, clinic=pd.Categorical(np.arange(1000) % 250))
