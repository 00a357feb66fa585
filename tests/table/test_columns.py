import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from core.errors import EvenArmsError
from core.reading import read_table
from core.table import ColumnEdit, ReadOptions

AGES = ["34", "51", "47", "62", "29", "70", "58", "44", "39", "66"]


def column(values, name="x", separator=";", decimal=None, **edit):
    lines = [f"k{separator}{name}", *(f'{row}{separator}"{value}"' for row, value in enumerate(values))]
    table = read_table("\n".join(lines).encode(), ReadOptions(header_row=1, decimal=decimal))
    return table.with_edits({name: ColumnEdit(**edit)}).column(name)


def said(found):
    return " ".join(notice.text for notice in found.notices)


def days(*date):
    return (datetime.date(*date) - datetime.date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("values", "numbers"),
    [
        ([".7", "+2", "−3.5", "1e3", " 4\xa0", "５", "6."], [0.7, 2, -3.5, 1000, 4, 5, 6]),
        (["1,5", "1.234,5", "2.000", "1\u202f234,5"], [1.5, 1234.5, 2000, 1234.5]),
        (["1,234.5", "2,000", "1'000", "1,23,456"], [1234.5, 2000, 1000, 123456]),
        (["0.987", "1.234"], [0.987, 1.234]),
        (["55%", "7,5 %"], [55, 7.5]),
        (["70.5", "61,25"], [70.5, 61.25]),
        ([f"{age} kg" for age in AGES], list(map(int, AGES))),
        (["1", "", " ", "NA", "n/a", ".", "?", "Not Collected", "#DIV/0!", "2"], [1, *[np.nan] * 8, 2]),
    ],
)
def test_numbers(values, numbers):
    found = column(values)
    assert_array_equal(found.numbers, numbers)
    assert not found.odd_cells


def test_an_ambiguous_number_is_asked_about():
    values = ["1.234", "950", "12.500"]
    assert column(values).needs_decimal
    with pytest.raises(EvenArmsError, match=r"1\.234.*decimal="):
        _ = column(values).numbers
    assert column(values, decimal=",").numbers.tolist() == [1234, 950, 12500]
    assert column(values, decimal=".").numbers.tolist() == [1.234, 950, 12.5]
    assert read_table(b"a;b\n1.234;0,5\n2.000;1,5").column("a").numbers.tolist() == [1234, 2000]
    assert "thousands" in said(column(["1,234", "950"], separator=","))


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", ["0", "1"] * 5, "number"),
        ("x", [*AGES, "clumped", "<5"], "number"),
        ("x", ["0", "1", "2", "3+"] * 5, "category"),
        ("x", ["1", "2", "3"] * 9 + ["4a"], "category"),
        ("x", ["01", "02", "03"] * 4, "category"),
        ("x", ["007", "012", "100"], "identifier"),
        ("x", ["12345678901234567", "12345678901234568"], "identifier"),
        ("x", [f"AB-{age}" for age in AGES], "identifier"),
        ("PatientID", AGES, "identifier"),
        ("lipid", AGES, "number"),
        ("site_id", ["1", "2"] * 10, "category"),
        ("case", ["0", "1"] * 10, "number"),
        ("x", [f"seen after {age} days" for age in AGES], "text"),
        ("x", [f"1{age}/{age}" for age in AGES], "text"),
        ("x", ["2024-01-31", "soon", "2024-02-01"], "date"),
        ("x", ["", "NA"], "text"),
    ],
)
def test_types(name, values, kind):
    found = column(values, name)
    assert found.type == kind
    assert_array_equal(found.codes < 0, found.missing)
    assert found.distinct == len(found.levels)


def test_ids_keep_every_digit():
    values = ["007", "7", "12345678901234567", "12345678901234568", "1.1", "1.10"]
    found = column(values, "id")
    assert [found.levels[code] for code in found.codes] == values


