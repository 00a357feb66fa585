import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from core.errors import EvenArmsError
from core.outcomes.api import analyze
from core.outcomes.present.wording import average_sentence, conclusions


def trial(seed=0, patients=120):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.normal(60, 10, patients),
            "platelets": rng.normal(3e5, 8e4, patients),
            "site": rng.choice(["north", "south", "west"], patients, p=[0.5, 0.25, 0.25]),
            "arm": rng.permutation(np.resize(["a", "b", "c"], patients)),
        }
    )
    return frame.assign(y=frame.age * (frame.arm == "b") / 5 + 12 * (frame.arm == "c") + rng.normal(0, 2, patients))


def fitted(frame, covariates=("age", "platelets", "site"), **options):
    return analyze(frame, "y", arm_column="arm", covariates=covariates, **options)


def notice_text(analysis):
    return " ".join(notice.text for notice in analysis.notices)


@pytest.mark.parametrize("seed", range(2))
def test_predictions_and_their_hc3_errors_match_statsmodels(seed):
    frame = trial(seed)
    analysis = fitted(frame)
    out, coefficients = analysis.to_frame(), analysis.coefficients.set_index(["arm", "term"])
    for arm, own in frame.groupby("arm"):
        model = smf.ols("y ~ age + I(platelets / 1e5) + site", own).fit(cov_type="HC3", use_t=True)
        theirs = model.get_prediction(frame)
        assert out[f"predicted_{arm}"].to_numpy() == pytest.approx(theirs.predicted_mean, rel=1e-7)
        assert out[f"se_{arm}"].to_numpy() == pytest.approx(theirs.se_mean, rel=1e-7)
        for ours, name in (("(intercept)", "Intercept"), ("site: west (against north)", "site[T.west]")):
            expected = model.conf_int().loc[name].to_numpy()
            assert coefficients.loc[(arm, ours), ["low", "high"]].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert list(out.best_arm) == [name[-1] for name in out.filter(like="predicted_").idxmax(axis=1)]
    assert analysis.best_arm == frame.groupby("arm").y.mean().idxmax()
    assert analysis.interaction_p < 0.001


def test_risks_come_from_a_logistic_model_in_each_arm():
    frame = trial(patients=300)
    frame["y"] = np.random.default_rng(1).random(300) < 1 / (1 + np.exp((70 - frame.age) / 6))
    out = fitted(frame, ["age"]).to_frame()
    theirs = smf.logit("I(1 * y) ~ age", frame[frame.arm == "a"]).fit(disp=0).predict(frame)
    assert out.predicted_a.to_numpy() == pytest.approx(theirs, rel=1e-5)


def test_no_risk_on_the_indomethacin_trial_is_impossible(corpus):
    options = {"arm_column": "rx", "covariates": ["site", "age", "risk", "gender"], "event_level": "1_yes"}
    analysis = analyze(corpus / "indo_rct.csv", "outcome", lower_is_better=True, **options)
    risks = analysis.by_patient.filter(like="predicted_").to_numpy()
    assert ((risks > 0) & (risks < 1)).all()
    assert (analysis.best_arm, analysis.control) == ("1_indomethacin", "0_placebo")
    assert analysis.contrasts.unadjusted_estimate[0] == pytest.approx(27 / 295 - 52 / 307)


def test_extra_terms_enter_both_models():
    frame = trial().assign(square=lambda each: each.age**2)
    termed, by_hand = fitted(frame, ["age"], terms="age^2"), fitted(frame, ["age", "square"])
    assert termed.contrasts.se.to_numpy() == pytest.approx(by_hand.contrasts.se)
    assert termed.predict({"age": 70}).predicted_b == pytest.approx(
        by_hand.predict({"age": 70, "square": 4900}).predicted_b
    )


def test_lower_is_better_mirrors_higher():
    frame = trial()
    lower, mirrored = fitted(frame, lower_is_better=True), fitted(frame.assign(y=-frame.y))
    assert lower.by_patient[["best_arm", "clear_lead"]].equals(mirrored.by_patient[["best_arm", "clear_lead"]])
    for sentence in (*conclusions(lower), average_sentence(lower)):
        assert "Given that a lower “y” is better" in sentence
    assert all("favours “a”" in sentence for sentence in conclusions(lower))
    assert "assumed to be better" in notice_text(mirrored)
    assert "assumed to be better" not in notice_text(lower)


def test_rows_without_an_outcome_or_arm_are_listed_and_still_predicted():
    frame = trial().set_axis(range(500, 620))
    frame.loc[503, "y"], frame.loc[507, "arm"], frame.loc[509, "arm"] = np.nan, None, "(excluded)"
    analysis, complete = fitted(frame), fitted(frame.drop([503, 507, 509]))
    assert analysis.left_out[["row", "reason"]].to_numpy().tolist() == [
        [4, "no outcome"],
        [8, "no arm"],
        [10, "no arm"],
    ]
    assert analysis.to_frame().predicted_a[503] == pytest.approx(
        complete.predict(frame.loc[503, "age":"site"]).predicted_a
    )


