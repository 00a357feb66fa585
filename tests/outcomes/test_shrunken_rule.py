import json

import numpy as np
import pandas as pd
import pytest

from core import Rules, allocate, analyze
from core.errors import EvenArmsError
from core.outcomes.present.rule_charts import rule_chart
from core.outcomes.present.rule_wording import verdict

COVARIATES = ["weight", "age", "sex"]


def patients(size, rng):
    columns = {"age": rng.integers(30, 90, size), "weight": rng.integers(50, 110, size)}
    return pd.DataFrame(columns | {"sex": rng.choice(["f", "m"], size), "id": [f"P{at}" for at in range(size)]})


def trial(modifier, kind="continuous", size=300, seed=1):
    rng = np.random.default_rng(seed)
    frame = patients(size, rng).assign(arm=np.resize(["Placebo", "Drug"], size), site=np.arange(size) // 20)
    linear = (frame.arm == "Drug") * (0.6 + modifier * (frame.age - 60) / 17)
    draws = {
        "continuous": linear + rng.normal(size=size),
        "binary": (rng.logistic(size=size) < linear).astype(int),
        "count": rng.poisson(np.exp(linear / 2)),
    }
    return frame.assign(y=draws[kind])


def analysed(frame, control="Placebo", **options):
    return analyze(frame, "y", arm_column="arm", control=control, covariates=COVARIATES, **options)


def figures(analysis):
    return analysis.rule.gain, analysis.rule.low, analysis.rule.high


def test_without_a_modifier_most_trials_give_everyone_the_best_arm_although_the_papers_rule_divides_them():
    analyses = [analysed(trial(0, size=60, seed=seed)) for seed in range(12)]
    ours, papers = np.sum(
        [analysis.by_patient[["recommended_arm", "best_arm"]].nunique() == 1 for analysis in analyses], axis=0
    )
    assert ours > max(papers, 6)
    for analysis in analyses:
        assert (analysis.rule.personalise, analysis.rule.best_single_arm) == (False, analysis.best_arm)
        assert analysis.rule.shares[analysis.best_arm] > 0.5
        assert verdict(analysis._shrunken).startswith(f"Give everyone “{analysis.best_arm}”: choosing by patient is")


@pytest.mark.parametrize("kind", ["continuous", "binary", "count"])
def test_a_strong_modifier_is_found_drawn_and_reported_everywhere(kind):
    frame = trial(3, kind, 600)
    analysis = analysed(frame, outcome_type=kind, lower_is_better=False)
    out = analysis.to_frame()
    assert ((out.recommended_arm == "Drug") == (frame.age > 56.6)).mean() > 0.9
    assert analysis.predict({"age": 35, "weight": 80, "sex": "f"}).iloc[:1].to_dict() == {"recommended_arm": "Placebo"}
    rule = json.loads(json.dumps(analysis.summary()))["rule"]
    assert (rule["personalise"], rule["best_single_arm"]) == (True, "Drug")
    assert 0 < rule["low"] < rule["gain"] < rule["high"]
    assert rule["shares"] == pytest.approx(out.recommended_arm.value_counts(normalize=True).to_dict())
    sentence = verdict(analysis._shrunken)
    assert sentence.startswith("Choosing by patient is estimated to gain")
    assert sentence in analysis.report_html().decode()
    assert rule_chart(analysis._shrunken).layout.xaxis.title.text == "age"


def test_the_coefficients_reproduce_the_recommendations_in_the_users_units():
    frame = trial(2)
    analysis = analysed(frame, lower_is_better=True)
    coefficients = analysis.rule.coefficients
    level = coefficients.index[-1].split()[1]
    totals = np.column_stack((np.ones(300), frame.weight, frame.age, frame.sex == level)) @ coefficients
    assert totals.idxmin(axis=1).tolist() == analysis.to_frame().recommended_arm.tolist()


@pytest.mark.parametrize("kind", ["continuous", "binary"])
@pytest.mark.parametrize("design", ["simple", "strata", "pairs", "clusters"])
def test_the_gain_depends_on_neither_the_order_of_rows_nor_the_names_of_arms(design, kind):
    frame = trial(1.5, kind).assign(pair=np.arange(300) // 2, clinic=np.arange(300) % 30)
    frame["weight"] //= 30  # so that some patients are tied
    frame["age"] //= 20
    options = {"strata": {"strata": ["site"]}, "pairs": {"strata": ["pair"]}, "clusters": {"cluster": "clinic"}}
    options = options.get(design, {})
    shuffled = frame.sample(frac=1, random_state=0).replace({"arm": {"Placebo": "Control"}})
    assert figures(analysed(shuffled, "Control", **options)) == pytest.approx(
        figures(analysed(frame, **options)), abs=1e-5
    )


def test_the_gain_follows_the_outcomes_units_and_direction():
    frame = trial(1)
    mirrored = analysed(frame.assign(y=5000 - 100 * frame.y), lower_is_better=True)
    assert figures(mirrored) == pytest.approx(100 * np.array(figures(analysed(frame))))


def test_differences_between_strata_do_not_reach_the_rule():
    frame = trial(1.5)
    plain, shifted = (analysed(frame.assign(y=frame.y + size * (frame.site % 4)), strata=["site"]) for size in (0, 8))
    assert shifted.rule.coefficients[1:].to_numpy() == pytest.approx(plain.rule.coefficients[1:].to_numpy(), abs=0.002)
    assert figures(shifted) == pytest.approx(figures(plain), abs=0.05)


def test_no_patient_is_recommended_an_arm_that_they_were_barred_from():
    rng = np.random.default_rng(0)
    frame = patients(150, rng).assign(may=np.resize(["", "", "Placebo;Low"], 150))
    run = allocate(
        frame, ["Placebo", "Low", "High"], COVARIATES, id_column="id", rules=Rules(allowed="may"), effort=0.01, seed=1
    )
    dose = run.arms.map({"Placebo": 0, "Low": 2, "High": 4}).astype(float).to_numpy()
    outcomes = frame[["id"]].assign(y=dose + 9 * (frame.may != "") + rng.normal(size=150))
    analysis = analyze(outcomes, "y", allocation=run, control="Placebo")
    assert analysis.to_frame().recommended_arm.tolist() == np.where(frame.may == "", "High", "Low").tolist()
    assert verdict(analysis._shrunken).startswith("Give everyone “High” where allowed:")
    profile = {"age": 60, "weight": 80, "sex": "f"}
    assert analysis.predict(profile | {"may": "Placebo;Low"}).recommended_arm == "Low"
    assert "every arm is assumed to be allowed" in analysis.predict(profile).caution
    with pytest.raises(EvenArmsError, match="allowed arms must be among"):
        analysis.predict(profile | {"may": "Medium"})


def test_there_is_no_rule_without_covariates():
    analysis = analyze(trial(0), "y", arm_column="arm", control="Placebo")
    assert (analysis.rule, analysis.summary()["rule"], set(analysis.to_frame().recommended_arm)) == (None, None, {""})
