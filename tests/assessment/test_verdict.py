import html

import numpy as np
import pandas as pd
import pytest

from core import Rules, allocate, report_html
from core.assessment.chance import compare_with_chance
from core.assessment.verdict import gains, headline
from core.charts.run import progress_chart
from core.charts.verdict import verdict_chart
from core.cli.main import main
from core.errors import Aside, Notice, ranked
from core.export.counts import missing_counts, strata_counts
from core.problem.balance import Balance
from core.problem.problem import Problem
from core.remedies import Remedy


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(60, 9, 60).round(1), "site": rng.integers(1, 5, 60), "x": rng.random(60)})
    frame.loc[:6, "age"], frame.loc[5:7, "x"] = np.nan, np.nan
    return frame


@pytest.fixture(scope="module")
def run(frame):
    return allocate(frame, 3, ["age", "site", "x"], rules=Rules(strata=["site"]), effort=0.02, seed=0)


@pytest.mark.parametrize("ratio", [(1, 1), (2, 1, 1)])
def test_the_average_effects_efficiency_is_that_of_an_adjusted_regression(ratio):
    rng, arms, sizes = np.random.default_rng(1), len(ratio), np.array(ratio) * 24 // sum(ratio)
    x = rng.normal(size=(24, 3)) * (1, 50, 0.1) + 7
    problem, arm_of = Problem.of(np.column_stack((np.ones(24), x)), arms, Balance(ratio)), np.repeat(range(arms), sizes)

    def direct(arm_of):
        model = np.column_stack((np.eye(arms)[arm_of], x))
        v, (j, k) = np.linalg.inv(model.T @ model), np.triu_indices(arms, 1)
        return (1 / sizes[j] + 1 / sizes[k]).sum() / (v[j, j] + v[k, k] - 2 * v[j, k]).sum()

    chance = compare_with_chance(problem, arm_of, rng, 20)
    assert chance.average_efficiency == pytest.approx(direct(arm_of))
    assert chance.average_efficiencies == pytest.approx([direct(each) for each in chance.examples])


def test_the_live_chart_the_verdict_and_its_chart_share_one_unit(run):
    assessment = run.assessed()
    assert f"to {run.efficiency:.1%} for the worst-case" in headline(assessment)
    assert verdict_chart(assessment).data[0].x == (run.efficiency,)
    best = progress_chart(run.search.history, assessment.chance.scale).data[1].y[-1]
    assert 0.994 * best <= 100 * run.efficiency <= best + 1e-6  # the polish may give up 0.5%


@pytest.mark.parametrize("criterion", ["worst-case", "means"])
def test_the_command_and_the_report_give_one_verdict_and_the_tables_largest_difference(
    frame, criterion, tmp_path, capsys
):
    frame.to_csv(table := tmp_path / "in.csv", index=False)
    flags = ["--arms", "2", "--covariates", "age,x", "--criterion", criterion, "--effort", "0.02", "--seed", "1"]
    assert main(["allocate", str(table), *flags, "--verbose", "--out", str(tmp_path / "out.csv")]) == 0
    printed, run = capsys.readouterr().out, allocate(table, 2, ["age", "x"], criterion=criterion, effort=0.02, seed=1)
    largest = max(float(cell) for cell in run.assessed().baseline.SMD if cell)
    assert largest == round(run.max_smd, 3)
    for text in (printed, html.unescape(report_html(run).decode())):
        assert headline(run.assessed()) in text
        assert f"difference between arms is {largest:.3f}" in text
    if criterion == "means":
        assert gains(run.assessed())[0].ours == run.max_smd


def test_strata_are_counted_and_not_averaged(frame, run):
    counts, expected = strata_counts(run)[1].set_index("Stratum"), pd.crosstab(frame.site, run.arms, margins=True)
    assert counts.astype(int).to_numpy().tolist() == expected.to_numpy()[:-1].tolist()
    assert "site, mean (SD)" not in run.assessed().baseline.Characteristic.tolist()
    assert b"<h2>Strata</h2>" in report_html(run)


def test_missing_data_has_one_summary(frame, run):
    text, counts = missing_counts(run)
    assert text.startswith("Of 60 patients, 8 (13.3%)")
    by_arm = frame.age.isna().groupby(run.arms).sum().astype(str).tolist()
    assert counts.iloc[0].tolist() == ["age", *by_arm, "7"]
    assert b"is missing for" not in report_html(run)

    text, counts = missing_counts(allocate(frame, 2, ["age", "x"], missing="exclude", effort=0.02, seed=0))
    assert text.endswith("8 were excluded.")
    assert counts["Excluded"].tolist() == ["7", "3", "8"]


def test_what_needs_a_decision_comes_first():
    note, settled = Notice("Skipped an empty row."), Aside("It is set aside.", "warning", "x")
    rows, code = Notice("Struck out.", "warning"), Notice("Holds -99.", "warning", "x", (Remedy.DECLARE_MISSING,))
    assert ranked([note, settled, rows, code, note]) == [code, rows, settled, note]
