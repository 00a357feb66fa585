import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import allocate, analyze, enrol, set_access, start_trial
from core.outcomes.example import simulated_trial
from core.outcomes.present.wording import conclusions
from core.trial.identity import blinded_codes

REFERENCE = Path(__file__).parents[1] / "outcomes" / "reference"
CASES = REFERENCE.parent / "cases"


def test_a_finished_trial_gives_its_contrasts_and_then_the_rule_in_the_chosen_direction(app):
    frame = simulated_trial().cells
    frame.loc[2, "simulated_outcome"] = ""
    app.open("outcomes").upload(frame).set("Covariates", ["age", "sex"])
    assert "Arm “High dose” against “Placebo”: the mean difference" in app.text
    assert "1 patient with no outcome (“SIM-0003”)" in app.text
    assert "Choose above whether" in app.text
    assert not app.widgets("Download recommendations")
    assert b"Patient flow" in app.download("Download report")

    app.set("Which is better?", "Lower").set("age", 20.0)
    assert "age is outside the range of the data" in app.text
    assert "is better, arm “High dose” is predicted to be best, by" in app.text
    written = pd.read_csv(io.BytesIO(app.download("Download recommendations")))
    assert "hoosing by patient is estimated to gain" in app.text
    assert "is better, the rule recommends “High dose” for this patient" in app.text
    assert (
        written.recommended_arm.tolist()
        == next(each for each in app.tables if "Recommended arm" in each)["Recommended arm"].tolist()
    )
    lowest = written.filter(like="predicted_").idxmin(axis=1).str.removeprefix("predicted_")
    assert (len(written), written.best_arm.tolist()) == (len(frame), lowest.tolist())

    app.upload(frame[:200])
    assert "Based on 199 of 200 patients" in app.text
    assert "Your choices for the earlier table were kept." in app.text
    assert (app.widget("Which is better?").value, app.widget("Covariates").value) == ("Lower", ["age", "sex"])
    assert "kept, except the column “sex”" in app.upload(frame.drop(columns="sex")).text
    app.upload(frame[["arm", "simulated_outcome"]])
    assert app.widget("Which is better?").value is None
    assert app.errors == []


@pytest.mark.parametrize(
    ("outcome", "choices", "options"),
    [
        ("cured", {}, {}),
        ("falls", {"Outcome type": "count", "Time at risk": "years"}, {"exposure": "years"}),
        ("weeks", {"Outcome type": "survival", "Event column": "died", "The event is": ["1"]}, {"event": "died"}),
    ],
)
def test_each_outcome_type_gives_the_librarys_result(app, outcome, choices, options):
    app.open("outcomes").upload(REFERENCE / "trial.csv").set("Outcome", outcome).set("Covariates", ["x"])
    for label, value in choices.items():
        app.set(label, value)
    expected = analyze(REFERENCE / "trial.csv", outcome, arm_column="arm", covariates=["x"], **options)
    assert all(sentence in app.text for sentence in conclusions(expected))
    assert app.errors == []


def test_only_chosen_columns_are_adjusted_for_and_the_verdict_says_which(app):
    app.open("outcomes").upload(REFERENCE / "trial.csv").set("Outcome", "cured")
    assert app.widget("Covariates").value == []
    assert "Not adjusted for covariates. To adjust, choose Covariates" in app.text
    assert "Adjusted for x. You chose these" in app.set("Covariates", ["x"]).text


def test_the_event_is_chosen_from_counts_and_called_bad_or_good(app):
    app.open("outcomes").upload(CASES / "censorship_flag.csv").set("Outcome", "days").set("Outcome type", "survival")
    app.set("Event column", "censorship")
    assert app.widget("The event is").options == ["0 (56 rows)", "1 (24 rows)"]
    assert "hazard ratio" not in app.text
    assert "is 0.35" in app.set("The event is", ["0"]).text
    assert "this favours “Drug”" in app.set("Is the event bad or good?", "bad").text
    assert app.messages("warning") == []


