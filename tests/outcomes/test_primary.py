import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.multitest import multipletests

from core import Analysis, EvenArmsError, analyze
from core.outcomes.export import decisions_workbook


def trial(patients=180, arms=("control", "new"), seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.normal(size=patients), "arm": np.resize(arms, patients)})
    linear = frame.x * (frame.arm != "control") + frame.x / 2 + (frame.arm != "control") / 2
    until, lost = rng.exponential(np.exp(-linear)), rng.exponential(3, patients)
    years = rng.uniform(0.5, 2, patients)
    return frame.assign(
        y=linear + rng.normal(size=patients),
        cured=np.where(rng.logistic(linear) > 0, "yes", "no"),
        years=years,
        falls=rng.poisson(years * np.exp(linear / 2) * rng.gamma(1, 2, patients)),
        weeks=np.minimum(until, lost),
        status=1 * (until <= lost),
        site=rng.integers(1, 4, patients),
    )


def analysed(frame, outcome="y", **options):
    return analyze(frame, outcome, **{"arm_column": "arm", "control": "control", "covariates": ["x"]} | options)


def notice_text(analysis):
    return " ".join(notice.text for notice in analysis.notices)


def test_the_variance_is_the_sandwich_plus_that_of_the_covariate_means():
    frame = trial()
    found = analysed(frame).contrasts.iloc[0]
    model = smf.ols("y ~ arm * x", frame.assign(x=frame.x - frame.x.mean())).fit(cov_type="HC2")
    of_means = model.params["arm[T.new]:x"] ** 2 * frame.x.var(ddof=0) / len(frame)
    assert found.estimate == pytest.approx(model.params["arm[T.new]"])
    assert found.se**2 == pytest.approx(model.bse["arm[T.new]"] ** 2 + of_means, rel=0.01)
    assert of_means > 0.1 * found.se**2


def test_the_unadjusted_figures_are_welchs_and_several_arms_get_holms_p():
    frame = trial(arms=("control", "a", "a", "b", "b", "b")).assign(
        y=lambda f: f.y * np.where(f.arm == "control", 2, 1)
    )
    found, by_arm = analysed(frame).contrasts, dict(list(frame.groupby("arm").y))
    welch = stats.ttest_ind(by_arm["b"], by_arm["control"], equal_var=False)
    assert (found.unadjusted_low[1], found.unadjusted_high[1]) == pytest.approx(welch.confidence_interval())
    assert found.adjusted_p_value.tolist() == pytest.approx(multipletests(found.p_value, method="holm")[1])


