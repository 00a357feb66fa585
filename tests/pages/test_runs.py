"""Every page acts on the run and the file that it names."""

import io
import random
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import ColumnEdit, Record, allocate
from core.allocation.stamp import Stamp
from core.errors import EvenArmsError
from core.simulated import blood_pressure
from pages.ui.shared.runs import MOST_RUNS, RunList


def cohort(letter, patients):
    frame = blood_pressure(patients, np.random.default_rng(patients))[["age", "bmi", "sex"]]
    return frame.assign(patient_id=[f"{letter}{row}" for row in range(patients)])


FILES = {"first.csv": cohort("F", 24), "second.csv": cohort("S", 30)}


def upload(app, name):
    app.open("patients").upload(FILES[name], name)
    app.workspace.form.effort = 0.005
    app.workspace.form.pool = 4
    return app


def explore(app):
    return app.open("design").set("Purpose", False).click("Start").wait().open("results")


def randomise(app):
    return app.open("design").set("Purpose", True).click("Start").click("Randomise").wait().open("results")


def downloaded_arms(app):
    return pd.read_csv(io.BytesIO(app.download("Download CSV"))).set_index("patient_id").arm


def named_run(app):
    pickers = app.widgets("Run", "selectbox")
    if pickers:
        return pickers[0].options[pickers[0].index]
    return next((text for text in app.messages("caption") if text.startswith("Run ")), None)


@pytest.fixture(scope="module")
def small():
    return replace(allocate(FILES["first.csv"], 2, ["age"], effort=0.005, seed=1), exploring=True)


def test_outcomes_and_enrol_use_the_final_randomisation_after_an_exploratory_run(app):
    arms = downloaded_arms(randomise(upload(app, "first.csv")))
    final = app.result
    assert "Since this run" not in app.open("design").set("Purpose", False).open("results").text
    assert "exploratory run" in named_run(explore(app))

    assert final.stamp.fingerprint in named_run(app.open("enrol"))
    assert not app.messages("warning")[:-1], "only the sidebar warns, that the run is not saved"
    outcomes = (100 * (arms == "B") + np.random.default_rng(0).normal(0, 0.1, len(arms))).rename("score")
    assert final.stamp.fingerprint in named_run(app.open("outcomes").upload(outcomes.reset_index()))
    assert re.search(r"mean difference[^.]* (100\.|99\.9)", app.text)
    assert "other than the final randomisation" in app.set("Run to use", 2).messages("warning")[0]


def test_saving_is_the_main_action_until_it_is_done_and_no_other_run_displaces_it(app, small):
    def main_action():
        return [each.label for each in app.at.get("download_button") if each.proto.type == "primary"]

    first = randomise(upload(app, "first.csv")).result
    assert main_action() == ["Save the run"]
    app.open("home").upload(Record.of(small).to_bytes(), "run.json")
    upload(app, "second.csv").open("design").set("This is a different trial", True)
    randomise(app).set("Run", 1, "selectbox")
    assert Record.open(app.download("Save the run", index=0)).stamp == first.stamp
    assert "Save the run now" not in app.run().text
    assert main_action() == ["Download CSV"]
    assert [each.label for each in app.widgets("Not saved")] == [
        f"Not saved: {app.workspace.runs.numbered(3).fingerprint}"
    ]
    assert app.click("Yes, forget everything").workspace.runs.allocations == ()


def test_the_confirmation_lists_the_inputs_and_does_not_reuse_an_explored_seed(app):
    explore(upload(app, "first.csv").open("design").set("Seed", "7").set("Name of arm 1", "Drug"))
    app.open("design").set("Purpose", True).click("Start")
    for fact in ("File: first.csv", "Patients: 24", "Drug (12), B (12)", "Covariates: age", "fixed at 7. Run 1 used"):
        assert fact in app.text
    assert len(app.click("Cancel").wait().workspace.runs.allocations) == 1
    final = app.click("Start").click("Randomise").wait().result
    assert (final.seed == 7, final.stamp.seed_chosen, app.workspace.form.seed) == (False, False, "7")


