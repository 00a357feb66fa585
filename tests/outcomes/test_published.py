"""Answers that RobinCar2 0.2.2, cvcrand and R's survival 3.5.3 give on their own example data.

The tables are not part of the project; CONTRIBUTING.md gives their sources.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from core import allocate, analyze

COUNTY = ["location", "inciis", "uptodateonimmunizations", "hispanic", "incomecat"]


def test_robincar2(corpus):
    analysis = analyze(corpus / "robincar_simulated.csv", "y_b", arm_column="treatment", control="pbo", covariates="s1")
    found = analysis.contrasts
    assert analysis.averages.adjusted_mean.tolist() == pytest.approx([0.366007, 0.580984, 0.610154], abs=1e-6)
    assert found.estimate.tolist() == pytest.approx([0.214978, 0.244147], abs=1e-6)
    assert np.log(found.risk_ratio[0]) == pytest.approx(0.462072, abs=1e-6)
    correction = np.array([*found.se, found.risk_ratio_se[0]]) / [0.048633, 0.048244, 0.110251]
    assert ((correction > 1) & (correction < 1.015)).all()


def test_the_t_test_on_county_means(corpus):
    found = analyze(corpus / "dickinson_outcomes.csv", "outcome", arm_column="arm", cluster="county").contrasts
    assert found.estimate[0] == pytest.approx(0.0725)
    assert (round(found.low[0], 3), round(found.high[0], 3)) == (0.028, 0.117)


@pytest.mark.slow
def test_cvcrands_permutation_test_from_a_run_of_counties(corpus):
    counties, children = (pd.read_csv(corpus / f"dickinson_{name}.csv") for name in ("counties", "outcomes"))
    terms = pd.get_dummies(counties[COUNTY], drop_first=True).astype(float)
    splits = np.array([np.isin(np.arange(16), treated) for treated in combinations(range(16), 8)]).astype(int)
    scores = ((splits @ ((terms - terms.mean()) / terms.std()).to_numpy()) ** 2).sum(axis=1)
    members = splits[np.argsort(scores, kind="stable")[:1287]]
    given = children.groupby("county").arm.first()
    drawn = int((members == (given == "Intervention").to_numpy()).all(axis=1).argmax())

    arms = ["Control", "Intervention"]
    run = allocate(counties, arms, COUNTY, id_column="county", criterion="means", pool=2, seed=1)
    solution = replace(run.solution, arm_of=members[drawn])
    run = replace(run, solution=solution, pool=replace(run.pool, members=members, drawn=drawn))
    analysis = analyze(children, "outcome", allocation=run, cluster="county", arm_column="arm")
    assert not any("differs from the run" in notice.text for notice in analysis.notices)
    assert analysis.randomisation_test.p_value == pytest.approx(54 / 1287)
    assert analysis.flow.clusters.tolist() == [8, 8]
    assert 0 < analysis.randomisation_analysis.shifts[1].low < 0.0725 < analysis.randomisation_analysis.shifts[1].high


@pytest.mark.slow
def test_survival_on_the_colon_trial(corpus):
    deaths = pd.read_csv(corpus / "colon.csv").query("etype == 2")
    options = {"arm_column": "rx", "control": "Obs", "covariates": ["age", "sex", "node4"]}
    analysis = analyze(deaths, "time", event="status", **options)
    found = analysis.contrasts.set_index("arm").loc["Lev+5FU"]
    assert [found.estimate, found.low, found.high] == pytest.approx([0.68157, 0.53992, 0.86038], abs=1e-5)
    assert analysis.summary()["survival"]["log_rank"]["statistic"] == pytest.approx(11.683, abs=1e-3)
    at_five_years = analysis.curves.query("time <= 1826").groupby("arm").survival.last().to_dict()
    assert at_five_years == pytest.approx({"Obs": 0.52567, "Lev": 0.53537, "Lev+5FU": 0.63401}, abs=1e-5)
    assert analysis.best_arm == "Lev+5FU"
