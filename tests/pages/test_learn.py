import json

import pytest

from core.lesson.candidates import SET_NAMES
from core.lesson.methods import CHARACTERISTICS
from core.lesson.scaling import UNITS
from core.study.cases import CASES
from core.study.charts import FIGURES
from pages.ui.learn.lessons import LESSONS


@pytest.fixture
def page(app):
    return app.open("learn")


def metric(page, label):
    return next(each.value for each in page.at.metric if each.label.startswith(label))


def charts(page):
    return [json.loads(each.proto.spec) for each in page.at.get("plotly_chart")]


def test_every_lesson_opens_without_an_error(page):
    for lesson in LESSONS:
        assert page.set("Lesson", lesson).errors == [], lesson


def test_the_first_lesson_compares_four_methods_and_leads_to_the_next(page):
    table = page.set("Compare", "age").tables[0].set_index("Method")
    assert list(table.index) == ["Simple randomisation", "Stratified randomisation", "Minimisation", "EvenArms"]
    assert table["Mean absolute difference (years)"].astype(float).idxmin() == "EvenArms"
    assert page.click("Next lesson").widget("Lesson").value == "Balance by hand"


def test_each_control_of_the_first_lesson_changes_the_imbalance_shown(page):
    def differences():
        return page.tables[0].iloc[:, 1].astype(float)

    for column, (_, unit) in CHARACTERISTICS.items():
        assert unit in charts(page.set("Compare", column))[0]["layout"]["xaxis"]["title"]["text"]
        assert differences().iloc[-1] < differences().iloc[0] / 2
    by_chance = [float(page.set("Patients", patients).tables[0].iloc[0, 1]) for patients in (30, 60, 200)]
    assert by_chance[0] > by_chance[1] > by_chance[2]


@pytest.mark.parametrize(
    ("lesson", "button"),
    [
        ("Why balance?", "Simulate new patients"),
        ("Balance by hand", "Simulate new patients"),
        ("Balance by hand", "Randomise"),
        ("When it does not help", "Simulate new patients"),
        ("A rule fitted to noise", "Simulate another trial"),
        ("Proving optimality", "Simulate new patients"),
        ("Why scaling matters", "Simulate new patients"),
    ],
)
def test_simulating_again_changes_the_chart(page, lesson, button):
    before = [chart["data"] for chart in charts(page.set("Lesson", lesson))]
    assert [chart["data"] for chart in charts(page.click(button))] != before


def test_the_manual_lesson_takes_another_cohort_and_another_weight(page):
    page.set("Lesson", "Balance by hand").set("Patients", 18).set("Arms", 3).set("Covariates", 2)
    assert page.widgets("18: C")
    patients, bands, _ = charts(page)
    after = charts(page.set("Bands for a patient", 110))
    assert after[0] == patients
    assert after[1] != bands


def test_a_manual_move_can_be_undone_and_compared_with_the_solver(page):
    assert "below the solver's" in page.set("Lesson", "Balance by hand").text
    start = metric(page, "Your efficiency")
    assert metric(page.click("1: A"), "Your efficiency") != start
    assert metric(page.click("Undo"), "Your efficiency") == start
    assert "This matches the solver" in page.click("Show the solver's allocation").text
    assert metric(page, "Your efficiency") == metric(page, "Solver's efficiency")
    assert "projections of ellipsoids" in page.set("Covariates", 2).text


def test_each_candidate_set_trades_efficiency_for_effective_dimension(page):
    assert metric(page.set("Lesson", "Why randomise?"), "Arms guessed") == "100%"
    dimensions = []
    for name in SET_NAMES:
        trade = charts(page.set("Candidate set", name))[0]["data"][0]
        assert [text for text in trade["text"] if text] == [f"{name}: {metric(page, 'Typical efficiency')}"]
        dimensions.append(int(metric(page, "Effective dimension")))
    assert dimensions == [round(x) for x in trade["x"]] == sorted(set(dimensions))