def test_a_click_on_an_outdated_page_is_ignored_and_explained(app):
    upload(app, "first.csv").open("design").set("Purpose", True)
    upload(app.new_tab(), "second.csv")
    assert "the table is now second.csv. Your click was ignored" in app.click("Start").messages("warning")[0]
    assert not app.widgets("Randomise")
    assert "File: second.csv" in app.click("Start").text


def test_a_correction_in_an_outdated_tab_does_not_reach_the_other_file(app):
    upload(upload(app, "first.csv").new_tab(), "second.csv")
    assert "the table is now second.csv" in app.set("Type of age", "category").messages("warning")[0]
    assert app.workspace.table.edits == {}


def test_a_stopped_randomisation_is_not_reported_above_a_valid_one(app, monkeypatch):
    def stopped(*_):
        raise EvenArmsError("The run was stopped.")

    randomise(upload(app, "first.csv")).open("design").set("Reason for repeating", "A mistake")
    monkeypatch.setattr("pages.ui.shared.solving.prepare", stopped)
    assert app.click("Start").click("Randomise").wait().errors == ["The run was stopped."]
    assert app.open("results").errors == []


def test_a_corrected_copy_keeps_the_covariates_and_corrections(app):
    workspace = upload(app, "first.csv").workspace
    workspace.table = workspace.table.with_edits({"age": ColumnEdit(missing=[-99])})
    workspace.form.covariates = ["bmi", "age"]
    corrected = FILES["first.csv"].assign(age=[-99, *range(41, 64)])
    assert "covariates and corrections were kept" in app.run().upload(corrected, "first (2).csv").text
    assert (workspace.form.covariates, workspace.table.column("age").missing.sum()) == (["bmi", "age"], 1)
    assert "except the column “bmi”" in app.upload(corrected.drop(columns="bmi"), "first (3).csv").text
    assert app.click("Start afresh").workspace.table.edits == {}


def test_a_saved_run_given_as_a_table_opens_as_a_run_and_overwrites_no_choice(app, small):
    upload(app, "second.csv").open("design").set("Name of arm 1", "Drug")
    assert app.open("patients").upload(Record.of(small).to_bytes(), "run.json").title == "Results"
    assert app.result.sizes == small.sizes
    assert (app.workspace.table.name, app.workspace.form.arm_names[0]) == ("second.csv", "Drug")
    assert "24 patients to A (12)" in app.open("results").click("Start a new design from this run").text


def test_a_name_typed_after_opening_a_run_survives_the_next_upload(app, small):
    app.open("home").upload(Record.of(small).to_bytes(), "run.json").open("design").set("Name of arm 1", "Drug")
    assert upload(app, "second.csv").open("design").widget("Name of arm 1").value == "Drug"


def test_a_saved_run_below_the_floor_opens_with_its_warning(app):
    frame = pd.DataFrame({"marker": np.random.default_rng(0).lognormal(0, 1.5, 40)})
    run = allocate(frame, 2, ["marker"], pool=200, min_dimension=0, effort=0.02, seed=1)
    narrow = replace(run.pool, members=run.pool.members[[run.pool.drawn] * 199 + [run.pool.drawn - 1]], drawn=0)
    app.open("home").upload(Record.of(replace(run, pool=narrow)).to_bytes(), "run.json")
    assert any("effective dimension" in text for text in app.messages("warning"))


def test_the_list_is_bounded_but_keeps_an_unsaved_final_randomisation(small, monkeypatch):
    runs = RunList()
    saved, unsaved, latest = (runs.add(replace(small, stamp=Stamp("", name))) for name in "ABC")
    runs.mark_saved(saved)
    runs.mark_saved(latest)
    for _ in range(MOST_RUNS):
        newest = runs.add(small)
    assert (len(runs.allocations), runs.dropped) == (MOST_RUNS, ("Run 4", "Run 5", "Run 6"))
    monkeypatch.setattr("pages.ui.shared.runs.MOST_BYTES", 1)
    newest = runs.add(small)
    assert runs.allocations == (unsaved, latest, newest)


