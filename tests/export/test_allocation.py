import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from core import Record, Rules, allocate, report_html
from core.charts.balance import eigenvalue_chart
from core.export.allocation import allocation_workbook
from core.export.headline import below_best_sentence, outcome_line
from core.export.naming import run_fingerprint
from core.simulated import blood_pressure

PATIENTS = blood_pressure(120, np.random.default_rng(2))


@pytest.fixture(scope="module")
def run():
    return replace(allocate(PATIENTS, 2, ["age", "bmi", "sex"], pool=10, effort=0.02, seed=1), exploring=True)


def test_the_workbook_opens_on_ids_and_arms_and_its_summary_is_for_a_reader(run):
    book = openpyxl.load_workbook(io.BytesIO(allocation_workbook(run)))
    assert list(book.active.values) == [("patient_id", "arm"), *zip(PATIENTS.patient_id, run.arms, strict=True)]
    assert book.active.auto_filter.ref == "A1:B121"
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Arms"]
    assert book.worksheets[0].max_column == PATIENTS.shape[1] + 1
    summary = dict(book["Summary"].values)
    assert summary["Result"].startswith("120 patients randomised; the arms")
    assert run_fingerprint(run) in summary["Run"]
    assert not any("_" in item for item in summary)


def test_a_run_keeps_its_fingerprint_when_saved_and_its_report_gives_it(run):
    opened = Record.open(Record.of(run).to_bytes())
    assert f"Exploratory run {run_fingerprint(run)}".encode() in report_html(opened)


def test_the_outcome_line_says_when_the_arms_do_not_match():
    ages = np.arange(40, 80)
    forced = pd.DataFrame({"age": ages, "fixed": ["A"] * 15 + [""] * 10 + ["B"] * 15})
    options = {"effort": 0.005, "seed": 1}
    assert outcome_line(allocate(forced, 2, ["age"], **options)) == (
        "40 patients allocated, not randomised; the arms are well matched"
    )
    assert outcome_line(allocate(forced, 2, ["age"], rules=Rules(assigned="fixed"), **options)).endswith(
        "differ in “age”"
    )


def test_the_best_efficiency_is_quoted_only_when_the_allocation_is_below_it(run):
    below = replace(run, solution=replace(run.solution, best_objective=0.9999 * 60))
    assert "reached 100.0%" in below_best_sentence(below)
    assert below_best_sentence(replace(run, solution=replace(run.solution, best_objective=run.objective))) == ""


def test_the_eigenvalue_chart_starts_at_zero_and_shows_a_typical_random_design(run):
    assessment = run.assessed()
    chart = eigenvalue_chart(assessment, ("A", "B"), run.bound)
    ours, random, _ = chart.data
    assert chart.layout.yaxis.range[0] == 0
    assert min(ours.y) == pytest.approx(100 * run.efficiency)
    assert min(random.y) == pytest.approx(100 * assessment.chance.median_efficiency, abs=2)
    assert sum(random.y) == pytest.approx(100 * 2 * 4)  # the arms' matrices add up to the cohort's
