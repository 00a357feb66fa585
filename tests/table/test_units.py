"""A quantity in mixed units is one number, or is refused by name. It is never silently a category."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core import EvenArmsError, Record, allocate, enrol, read_table, start_trial, verify
from core.cli.main import main
from core.table import ColumnEdit, Table, table_from_frame

CASES = Path(__file__).parents[1] / "reading" / "cases"
YEARS = [f"{n} years" for n in range(2, 12)]


def table_of(values, name="x"):
    return table_from_frame(pd.DataFrame({name: values}))


def said(column):
    return " ".join(notice.text for notice in column.notices)


@pytest.mark.parametrize(
    ("file", "name", "mean", "note"),
    [
        ("age_mixed_units.csv", "age", 68.5, "“11 years” (row 3) is 132"),
        ("weeks_and_days.csv", "gestation", 31, "36.571"),
    ],
)
def test_mixed_units_are_balanced_as_one_number(file, name, mean, note):
    allocation = allocate(CASES / file, 2, [name, "sex"], effort=1)
    column = Record.open(Record.of(allocation).to_bytes()).table.column(name)
    assert column.numbers.mean() == pytest.approx(mean, abs=0.05)
    assert note in " ".join(notice.text for notice in allocation.notices)


@pytest.mark.parametrize(
    ("cells", "unit", "numbers"),
    [
        (["1 year", "18 mo", "2y 3m", "1,5 Jahre", "<1 year", "0"], "months", [12, 18, 27, 18, 12, 0]),
        (["7 months old", "4 years old"], "months", [7, 48]),
        (["36+0", "37 weeks", "38 wks"], "weeks", [36, 37, 38]),
        (["12 hours", "3 days", "2 weeks"], "hours", [12, 72, 336]),
        (["3.2 kg", "2950 g", "7 lb 8 oz"], "g", [3200, 2950, 3401.94]),
        (["1.75 m", "168cm", "5'10\"", "6 ft", "5’4"], "cm", [175, 168, 177.8, 182.88, 162.56]),
        (["37 °C", "212°F", "38.5°C"], "°f", [98.6, 212, 101.3]),
        (["36+4", "38", "37 2/7", "40w1d", "39+0/7"], "weeks", [36 + 4 / 7, 38, 37 + 2 / 7, 40 + 1 / 7, 39]),
        ([*map(str, range(60, 70)), "72 kg", "75 kg"], "kg", [*range(60, 70), 72, 75]),
        (["1 year", *YEARS], "years", range(1, 12)),
    ],
)
def test_conversions(cells, unit, numbers):
    column = table_of(cells).column("x")
    assert_allclose(column.numbers, numbers, rtol=1e-5)
    assert f"numbers in “{unit}”" in said(column)


def test_a_unit_in_the_name_applies_to_plain_numbers():
    assert_allclose(table_of(["3", "6 months", "11", "9 months"], "Age (years)").columns[0].numbers, [3, 0.5, 11, 0.75])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([f"{n} mg/dL" for n in range(90, 120)] + ["5.4 mmol/L"], r"“x” mixes units.*“5.4 mmol/L” \(row"),
        ([f"{n} {word}" for n in range(1, 9) for word in ("lat", "miesięcy")], "“x” mixes units"),
        ([*map(str, range(2, 12)), "7 months", "9 months"], r"In “x”, “2” \(row \d+\) has no unit"),
    ],
)
def test_what_cannot_be_converted_is_refused_by_name(cells, cause):
    table = table_of(cells)
    for each in (table, table.with_edits({"x": ColumnEdit(type="number")})):
        with pytest.raises(EvenArmsError, match=cause):
            allocate(each, 2, ["x"])
    assert table.with_edits({"x": ColumnEdit(type="category")}).column("x").distinct == len(cells)


def test_a_few_doses_stay_levels_with_a_warning_and_can_be_made_numbers():
    table = table_of(["500 mg", "1 g", "250 mg"] * 4)
    assert (table.column("x").distinct, table.column("x").type) == (3, "category")
    assert "mixes units" in said(table.column("x"))
    assert table.with_edits({"x": ColumnEdit(type="number")}).column("x").levels == ("250", "500", "1000")


def test_mixed_units_among_many_words_are_pointed_out():
    assert "mixes units" in said(table_of([*YEARS, "7 months", *["newborn"] * 5]).column("x"))


@pytest.mark.parametrize(
    "levels",
    [
        [f"{first}+{second}" for first in (3, 4, 5) for second in (3, 4, 5)],
        ["0-6 months", "1-2 years", ">2 years"],
        ["1 year", "2 years"],
        ["1 Drug", "2 Placebo"],
        ["1a", "2b", "3d", "4"],
        ["0", "1", "2-", "2", "2+", "3-", "3", "3+", "4-", "4", "4+"],
        ["1st", "2nd", "3rd"],
    ],
)
def test_scores_bands_and_codes_are_not_quantities(levels):
    column = table_of(levels * 4).column("x")
    assert (column.type, said(column)) == ("category", "")


@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_negative_numbers_as_accountants_write_them(form):
    numbers = [-1.5, 0.25, 3, -2, 4.5, 0, -0.75, 6]
    table = table_of([form.format(-n) if n < 0 else str(n) for n in numbers])
    assert Table.from_dict(table.to_dict()).column("x").numbers.tolist() == numbers
    assert "read as negative" in said(table.column("x"))
    assert table_of([form.format(16), *map(str, range(20, 40))]).column("x").missing[0]


def test_later_patients_are_converted_and_must_give_a_unit():
    record = Record.of(allocate(CASES / "age_mixed_units.csv", 2, ["age"], id_column="id", effort=1))
    with pytest.raises(EvenArmsError, match="has no unit"):
        enrol(record, "N1", {"age": 5})
    record = enrol(record, "N1", {"age": "2 years 6 months"}).record
    assert record.table.column("age").numbers[-1] == 30
    assert verify(record.to_bytes()).ok
    started = enrol(start_trial({"gestation": "number"}), "N1", {"gestation": "36+0"}).record
    assert enrol(started, "N2", {"gestation": 38}).record.table.column("gestation").numbers.tolist() == [36, 38]


def test_a_wave_with_another_decimal_mark_keeps_its_units():
    first = read_table(b"id,w\n1,3.5 kg\n2,2900 g\n3,3.125 kg\n")
    later = read_table(b"id;w\n4;2,5 kg\n5;3.100 g\n6;3,250 kg\n")
    assert first.append(later).column("w").numbers.tolist() == [3500, 2900, 3125, 2500, 3100, 3250]


def test_a_table_saved_by_an_earlier_release_converts_nothing():
    saved = table_of(YEARS).to_dict()
    later = table_of(["6 months"])
    assert Table.from_dict(saved).append(later).column("x").numbers[-1] == 0.5
    saved["columns"][0]["rules"]["edition"] = 2
    for new in ("mixed_units", "accounting"):
        del saved["columns"][0]["rules"][new]
    assert np.isnan(Table.from_dict(saved).append(later).column("x").numbers[-1])


@pytest.mark.parametrize(
    ("cell", "cause"), [("high", "No value in “crp” can be read"), ("#NAME?", "only formula errors")]
)
def test_a_named_covariate_is_never_dropped_as_unreadable(tmp_path, capsys, cell, cause):
    (path := tmp_path / "p.csv").write_text("age,crp\n" + "".join(f"{40 + n},{cell}\n" for n in range(12)))
    assert main(["allocate", str(path), "--arms", "2", "--covariates", "age,crp", "--numeric", "crp", "--json"]) == 2
    assert cause in capsys.readouterr().err
