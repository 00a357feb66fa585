import io

import pandas as pd
import pytest

from core import WhatIf
from core.simulated import EXAMPLES

PILOT = EXAMPLES[2].table(40)
COVARIATES = ["age", "pain_score", "sex"]


@pytest.fixture
def page(app):
    form = app.load(PILOT, COVARIATES).workspace.form
    form.pool = 40
    form.effort = 0.1
    return app.open("what_if")


def ask(page, question):
    options = page.widget("Question").options
    return page.set("Question", next(at for at, text in enumerate(options) if question in text))


def test_without_a_table_it_opens_on_a_simulated_example(app):
    app.open("what_if").wait()
    assert "Starting from Blood pressure (simulated): 180 patients in 3 arms" in app.text
    assert "simple randomisation needs about" in app.text


def test_every_question_is_answered_without_an_error(page):
    for question in page.widget("Question").options:
        assert ask(page, question).wait().errors == [], question


def test_a_sweep_agrees_with_the_library_and_explains_an_infeasible_design(page):
    ask(page, "more arms").set("Values to try", "3, 45").wait()
    assert page.messages("warning")[0].startswith("Infeasible with 45 arms.")
    downloaded = pd.read_csv(io.BytesIO(page.download("Download the table"))).dropna(subset="method")
    expected = WhatIf(PILOT, 2, COVARIATES, pool=40, effort=0.1).sweep("arms", [3])
    assert downloaded["method"].tolist() == expected["method"].tolist()
    assert downloaded["worst_se"].tolist() == pytest.approx(expected["worst_se"].tolist())
    shown = page.tables[-1]["Efficiency: EvenArms"].str.split().str[0]
    assert shown.tolist() == [f"{expected['efficiency'][0]:.1%}", "infeasible"]
    assert "A third arm widens each comparison's interval by 2" in page.text


def test_invalid_values_are_explained_and_can_be_corrected(page):
    ask(page, "unequal").set("Values to try", "fair")
    assert "not a valid setting for the arm sizes" in page.errors[0]
    assert page.set("Values to try", "2:1").wait().errors == []
    assert "2:1" in page.tables[-1]["Design"].item()
    ask(page, "fewer patients").set("Values to try", "many")
    assert "Enter positive whole numbers" in page.errors[0]
    assert page.set("Values to try", "200, 1,200").wait().tables[-1]["Design"].tolist() == [
        "200 patients",
        "1,200 patients",
    ]


@pytest.mark.parametrize("source", ["My table", "Blood pressure (simulated)"])
def test_adopting_a_design_keeps_the_arms_names(page, source):
    form = page.workspace.form
    form.arm_count = 3
    form.arm_names[:3] = ["Placebo", "Low", "High"]
    for count in (2, 4):
        ask(page.open("what_if").set("Patients", source), "more arms").set("Values to try", str(count)).wait()
        assert page.click("Adopt as the design").widget("Number of arms").value == count
    assert page.workspace.form.design().arms == ("Placebo", "Low", "High", "D")


def test_the_designs_of_a_sweep_join_the_runs_and_can_be_compared_and_adopted(page):
    assert "nothing to compare yet" in ask(page, "runs compare").text
    ask(page, "more arms").set("Values to try", "3, 4").wait().set("Design", 1).click("Compare with other runs")
    differing = page.set("Runs to compare", ["What-if 2", "What-if 1"]).tables[0]
    assert differing.to_numpy().tolist() == [["Arms", "A, B, C, D", "A, B, C"]]
    assert page.click("Adopt as the design", index=0).widget("Number of arms").value == 4


def test_every_covariate_is_given_a_cost(page):
    assert sorted(ask(page, "costs the most").wait().tables[0]["Omitted covariate"]) == COVARIATES


def test_a_larger_effect_makes_the_best_arm_easier_to_find(page):
    def accuracy():
        return float(page.wait().tables[0]["Patients given their best arm"][0].split("%")[0])

    ask(page, "best arm")
    before = accuracy()
    assert "Personalising pays from about" in page.text
    assert set(page.tables[0]["Rule"]) == {"One arm for all", "The paper's rule", "The shrunken rule"}
    assert "From 4,000 simulated trials" in page.text
    page.set("Average effect", 30.0)
    assert 50 < before < 90 < accuracy()
    assert "Personalising does not pay" in page.text
    assert "No arm is best" in page.set("Average effect", 0.0).set("Effect heterogeneity", 0.0).errors[0]
