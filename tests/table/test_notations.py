"""Values that look like one thing and are another. None may be changed or dropped without a word."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.errors import EvenArmsError
from core.reading import read_table
from core.remedies import Remedy
from core.table import ColumnEdit, ReadOptions, Table, table_from_frame
from core.trial.format.migration import NEW_IN_EACH_COLUMN

HEIGHTS = [str(height) for height in range(150, 190, 3)]
DATES = [f"20{year}-0{year % 9 + 1}-{year}" for year in range(13, 23)]
PRESSURES = [f"{110 + 7 * n}/{65 + 3 * n}" for n in range(10)]


def table_of(values, name="x", separator=","):
    lines = [f"k{separator}{name}", *(f'{row}{separator}"{value}"' for row, value in enumerate(values))]
    return read_table("\n".join(lines).encode(), ReadOptions(header_row=1, keep_rows=True))


def column(values, name="x", separator=",", **edit):
    return table_of(values, name, separator).with_edits({name: ColumnEdit(**edit)}).column(name)


def said(found, level=None):
    return " ".join(notice.text for notice in found.notices if level in (None, notice.level))


def spelled(found):
    return [None if np.isnan(day) else str(np.datetime64(int(day), "D")) for day in found.numbers]


@pytest.mark.parametrize(
    ("cell", "limit"), [(">90", 90), ("< 0.5", 0.5), ("≥ 200", 200), ("<=-3", -3), ("190+", 190), ("over 195", 195)]
)
def test_the_limit_is_imputed_for_a_value_beyond_it(cell, limit):
    found = column([*HEIGHTS, cell, cell])
    assert found.numbers[-1] == limit
    assert found.stand_ins == ((16, cell), (17, cell))
    assert f"2 values beyond a limit. The limit is imputed: “{cell}” (row 16) counts as {limit}" in said(found)
    assert column([*HEIGHTS, cell], merge={cell: "7"}).numbers[-1] == 7


def test_limits_with_a_unit_and_limits_that_are_levels():
    assert column([*(f"{height} cm" for height in HEIGHTS), ">200 cm"]).numbers[-1] == 200
    assert column(["<65", "65", ">65"] * 4).levels == ("65", "<65", ">65")


@pytest.mark.parametrize(
    ("usual", "codes"),
    [
        (HEIGHTS, ["-99", "-95"]),
        (HEIGHTS, ["-4", "-9", "-3"]),
        (HEIGHTS, ["996", "999", "-95"]),
        (list("12345"), ["8", "9"]),
        (list("01"), ["-98", "-97", "-96"]),
    ],
)
def test_one_missing_code_does_not_hide_another(usual, codes):
    suspects = column(usual * 2 + codes * 3).suspects
    assert {suspect.value for suspect in suspects if suspect.kind == "missing code"} == set(codes)


@pytest.mark.parametrize("values", [range(-9, 10), range(10), range(-3, 4), range(70, 100), [0, 1, 2, 3, 4, 5, 7, 9]])
def test_the_end_of_a_scale_is_not_a_series_of_codes(values):
    assert not column([*values] * 2).suspects


@pytest.mark.parametrize("placeholder", ["9999-09-09", "7777-07-07", "1900-01-01", "30/12/1899", "1970-01-01"])
def test_placeholder_dates_are_reported_and_can_be_declared(placeholder):
    found = column([*DATES, placeholder, placeholder])
    assert [(each.value, each.count, each.kind) for each in found.suspects] == [(placeholder, 2, "missing code")]
    assert placeholder in said(found, "warning")
    assert column([*DATES, placeholder], missing=placeholder).missing.tolist() == [False] * 10 + [True]


def test_real_dates_are_not_placeholders():
    assert not column([f"{year}-01-01" for year in range(1925, 2005, 5)], "dob").suspects
    assert [each.kind for each in column([*DATES, "1915-03-04"]).suspects] == ["outlier"]


@pytest.mark.parametrize(
    ("cells", "middle"),
    [
        (["2019-12", "12/2019", "Dec 2019", "UN-DEC-2019", "UNDEC2019", "2019-12-00", "2019m12"], "2019-12-15"),
        (["2017", "UN-UNK-2017", "2017---15", "2017-99-99", "05-UNK-2017", "00/00/2017"], "2017-07-01"),
        (["2018-Q4", "2018q4", "Q4 2018"], "2018-11-15"),
        (["2019-13", "2019-02-30", "about 2019", "17"], None),
    ],
)
def test_the_middle_of_the_period_is_imputed_for_a_partial_date(cells, middle):
    found = column([*DATES, *cells])
    assert spelled(found)[10:] == [middle] * len(cells)
    assert (f"(row 12) is {middle}" if middle else "no readable date") in said(found)


def test_which_columns_of_partial_dates_are_dates():
    months = [f"2019-{month:02}" for month in range(1, 13)]
    years = [str(year) for year in range(1990, 2015)]
    assert column(months).type == column(years + DATES[:3]).type == "date"
    assert (column(months, "patient").type, column(years).type) == ("identifier", "number")
    assert spelled(column(["31/01/2019", "UN/05/2019"]))[1] == spelled(column(["01/31/2019", "05/UN/2019"]))[1]


@pytest.mark.parametrize(
    ("name", "years"),
    [
        ("dob", [1924, 1926, 1929, 1931, 1940, 1949]),
        ("x", [1925, 1929, 1931, 1940, 1949]),
        ("Geburtsdatum", [1927, 1928]),
        ("birth_date", [1938, 1995, 2004]),
        ("dob", [1928, 1950, 1972, 1991, 2008]),
        ("dob", [2023, 2024, 2026]),
        ("expires", [2026, 2027, 2029, 2030]),
        ("diagnosed", [1998, 2011, 2026]),
    ],
)
def test_two_digit_years_stay_in_one_span_and_births_in_the_past(name, years, monkeypatch):
    monkeypatch.setattr("core.table.type_inference.detect.today", lambda: 20_700.0)  # in September 2026
    found = column([f"13/03/{year % 100:02}" for year in years], name)
    assert spelled(found) == [f"{year}-03-13" for year in years]
    assert "two-digit years" in said(found, "warning")


def test_a_birth_that_a_spreadsheet_moved_to_the_future_is_named():
    later = f"{datetime.date.today().year + 2}-03-13"
    assert f"1 birth date in the future: “{later}”" in said(column(["1935-01-20", later], "dob"), "warning")
    assert "future" not in said(column(["2020-01-20", later], "review"))


def test_days_and_months_that_a_spreadsheet_half_swapped():
    text = ["13/01/2024", "25/02/2024", "20/03/2024"]
    assert "run from 2024-01-05 to 2024-03-20" in said(column([*text, "2024-05-01", "2024-06-02"]), "warning")
    assert "swapped" in said(column(["13.01.2024", "25.02.2024", "5/1/2024"]), "warning")
    for innocent in (["2024-05-21", "2024-06-02"], ["05/01/2024"], ["2024-05-01", "06/02/2024"], ["2024-02-02"]):
        assert "swapped" not in said(column(text + innocent))


def test_durations_are_hours():
    cells = ["7:30", "26:15", "1 day, 2:00:00", "0 days 00:06:00", "1 h 30 min", "45min", "PT2H15M", "-0:30", "0", "5"]
    found = column(cells)
    assert_allclose(found.numbers, [7.5, 26.25, 26, 0.1, 1.5, 0.75, 2.25, -0.5, 0, np.nan])
    assert found.odd_cells == ((11, "5"),)
    assert "“7:30” (row 2) is 7.5" in said(found)
    assert "minutes and seconds" in said(column(["1:02:10", "58:20", "59:01"]), "warning")


@pytest.mark.parametrize("levels", [["1:10", "1:20", "1:40"], ["24h", "48h", "72h"], ["3m", "6m", "12m"]])
def test_titres_and_visits_are_not_durations(levels):
    assert column(levels * 4).type == "category"


def test_codes_that_differ_in_a_trailing_zero_stay_apart():
    codes = ["250.1", "250.10", "401.9", "428.0"] * 3
    assert column(codes).levels == ("250.1", "250.10", "401.9", "428.0")
    assert "“250.1” and “250.10”" in said(column(codes), "warning")
    assert column(codes, missing="250.1").missing.sum() == 3
    assert len(column(codes, merge={"250.10": "250.1"}).levels) == 3
    assert column(["1.1", "1.10", "2.3"] * 3, type="category").levels == ("1.1", "1.10", "2.3")
    assert "trailing zero" in said(column(["1.1", "1.10", "2.3"] * 3), "warning")
    assert column(["170.5", "165.2", "180.0"] * 3).type == column(["170.50", "165.25"] * 3).type == "number"


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("ticks", [["1", "2", "3", "1,2", "2,3"], ["4", "1,2,5", "1,10"], ["1", "1, 3", "2"]])
def test_ticked_codes_are_not_decimals(ticks, separator):
    rows = [f'{n}{separator}"{cell}"{separator}1.{100 + 37 * n}' for n, cell in enumerate(ticks * 3)]
    table = read_table("\n".join([separator.join(["n", "history", "creatinine"]), *rows]).encode())
    assert set(table.column("history").levels) == set(ticks)
    creatinine = table.column("creatinine")
    assert creatinine.needs_decimal if separator == ";" else creatinine.numbers.max() < 2
    ones = table.with_edits({"history": ColumnEdit(split=True)}).column("history has 1").numbers
    assert ones.tolist() == [float("1" in cell.split(",")) for cell in ticks * 3]


@pytest.mark.parametrize("values", [["0", "0,5", "1", "2,5", "2", "5"], ["0,9", "1", "1,2"], ["1,1", "1,2", "2", "1"]])
def test_decimal_commas_are_not_ticks(values):
    found = column(values * 3, separator=";")
    assert found.numbers.tolist() == [float(value.replace(",", ".")) for value in values * 3]
    assert not said(found, "warning")


def test_a_blood_pressure_splits_in_two_and_back():
    table = table_of([*PRESSURES, "120 / 80 mmHg", "NA", "140", "high"], "bp")
    assert [notice.remedies for notice in table.column("bp").notices][-1] == (Remedy.SPLIT,)
    split = table.with_edits({"bp": ColumnEdit(split=True)})
    assert split.names == ("k", "bp", "bp systolic", "bp diastolic")
    assert_array_equal(split.column("bp_systolic").numbers[-5:], [173, 120, np.nan, np.nan, np.nan])
    assert_array_equal(split.column("bp_diastolic").numbers[-5:], [92, 80, np.nan, np.nan, np.nan])
    assert [cell.row for cell in split.column("bp_diastolic").odd_cells] == [14, 15]
    assert split.with_edits({"bp": ColumnEdit(missing="110/65")}).column("bp systolic").missing[0]
    assert split.with_edits({"bp": ColumnEdit(split=False)}).names == table.names
    assert not column(["20/40", "20/200", "20/20"]).can_split
    with pytest.raises(EvenArmsError, match="cannot be split"):
        column(HEIGHTS, split=True)


def test_later_patients_bring_a_split_column_whole_or_in_parts():
    saved = Table.from_dict(Table.to_dict(table_of(PRESSURES, "bp").with_edits({"bp": ColumnEdit(split=True)})))
    later = table_from_frame(pd.DataFrame({"bp": ["150/95", ""], "bp systolic": ["", "131"]}))
    joined = saved.append(later)
    assert joined.column("bp systolic").numbers[-2:].tolist() == [150, 131]
    assert_array_equal(joined.column("bp diastolic").numbers[-2:], [95, np.nan])


def test_single_precision_keeps_the_digits_that_were_typed():
    assert table_from_frame(pd.DataFrame({"bmi": np.float32([22.1, 30.7])})).cells.bmi.tolist() == ["22.1", "30.7"]


def test_a_run_saved_by_the_first_release_reads_its_own_and_later_cells_as_it_did():
    cells = {
        "egfr": ("number", ["55", ">90"]),
        "seen": ("date", ["13/03/29", "2019-12"]),
        "code": ("category", ["250.1", "250.10"]),
        "wait": ("number", ["1", "7:30"]),
    }
    fresh = table_from_frame(pd.DataFrame({name: values for name, (_, values) in cells.items()}))
    saved = fresh.to_dict()
    for each in saved["columns"]:
        each["rules"] |= {**NEW_IN_EACH_COLUMN["rules"], "type": cells[each["name"]][0]}
    table = Table.append(Table.from_dict(saved), fresh)
    assert_array_equal(table.column("egfr").numbers, [55, np.nan] * 2)
    assert spelled(table.column("seen")) == ["2029-03-13", None] * 2
    assert table.column("code").levels == ("250.1",)
    assert_array_equal(table.column("wait").numbers, [1, np.nan] * 2)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: ReadOptions(separator=5), "separator"),
        (lambda: ReadOptions(sheet=["a"]), "sheet"),
        (lambda: ReadOptions(keep_rows="no"), "keep_rows"),
        (lambda: ColumnEdit(merge=["a", "b"]), "merge"),
        (lambda: ColumnEdit(missing=object()), "missing"),
        (lambda: ColumnEdit(type=float), "type"),
        (lambda: table_of(HEIGHTS).with_edits(ColumnEdit()), "edits"),
        (lambda: table_of(HEIGHTS).with_edits({"x": "number"}), "edits"),
        (lambda: table_of(HEIGHTS).column(["x"]), "name"),
        (lambda: table_of(HEIGHTS).with_column("y", 5), "values"),
    ],
)
def test_a_wrong_argument_is_named(make, named):
    with pytest.raises(EvenArmsError, match=f"“{named}”"):
        make()
