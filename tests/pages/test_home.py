import numpy as np

from core.simulated import EXAMPLES, blood_pressure


def test_the_main_action_leads_to_the_upload(app):
    assert app.open("home").click("Upload your patients").title == "Patients"


def test_an_example_is_allocated_in_one_click_and_can_be_forgotten(app, new_app):
    assert app.open("home").click("Allocate this cohort", index=-1).title == "Design"
    assert app.wait().open("results").errors == []
    assert app.result.prepared.design.arms == EXAMPLES[-1].design.arms
    assert "There is no allocation yet" in new_app().open("results").text
    assert "There is no allocation yet" in app.click("Yes, forget everything").text


def test_an_example_replaces_a_users_table_only_with_consent(app):
    app.open("patients").upload(blood_pressure(40, np.random.default_rng(0)), "mine.csv").open("design")
    app.set("Effort", 0.02).set("Allocation method", False).click("Start").wait().open("home")
    assert [button.disabled for button in app.widgets("Allocate this cohort")] == [True] * len(EXAMPLES)
    app.set("Let an example replace mine.csv", True)
    assert [button.disabled for button in app.widgets("Allocate this cohort")] == [False] * len(EXAMPLES)


def test_a_file_that_is_not_a_saved_run_is_refused(app):
    app.open("home").upload("age\n50\n", "run.json")
    assert "saved run" in app.errors[0]
    assert app.result is None
