import pytest

from core.study.cases import CASES


@pytest.fixture
def page(app):
    return app.open("learn")


def metric(page, label):
    return next(each.value for each in page.at.metric if each.label.startswith(label))


def test_every_lesson_opens_without_an_error(page):
    for lesson in page.widget("Lesson").options:
        assert page.set("Lesson", lesson).errors == [], lesson


def test_the_first_lesson_compares_four_methods_and_leads_to_the_next(page):
    table = page.set("Compare", "age").tables[0].set_index("Method")
    assert list(table.index) == ["Simple randomisation", "Stratified randomisation", "Minimisation", "EvenArms"]
    assert table["Mean absolute difference (years)"].astype(float).idxmin() == "EvenArms"
    assert page.click("Next lesson").widget("Lesson").value == "Balance by hand"


def test_a_manual_move_can_be_undone_and_compared_with_the_solver(page):
    assert "below the solver's" in page.set("Lesson", "Balance by hand").text
    start = metric(page, "Your efficiency")
    assert metric(page.click("1: A"), "Your efficiency") != start
    assert metric(page.click("Undo"), "Your efficiency") == start
    assert "This matches the solver" in page.click("Show the solver's allocation").text
    assert metric(page, "Your efficiency") == metric(page, "Solver's efficiency")
    assert "projections of ellipsoids" in page.set("Covariates", 2).text


def test_a_larger_candidate_set_is_less_predictable(page):
    assert metric(page.set("Lesson", "Why randomise?"), "Arms guessed") == "100%"
    assert metric(page.set("Candidate set", 6435), "Arms guessed") == f"{8 / 15:.0%}"


def test_a_step_function_calls_for_stratification(page):
    page.set("Lesson", "When it does not help").set("True relationship", "steps")
    assert "stratify on it as well" in page.text


def test_the_tree_ends_with_the_bound_at_the_best_allocation(page):
    assert "Step 2 of" in page.set("Lesson", "Proving optimality").click("Next step").text
    assert float(metric(page, "Best found")) < float(metric(page, "Bound"))
    assert "is proved optimal" in page.click("To the end").text
    assert metric(page, "Best found") == metric(page, "Bound")


def test_a_change_of_unit_changes_the_raw_allocation(page):
    before = page.set("Lesson", "Why scaling matters").messages("info")
    assert page.set("Creatinine", "µmol/L").messages("info") != before


def test_the_study_opens_on_stored_results_and_can_be_run_again(page, monkeypatch):
    monkeypatch.setattr("core.study.run.CASES", CASES[:1])
    assert "Stored results" in page.set("Lesson", "The paper's study").text
    assert "Figure 5." in page.set("Figure", 5).text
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
