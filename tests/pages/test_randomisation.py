import numpy as np
import pandas as pd

from core import Record, Rules, allocate
from tests.allocation.test_robustness import skewed


def start(app):
    app.set("Effort", 0.3, run=False).set("Candidate allocations", 60).click("Start")
    assert app.wait().open("results").errors == []
    return app


def test_one_click_puts_the_logarithm_in_place_of_a_skewed_covariate(app):
    start(app.load(skewed(90), ["crp", "z"]).open("design").set("Seed", "1"))
    before = app.result
    assert f"its effective dimension is {before.pool.effective_dimension:.1f}" in app.text
    assert "“crp” is skewed" in app.text
    assert app.click("Use its logarithm").title == "Design"
    assert app.widget("Squares, logarithms and products").value == ["log(crp) instead of crp"]
    app.click("Run again" if app.widgets("Run again") else "Start").wait().open("results")
    assert [term.label for term in app.result.prepared.covariates.terms] == ["z", "log(crp)"]
    assert app.result.efficiency > before.efficiency
    assert "is skewed" not in app.text


def test_a_saved_run_below_the_floor_warns_when_it_is_opened(app):
    run = allocate(skewed(90), 2, ["crp", "z"], pool=60, min_dimension=0, effort=0.3, seed=1)
    app.open("patients").upload(Record.of(run).to_bytes(), "run.json").open("results")
    assert any("too much alike" in text for text in app.messages("warning"))


def test_a_cluster_trial_lists_how_often_each_pair_shares_an_arm(app):
    clinics = pd.DataFrame({"clinic": list("abcdefgh"), "beds": np.arange(8) ** 2})
    run = allocate(clinics, 2, ["beds"], rules=Rules(together="clinic"), cluster_trial=True, pool=100, seed=1)
    table = next(each for each in app.load(clinics).add_run(run).open("results").tables if "Same arm (%)" in each)
    members = run.pool.members
    assert len(table) == 28
    for first, second, share in table.to_numpy():
        same = members[:, "abcdefgh".index(first)] == members[:, "abcdefgh".index(second)]
        assert share == round(100 * same.mean(), 1)
