import io

import numpy as np
import pandas as pd
import pytest

from core.errors import EvenArmsError
from core.simulated import blood_pressure


@pytest.fixture
def design(app):
    """The Design page for 60 simulated patients, set up for a short run."""
    app.load(blood_pressure(60, np.random.default_rng(2)).assign(household=np.arange(60) // 2), ["age", "sex"])
    return app.open("design").set("Effort", 0.02, run=False).set("Candidate allocations", 4)


def allocate(app):
    if app.click("Start").widgets("Randomise"):
        app.click("Randomise")
    assert app.wait().open("results").errors == []
    return app.result


def redirects_to(app):
    return [link.proto.page for link in app.at.get("page_link")]


def test_without_patients_the_page_leads_to_the_upload(app):
    assert app.open("design").click("Upload patients").title == "Patients"


def test_the_arms_and_their_sizes_are_checked_as_they_are_typed(design):
    assert "to A (30), B (30)." in design.text
    assert "to A (20), B (20), Drug (20)." in design.set("Number of arms", 3).set("Name of arm 3", "Drug").text
    assert "to A (30), B (15), Drug (15)." in design.set("Arm sizes", "Ratio").text
    assert "to A (28 to 32), B (13 to 17)" in design.set("Tolerance", 2).text
    design.set("Tolerance", 0).set("Arm sizes", "Exact sizes")
    assert "to A (25), B (20), Drug (15)." in design.set("Patients in each arm", "25, 20, 15").text
    assert len(design.set("Patients in each arm", "25, 20, 10").errors) == 1
    assert design.widget("Start").disabled
    assert "too few patients" in design.set("Arm sizes", "Equal").set("Number of arms", 40).errors[0]


def test_an_invalid_seed_is_explained_and_the_other_choices_survive_a_change_of_page(design):
    design.set("Name of arm 1", "Drug").set("Seed", "abc").open("glossary").open("design")
    assert design.errors[0].startswith("The seed must be a whole number")
    assert design.widget("Name of arm 1").value == "Drug"
    assert not design.set("Seed", "7").widget("Start").disabled


def test_the_redirect_survives_reruns_until_results_has_opened(design):
    """A busy server can rerun Design a second time before the browser has followed the link."""
    assert redirects_to(design.click("Start").wait()) == ["results"]
    assert redirects_to(design.run()) == ["results"]
    design.open("results").open("design")
    assert redirects_to(design) == []
    assert design.click("View the results").title == "Results"


def test_a_failed_run_stays_on_design_and_shows_why(design, monkeypatch):
    def fail(*_):
        raise EvenArmsError("No allocation satisfies the rules.")

    monkeypatch.setattr("pages.ui.shared.solving.prepare", fail)
    design.click("Start").wait()
    assert (design.errors, redirects_to(design)) == (["No allocation satisfies the rules."], [])
    assert not design.widget("Start").disabled


def test_patients_who_are_kept_apart_get_different_arms(design):
    allocate(design.set("Keep apart", ["household"]))
    allocation = pd.read_csv(io.BytesIO(design.download("Download CSV")))
    assert (allocation.groupby("household").arm.nunique() == 2).all()


def test_the_patients_of_a_saved_run_are_not_reallocated_without_confirmation(design, new_app):
    allocate(design)
    other = new_app().open("home").upload(design.download("Save the run"), "run.json").open("design")
    assert other.messages("warning")[-1].startswith("These patients are already allocated")
    assert other.widget("Start").disabled
    assert not other.set("Reallocate all patients", True).widget("Start").disabled


@pytest.mark.slow
def test_a_cluster_trial_is_explored_and_then_randomised_once(app):
    rng = np.random.default_rng(0)
    practice = np.repeat([f"clinic {name}" for name in "abcdefghijkl"], rng.integers(4, 12, 12))
    frame = pd.DataFrame({"practice": practice, "age": rng.integers(30, 80, len(practice))})
    app.load(frame.assign(patient_id=[f"P{row}" for row in frame.index]), ["age"])
    assert app.open("design").set("Keep together", ["practice"]).widget("Start").disabled
    app.set("Are the groups", True).set("Squares", ["age^2"]).set("Limits", ["age"])
    assert "has no value yet" in app.errors[0]
    explored = allocate(app.set("age: maximum difference", 3.0))
    design = explored.prepared.design
    assert (explored.exploring, explored.clusters) == (True, {"A": 6, "B": 6})
    assert (design.terms, design.limits, len(explored.pool)) == (("age^2",), {"age": 3}, 93)
    assert "differ by at most" in app.text
    assert "worst-case covariate profile" not in app.text

    first = allocate(app.open("design").set("Purpose", True)).stamp
    assert first.fingerprint in app.widget("Run", "selectbox").options[0]

    assert allocate(app.open("design").set("Purpose", False)).stamp is None
    assert app.set("Run", 2, "selectbox").result.stamp == first

    assert app.open("design").set("Purpose", True).widget("Start").disabled
    replaced = allocate(app.set("Reason for repeating", "A clinic withdrew")).stamp.replaced
    assert [(old.fingerprint, old.reason) for old in replaced] == [(first.fingerprint, "A clinic withdrew")]


def test_the_least_randomness_reaches_the_run_and_the_papers_method_gives_its_own_allocation(design):
    assert design.workspace.form.settings().min_dimension is None
    assert allocate(design.set("As random as", 0.0)).settings.min_dimension == 0
    paper = allocate(design.open("design").set("Method", "paper"))
    assert (paper.settings.method, paper.pool) == ("paper", None)
    assert "allocated, not randomised" in design.text
