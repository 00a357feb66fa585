"""The library as an analyst meets it: results that show and plot themselves, shared keywords, and warnings."""

import io
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import core
from core import (
    Balance,
    EvenArmsError,
    EvenArmsWarning,
    Record,
    Rules,
    WhatIf,
    add_wave,
    allocate,
    analyze,
    enrol,
    evaluate,
    report_html,
    sample_size,
    start_trial,
)
from core.charts.balance import love_plot
from core.cli.main import main
from core.simulated import blood_pressure
from core.study.storage import stored_study

ROOT = Path(__file__).parents[1]
QUICK = {"effort": 0.05, "seed": 1}
PATIENTS = blood_pressure(60, np.random.default_rng(0)).assign(
    patient_id=[f"P{row}" for row in range(60)], site=list("xyz") * 20, clinic=np.arange(60) // 5
)
GAPS = PATIENTS.assign(bmi=PATIENTS.bmi.mask(PATIENTS.index < 3))


@pytest.fixture(scope="module")
def result():
    return allocate(PATIENTS, ["<b>Drug", "Placebo"], ["age", "sex"], id_column="patient_id", pool=20, **QUICK)


@pytest.fixture(scope="module")
def analysis(result):
    outcome = PATIENTS.age / 10 + 3 * (result.arms == "Placebo") + np.random.default_rng(1).normal(size=60)
    return analyze(PATIENTS.assign(y=outcome), "y", allocation=result, lower_is_better=True)


def test_results_show_themselves_as_text_and_as_a_table(result, analysis):
    size = sample_size(difference=5, sd=10)
    estimate = f"{abs(analysis.contrasts.estimate[0]):.1f}"[:-1]
    shown = [(result, f"{result.efficiency:.1%}"), (analysis, estimate), (size, "64"), (Record.of(result), "30")]
    for each, figure in (*shown, (stored_study().study, "median_ri")):
        page = each._repr_html_()
        assert figure in page[page.index("<table") :]
        assert figure in repr(each) == str(each)
        assert "<b>" not in page
        assert "P17" not in page + repr(each)
    assert "randomly selected from 20" in repr(result)
    assert "best found, not randomised" in repr(allocate(PATIENTS, 2, ["age"], **QUICK))


def test_a_blinded_trial_does_not_show_its_arms():
    record = enrol(start_trial({"age": "number"}, ["Drug", "Placebo"], blinded=True), "P1", {"age": 50}).record
    assert "Drug" not in repr(record) + record._repr_html_()


def test_results_plot_the_dashboards_figures(result, analysis):
    assert result.plot() == result.plot("balance") == love_plot(result.assessed().smds)
    figures = [result.plot("eigenvalues"), result.plot("random"), analysis.plot(), analysis.plot("rule")]
    figures += [
        sample_size(difference=5, sd=10).plot(),
        stored_study().study.plot(),
        stored_study().study.plot("binary"),
    ]
    assert all(figure.data for figure in figures)
    assert len({figure.to_json() for figure in figures}) == len(figures)
    with pytest.raises(EvenArmsError, match="Choose from balance, random"):
        allocate(PATIENTS, 2, ["age"], criterion="means", **QUICK).plot("eigenvalues")
    with pytest.raises(EvenArmsError, match="Choose from effects, rule"):
        analysis.plot("survival")


def test_the_candidates_and_the_baseline_table(result):
    candidates = result.candidates()
    assert candidates.shape == (60, 20)
    assert candidates.index.tolist() == PATIENTS.patient_id.tolist()
    assert candidates[result.pool.drawn].tolist() == result.arms.tolist()
    assert ((candidates == "Placebo").sum() == 30).all()
    mean = PATIENTS.age[result.arms == "Placebo"].mean()
    assert f"{mean:.1f}" in result.baseline_table().to_string()
    with pytest.raises(EvenArmsError, match="pool="):
        allocate(PATIENTS, 2, ["age"], **QUICK).candidates()


def test_a_report_is_both_a_method_and_a_function(result, analysis):
    titles = {b"Allocation report": (result, Record.of(result)), b"Analysis report": (analysis,)}
    for title, results in (*titles.items(), (b"128 patients", (sample_size(difference=5, sd=10),))):
        assert all(title in each.report_html() and title in report_html(each) for each in results)