def test_missing_covariates_are_imputed_or_excluded_and_always_flagged():
    frame = trial()
    frame.loc[:1, "age"] = np.nan
    imputed, filled = fitted(frame), fitted(frame.fillna({"age": frame.age.mean()}))
    assert imputed.advice.decisions.predicted == pytest.approx(filled.advice.decisions.predicted)
    assert "the mean is imputed" in imputed.by_patient.caution[0]
    assert fitted(frame, exclude_missing=True).advice.fit.sigma == pytest.approx(
        fitted(frame.dropna()).advice.fit.sigma
    )
    frame.loc[:30, "age"] = np.nan
    assert "age: (missing)" in fitted(frame).advice.model.labels


def test_a_rare_level_counts_as_the_most_common_with_a_notice():
    frame = trial()
    rare, merged = (fitted(frame.assign(site=[level, *frame.site[1:]])) for level in ("island", "north"))
    assert rare.advice.decisions.predicted == pytest.approx(merged.advice.decisions.predicted)
    assert "“island” (1 patient)" in notice_text(rare)
    assert "counts as north" in rare.by_patient.caution[0]


def test_redundant_covariates_change_nothing_but_a_profile_that_breaks_them_is_flagged():
    frame = trial().assign(months=lambda each: 12 * each.age, one=1)
    analysis = fitted(frame, ["age", "months", "one"])
    assert analysis.advice.decisions.se == pytest.approx(fitted(frame, ["age"]).advice.decisions.se)
    assert "collinearity with the other covariates: “months”" in notice_text(analysis)
    assert "outside the range of the data" in analysis.predict({"age": 60, "months": 600, "one": 1}).caution


def test_a_profile_outside_the_data_is_flagged():
    frame = trial().assign(twin=lambda each: each.age + np.sin(each.platelets))
    analysis = fitted(frame, ["age", "twin"])
    assert set(analysis.by_patient.caution) == {""}
    assert "age is outside the range" in analysis.predict({"age": 150, "twin": 150}).caution
    assert (
        analysis.predict({"age": 50, "twin": 70}).caution
        == "this combination of values is outside the range of the data"
    )
    with pytest.raises(EvenArmsError, match="must be a number"):
        analysis.predict({"age": "old", "twin": 70})


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (lambda f: f[(f.arm != "b") | (f.site != "west")], "“site: west” cannot be estimated in arm “b”"),
        (lambda f: f.assign(y=f.y.where(f.arm != "c")), r"too few outcomes: arm “c” has 0 \(of 40"),
        (lambda f: f.assign(y=f.y.where((f.arm != "c") | (f.groupby("arm").cumcount() < 2))), "arm “c” has 2"),
        (lambda f: f.assign(y=f.age), "exactly"),
        (lambda f: f.assign(y=f.site), "must be numeric"),
        (lambda f: f.assign(arm="a"), "from 2 to 50 arms"),
    ],
)
def test_unusable_data_is_rejected_with_the_reason(corrupt, message):
    with pytest.raises(EvenArmsError, match=message):
        fitted(corrupt(trial()))


@pytest.mark.parametrize("coarsen", [lambda y: y // 6, lambda y: y.clip(lower=11)])
def test_an_outcome_that_is_not_continuous_gets_a_warning(coarsen):
    frame = trial()
    assert "not continuous" not in notice_text(fitted(frame))
    assert "not continuous" in notice_text(fitted(frame.assign(y=coarsen(frame.y))))


def test_an_arm_may_be_called_none():
    assert "None" in fitted(trial().replace({"arm": {"a": "None"}})).trial.arms


def test_with_a_control_named_the_average_effect_survives_an_inestimable_treatment_rule():
    frame = trial()[lambda f: (f.arm != "b") | (f.site != "west")]
    analysis = fitted(frame, control="a")
    shared = smf.ols("y ~ arm + age + platelets + site", frame).fit(cov_type="HC2")
    assert analysis.contrasts.estimate.to_numpy() == pytest.approx(shared.params[["arm[T.b]", "arm[T.c]"]])
    assert analysis.contrasts.se.to_numpy() == pytest.approx(shared.bse[["arm[T.b]", "arm[T.c]"]], rel=1e-5)
    assert set(analysis.to_frame().caution) == {"no individualised treatment rule"}
    with pytest.raises(EvenArmsError, match=r"no individualised treatment rule\. The effect of “site: west” cannot"):
        analysis.predict({"age": 60, "platelets": 3e5, "site": "north"})