def test_a_simulation_and_a_what_if_question_in_two_tabs_do_not_restart_each_other(app):
    other = upload(app, "first.csv").new_tab()
    app.open("sample_size").set("Question", "What power does balance add?")
    other.open("what_if")
    jobs = dict(app.workspace.jobs)
    for tab in (app, other, app):
        assert tab.run().workspace.jobs == jobs
    assert [job.should_stop() for job in jobs.values()] == [False, False]


class TwoTabs:
    """Acts on whatever a tab last displayed, and checks each run against that display alone."""

    def __init__(self, app, seed):
        self.rng = random.Random(seed)
        self.tabs = [upload(app, "first.csv").open("design"), app.new_tab().open("design")]
        self.runs = app.workspace.runs
        self.displayed = {}  # by run number: the file, covariates and arms on the page that started it
        self.lists = {}
        self.ignored = 0

    def change_file(self, tab):
        upload(tab, self.rng.choice(list(FILES))).open("design")

    def change_design(self, tab):
        name = f"Drug {self.rng.randrange(100)}"
        tab.set(*self.rng.choice([("Name of arm 1", name), ("Purpose", True), ("Purpose", False)]))
        if tab.widgets("Reason for repeating"):
            tab.set("Reason for repeating", "A test")

    def start(self, tab):
        if tab.widget("Start").disabled:
            return
        file, covariates = re.search(r"(\S+), balanced on: (.*)\.", tab.text).groups()
        shown = file, covariates.split(", "), (tab.widget("Name of arm 1").value, "B"), tab.widget("Purpose").value
        before = len(self.runs.allocations)
        self.ignored += "was ignored" in tab.click("Start").text
        if tab.widgets("Randomise"):
            if self.rng.random() < 0.3:
                self.change_file(self.tabs[tab is self.tabs[0]])
            tab.click("Randomise")
        if len(tab.wait().workspace.runs.allocations) > before:
            self.displayed[self.runs.allocations[-1].number] = shown
            self.check_results(tab)

    def check_results(self, tab):
        if not self.displayed:
            return
        if tab.open("results").widgets("Run", "selectbox") and self.rng.random() < 0.5:
            tab.set("Run", self.rng.choice(list(self.displayed)), "selectbox")
        number = int(re.match(r"Run (\d+)", named_run(tab))[1])
        file, _, names, final = self.displayed[number]
        arms = downloaded_arms(tab)
        assert f"of {file}" in named_run(tab)
        assert ("final randomisation" in named_run(tab)) == final
        assert (list(arms.index), set(arms)) == (list(FILES[file].patient_id), set(names))
        assert arms.equals(self.lists.setdefault(number, arms))
        tab.open("design")

    def check_every_run(self):
        for number, shown in self.displayed.items():
            run = self.runs.numbered(number)
            design = run.allocation.prepared.design
            assert (run.table.name, list(design.covariates), design.arms, run.is_final) == shown
        finals = [number for number, shown in self.displayed.items() if shown[-1]]
        for page in ("outcomes", "enrol"):
            assert named_run(self.tabs[0].open(page)).startswith(f"Run {max(finals or self.displayed)}:")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_actions_in_two_tabs_give_results_that_belong_to_the_inputs_shown(app, seed):
    play = TwoTabs(app, seed)
    actions = [play.change_file, play.change_design, play.start, play.check_results]
    for action in play.rng.choices(actions, [2, 4, 6, 1], k=24):
        action(play.rng.choice(play.tabs))
    play.check_every_run()
    assert play.ignored
    assert len(play.displayed) > 1
