"""The analysis follows the plan: its model, level, margin and contrasts."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from core import EvenArmsError, Rules, allocate, analyze
from core.cli.main import main
from core.outcomes.contrasts import dose_trend, factorial
from core.outcomes.present import wording

RNG = np.random.default_rng(0)
ARMS = ["a", "b", "c", "d"]
TRIAL = pd.DataFrame({"arm": ARMS * 40, "x": RNG.normal(size=160), "w": RNG.normal(size=160)})
TRIAL["y"] = TRIAL.x * (1 + (TRIAL.arm == "b")) + TRIAL.index % 4 / 4 + RNG.normal(size=160)
TRIAL["cured"] = 1 * (RNG.logistic(TRIAL.x) > 0)
TRIAL["time"] = RNG.exponential(np.exp(TRIAL.x))
TWO = TRIAL[TRIAL.arm < "c"]


def analysed(frame=TRIAL, outcome="y", **options):
    return analyze(frame, outcome, **{"arm_column": "arm", "control": "a", "covariates": ["x"]} | options)


@pytest.mark.parametrize("patients", [12, 80])
@pytest.mark.parametrize(("model", "formula"), [("ancova", "arm + x"), ("per-arm", "arm * x"), ("unadjusted", "arm")])
def test_a_fixed_model_is_used_whatever_the_size(model, formula, patients):
    frame = TWO[:patients]
    analysis = analysed(frame, model=model)
    expected = smf.ols(f"y ~ {formula}", frame.assign(x=frame.x - frame.x.mean())).fit().params["arm[T.b]"]
    assert analysis.contrasts.estimate[0] == pytest.approx(expected)
    assert (analysis.summary()["model"], analysis.summary()["model_fixed"]) == (model, True)
    assert "fixed by the analysis plan" in wording.model_sentence(analysis)


def test_the_report_says_that_the_default_model_came_from_the_data():
    analysis = analysed()
    assert (analysis.summary()["model"], analysis.summary()["model_fixed"]) == ("per-arm", False)
    assert b"chosen from the data" in analysis.report_html()


@pytest.mark.parametrize(
    ("frame", "options", "reason"),
    [
        (TWO[:6], {"model": "per-arm", "covariates": ["x", "w"]}, "has 3 outcomes for 3 coefficients"),
        (TWO[:4], {"model": "ancova", "covariates": ["x", "w"]}, "4 outcomes for 4 coefficients"),
        (TWO.assign(x=TWO.x * (TWO.arm == "a")), {"model": "per-arm"}, "“x” cannot be estimated in arm “b”"),
        (TWO.assign(x=1 * (TWO.arm == "a")), {"model": "ancova"}, "“x” is confounded with the arms"),
        (TWO.assign(y=1 * (TWO.x > 0)), {"model": "per-arm"}, "“x” predicts"),
        (TWO.assign(y=TWO.cured * (TWO.arm == "a")), {"model": "ancova"}, "arm “b” had the same outcome"),
        (TWO.assign(pair=TWO.index // 4), {"model": "per-arm", "strata": "pair"}, "blocks are too small"),
        (TWO.assign(home=TWO.index % 20), {"model": "per-arm", "cluster": "home"}, "“x” varies within clusters"),
        (TWO, {"model": "per-arm", "outcome": "time", "event": "cured"}, "one Cox model"),
    ],
)
def test_a_fixed_model_that_cannot_be_fitted_is_refused(frame, options, reason):
    with pytest.raises(EvenArmsError, match=f"cannot be fitted: .*{reason}"):
        analysed(frame, **options)
    assert np.isfinite(analysed(frame, **options | {"model": "unadjusted"}).contrasts.p_value[0])


def test_alpha_sets_every_interval_and_the_verdict():
    theirs = stats.ttest_ind(TWO.y[1::2], TWO.y[::2])
    for alpha, verdict in ((0.99 * theirs.pvalue, "is not statistically"), (0.01, "99% CI")):
        analysis = analysed(TWO, covariates=[], alpha=min(alpha, 0.4))
        limits = theirs.confidence_interval(1 - min(alpha, 0.4))
        assert analysis.contrasts.loc[0, ["low", "high"]].tolist() == pytest.approx(limits)
        assert verdict in wording.conclusions(analysis)[0]
    assert analysis.averages.low[0] == pytest.approx(stats.ttest_1samp(TWO.y[::2], 0).confidence_interval(0.99).low)
    assert b"95%" not in analysed(alpha=0.1, lower_is_better=True).report_html().rpartition(b"<body>")[2]


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ({"lower_is_better": False}, lambda found: -found.low),
        ({"lower_is_better": True}, lambda found: found.high),
        ({"outcome": "cured", "event_is": "bad"}, lambda found: found.high),
        ({"outcome": "time", "event": "cured"}, lambda found: found.high),
        ({"outcome": "time", "event": "cured", "event_is": "good"}, lambda found: found.low),
    ],
)
def test_non_inferiority_is_shown_just_when_the_interval_excludes_the_margin(options, limit):
    edge = limit(analysed(TWO, **options).contrasts.iloc[0])
    step = -0.01 if options.get("event_is") == "good" else 0.01
    shown, not_shown = (analysed(TWO, margin=edge * (1 + side * step), **options) for side in (1, -1))
    assert (shown.contrasts.non_inferior[0], not_shown.contrasts.non_inferior[0]) == (True, False)
    assert shown.contrasts.non_inferiority_p_value[0] == pytest.approx(0.025, abs=0.003)
    assert "“b” is non-inferior to “a”" in wording.conclusions(shown)[1]
    assert "is not shown" in wording.conclusions(not_shown)[1]


def test_factorial_effects_and_a_trend_are_the_regressions():
    contrasts = factorial(*ARMS) | dose_trend(dict(zip(ARMS, (0, 1, 2, 4), strict=True)))
    found = analysed(model="ancova", contrasts=contrasts).planned_contrasts
    coded = TRIAL.assign(b=TRIAL.arm.isin(["b", "d"]) - 0.5, c=TRIAL.arm.isin(["c", "d"]) - 0.5)
    theirs = smf.ols("y ~ b * c + x", coded).fit(cov_type="HC2")
    assert found.estimate[:3].tolist() == pytest.approx(theirs.params[["b", "c", "b:c"]].tolist())
    assert found.se[:3].tolist() == pytest.approx(theirs.bse[["b", "c", "b:c"]].tolist())
    slope = np.polyfit(TRIAL.arm.map({"a": 0, "b": 1, "c": 2, "d": 4}), TRIAL.y, 1)[0]
    assert found.unadjusted_estimate[3] == pytest.approx(slope)


def test_the_weights_of_a_ratio_apply_to_its_logarithm():
    analysis = analysed(outcome="time", event="cured", contrasts={"pooled": [-1, 0.333, 0.333, 0.333]})
    assert analysis.planned_contrasts.estimate[0] == pytest.approx(stats.gmean(analysis.contrasts.estimate))


def test_crossing_hazards_get_a_warning():
    frame = TRIAL.assign(arm=["a", "b"] * 80, died=1)
    frame["time"] = np.random.default_rng(0).weibull(np.where(frame.arm == "a", 0.5, 3))
    assert any("not proportional" in notice.text for notice in analysed(frame, "time", event="died").notices)
    assert not any("not proportional" in notice.text for notice in analysed(TWO, "time", event="cured").notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "mixed"}, "one of ancova, per-arm, unadjusted"),
        ({"alpha": 5}, "a fraction below 0.5"),
        ({"margin": -1}, "a number above 0"),
        ({"margin": 1}, "direction of benefit"),
        ({"margin": 10, "outcome": "cured", "event_is": "good"}, "0.1 for 10 points"),
        ({"margin": 0.8, "outcome": "time", "event": "cured", "event_is": "bad"}, "above 1 if the event is bad"),
        ({"contrasts": [-1, 1, 0, 0]}, "a dict from each name"),
        ({"contrasts": {"t": [-1, 1]}}, "needs 4 weights, not 2.*“a”, “b”, “c”, “d”"),
        ({"contrasts": {"t": [-1, 1, 1, 1]}}, "must sum to 0"),
        ({"contrasts": {"t": [0, 0, 0, 0]}}, "not all be 0"),
        ({"contrasts": {"t": [-1, "1/0", 0, 0]}}, "has the weight “1/0”"),
        ({"contrasts": {"t": {"a": -1, "e": 1}}}, "“e”, which is not an arm"),
    ],
)
def test_an_invalid_plan_is_refused(options, message):
    with pytest.raises(EvenArmsError, match=message):
        analysed(**options)


def test_the_command_takes_the_plan(tmp_path, capsys):
    TRIAL.to_csv(source := tmp_path / "trial.csv", index=False)
    command = f"analyze {source} --arm-column arm --control a --outcome y --covariates x --model ancova --alpha 0.1"
    command += " --margin 0.5 --higher-is-better --contrast pooled=-1,1/3,1/3,1/3 --contrast b=-1,1,0,0"
    assert main([*command.split(), "--json", "--analysis-table", str(tmp_path / "table.csv")]) == 0
    found = json.loads(capsys.readouterr().out)
    pooled, single = found["planned_contrasts"]
    assert pooled["name"] == "pooled"
    assert pooled["estimate"] == pytest.approx(np.mean([each["estimate"] for each in found["contrasts"]]))
    assert all(single[key] == found["contrasts"][0][key] for key in ("estimate", "se", "low", "high", "p_value"))
    assert pd.read_csv(tmp_path / "table.csv").outcome.tolist() == pytest.approx(TRIAL.y.tolist())
    assert main(command.split()) == 0
    assert "Planned contrast “b” (a -1, b +1)" in capsys.readouterr().out
    assert main([*command.split(), "--contrast", "b=1,-1,0,0"]) != 0


def test_the_analysis_table_is_enough_to_repeat_the_randomisation_test():
    patients = TRIAL[:40][["x"]].assign(id=[f"P{n}" for n in range(40)], period=["early", "late"] * 20)
    run = allocate(patients, 2, ["x"], id_column="id", rules=Rules(strata="period"), pool=30, effort=0.01, seed=1)
    analysis = analyze(patients.assign(y=TRIAL.y.mask(TRIAL.index == 3)), "y", allocation=run)
    table = analysis.analysis_table()
    assert table.arm.tolist() == run.arms.tolist()
    assert (table.period_2.tolist(), set(table.period), set(table.disposition)) == (
        list(patients.period),
        {1},
        {"in trial"},
    )
    table = table[table.analysed == 1]
    residuals = smf.ols("outcome ~ x + C(stratum)", table).fit().resid

    def statistic(column):
        return (residuals.groupby(table[column], observed=True).transform("mean") ** 2).sum()

    as_large = [statistic(name) >= statistic("arm") - 1e-9 for name in table.filter(like="candidate_")]
    assert np.mean(as_large) == pytest.approx(analysis.randomisation_test.p_value)
