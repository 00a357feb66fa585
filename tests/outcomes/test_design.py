"""The analysis follows the design. `benchmarks/whole_trials.py` measures the false positives that result."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from benchmarks.whole_trials import TRIALS
from core import (
    Balance,
    EvenArmsError,
    Record,
    Rules,
    add_arm,
    add_wave,
    allocate,
    analyze,
    close_arm,
    correct_patient,
    enrol,
    start_trial,
)
from core.allocation.pool import Pool
from core.outcomes.export import decisions_workbook
from core.outcomes.present import wording
from core.solver.randomisation.candidates import PoolSource

CASES = Path(__file__).with_name("cases")
SIGNED = {"by": "Chair", "reason": "Amendment"}
QUICK = {"id_column": "id", "effort": 0.01, "seed": 1}
FIGURES = ["estimate", "se", "low", "high", "p_value"]
RNG = np.random.default_rng(0)
PATIENTS = pd.DataFrame({"id": [f"P{n}" for n in range(72)], "x": RNG.normal(size=72).round(2)})
NOISE = RNG.normal(size=72)


def analysed(run, y, **options):
    outcomes = PATIENTS[["id"]][: len(y)].assign(y=y)
    return analyze(outcomes, "y", allocation=run, **{"control": "A"} | options)


def notices(analysis):
    return " ".join(notice.text for notice in analysis.notices)


def enrolled(record, until, **values):
    for at in range(record.table.rows, until):
        record = enrol(record, PATIENTS.id[at], {"x": PATIENTS.x[at], **values}).record
    return record


def started(arms, **options):
    return replace(start_trial({"x": "number"}, arms, id_column="id", method="blocks", **options), coin_key="0" * 32)


@pytest.fixture(scope="module")
def platform():
    """B closes after 12 patients, and D opens after 36."""
    record = close_arm(enrolled(started(3, block_sizes=[3]), 12), "B", **SIGNED)
    return enrolled(add_arm(enrolled(record, 36), "D", **SIGNED), 72)


def test_an_arm_is_compared_only_among_those_who_could_have_had_it():
    record = Record.open(CASES / "allowed_run.json")
    outcomes = pd.read_csv(CASES / "allowed_outcomes.csv")
    analysis = analyze(outcomes, "score", allocation=record, control="Placebo")
    whole = record.to_frame().merge(outcomes)
    free = analyze(whole[whole.may_get == ""], "score", arm_column="arm", control="Placebo", covariates=["age", "sex"])
    high = analysis.contrasts.set_index("arm").loc["High"]
    assert high[FIGURES].tolist() == pytest.approx(free.contrasts.set_index("arm").loc["High", FIGURES].tolist())
    assert (high.patients, high.low < 0 < high.high, high.unadjusted_p_value > 0.05) == (85, True, True)
    assert "among the patients who could have had either" in wording.conclusions(analysis)[1]
    means = analysis.averages.adjusted_mean
    assert (means[1:] - means[0]).tolist() == pytest.approx(analysis.contrasts.estimate.tolist())
    assert not analysis.clear_lead


def test_patients_with_a_fixed_arm_are_not_compared():
    fixed = np.where(PATIENTS.index < 14, "A", "")
    run = allocate(PATIENTS.assign(given=fixed), 2, ["x"], rules=Rules(assigned="given"), **QUICK)
    analysis, shifted = analysed(run, NOISE), analysed(run, NOISE + 99 * (fixed == "A"))
    assert shifted.contrasts.equals(analysis.contrasts)
    assert analysis.flow[["allocated", "analysed"]].sum().tolist() == [72, 58]
    assert set(analysis.left_out.reason) == {"only one possible arm"}


def test_a_run_in_which_every_arm_was_fixed_is_refused_with_advice_that_works():
    patients = PATIENTS.assign(given=["A", "B"] * 36)
    with pytest.raises(EvenArmsError, match="with an arm column"):
        analysed(allocate(patients, 2, ["x"], rules=Rules(assigned="given"), **QUICK), NOISE)
    assert analyze(patients.assign(y=NOISE), "y", arm_column="given").contrasts.patients[0] == 72


@pytest.mark.parametrize("rule", ["together", "apart"])
def test_a_fixed_arm_also_binds_the_others_of_a_group(rule):
    patients = PATIENTS.assign(pair=PATIENTS.index // 2, given=np.where(PATIENTS.index == 0, "A", ""))
    run = allocate(patients, 2, ["x"], rules=Rules(assigned="given", **{rule: "pair"}), **QUICK)
    assert analysed(run, NOISE).left_out.id.tolist() == ["P0", "P1"]


def test_groups_kept_apart_are_blocks_and_the_best_arm_is_the_tables():
    options = {"control": "Vehicle", "lower_is_better": True}
    apart, strata = (
        analyze(CASES / "mice_outcomes.csv", "logv", allocation=Record.open(CASES / f"mice_{rule}_run.json"), **options)
        for rule in ("apart", "strata")
    )
    assert apart.contrasts.equals(strata.contrasts)
    assert apart.contrasts.iloc[-1][["estimate", "low", "high"]].tolist() == pytest.approx(
        [-0.57, -0.76, -0.38], abs=5e-3
    )
    assert strata.summary()["best_arm"] == "D100" != strata.averages.set_index("arm")["mean"].idxmin()
    assert "arm “D100” does best" in wording.average_sentence(strata)


@pytest.mark.parametrize("pairs", [4, 300])
def test_any_number_of_pairs_gets_the_paired_t_test(pairs):
    rng = np.random.default_rng(pairs)
    y = rng.normal(size=(pairs, 2)) + 9 * rng.normal(size=(pairs, 1))
    frame = pd.DataFrame({"pair": np.arange(2 * pairs) // 2, "arm": ["A", "B"] * pairs, "y": y.ravel()})
    found = analyze(frame, "y", arm_column="arm", control="A", strata=["pair"]).contrasts
    assert found.p_value[0] == pytest.approx(stats.ttest_rel(y[:, 1], y[:, 0]).pvalue)


def test_matched_clusters_get_the_paired_t_test_on_their_means():
    frame = pd.DataFrame({"clinic": np.arange(72) // 6, "y": NOISE + 5 * (np.arange(72) // 12)})
    frame = frame.assign(pair=frame.clinic // 2, arm=np.where(frame.clinic % 2, "B", "A"))
    found = analyze(frame, "y", arm_column="arm", control="A", strata=["pair"], cluster="clinic").contrasts
    means = frame.groupby("clinic").y.mean()
    assert found.p_value[0] == pytest.approx(stats.ttest_rel(means[1::2], means[::2]).pvalue)


@pytest.mark.parametrize("model", [None, "unadjusted"])
def test_added_and_closed_arms_use_only_concurrent_controls(platform, model):
    before, after = (analysed(platform, NOISE + shift * (PATIENTS.index // 12 == 1), model=model) for shift in (0, 50))
    assert after.contrasts.iloc[[0, 2]][FIGURES].to_numpy() == pytest.approx(
        before.contrasts.iloc[[0, 2]][FIGURES].to_numpy()
    )
    assert before.contrasts.patients.tolist() == [8, 56, 24]
    drifting = analysed(platform, NOISE + 50 * platform.periods, model=model)
    assert drifting.contrasts[FIGURES].to_numpy() == pytest.approx(before.contrasts[FIGURES].to_numpy())
    assert drifting.best_arm == before.best_arm


def test_a_closed_arm_without_events_leaves_the_other_contrasts_as_they_were(platform):
    y = np.where(platform.arm_of_row == 1, 0, NOISE + platform.periods / 2 > 0.5)
    analysis = analysed(platform, y)
    with_event = analysed(platform, np.where(np.arange(72) == np.argmax(platform.arm_of_row == 1), 1, y))
    assert analysis.contrasts[1:][FIGURES].equals(with_event.contrasts[1:][FIGURES])
    assert "the period of enrolment" in analysis.summary()["adjusted_for"]
    fixed = analysed(platform, y, model="ancova")
    assert fixed.contrasts.estimate.isna().tolist() == [True, False, False]
    assert "Arm “B” is not compared with “A”. The model “ancova” cannot be fitted" in notices(fixed)


def test_the_period_is_kept_when_the_trial_is_too_small_for_covariates(platform):
    y = np.where(np.arange(72) % 12 < 3, NOISE + 50 * platform.periods, np.nan)
    y[:12] = NOISE[:12]
    analysis = analysed(platform, y, terms=["x^2"], covariates=["x"])
    assert analysis.contrasts.estimate.abs().max() < 5


@pytest.mark.parametrize("patients", [0, 3])
def test_a_closed_arm_with_one_patient_or_none_is_left_out(patients):
    record = enrolled(close_arm(enrolled(started(3, block_sizes=[3]), patients), "B", **SIGNED), 19)
    record = add_arm(record, "late", **SIGNED)
    contrasts = {"kept": [-1, 0, 1, 0], "lost": [-1, 1, 0, 0]}
    analysis = analysed(record, NOISE[:19], control=None, contrasts=contrasts, lower_is_better=False)
    assert analysis.contrasts.arm.tolist() == ["C"]
    assert analysis.planned_contrasts.estimate.tolist() == pytest.approx(
        [analysis.contrasts.estimate[0], np.nan], nan_ok=True
    )
    assert analysis.flow.set_index("arm").loc["B", ["allocated", "analysed"]].tolist() == [patients // 3, 0]
    assert b"Arm \xe2\x80\x9cB\xe2\x80\x9d is left out" in analysis.report_html()
    assert decisions_workbook(analysis)
    assert len(analysis.to_frame()) == len(analysis.analysis_table()) == 19
    assert list(analysis.randomisation_analysis.shifts) == [1]


def test_waves_are_blocks_and_one_without_a_pool_is_reported():
    first = allocate(PATIENTS[:36], 2, ["x"], pool=30, balance=Balance(ratio=(2, 1)), **QUICK)
    record = add_wave(Record.of(first), PATIENTS[36:], pool=30, effort=0.01, seed=1)
    assert analysed(record, NOISE + 50 * (PATIENTS.index >= 36)).contrasts.se[0] < 0.5
    unrandomised = replace(record, history=(record.history[0], replace(record.history[1], pool_members=None)))
    assert "Part of this trial (36 of its 72 rows) was not randomised" in analysed(unrandomised, NOISE).notices[0].text


def test_strata_are_those_that_the_randomisation_used():
    record = enrolled(enrolled(started(2, rules=Rules(strata="site")), 10, site="a"), 20, site="b")
    corrected = correct_patient(record, "P0", {"site": "b"}, **SIGNED)
    assert analysed(corrected, NOISE[:20]).contrasts.equals(analysed(record, NOISE[:20]).contrasts)


def test_a_run_that_is_not_random_enough_says_so_first():
    best = allocate(PATIENTS, 2, ["x"], **QUICK)
    analysis = analysed(best, NOISE)
    assert analysis.notices[0].text.startswith("This run was not randomised")
    report = analysis.report_html()
    assert report.index(b"was not randomised") < report.index(b"the mean difference")

    arm_of = best.solution.arm_of
    members = np.tile(arm_of, (30, 1))
    for at, swapped in enumerate(zip(*(np.flatnonzero(arm_of == arm)[:29] for arm in (0, 1)), strict=True), start=1):
        members[at, list(swapped)] ^= 1
    analysis = analysed(replace(best, pool=Pool(best.prepared, members, 0, PoolSource("searched"))), NOISE)
    assert "too much alike" in analysis.notices[0].text
    assert wording.conclusions(analysis, analysis.randomisation_analysis)[0].startswith("Randomisation test: p =")
    assert analysis.summary()["randomisation_test"]["leads"]

    analysis = analysed(allocate(PATIENTS, 2, ["x"], pool=100, **QUICK), NOISE)
    assert not analysis.summary()["randomisation_test"]["leads"]
    assert "randomis" not in notices(analysis)


def test_predictions_are_averaged_over_patients_without_an_outcome_too():
    frame = PATIENTS.assign(arm=["A", "B"] * 36)
    frame["y"] = np.where(frame.x > 0.5, np.nan, NOISE + 4 * frame.x * (frame.arm == "B"))
    model = smf.ols("y ~ arm * x", frame).fit()
    expected = (model.predict(frame.assign(arm="B")) - model.predict(frame.assign(arm="A"))).mean()
    assert analyze(frame, "y", arm_column="arm", covariates=["x"]).contrasts.estimate[0] == pytest.approx(expected)


def test_an_arm_without_events_gets_exact_limits_for_its_rate_and_ratio():
    frame = pd.read_csv(CASES / "count_zero_arm.csv")
    analysis = analyze(frame, "attacks", arm_column="arm", control="Placebo", exposure="years")
    years = frame.groupby("arm").years.sum()
    exact = stats.binomtest(0, 31, years.Drug / years.sum())
    share = exact.proportion_ci().high
    found = analysis.contrasts.iloc[0]
    assert analysis.averages.set_index("arm").high.Drug == pytest.approx(0.097, abs=5e-4)
    assert found.p_value == pytest.approx(2 * (years.Placebo / years.sum()) ** 31)
    assert [found.estimate, found.low, found.high] == pytest.approx(
        [0, 0, share / (1 - share) * years.Placebo / years.Drug]
    )
    reverse = analyze(frame, "attacks", arm_column="arm", control="Drug", exposure="years").contrasts.iloc[0]
    assert [reverse.estimate, reverse.low, reverse.p_value] == pytest.approx([np.inf, 1 / found.high, found.p_value])

    frame["attacks"] = np.where(frame.index == 0, 31, 0)  # all in one patient
    assert (
        analyze(frame, "attacks", arm_column="arm", exposure="years", outcome_type="count").contrasts.p_value[0] > 0.3
    )


def test_a_risk_of_zero_gets_the_score_interval():
    frame = pd.DataFrame({"arm": ["A"] * 29 + ["B"] * 56, "y": [0] * 80 + [1] * 5})
    analysis = analyze(frame, "y", arm_column="arm", control="A")
    found = analysis.contrasts.iloc[0]

    def score(difference):
        own = np.linspace(max(difference, 0) + 1e-9, 0.6, 200_001)
        own = own[(stats.binom.logpmf(5, 56, own) + stats.binom.logpmf(0, 29, own - difference)).argmax()]
        variance = own * (1 - own) / 56 + (own - difference) * (1 - own + difference) / 29
        return (5 / 56 - difference) / np.sqrt(variance * 85 / 84)

    assert [score(found.low), score(found.high)] == pytest.approx([1.96, -1.96], abs=1e-3)
    assert found.p_value == pytest.approx(2 * stats.norm.sf(score(0)), abs=1e-4)
    assert analysis.averages.high[0] == pytest.approx(stats.binomtest(0, 29).proportion_ci().high)


def test_cox_with_many_clusters_is_close_to_r():
    options = {"arm_column": "arm", "control": "C", "event": "died", "cluster": "clinic"}
    assert 0.019 < analyze(CASES / "cluster_cox_order1.csv", "days", **options).contrasts.p_value[0] < 0.024


@pytest.mark.parametrize(
    "design", [{}, {"strata": ["site", "sex"]}, {"strata": "trio"}, {"cluster": "home"}, {"cluster": "ward"}], ids=str
)
@pytest.mark.parametrize(
    "outcome",
    [
        {"outcome": "y"},
        {"outcome": "cured"},
        {"outcome": "falls", "exposure": "time"},
        {"outcome": "time", "event": "cured"},
    ],
    ids=["continuous", "binary", "count", "survival"],
)
def test_no_result_depends_on_the_order_of_rows_or_the_names_of_arms(outcome, design):
    rng = np.random.default_rng(1)
    at = np.arange(144)
    frame = pd.DataFrame({"arm": np.array(["a", "b", "c"])[at % 3], "trio": at // 3, "x": rng.normal(size=144)})
    frame = frame.assign(
        home=at // 6 * 3 + at % 3,
        ward=at // 12 * 3 + at % 3,
        site=at // 48,
        sex=rng.choice(["f", "m"], 144),
        y=np.where(at % 11, frame.x + rng.normal(size=144), np.nan),
        cured=1 * (rng.logistic(frame.x) > 0),
        falls=rng.negative_binomial(1, 0.4, 144),
        time=rng.integers(1, 20, 144),
    )
    names = {"a": "z", "b": "m", "c": "d"}
    other = frame.sample(frac=1, random_state=1).replace({"arm": names})
    first, second = (
        analyze(data, arm_column="arm", control=control, covariates=["x"], **outcome, **design)
        for data, control in ((frame, "a"), (other, "z"))
    )
    assert np.isfinite(first.contrasts[FIGURES].to_numpy()).all()
    numbers = first.contrasts.select_dtypes("number")
    assert second.contrasts[numbers.columns][::-1].to_numpy() == pytest.approx(
        numbers.to_numpy(), rel=1e-5, nan_ok=True
    )
    assert (second.best_arm, second.clear_lead) == (names[first.best_arm], first.clear_lead)


@pytest.mark.slow
def test_the_benchmarks_trial_defeats_a_t_test_but_not_the_analysis():
    last_arm, _, t_test = next(iter(TRIALS.values())).rejections(60, np.random.default_rng(0))
    assert last_arm < 0.2 < t_test