def test_odd_cells_are_listed_and_can_be_given_a_value():
    found = column([*AGES, "trace"])
    assert found.odd_cells == ((12, "trace"),)
    assert found.missing.sum() == 1
    assert column([*AGES, "trace"], merge={"trace": "2.5"}).numbers[-1] == 2.5


@pytest.mark.parametrize(("value", "kind"), [("-99", "missing code"), ("999", "missing code"), ("620", "outlier")])
def test_suspect_values_are_named_but_change_only_when_declared(value, kind):
    found = column([*AGES, f"{value}.0"])
    assert [(suspect.value, suspect.kind) for suspect in found.suspects] == [(value, kind)]
    assert found.numbers[-1] == float(value)
    declared = column([*AGES, f"{value}.0"], missing=(value,))
    assert declared.missing[-1]
    assert not declared.suspects


def test_ordinary_values_are_not_suspects():
    assert not column([*AGES, "88", "99"]).suspects
    assert not column(["-1", "0", "1"] * 4).suspects


def test_small_codes_are_reported():
    values = ["1", "2", "3.0", "3", "10"] * 3
    assert column(values).looks_like_codes
    assert column(values, type="category").levels == column(values).levels == ("1", "2", "3", "10")
    assert not column(["0", "1"] * 6).looks_like_codes


def test_real_levels_are_not_missing():
    assert column(["None", "Mild", "NA"] * 3).levels == ("Mild", "None")
    assert column(["+", "-"] * 3).levels == ("+", "-")
    assert column(["EU", "NA"] * 3).missing_words == ("NA",)
    assert column(["EU", "NA"] * 3, keep=("na",)).levels == ("EU", "NA")


def test_levels_ignore_case_and_spacing_and_sort_naturally():
    values = ["Site 10", "site 2", "Site 2", "Site 2", " SITE\xa0 2", "Site2", "Zoë", "Zoe\u0308", "Site 10"]
    found = column(values)
    assert found.levels == ("Site 2", "Site 10", "Zoë")
    assert found.codes.tolist() == [1, 0, 0, 0, 0, 0, 2, 2, 1]
    assert column(values[::-1]).levels == found.levels


def test_merges():
    values = ["M", "m", "Male", "F", "man"] * 2
    assert column(values, merge={"man": "M", "M": "Male"}).levels == ("F", "Male")
    assert len(column(values, merge={"M": "F", "F": "M"}).levels) == 3
    assert "no value “X”" in said(column(values, merge={"X": "F"}))


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31",
        "2024/1/31",
        "31/01/2024",
        "1/31/24",
        "31.01.2024",
        "31 Jan 2024",
        "January 31st, 2024",
        "31JAN2024",
    ],
)
def test_dates(text):
    found = column([text, text, "NA"])
    assert_array_equal(found.numbers, [days(2024, 1, 31)] * 2 + [np.nan])
    assert found.levels == ("2024-01-31",)


def test_times_impossible_dates_and_serials():
    found = column(["2024-01-31T06:00:00", "1/31/2024 6:00 PM", "2023-02-29"])
    assert_array_equal(found.numbers, [days(2024, 1, 31) + 0.25, days(2024, 1, 31) + 0.75, np.nan])
    assert found.odd_cells == ((4, "2023-02-29"),)
    assert column(["45322", "20240131"], type="date").levels == ("2024-01-31",)


@pytest.mark.parametrize("values", [["01/02/2024", "03/04/2024"], ["01/02/2024", "31/01/2024", "01/31/2024"]])
def test_day_and_month_are_never_guessed(values):
    found = column(values)
    assert found.needs_date_order
    assert len(found.levels) == len(values)
    with pytest.raises(EvenArmsError, match="date_order="):
        _ = found.numbers
    assert column(values, date_order="dmy").numbers[0] == days(2024, 2, 1)
    assert column(values, date_order="mdy").numbers[0] == days(2024, 1, 2)