def test_one_idea_has_one_keyword_and_the_old_spellings_agree():
    short = {"ratio": "2:1", "strata": "site", "exclude_missing": True}
    long = {"balance": Balance((2, 1)), "rules": Rules(strata="site"), "missing": "exclude"}
    new, old = (allocate(GAPS, 2, ["age", "bmi"], **each, **QUICK) for each in (short, long))
    assert new.arms.tolist() == old.arms.tolist()
    assert new.sizes == {"A": 38, "B": 19}
    assert (
        WhatIf(GAPS, 2, ["age", "bmi"], **short)._scenario.design
        == WhatIf(GAPS, 2, ["age", "bmi"], **long)._scenario.design
    )
    trial = start_trial({"age": "number"}, ratio=(2, 1), strata=["site"]).design
    assert (trial.balance, trial.rules) == (long["balance"], long["rules"])
    finished = GAPS.assign(arm=["A", "B"] * 30, y=np.arange(60) % 7)
    for keyword in ({"exclude_missing": True}, {"missing": "exclude"}):
        assert analyze(finished, "y", arm_column="arm", covariates=["bmi"], **keyword).flow.analysed.sum() == 57
        assert evaluate(finished, "arm", ["bmi"], **keyword, **QUICK)["patients"] == 57
    assert allocate(PATIENTS, 2, ["age"], cluster="clinic", **QUICK).clusters == {"A": 6, "B": 6}
    for both in ({"ratio": (2, 1), "balance": Balance((1, 1))}, {"strata": "site", "rules": Rules(strata="sex")}):
        with pytest.raises(EvenArmsError, match="not both"):
            allocate(PATIENTS, 2, ["age"], **both)


def test_warnings_are_pythons_and_point_at_the_callers_line(result):
    calls = [
        lambda: allocate(GAPS, 2, ["age", "bmi"], **QUICK),
        lambda: evaluate(GAPS.assign(arm=["A", "B"] * 29 + ["", ""]), "arm", ["age"], **QUICK),
        lambda: analyze(GAPS.assign(arm=["A", "B"] * 30), "bmi", arm_column="arm"),
        lambda: enrol(Record.of(result), "new", {"age": 610, "sex": PATIENTS.sex[0]}),
        lambda: add_wave(result, PATIENTS[:6].assign(patient_id=list("abcdef")), **QUICK),
    ]
    for call in calls:
        with pytest.warns(EvenArmsWarning) as said:
            call()
        assert {each.filename for each in said} == {__file__}
        assert len({str(each.message) for each in said}) == len(said)
    assert pickle.loads(pickle.dumps(core.allocate)) is core.allocate


def test_the_command_prints_a_few_lines_and_each_warning_once(tmp_path, capsys):
    PATIENTS.assign(bmi=PATIENTS.bmi.mask(PATIENTS.index == 4, 700)).to_csv(tmp_path / "in.csv", index=False)
    command = ["allocate", str(tmp_path / "in.csv"), "--arms", "2", "--covariates", "age,bmi", "--pool", "20"]
    command += ["--effort", "0.05", "--out", str(tmp_path / "out.csv")]
    with warnings.catch_warnings(action="error", category=EvenArmsWarning):
        assert main(command) == 0
        brief = capsys.readouterr()
        assert main([*command, "--verbose"]) == 0
        verbose = capsys.readouterr()
    assert [line.split()[0] for line in brief.out.splitlines()] == ["60", "Efficiency", "60", "Seed", "Wrote"]
    assert "independent coin tosses" in verbose.out
    assert [(each.out + each.err).count("One outlier limits") for each in (brief, verbose)] == [1, 1]


def test_the_example_notebook_runs(monkeypatch, tmp_path):
    """In a checkout the package is called `core`."""
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs" / "example.ipynb").read_text("utf-8"))["cells"]
    names, shown = {}, io.StringIO()
    for code in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        statements, _, last = code.replace("from evenarms import", "from core import").rpartition("\n")
        exec(statements, names)
        print(eval(last, names), file=shown)
    estimate, se = names["analysis"].contrasts.loc[0, ["estimate", "se"]]
    assert abs(estimate + 6) < 3 * se < 4.5
    assert "randomly selected from 1,000" in shown.getvalue()
