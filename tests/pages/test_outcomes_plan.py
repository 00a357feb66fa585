import io
from pathlib import Path

import pandas as pd

from core import Record, analyze
from core.outcomes.contrasts import factorial
from core.outcomes.present.wording import conclusions

CASES = Path(__file__).parents[1] / "outcomes" / "cases"
MICE = CASES / "mice_outcomes.csv"


def shows(app, **plan):
    expected = analyze(MICE, "logv", arm_column="arm", control="Vehicle", lower_is_better=True, **plan)
    return all(sentence in app.text for sentence in conclusions(expected))


def test_the_plan_is_entered_on_the_page(app):
    app.open("outcomes").upload(MICE).set("Outcome", "logv").set("Control arm", "Vehicle")
    app.set("Non-inferiority margin", 0.5)
    assert "depends on the direction of benefit" in app.errors[0]
    app.set("Which is better?", "Lower").set("Significance level", 10.0)
    assert shows(app, alpha=0.1, margin=0.5)

    app.set("Non-inferiority margin", None).set("Planned contrasts", "Pooled doses against control")
    assert shows(app, alpha=0.1, contrasts={"Pooled doses": [0.2] * 5 + [-1]})
    app.set("Planned contrasts", "Dose trend")
    assert "Enter the dose of each arm" in app.text
    assert "(D10 +0.1, Vehicle -0.1)" in app.set("Dose of D10", 10.0).text
    app.set("Planned contrasts", "Factorial: main effects and interaction")
    app.set("First treatment only", "D1").set("Second treatment only", "D3").set("Both treatments", "D10")
    assert shows(app, alpha=0.1, contrasts=factorial("Vehicle", "D1", "D3", "D10"))

    app.set("Strata", ["cage"]).set("Model", "per-arm")
    assert "The model “per-arm” cannot be fitted" in app.errors[0]
    assert "The model was fixed by the analysis plan" in app.set("Model", "ancova").text


def test_a_runs_design_is_followed_and_exported(app):
    app.add_run(Record.open(CASES / "allowed_run.json").allocation)
    app.open("outcomes").upload(CASES / "allowed_outcomes.csv")
    assert "Arm “High” against “Placebo”, among the patients who could have had either" in app.text
    assert "chosen from the data" in app.text
    assert pd.read_csv(io.BytesIO(app.download("Table for R or SAS"))).eligible_High.sum() == 120
