import pytest

from core import sample_size
from core.simulated import EXAMPLES


@pytest.fixture
def page(app):
    return app.open("sample_size")


def headline(page):
    return page.messages("header")[0]


def test_the_sample_size_follows_the_inputs_and_is_downloaded(page):
    assert headline(page) == "Recruit 128 patients"
    assert "An effect of zero cannot be detected" in page.set("Difference", 0.0).errors[0]
    assert headline(page.set("Difference", 10.0)) == "Recruit 34 patients"
    assert "17 in each of 2 arms" in page.download("Download for the protocol").decode()


def test_it_solves_for_the_power_and_for_the_detectable_effect(page):
    page.set("Question", "What difference can I detect?")
    assert headline(page) == "200 patients can detect a difference in means of 3.99"
    assert headline(page.set("Which is better", True)).endswith("of -3.99")
    page.set("Question", "What power?").set("Patients recruited", 128)
    assert headline(page) == "128 patients give 80.1% power"


def test_binary_and_time_to_event_outcomes_give_the_published_sizes(page):
    page.set("Primary outcome", "Time to event")
    assert headline(page) == "Recruit 494 patients, and follow them up until 247 events"
    page.set("Primary outcome", "Binary (yes/no)").set("Treatment proportion", 75.0).set("Power (%)", 90.0)
    assert headline(page) == "Recruit 154 patients"


def test_non_inferiority_asks_for_the_direction_of_benefit(page):
    page.set("Non-inferiority trial", True).set("Difference", 1.0)
    assert "Which is better" in page.errors[0]
    assert "higher is better" in page.set("Which is better", False).text
    assert "one-sided 2.5% level" in page.text
    assert "assumes that the treatment is truly better" in page.messages("warning")[0]
    assert page.set("Non-inferiority trial", False).widget("Difference").value == 1


def test_non_inferiority_changes_the_examples_but_nothing_that_was_typed(page):
    page.set("Primary outcome", "Binary (yes/no)").set("Control proportion", 30.0).set("Non-inferiority trial", True)
    assert page.widget("Treatment proportion").value == 30
    page.set("Non-inferiority trial", False).set("Treatment proportion", 32.0).set("Significance level", 1.0)
    page.set("Non-inferiority trial", True).set("Is the event bad or good?", "bad")
    expected = sample_size(proportions=(0.3, 0.32), margin=0.1, alpha=0.01, event_is="bad")
    assert headline(page) == expected.headline


def test_a_cluster_trial_asks_how_much_the_sizes_vary(page):
    page.set("Cluster trial", True)
    assert "(see “Variation in size (CV)”)" in page.messages("warning")[0]
    expected = sample_size(difference=5, sd=10, cluster_size=20, icc=0.05, cluster_cv=0.8)
    assert headline(page.set("Variation in size", 0.8)) == expected.headline
    assert page.messages("warning") == []


def test_power_is_simulated_on_the_loaded_table(page, monkeypatch):
    monkeypatch.setattr("pages.ui.sample_size.simulation.POWER_TRIALS", 25)
    page.load(EXAMPLES[2].table(40), ["age", "sex"]).set("Question", "What power does balance add?")
    page.set("Effect modifier", "sex").set("Difference", 40.0).wait()
    assert "From 25 simulated trials of 40 patients" in page.text
    assert "between patients with “sex" in page.text
    assert page.tables[0]["Power: average effect"].tolist() == ["100.0% ± 0.0"] * 3


def test_a_simulation_can_be_stopped_and_run_again(page, monkeypatch):
    monkeypatch.setattr("pages.ui.sample_size.simulation.POWER_TRIALS", 100_000)  # never ends before the click
    page.load(EXAMPLES[2].table(40), ["age", "sex"]).set("Question", "What power does balance add?")
    assert "Stopped" in page.click("Stop").wait().text
    monkeypatch.setattr("pages.ui.sample_size.simulation.POWER_TRIALS", 10)
    assert "From 10 simulated trials" in page.click("Run again").wait().text