def test_strata_are_adjusted_for_as_categories_and_crossed():
    frame = trial().assign(sex=lambda f: np.arange(len(f)) // 2 % 2)
    frame["y"] += 9 * ((frame.site == 2) == frame.sex)
    by_hand = analysed(frame.assign(cell=frame.site * 2 + frame.sex), covariates=["x", "cell"], categorical="cell")
    analysis = analysed(frame, strata=["site", "sex"])
    assert analysis.contrasts.se[0] == pytest.approx(by_hand.contrasts.se[0])
    assert analysis.summary()["adjusted_for"] == ["x", "site", "sex"]


def test_risks_are_standardised_and_the_other_level_mirrors_them():
    frame = trial()
    found, other = (analysed(frame, "cured", event_level=level).contrasts.iloc[0] for level in ("YES", "no"))
    model = smf.logit("I(1 * (cured == 'yes')) ~ arm * x", frame).fit(disp=0)
    new, old = (model.predict(frame.assign(arm=arm)).mean() for arm in ("new", "control"))
    expected = [new - old, new / old, new / (1 - new) / old * (1 - old)]
    assert [found.estimate, found.risk_ratio, found.odds_ratio] == pytest.approx(expected, rel=1e-5)
    assert [other.estimate, other.odds_ratio, other.p_value] == pytest.approx(
        [old - new, 1 / expected[2], found.p_value]
    )


def test_separation_names_its_cause_and_leaves_finite_figures():
    frame = trial().assign(ward=lambda f: np.where(np.arange(len(f)) < 20, "quiet", "busy"))
    frame.loc[:19, "cured"] = "no"
    analysis = analysed(frame, "cured", covariates=["x", "ward"])
    assert "Separation: at some values of “ward”" in notice_text(analysis)
    unseparated = analysed(frame, "cured").contrasts
    assert analysis.contrasts.se[0] == pytest.approx(unseparated.se[0], rel=0.15)
    assert "Separation" not in notice_text(analysed(frame, "cured"))


@pytest.mark.parametrize(
    ("outcome", "column", "nothing", "options"),
    [
        ("cured", "cured", "no", {}),
        ("falls", "falls", 0, {"exposure": "years"}),
        ("weeks", "status", 0, {"event": "status"}),
    ],
)
def test_an_arm_without_events_is_named_and_every_output_is_still_made(outcome, column, nothing, options):
    frame = trial(60)
    frame.loc[frame.arm == "new", column] = nothing
    analysis = analysed(frame, outcome, lower_is_better=outcome != "weeks", **options)
    assert "No patient in arm “new” had the event" in notice_text(analysis)
    assert analysis.best_arm == "new"
    (contrast,) = json.loads(json.dumps(analysis.summary(), allow_nan=False))["contrasts"]
    assert contrast["risk_ratio" if outcome == "cured" else "estimate"] == 0
    assert contrast["p_value"] < 0.001
    assert b"No patient in arm" in analysis.report_html()
    assert decisions_workbook(analysis)


def test_the_rate_ratio_is_poissons_with_an_error_that_allows_for_overdispersion():
    frame = trial()
    found = analysed(frame, "falls", exposure="years").contrasts.iloc[0]
    model = smf.glm("falls ~ arm + x", frame, family=sm.families.Poisson(), exposure=frame.years)
    assert found.estimate == pytest.approx(np.exp(model.fit().params["arm[T.new]"]))
    assert 1 < found.se / model.fit(cov_type="HC0").bse["arm[T.new]"] < 1.25
    assert found.se > 1.5 * model.fit().bse["arm[T.new]"]


def test_times_match_scipy_and_a_longer_time_is_a_lower_hazard():
    frame = trial().assign(weeks=lambda f: f.weeks.round(1))
    analysis = analysed(frame, "weeks", event="status", lower_is_better=False)
    times = {arm: stats.CensoredData.right_censored(own.weeks, own.status == 0) for arm, own in frame.groupby("arm")}
    assert analysis.primary.log_rank.p_value == pytest.approx(stats.logrank(*times.values()).pvalue)
    steps = analysis.curves.query("arm == 'new' and time > 0")
    assert steps.survival.to_numpy() == pytest.approx(stats.ecdf(times["new"]).sf.evaluate(steps.time))
    assert analysis.contrasts.estimate[0] > 1
    assert analysis.best_arm == "control"
    assert analysis.flow.events.sum() == frame.status.sum()


def test_a_very_skewed_covariate_is_not_mistaken_for_separation():
    frame = trial().assign(x=lambda f: 1 / f.weeks.clip(lower=0.01) + np.cos(np.arange(len(f))))
    frame["x"] *= np.random.default_rng(0).lognormal(size=len(frame))
    analysis = analysed(frame, "weeks", event="status")
    theirs = smf.phreg("weeks ~ arm + x", frame, status=frame.status.to_numpy(), ties="efron").fit(
        method="nm", maxiter=999
    )
    assert "Separation" not in notice_text(analysis)
    assert np.log(analysis.contrasts.estimate[0]) == pytest.approx(theirs.params[0], abs=1e-3)


def test_a_column_that_marks_censoring_is_never_mistaken_for_the_event():
    frame = trial(60).assign(CNSR=lambda f: 1 - f.status)
    with pytest.raises(EvenArmsError, match="Specify which value is the event"):
        analysed(frame, "weeks", event="CNSR")
    ours, plain = analysed(frame, "weeks", event="CNSR", event_level=0), analysed(frame, "weeks", event="status")
    assert ours.contrasts.estimate[0] == pytest.approx(plain.contrasts.estimate[0])


def test_a_censored_time_is_recognised_by_name_or_by_shape():
    frame = trial()
    assert "censored time to an event: “status”" in notice_text(analysed(frame, "weeks"))
    closed = frame[["arm", "x"]].assign(q=frame.weeks.clip(upper=1.5), z=1 * (frame.weeks < 1.5))
    assert "equal its maximum, 1.5, where “z”" in notice_text(analysed(closed, "q"))
    assert "censored" not in notice_text(analysed(frame.assign(y=frame.y + 50)))


def clinics():
    rng = np.random.default_rng(3)
    clinic = np.repeat(np.arange(12), [3, 30, 8, 12, 50, 5, 20, 9, 40, 6, 15, 25])
    frame = pd.DataFrame(
        {"clinic": clinic, "arm": np.where(clinic % 2, "new", "control"), "x": rng.normal(size=len(clinic))}
    )
    return frame.assign(y=rng.normal(size=12)[clinic] + 5 * frame.x + rng.normal(size=len(clinic)))


def test_clusters_get_the_t_test_on_their_means_and_gain_from_patients_covariates():
    frame = clinics()
    found, means = analysed(frame, cluster="clinic").contrasts.iloc[0], frame.groupby("clinic").y.mean()
    assert found.unadjusted_p_value == pytest.approx(stats.ttest_ind(means[1::2], means[::2]).pvalue)
    slope = smf.ols("y ~ x + C(clinic)", frame).fit().params["x"]
    means = (frame.y - slope * frame.x).groupby(frame.clinic).mean()
    assert found.p_value == pytest.approx(stats.ttest_ind(means[1::2], means[::2]).pvalue)
    within_sites = frame.assign(site=frame.clinic // 3, clinic=frame.clinic % 3)
    assert analysed(within_sites, cluster=["site", "clinic"]).contrasts.se[0] == pytest.approx(found.se)


def test_groups_that_lie_within_arms_are_pointed_out_unless_they_are_the_clusters():
    assert "the same “clinic” are in the same arm" in notice_text(analysed(clinics()))
    assert "in the same arm" not in notice_text(analysed(clinics(), cluster="clinic")) + notice_text(analysed(trial()))


def test_copies_of_a_patient_within_a_cluster_do_not_narrow_a_hazard_ratios_interval():
    frame = trial(24).assign(home=range(24))
    once = analysed(frame, "weeks", event="status", covariates=[])
    copies = analysed(pd.concat([frame] * 6), "weeks", event="status", covariates=[], cluster="home")
    assert 0.9 < copies.contrasts.se[0] / once.contrasts.se[0] < 1.5
    assert copies.summary()["survival"]["log_rank"] is None


def test_too_many_covariates_for_the_trial_are_named_and_left_out():
    frame = trial(10).assign(**{f"c{n}": np.sin(np.arange(10) * (n + 1.3)) for n in range(6)})
    analysis = analysed(frame, covariates=[f"c{n}" for n in range(6)])
    assert "too few patients to adjust" in notice_text(analysis)
    assert analysis.contrasts.estimate[0] == analysis.contrasts.unadjusted_estimate[0]


def test_the_flow_counts_each_step():
    frame = trial(40)
    frame.loc[[0, 2, 3], "y"], frame.loc[[3, 5], "x"], frame.loc[6, "arm"] = np.nan, np.nan, None
    flow = analysed(frame, exclude_missing=True).flow
    assert flow.to_numpy().tolist() == [["control", 19, 17, 17], ["new", 20, 19, 18]]


def test_rows_of_one_patient_are_never_silently_counted_twice():
    frame = trial(40).assign(patient_id=[f"P{n:02}" for n in range(40)])[["patient_id", "arm", "x", "y"]]
    assert analysed(pd.concat([frame, frame]), id_column="patient_id").contrasts.equals(analysed(frame).contrasts)
    twice = pd.concat([frame, frame.assign(y=frame.y + frame.x**2)])
    assert "Each row counts as a different patient" in notice_text(analysed(twice, control=None))
    with pytest.raises(EvenArmsError, match="“patient_id” has 40 values on 80 rows"):
        analysed(twice)
    assert analysed(twice, cluster="patient_id").flow.clusters.tolist() == [20, 20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "sham"}, "No arm is called “sham”"),
        ({"control": ["control"]}, "“control” must be one value"),
        ({"outcome": ["y"]}, "“outcome” must be the name"),
        ({"covariates": 3}, "“covariates” must be a list"),
        ({"lower_is_better": "no"}, "“lower_is_better” must be True or False"),
        ({"allocation": "run"}, "“allocation” must be"),
        ({"outcome_type": "ordinal"}, "“outcome_type” must be one of"),
        ({"outcome_type": "count"}, "a count must be a whole number"),
        ({"outcome_type": "survival"}, "distinguishes events from censored times"),
        ({"event": "status"}, "a time cannot be negative"),
        ({"event": "status", "exposure": "years"}, "Specify only one"),
        ({"outcome": "cured", "event_level": "maybe"}, "does not contain “maybe”"),
        ({"outcome": "weeks", "event": "status", "covariates": ["status"]}, "both the event and a covariate"),
        ({"cluster": "site"}, "patients had different arms"),
        ({"terms": "y^2"}, "both the outcome and a covariate"),
    ],
)
def test_invalid_arguments_are_rejected_by_name(options, message):
    with pytest.raises(EvenArmsError, match=message):
        analysed(trial(30), **options)


def test_arms_that_are_numbers_can_be_named_as_numbers():
    analysis = analysed(trial(30, arms=(1, 2)), control=2.0)
    assert isinstance(analysis, Analysis)
    assert analysis.contrasts.arm.tolist() == ["1"]