def test_a_time_comes_from_two_dates_or_two_columns(app):
    app.open("outcomes").upload(CASES / "start_end_dates.csv").set("Outcome", "last_seen")
    assert "Choose the start of follow-up" in app.text
    assert "is 0.35" in app.set("Start of", "randomised").set("Event column", "died").set("The event is", ["1"]).text

    app.upload(CASES / "time_only_for_deaths.csv").set("Outcome", "days_to_death").set("Outcome type", "survival")
    app.set("Event column", "vital_status").set("The event is", ["Dead"])
    assert "“days_to_last_followup” (see “Time if censored”)" in app.messages("warning")[0]
    assert "is 0.35" in app.set("Time if censored", "days_to_last_followup").text


def test_one_endpoint_is_selected_from_a_table_of_several(app):
    app.open("outcomes").upload(CASES / "adtte_two_params.csv").set("Outcome", "AVAL").set("Outcome type", "survival")
    app.set("Event column", "CNSR").set("The event is", ["0"])
    assert "“PARAMCD” tells a patient's rows apart: “OS”, “PFS”" in app.errors[0]
    app.set("Keep the rows where", "PARAMCD").set("Any of these values", ["OS"]).click("Keep these rows")
    assert app.errors == []
    assert "is 0.85" in app.text


def test_the_open_trial_is_analysed_by_blinded_code_while_its_arms_are_small(app, trials_folder):
    rng = np.random.default_rng(0)
    record = start_trial(dict.fromkeys("abcde", "number"), ["Drug", "Placebo"], method="blocks", block_sizes=[2])
    for patient in range(8):
        record = enrol(record, f"P{patient}", dict(zip("abcde", rng.normal(size=5).round(2), strict=True))).record
    trials_folder.mkdir()
    set_access(record, passphrase="the manager's words").save(trials_folder / "Main.json")
    app.open("enrol").set("Passphrase", "the manager's words", run=False).click("Open the trial").open("outcomes")
    assert "The open trial “Main”, with 8 patients" in app.text
    assert "open a saved run first" not in app.text

    outcomes = pd.DataFrame({"code": blinded_codes(record), "y": rng.normal(size=8) + 9 * record.arm_of_row})
    app.upload(outcomes[::-1])
    assert "matched by the blinded codes in “code”" in app.text
    assert conclusions(analyze(outcomes, "y", allocation=record, control="Placebo"))[0] in app.text


def test_undeclared_clusters_get_a_warning_until_the_column_is_chosen(app):
    app.open("outcomes").upload(REFERENCE / "clusters.csv").set("Outcome", "y").set("Covariates", ["x"])
    assert "the same “clinic” are in the same arm" in app.messages("warning")[0]
    app.set("Clusters", ["clinic"])
    assert "all 120 patients in 12 clusters" in app.text
    assert "are in the same arm" not in app.text


def test_an_unusable_outcome_is_explained_and_can_be_changed(app):
    app.open("outcomes").click("Try a simulated trial").set("Outcome type", "count")
    assert "a count must be a whole number" in app.errors[0]
    app.set("Outcome type", "continuous")
    assert app.errors == []
    assert "Based on all 240 patients" in app.text


def test_a_runs_outcomes_get_the_randomisation_test_and_a_changed_run_is_queried(app):
    patients = pd.read_csv(REFERENCE / "trial.csv")[["x"]][:40].assign(patient_id=[f"P{n}" for n in range(40)])
    first, second = (allocate(patients, 2, ["x"], pool=20, effort=0.01, seed=seed) for seed in (1, 2))
    app.add_run(first)
    app.open("outcomes").click("Simulate outcomes for this run").click("Run the test").wait()
    assert "of the 20 candidate allocations" in app.text
    assert "In 4,000 simulated trials with no treatment effect" in app.text

    app.add_run(second)
    assert "The run has changed" in app.run().messages("warning")[0]
    assert "mean difference" not in app.text
    assert "mean difference" in app.click("Use this run").text
    assert "Randomisation test: p =" not in app.text
