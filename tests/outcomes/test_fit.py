import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multicomp import pairwise_tukeyhsd

from core.errors import EvenArmsError
from core.outcomes.api import analyze
from core.outcomes.fit import Fit
from core.outcomes.wording import average_sentence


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


def said(analysis):
    return " ".join(notice.text for notice in analysis.notices)


@pytest.mark.parametrize("seed", range(3))
def test_every_figure_matches_statsmodels(seed):
    frame = trial(seed)
    analysis, model = fitted(frame), smf.ols("y ~ 0 + arm + arm:(age + platelets + site)", frame).fit(method="qr")
    out, coefficients = analysis.to_frame(), analysis.coefficients.set_index(["arm", "term"])
    for arm in "abc":
        theirs = model.get_prediction(frame.assign(arm=arm))
        assert out[f"predicted_{arm}"].to_numpy() == pytest.approx(theirs.predicted_mean, rel=1e-7)
        assert out[f"se_{arm}"].to_numpy() == pytest.approx(theirs.se_mean, rel=1e-7)
        for ours, name in (("(intercept)", ""), ("age", ":age"), ("site: west (against north)", ":site[T.west]")):
            expected = model.conf_int().loc[f"arm[{arm}]{name}"].to_numpy()
            assert coefficients.loc[(arm, ours), ["low", "high"]].to_numpy() == pytest.approx(expected, rel=1e-6)
    parallel = smf.ols("y ~ arm + age + platelets + site", frame).fit()
    assert analysis.interaction_p == pytest.approx(anova_lm(parallel, model)["Pr(>F)"][1], rel=1e-5)
    assert list(out.best_arm) == [name[-1] for name in out.filter(like="predicted_").idxmax(axis=1)]


def test_the_average_lead_has_tukeys_interval():
    frame = trial().iloc[:100]
    analysis = fitted(frame)
    assert analysis.best_arm == frame.groupby("arm").y.mean().idxmax()
    low, high = pairwise_tukeyhsd(frame.y, frame.arm).confint[2]
    assert analysis.on_average.lead_margin[0] == pytest.approx((high - low) / 2, rel=1e-4)


def test_the_lead_interval_covers_the_pair_that_was_selected():
    rng, arm_of, covered = np.random.default_rng(0), np.arange(50) % 5, []
    rows = np.column_stack((np.ones(50), rng.normal(size=50)))
    for _ in range(500):
        decisions = Fit.of(rows, arm_of, rng.normal(size=50), 5).decide(rows[:1], False)
        covered.append(decisions.lead[0] <= decisions.lead_margin[0])
    assert np.mean(covered) >= 0.95


def test_a_lead_is_not_clear_while_a_third_arm_could_be_best():
    fit = Fit(np.array([[10.0], [5.0], [4.0]]), np.array([[[0.1]], [[0.1]], [[9.0]]]), np.ones(100), 100)
    decisions = fit.decide(np.ones((1, 1)), False)
    assert decisions.lead[0] > decisions.lead_margin[0]
    assert not decisions.clear[0]


def test_lower_is_better_mirrors_higher():
    frame = trial()
    lower, mirrored = fitted(frame, lower_is_better=True), fitted(frame.assign(y=-frame.y))
    assert lower.by_patient[["best_arm", "clear_lead"]].equals(mirrored.by_patient[["best_arm", "clear_lead"]])
    assert "“a” has the lowest" in average_sentence(lower)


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
    assert imputed.decisions.predicted == pytest.approx(filled.decisions.predicted)
    assert "the mean stands in" in imputed.by_patient.caution[0]
    assert fitted(frame, exclude_missing=True).fit.sigma == pytest.approx(fitted(frame.dropna()).fit.sigma)
    frame.loc[:30, "age"] = np.nan
    assert "age: (missing)" in fitted(frame).model.labels


def test_a_rare_level_counts_as_the_commonest_and_says_so():
    frame = trial()
    rare, merged = (fitted(frame.assign(site=[level, *frame.site[1:]])) for level in ("island", "north"))
    assert rare.decisions.predicted == pytest.approx(merged.decisions.predicted)
    assert "“island” (1 patient)" in said(rare)
    assert "counts as north" in rare.by_patient.caution[0]


def test_redundant_covariates_change_nothing_but_a_profile_that_breaks_them_is_flagged():
    frame = trial().assign(months=lambda each: 12 * each.age, one=1)
    analysis = fitted(frame, ["age", "months", "one"])
    assert analysis.decisions.se == pytest.approx(fitted(frame, ["age"]).decisions.se)
    assert "already determine it: “months”" in said(analysis)
    assert "outside the data" in analysis.predict({"age": 60, "months": 600, "one": 1}).caution


def test_a_profile_outside_the_data_is_flagged():
    frame = trial().assign(twin=lambda each: each.age + np.sin(each.platelets))
    analysis = fitted(frame, ["age", "twin"])
    assert set(analysis.by_patient.caution) == {""}
    assert "age is outside the range" in analysis.predict({"age": 150, "twin": 150}).caution
    assert analysis.predict({"age": 50, "twin": 70}).caution == "this combination of values is outside the data"
    with pytest.raises(EvenArmsError, match="must be a number"):
        analysis.predict({"age": "old", "twin": 70})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f[(f.arm != "b") | (f.site != "west")], "Arm “b” cannot estimate the effect of “site: west”"),
        (lambda f: f.assign(y=f.y.where(f.arm != "c")), r"too few outcomes: arm “c” has 0 \(of 40"),
        (lambda f: f.assign(y=f.y.where((f.arm != "c") | (f.groupby("arm").cumcount() < 2))), "arm “c” has 2"),
        (lambda f: f.assign(y=f.age), "exactly"),
        (lambda f: f.assign(y=f.site), "needs a measurement"),
        (lambda f: f.assign(arm="a"), "from 2 to 50 arms"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_reason(spoil, message):
    with pytest.raises(EvenArmsError, match=message):
        fitted(spoil(trial()))


@pytest.mark.parametrize("coarsen", [lambda y: y > 5, lambda y: y // 6, lambda y: y.clip(lower=11)])
def test_an_outcome_that_is_not_continuous_gets_a_warning(coarsen):
    frame = trial()
    assert "not continuous" not in said(fitted(frame))
    assert "not continuous" in said(fitted(frame.assign(y=coarsen(frame.y))))


def test_an_arm_may_be_called_none():
    assert "None" in fitted(trial().replace({"arm": {"a": "None"}})).trial.arms