def test_the_true_relationship_and_the_size_change_the_errors(page):
    def our_errors():
        return [chart["data"][0]["x"][-1] for chart in charts(page)]

    page.set("Lesson", "When it does not help")
    average, worst_case = our_errors()
    assert "balance adds little" in page.text
    page.set("Patients", 30)
    assert our_errors()[1] < worst_case < average
    assert "squares and products" in page.set("True relationship", "curved").text
    assert our_errors()[0] < 0.85 < average
    assert "stratify on it as well" in page.set("True relationship", "steps").text


def test_the_tree_ends_with_the_bound_at_the_best_allocation(page):
    assert "Step 2 of" in page.set("Lesson", "Proving optimality").click("Next step").text
    assert float(metric(page, "Best found")) < float(metric(page, "Bound"))
    assert "is proved optimal" in page.click("To the end").text
    assert metric(page, "Best found") == metric(page, "Bound")
    assert "proved optimal" not in page.click("Back").text
    assert "Step 1 of" in page.click("Start again").text
    start = metric(page, "Best found")
    assert float(metric(page.set("Start from the optimal", True), "Best found")) > float(start)


def test_the_tree_plays_until_it_is_paused_or_ends(page, monkeypatch):
    monkeypatch.setattr("pages.ui.learn.tree.SECONDS_PER_STEP", 3600)
    page.set("Lesson", "Proving optimality")
    assert "Step 2 of" in page.click("Play").run().text
    monkeypatch.setattr("pages.ui.learn.tree.SECONDS_PER_STEP", 1e-6)
    assert "Step 3 of" in page.run().text
    assert "Step 3 of" in page.click("Pause").run().text
    page.click("To the end").click("Back").click("Back")
    assert "is proved optimal" in page.click("Play").text
    assert page.widgets("Play")


def test_the_tree_takes_the_teachers_cohort_and_arms_and_keeps_what_was_typed(page):
    page.set("Lesson", "Proving optimality").set("Arms", 4)
    assert set(page.tables[0]["Best found"]) == set("ABCD")
    assert "give from 8 to 12 ages" in page.set("Ages", "20, 31, 45, 50, 66, 90").errors[0]
    table = page.set("Arms", 3).click("To the end").tables[0]
    assert table["Age"].astype(int).tolist() == [20, 31, 45, 50, 66, 90]
    assert sorted(table["Best found"]) == list("AABBCC")
    assert page.set("Arms", 2).set("Smokers", "1, 2").tables[0]["Smoker"].tolist() == 2 * ["yes"] + 4 * ["no"]


def test_every_change_of_unit_says_how_many_patients_it_moved(page):
    page.set("Lesson", "Why scaling matters")
    for name, (_, unit) in UNITS.items():
        told = page.set(name, unit).messages("info")[0]
        assert int(told.split("moved ")[1].split()[0]) > 0
        assert "none under whitening" in told
    assert "moved" not in page.click("Simulate new patients").messages("info")[0]


def test_the_study_opens_on_stored_results_and_can_be_run_again(page, monkeypatch):
    monkeypatch.setattr("core.study.run.CASES", CASES[:1])
    assert "Stored results" in page.set("Lesson", "The paper's study").text
    for number in FIGURES:
        assert f"Figure {number}." in page.set("Figure", number).text
        assert ("Every value is 100" in str(charts(page))) == (number in (2, 4))
    assert "Your own run: 3 cohorts, seed 1" in page.click("Run it again").wait().text
    assert "The results are partial" in page.messages("warning")[0]
    assert page.download("Download results.csv").decode().splitlines()[1].startswith("I,120,3,2,100.0,")
    assert "Stored results" in page.click("Back to the stored results").text


def test_the_papers_rule_follows_noise_until_there_is_a_real_modifier(page):
    def losses():
        return page.tables[0].set_index("Average over 200 trials")["Loss per patient, mmHg"].astype(float)

    page.set("Lesson", "A rule fitted to noise")
    assert losses().idxmax() == "The paper's rule"
    page.set("Effect of age", "Strong")
    assert (losses().idxmax(), losses().idxmin()) == ("One arm for all", "The shrunken rule")
    usual = losses()
    assert "discounts too much" not in page.text
    assert "discounts too much" in page.set("Patients in the trial", 60).text
    assert losses()["The shrunken rule"] > losses()["The paper's rule"]
    page.set("Patients in the trial", 1000)
    assert (losses() < usual).drop("One arm for all").all()
