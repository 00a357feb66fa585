"""Files that the usual programs would have written differently, and small files that unpack to a great deal."""

import io
import os
import re
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import xlsxwriter

from core import EvenArmsError, read_table
from core.reading.worker.epochs import converted
from core.reading.worker.protocol import Refusal, to_text
from core.reading.worker.time_zones import without_zone
from core.reading.worker.workbook_size import check_workbook_size
from core.table import ReadOptions, Table

CASES = Path(__file__).with_name("cases")
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(change, source=CASES / "plain_elements.xlsx"):
    out = io.BytesIO()
    with zipfile.ZipFile(source) as book, zipfile.ZipFile(out, "w") as copy:
        for name in book.namelist():
            copy.writestr(name, change(book.read(name).decode()) if name == SHEET else book.read(name))
    return out.getvalue()


def reading(source):
    table = read_table(source)
    return table.cells.to_dict("list"), [notice.text for notice in table.notices]


@pytest.fixture(scope="module")
def plain():
    cells, notices = reading(CASES / "plain_elements.xlsx")
    assert [len([text for text in notices if word in text]) for word in ("hides", "struck", "#DIV/0!")] == [1, 1, 1]
    assert any("41%" in column for column in cells.values())
    return cells, notices


SPELLINGS = {
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "single quotes and spaces": lambda xml: re.sub(r' (\w+)="([^"]*)"(?![^<]*\?>)', r"\n\t\1 = '\2'", xml),
    "indented": lambda xml: re.sub(r"><(?!/v)", ">\n  <", xml),
    "comments": lambda xml: xml.replace("<row", '<!-- <row r="2" hidden="1"/> --><row'),
    "prefixed cells": lambda xml: re.sub(r"<(/?)c\b", r"<\1m:c", xml).replace(
        "<sheetData", '<sheetData xmlns:m="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    ),
    "utf-16": lambda xml: xml.replace("UTF-8", "UTF-16").encode("utf-16"),
}


@pytest.mark.parametrize("spelling", ["prefixed_elements.xlsx", "attribute_order.xlsx", *SPELLINGS])
def test_every_spelling_of_a_sheet_is_read_alike(plain, spelling):
    assert reading(rewritten(SPELLINGS[spelling]) if spelling in SPELLINGS else CASES / spelling) == plain


def test_a_stray_cell_is_found_behind_a_prefix():
    prefixed = rewritten(
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="), CASES / "far_cell.xlsx"
    )
    assert reading(prefixed) == reading(CASES / "far_cell.xlsx")


def as_saved_by_0_2(text):
    saved = read_table(text).to_dict()
    for column in saved["columns"]:
        column["rules"]["edition"] = 2
    return Table.from_dict(saved)


def test_a_trial_that_began_without_the_formats_continues_without_them():
    later = read_table(CASES / "prefixed_elements.xlsx")
    share = later.names[2]
    for first, expected in (("0.35", 0.41), ("35%", 41)):
        table = as_saved_by_0_2(f"n,{share}\n1,{first}\n2,{first}\n".encode()).append(later)
        assert table.column(share).numbers[2] == expected


def parquet(table, **options):
    pyarrow.parquet.write_table(table, out := io.BytesIO(), **options)
    return out.getvalue()


def test_a_range_index_is_a_column_unless_it_only_counts_the_rows():
    assert read_table(CASES / "range_index.parquet").cells["patient_id"].tolist() == list(map(str, range(1001, 1013)))
    assert read_table(pd.DataFrame({"age": [50, 61]}).to_parquet()).names == ("age",)
    filtered = pa.table(pd.DataFrame({"age": [50, 61, 47]}, pd.RangeIndex(7, 10, name="id"))).slice(1)
    assert read_table(parquet(filtered)).names == ("age",)


def test_sas_date_formats(tmp_path):
    table = read_table(CASES / "dtdate.xpt")
    assert (table.rows, table.column("v").levels[0]) == (12, "2024-01-01")
    day = 23376.0  # from 1960 to 2024
    units = {"NLDATE20.": 1, "EURDFDD10.": 1, "JULIAN7.": 1, "E8601DZ20.": 86400, "NLDATM30.": 86400, "DTDATE9.": 86400}
    frame = pd.DataFrame({f"v{at}": [day * unit, (day + 31) * unit] for at, unit in enumerate(units.values())})
    pyreadstat.write_xport(frame, str(tmp_path / "a"), variable_format=dict(zip(frame, units, strict=True)))
    table = read_table(tmp_path / "a")
    assert {tuple(cells) for cells in table.cells.to_dict("list").values()} == {("2024-01-01", "2024-02-01")}
    assert table.notices == ()
    assert as_saved_by_0_2(b"v0,n\n23000,1\n").append(table).column("v0").numbers.tolist() == [23000, day, day + 31]


def test_old_stata_files_hold_utf_8_or_a_code_page():
    table = read_table(CASES / "stata13_utf8.dta")
    assert (table.rows, {"Köln", "Łódź"} <= set(table.cells.stack())) == (12, True)
    pd.DataFrame({"place": ["Café", "Orly"]}).to_stata(out := io.BytesIO(), version=117, write_index=False)
    assert read_table(out.getvalue()).cells["place"].tolist() == ["Café", "Orly"]


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland", "UTC"]
)
def test_midnights_keep_their_day_wherever_they_were_written(zone):
    days = ["1958-03-02", "2024-01-15", "2024-07-15", "2024-08-01"]
    moments = [pd.Timestamp(day, tz=zone).timestamp() for day in days]
    assert list(map(to_text, converted(moments, without_zone(moments)[0]))) == days


