"""Outcome files that invite a wrong guess. Where there is advice, the test follows it to the right answer."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from core import EvenArmsError, Record, allocate, analyze, blinded_list
from core.cli.main import main
from core.outcomes.data.visits import days_in
from core.remedies import Remedy

CASES = Path(__file__).parent / "cases"
HAZARD_RATIO = pytest.approx(0.345, abs=1e-3)


def case(name):
    return pd.read_csv(CASES / f"{name}.csv")


def analysed(frame, outcome, **options):
    return analyze(frame, outcome, **{"arm_column": "arm", "control": "Placebo"} | options)


def warnings_of(analysis):
    return " ".join(str(notice) for notice in analysis.notices if notice.level == "warning")


def estimate(analysis):
    return analysis.contrasts.estimate[0]


@pytest.mark.parametrize(
    ("name", "flags", "status", "advice", "followed", "expected"),
    [
        (
            "censorship_flag",
            "--outcome days --event censorship",
            0,
            ["1 is taken as the event: 24 events, 56 censored", "--event-level"],
            ["--event-level", "0"],
            0.345,
        ),
        (
            "time_only_for_deaths",
            "--outcome days_to_death --event vital_status",
            0,
            ["24 of the 24 patients whose “vital_status” is “Alive”", "“days_to_last_followup” (--censored-time)"],
            ["--censored-time", "days_to_last_followup"],
            0.345,
        ),
        (
            "time_only_for_deaths",
            "--outcome days_to_last_followup --event vital_status",
            2,
            ["it may be “days_to_death”", "--censored-time"],
            ["--outcome", "days_to_death", "--censored-time", "days_to_last_followup"],
            0.345,
        ),
        (
            "two_kinds_of_death",
            "--outcome days --event status",
            2,
            ["“DOC” (", "--event-level"],
            ["--event-level", "DOD", "--event-level", "DOC"],
            0.345,
        ),
        (
            "start_end_dates",
            "--outcome last_seen --event died",
            2,
            ["“randomised” (--start)"],
            ["--start", "randomised"],
            0.345,
        ),
        ("visits_discharge", "--outcome sbp", 0, ["is “Month 6” (40", "--where"], ["--where", "visit=Month 6"], -14.85),
        (
            "visits_unscheduled",
            "--outcome sbp",
            0,
            ["is “Week 12” (40", "--where"],
            ["--where", "visit=Week 12"],
            -14.0,
        ),
        (
            "adtte_two_params",
            "--arm-column TRT01P --outcome AVAL --event CNSR --event-level 0",
            2,
            ["“PARAMCD”", "“OS”, “PFS”", "(--where)"],
            ["--where", "PARAMCD=OS"],
            0.85,
        ),
        (
            "screen_failures",
            "--arm-column ARM --outcome CHG",
            2,
            ["where “ARM” is “Screen Failure” (--where)"],
            ["--where", "ARM!=Screen Failure"],
            -6.4,
        ),
    ],
)
def test_following_the_advice_gives_the_right_answer(name, flags, status, advice, followed, expected, capsys):
    command = ["analyze", str(CASES / f"{name}.csv"), "--arm-column", "arm", "--control", "Placebo", *flags.split()]
    assert main(command) == status
    printed = capsys.readouterr().err
    assert [text for text in advice if text not in printed] == []
    assert [flag for flag in ("--cluster", "--merge", "--numeric") if flag in printed] == []
    assert main([*command, *followed, "--json"]) == 0
    results = json.loads(capsys.readouterr().out)
    assert results["contrasts"][0]["estimate"] == pytest.approx(expected, rel=0.008)
    assert len(results["where"]) == followed.count("--where")


def test_the_assumed_event_is_always_stated_with_counts_of_patients():
    frame = case("censorship_flag").assign(died=lambda f: 1 - f.censorship)
    twice = pd.concat([frame, frame])
    assert "56 events, 24 censored" in warnings_of(analysed(twice, "days", event="died", id_column="id"))
    assert "56 events, 24 without" in warnings_of(analysed(frame, "died"))
    assert "taken as the event" not in warnings_of(analysed(frame, "days", event="died", event_level=1))


@pytest.mark.parametrize("levels", [["DOD", "doc"], "DOD,DOC"])
def test_several_levels_can_be_the_event(levels):
    frame = case("two_kinds_of_death")
    analysis = analysed(frame, "days", event="status", event_level=levels)
    assert (estimate(analysis), analysis.summary()["event_levels"]) == (HAZARD_RATIO, ["DOD", "DOC"])
    risks = frame.status.isin(["DOD", "DOC"]).groupby(frame.arm).mean()
    assert estimate(analysed(frame, "status", event_level=levels)) == pytest.approx(risks.Drug - risks.Placebo)


def test_dates_of_death_and_of_last_contact_give_times_from_the_runs_date_of_randomisation():
    frame = case("start_end_dates")
    run = allocate(frame[["id", "age", "randomised"]], 2, ["age"], id_column="id", effort=0.01, seed=1)
    dead = frame.died == 1
    outcomes = frame[["id", "died"]].assign(death=frame.last_seen.where(dead), contact=frame.last_seen.where(~dead))
    options = {"allocation": run, "event": "died", "event_level": 1}
    with pytest.raises(EvenArmsError, match="it may be “randomised”"):
        analyze(outcomes, "death", **options)
    assert "it may be “contact”" in warnings_of(analyze(outcomes, "death", start="randomised", **options))
    ours = analyze(outcomes[::-1], "death", start="randomised", censored_time="contact", **options)
    days = (pd.to_datetime(frame.last_seen) - pd.to_datetime(frame.randomised)).dt.days
    assert ours.trial.endpoint.values.tolist() == days.tolist()
    without_status = analyze(outcomes, "death", allocation=run, start="randomised", censored_time="contact")
    assert without_status.contrasts.equals(ours.contrasts)
    with pytest.raises(EvenArmsError, match="“death” holds dates, so it is not an event column"):
        analysed(frame.assign(death=outcomes.death), "last_seen", start="randomised", event="death")
    with pytest.raises(EvenArmsError, match="“randomised” is earlier than “last_seen”"):
        analysed(frame, "randomised", start="last_seen", event="died")


def test_missing_outcomes_that_follow_the_arm_or_the_status_are_pointed_out():
    frame = case("time_only_for_deaths").assign(score=lambda f: f.age / 2)
    by_arm = frame.assign(score=frame.score.mask((frame.arm == "Drug") & (frame.index < 24)))
    assert "12 of 40 (30%) in “Drug” against 0 of 40 (0%) in “Placebo”" in warnings_of(analysed(by_arm, "score"))
    by_status = frame.assign(score=frame.score.mask(frame.vital_status == "Dead"))
    assert "whose “vital_status” is “Dead”" in warnings_of(analysed(by_status, "score"))
    zeros = frame.fillna({"days_to_death": 0})
    assert "is 0 for every censored patient" in warnings_of(analysed(zeros, "days_to_death", event="vital_status"))
    evenly = warnings_of(analysed(frame.assign(score=frame.score.mask(frame.index < 10)), "score"))
    assert "differs between arms" not in evenly
    assert "whose" not in evenly


@pytest.mark.parametrize("labelled", [False, True])
def test_a_checkbox_on_an_empty_form_is_missing(labelled):
    frame, outcome = case("redcap_checkbox_empty_form"), "complications___1"
    if labelled:
        boxes, status = {0: "Unchecked", 1: "Checked"}, {0: "Incomplete", 2: "Complete"}
        frame = frame.apply(lambda c: c.map(boxes) if "___" in c.name else c.map(status) if "_comp" in c.name else c)
        outcome = "Problems (choice=Bleed)"
        frame.columns = [*frame.columns[:3], "Complete?", "Date", outcome, "Problems (choice=Fall)", "Complete?"]
    analysis = analysed(frame, outcome, event_level="Checked" if labelled else 1)
    assert analysis.flow.set_index("arm").with_outcome.to_dict() == {"Drug": 26, "Placebo": 50}
    assert estimate(analysis) == pytest.approx(13 / 26 - 26 / 50)
    assert "On 24 rows the form is empty" in warnings_of(analysis)


def test_an_unticked_box_counts_as_no_with_a_warning_if_its_form_may_have_been_filled_in():
    frame = case("redcap_checkbox_empty_form")
    for doubtful in (frame.assign(followup_date="2024-06-01"), frame.drop(columns="followup_complete")):
        analysis = analysed(doubtful, "complications___1")
        assert analysis.fitted.all()
        assert "count as no event" in warnings_of(analysis)


@pytest.mark.parametrize(
    "visits",
    [
        ["Baseline", "Discharge", "Month 3", "Month 6"],
        ["Screening", "Day 90", "Week 26", "1 year"],
        ["Baseline", "48 h", "Day 7", "6 months", "1.5 years"],
        ["Baseline", "Unscheduled 1", "Visit 9 (Week 4)", "Visit 10 (Week 52)"],
        ["Baseline", "Cycle 1 Day 15", "Cycle 2 Day 1"],
        ["Baseline", "Week 4", "Early termination", "End of study"],
        ["Baseline", "Visit 2", "Unscheduled", "Visit 10"],
        ["baseline_arm_1", "discharge_arm_1", "30_days_arm_1", "6_months_arm_1"],
        ["Pre", "Post"],
        ["Day 1", "Discharge"],
        ["Baseline", "Week 6", "Follow-up"],
        [1, 2, 99, 3],
    ],
)
def test_the_final_visit_follows_the_labels_whatever_the_order_of_the_rows(visits):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame([(f"P{n}", ("Placebo", "Drug")[n % 2], visit) for n in range(20) for visit in visits])
    frame = frame.set_axis(["id", "arm", "visit"], axis=1).assign(y=rng.normal(size=len(frame)))
    means = frame[frame.visit == visits[-1]].groupby("arm").y.mean()
    assert estimate(analysed(frame.sample(frac=1, random_state=1), "y")) == pytest.approx(means.Drug - means.Placebo)


def test_dates_place_a_visit_that_states_no_time():
    frame = case("visits_discharge")
    days = frame.visit.map({"Baseline": 0, "Month 3": 90, "Month 6": 180, "Discharge": 200})
    dated = frame.assign(date=pd.Timestamp("2024-01-01") + pd.to_timedelta(days + frame.age, unit="D"))
    assert "“visit” is “Discharge”" in warnings_of(analysed(dated, "sbp"))


def test_a_labels_time_is_read_in_days():
    labels = ["Week 12", "12w", "W12", "Visit 3 (Day 84)", "twelve weeks", "week_12_arm_2"]
    assert {days_in(label) for label in labels} == {84}
    assert [days_in(label) for label in ("Day -7", "Visit 3", "Discharge", "0,5 days")] == [-7, None, None, 0.5]


def test_rows_that_are_not_visits_are_asked_about():
    frame = case("visits_discharge").query("visit in ['Month 3', 'Month 6']")
    frame = frame.assign(eye=frame.visit.map({"Month 3": "left", "Month 6": "right"})).drop(columns="visit")
    with pytest.raises(EvenArmsError, match="“eye” tells a patient's rows apart: “left”, “right”") as caught:
        analysed(frame, "sbp", id_column="id")
    assert caught.value.remedies == (Remedy.WHERE,)


@pytest.mark.parametrize("period", ["period", "k", "quarter"])
def test_a_stepped_wedge_is_sent_to_another_tool(period):
    frame = case("stepped_wedge").rename(columns={"period": period})
    frame[period] = "Q" + frame[period].astype(str) if period == "quarter" else frame[period]
    with pytest.raises(EvenArmsError, match=f"change arm over time .“{period}”.*another tool") as caught:
        analysed(frame, "y", control="Control", cluster="clinic")
    assert caught.value.remedies == ()


@pytest.mark.parametrize("options", [{}, {"strata": "clinic"}, {"cluster": ["clinic", "period"]}])
def test_a_stepped_wedge_analysed_in_another_way_is_warned_about(options):
    assert "change arm over time" in warnings_of(analysed(case("stepped_wedge"), "y", control="Control", **options))


def test_a_crossover_trial_is_not_advised_to_count_each_row_as_a_patient():
    first = case("censorship_flag")[["id", "arm", "age", "days"]].assign(period=1)
    second = first.assign(period=2, arm=np.roll(first.arm, 1), days=first.days + 9)
    with pytest.raises(EvenArmsError, match="crossover") as caught:
        analysed(both := pd.concat([first, second]), "days")
    assert caught.value.remedies == (Remedy.WHERE,)
    assert estimate(analysed(both, "days", where="period=1")) == estimate(analysed(first, "days"))


def test_groups_with_both_arms_get_the_advice_that_fits_them():
    frame = case("stepped_wedge").assign(arm=np.random.default_rng(0).choice(["Placebo", "Drug"], 360))
    with pytest.raises(EvenArmsError) as caught:
        analysed(frame, "y", cluster="clinic")
    assert caught.value.remedies == (Remedy.ADJUST_FOR_STRATA,)
    assert "over time" not in warnings_of(analysed(frame, "y", strata="clinic"))
    number = frame.clinic.str[1:].astype(int)
    nested = frame.assign(town=number % 3, clinic=number % 4, arm=np.where(number < 7, "Placebo", "Drug"))
    with pytest.raises(EvenArmsError, match="numbered within “town”"):
        analysed(nested, "y", cluster="clinic")
    assert analysed(nested, "y", cluster=["town", "clinic"]).flow.clusters.tolist() == [6, 6]


@pytest.mark.parametrize(
    ("value", "options"), [("No", {}), ("No", {"event_level": "Yes"}), (0, {}), (0, {"outcome_type": "count"})]
)
def test_an_outcome_that_nobody_had_is_called_that(value, options):
    with pytest.raises(EvenArmsError, match=r"Nobody had (the|an) event") as caught:
        analysed(case("no_events_at_all").assign(bleed=value), "bleed", **options)
    assert caught.value.remedies == ()


def test_a_mistyped_arm_is_to_be_merged():
    frame = case("censorship_flag")
    frame.loc[0, "arm"] = "Plaecbo"
    with pytest.raises(EvenArmsError, match="merge it with “Placebo”"):
        analysed(frame, "age")


@pytest.mark.parametrize(
    ("outcome", "options"), [("days", {"event": "died"}), ("died", {}), ("died", {"exposure": "days"})]
)
def test_a_bad_event_favours_the_arm_with_fewer_for_every_type_of_outcome(outcome, options):
    frame = case("censorship_flag").assign(died=lambda f: 1 - f.censorship)
    assert smf.ols("died ~ arm", frame).fit().params["arm[T.Placebo]"] > 0
    found = [analysed(frame, outcome, event_is=way, **options) for way in ("bad", "good")]
    assert [each.best_arm for each in found] == ["Drug", "Placebo"]
    assert "better" not in warnings_of(found[0])


def test_the_old_direction_still_refers_to_the_time_and_says_so():
    frame = case("censorship_flag")
    analysis = analysed(frame, "days", event="censorship", event_level=0, lower_is_better=True)
    assert analysis.best_arm == "Placebo"
    assert "the event is taken to be good. Specify instead whether the event is bad or good (event_is=)" in warnings_of(
        analysis
    )
    with pytest.raises(EvenArmsError, match="continuous outcome has no event"):
        analysed(frame, "age", event_is="bad")


@pytest.mark.parametrize("has_ids", [True, False])
def test_outcomes_join_by_blinded_code(has_ids, tmp_path):
    frame = case("censorship_flag")
    record = Record.of(allocate(frame[["id", "age"][1 - has_ids :]], 2, ["age"], effort=0.01, seed=1))
    (tmp_path / "list.csv").write_bytes(blinded_list(record))
    codes = pd.read_csv(tmp_path / "list.csv").blinded_code
    outcomes = pd.DataFrame({"kit": codes.str.lower(), "days": frame.days})[:0:-1]
    analysis = analyze(outcomes, "days", allocation=record)
    assert analysis.trial.endpoint.values[1:].tolist() == frame.days[1:].tolist()
    assert analysis.to_frame().kit.iloc[-1] == codes[0]
    if has_ids:
        swapped = frame[["id", "days"]].assign(kit=[codes[1], codes[0], *codes[2:]])
        assert "On rows 1, 2, the blinded code" in warnings_of(analyze(swapped, "days", allocation=record))
