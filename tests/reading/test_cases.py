"""Small invented files, each with one fault, as the command's user meets them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import Record, allocate, enrol, read_table, verify
from core.cli.main import main

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("file", "rows", "complete", "said"),
    [
        ("two_missing_codes.csv", 30, "height", "-99 (2 rows), -95 (2 rows)"),
        ("end_labelled_scale.sav", 44, "pain cigs", "read as its numeric codes"),
        ("censored_lab.csv", 30, "egfr", "“>90” (row 2) counts as 90"),
        ("survey_one_response.csv", 1, "Q1", "Skipped 2 rows"),
        ("error_cells.xlsx", 20, "age", "12 formula errors (#NAME?)"),
        ("half_swapped_dates.xlsx", 20, "consent_date", "the dates run from 2024-01-05 to 2024-03-28"),
        ("two_digit_births.csv", 30, "dob", "is 1949-05-17"),
        ("footnotes.csv", 12, "age", "Skipped 3 rows (note)"),
        ("turkish_cp1254.csv", 30, "Yaş", "cp1254"),
        ("far_cell.xlsx", 29, "x", "XFD1048576"),
        ("portable.por", 12, "AGE", ""),
        ("html_table.xls", 30, "age bmi", ""),
        ("table.json", 12, "age", ""),
        ("table.parquet", 12, "age", ""),
        ("same_label_two_codes.sav", 24, "age", "one label to different codes"),
        ("repeated_value_labels.dta", 42, "fatigue", "only 1, 2, 3, 4, 5, 6, 7"),
        ("checkbox_codes_flip_decimal_mark.csv", 30, "creatinine", "lists ticked codes"),
        ("placeholder_dates.csv", 30, "diagnosed", "7777-07-07 (1 row), 9999-09-09 (2 rows)"),
        ("partial_dates.csv", 30, "diagnosed", "“2019-12” (row 3) is 2019-12-15"),
        ("duration_cells.xlsx", 30, "onset_to_door sleep", "read as hours"),
        ("struck_out_rows.xlsx", 20, "age", "3 patients struck out (rows 5, 10, 17)"),
    ],
)
def test_what_inspect_reports(file, rows, complete, said, capsys):
    assert main(["inspect", str(CASES / file), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    measured = {
        each["name"] for each in report["columns"] if each["type"] in ("number", "date") and not each["missing"]
    }
    assert report["rows"] == rows
    assert measured >= set(complete.split())
    assert said in " ".join(report["notices"]) if said else report["notices"] == []


def test_the_values_themselves():
    creatinine = read_table(CASES / "checkbox_codes_flip_decimal_mark.csv").column("creatinine").numbers
    assert (creatinine.min(), creatinine.max()) == (1.014, 1.814)
    assert read_table(CASES / "same_label_two_codes.sav").column("clinic").distinct == 4
    assert read_table(CASES / "turkish_cp1254.csv").column("Cinsiyet").levels == ("Erkek", "Kadın")
    births = read_table(CASES / "two_digit_births.csv").column("dob").levels
    assert (births[0], births[-1]) == ("1924-09-24", "1949-05-17")


@pytest.mark.slow
def test_a_trial_balanced_on_a_blood_pressure_takes_later_patients(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": [f"P{n}" for n in range(16)], "egfr": rng.integers(30, 90, 16)})
    frame["bp"] = [f"{high}/{low}" for high, low in zip(range(120, 184, 4), rng.integers(60, 100, 16), strict=True)]
    Record.of(allocate(frame, 2, ["bp", "egfr"], id_column="id", effort=0.1)).save(tmp_path / "run.json")
    record = Record.open(tmp_path / "run.json")
    assert record.design.covariates == ("bp systolic", "bp diastolic", "egfr")
    record, enrolment, _ = enrol(record, "P20", {"bp": "150/85", "egfr": ">90"})
    assert [record.table.column(name).numbers[-1] for name in record.design.covariates] == [150, 85, 90]
    assert "“>90” in “egfr” is treated as 90." in [notice.text for notice in enrolment.notices]
    assert verify(record).ok