@pytest.mark.skipif(os.name != "posix", reason="the system's zone is set by TZ")
def test_r_date_times_without_a_zone(monkeypatch):
    monkeypatch.setenv("TZ", "America/New_York")
    table = read_table(CASES / "berlin_no_zone.rds")
    assert table.cells.to_dict("list") == {
        "day": ["2024-01-15", "2024-07-15"],
        "time": ["2024-01-15 03:20:00", "2024-07-15 10:05:00"],
    }
    assert [(notice.column, notice.level) for notice in table.notices] == [("day", "info"), ("time", "warning")]


def test_comment_lines_above_the_header_are_not_patients():
    table = read_table(CASES / "portal_patients.txt")
    assert (table.rows, table.names[0]) == (80, "PATIENT_ID")
    comments = "".join(f"# step {n}, filtered, sorted\n" for n in range(300))
    assert read_table(f"{comments}id;age\n1;50\n2;61\n3;47\n".encode()).cells.shape == (3, 2)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("#id,age\n1,50\n2,61\n3,47\n", ("#id", "age")),
        ("#,age\n,years\n1,50\n2,61\n3,47\n", ("#", "age")),
        ("id,age\n#1,50\n#2,61\n3,47\n", ("id", "age")),
        ("#id,age,sex\nP1,unsure,f\nP2,61,m\nP3,47,f\n", ("#id", "age", "sex")),
    ],
)
def test_a_header_or_an_id_may_start_with_the_comment_sign(text, names):
    table = read_table(text.encode())
    assert (table.names, table.rows) == (names, 3)


@pytest.mark.parametrize("form", ["flat", "nested", "delta"])
def test_a_long_repeated_value_in_parquet_counts_in_every_row(form, monkeypatch):
    monkeypatch.setattr("core.reading.binary.MAX_UNPACKED_BYTES", 500_000)
    text = pa.array(["x" * 10_000] * 100)
    column = pa.array([{"notes": [each.as_py()]} for each in text]) if form == "nested" else text
    options = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"} if form == "delta" else {}
    table = pa.table({"note": column})
    with pytest.raises(EvenArmsError, match="unpacks to more"):
        read_table(parquet(table, **options))
    assert read_table(parquet(table.slice(0, 40), **options)).rows == 40


def test_a_workbook_is_measured_before_it_is_loaded():
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        book.add_worksheet("Long").write_column(0, 0, range(200))
        book.add_worksheet("Wordy").write_column(0, 0, ["x" * 5000] * 50)
        book.add_worksheet("Patients").write_column(0, 0, ["age", 50, 61])
    limits = {"format": "xlsx", "rows": 100, "columns": 10, "cells": 1000, "unpacked": 100_000}
    for sheet, error in ((None, "shape"), ("Wordy", "unpacked")):
        with pytest.raises(Refusal) as refusal:
            check_workbook_size(out.getvalue(), {**limits, "sheet": sheet})
        assert refusal.value.metadata["error"] == error
    check_workbook_size(out.getvalue(), {**limits, "sheet": "Patients"})
    assert read_table(out.getvalue(), ReadOptions(sheet="Patients")).rows == 2


def test_a_reader_that_cannot_be_loaded_does_not_blame_the_file(tmp_path, monkeypatch):
    (tmp_path / "python_calamine.py").write_text("raise ImportError('DLL load failed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(EvenArmsError, match="reader could not be loaded"):
        read_table(CASES / "plain_elements.xlsx")
