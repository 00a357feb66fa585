import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from core.cli.console import check_outputs
from core.errors import EvenArmsError
from core.export import spreadsheet
from core.export.spreadsheet import to_csv, to_excel
from core.files import write_atomically
from core.reading import read_table

FORMULAS = ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", " =1", "\t=1", "'=1+1", "-ve"]
HARMLESS = [
    "-3.5",
    "-3,5",
    "+2",
    "-",
    "++",
    "-5%",
    "Zoë",
    'a "b", c',
    "two\nlines",
    "<b>x</b>",
    "<r>x</r>",
    "'tis",
]


@pytest.fixture
def frame():
    texts = FORMULAS + HARMLESS
    numbers = np.random.default_rng(0).normal(size=len(texts))
    return pd.DataFrame({"id": [f"{row:03}" for row in range(len(texts))], "=x": texts, "value": numbers})


def test_csv_neutralises_formulas_and_nothing_else(frame):
    data = to_csv(frame)
    assert data == b"\xef\xbb\xbf" + to_csv(frame, bom=False)
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    assert [row[1] for row in rows] == ["'=x", *(f"'{text}" for text in FORMULAS), *HARMLESS]


def test_excel_keeps_text_as_text_and_numbers_as_numbers(frame):
    frame["typed"], frame["long"] = "-3.5", "12345678901234567"
    book = openpyxl.load_workbook(io.BytesIO(to_excel({"a/b": frame, "A:B": frame})))
    assert book.sheetnames == ["a b", "A B (2)"]
    rows = list(book.active.iter_rows(min_row=2))
    assert {tuple(row[at].data_type for at in (0, 2, 3, 4)) for row in rows} == {("s", "n", "n", "s")}
    assert [row[1].value for row in rows] == [*FORMULAS, -3.5, *HARMLESS[1:]]
    assert all(cell.data_type != "f" for row in book.active.iter_rows() for cell in row)


@pytest.mark.parametrize("write", [to_csv, lambda frame: to_excel({"Patients": frame})])
def test_exports_read_back(frame, write, monkeypatch):
    monkeypatch.setattr(spreadsheet, "_BATCH_ROWS", 7)
    table = read_table(write(frame))
    assert table.cells[["id", "=x"]].equals(frame[["id", "=x"]])
    assert table.column("value").numbers.tolist() == frame["value"].tolist()

    european = read_table(b"id;count;dose\n1;1.200;0,5\n2;950;1,250\n")
    again = read_table(write(european.cells))
    assert again.column("count").numbers.tolist() == [1200, 950]
    assert again.column("dose").numbers.tolist() == [0.5, 1.25]


def test_what_excel_cannot_hold_gets_a_message():
    for frame in (pd.DataFrame({"x": np.zeros(1_048_576)}), pd.DataFrame({"x": ["a" * 40_000]})):
        with pytest.raises(EvenArmsError, match="CSV"):
            to_excel({"Patients": frame})


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    write_atomically(path, b"old")
    for bad in (tmp_path, tmp_path / "absent" / "out.csv"):
        with pytest.raises(EvenArmsError, match="cannot be written"):
            write_atomically(bad, b"new")
    monkeypatch.setattr("core.files._sync", fail)
    with pytest.raises(EvenArmsError, match="disk is full"):
        write_atomically(path, b"new")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_excel_gets_back_the_dates_booleans_and_numbers_that_it_gave():
    day, hours = datetime.datetime(2024, 1, 31), datetime.timedelta(hours=26.25)
    rows = [
        ("id", "seen", "consent", "wait", "EF", "dose"),
        ("P1", day, True, hours, 0.4, 1.125),
        ("P2", day.replace(hour=9, minute=30), False, datetime.time(6, 25), 0.575, 1e-05),
        ("P3", "2023-02-29", None, "soon", "n/a", -3),
    ]
    book, source = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.active["E2"].number_format = book.active["E3"].number_format = "0.0%"
    book.save(source)
    cells = read_table(source.getvalue()).cells
    written = to_excel({"Patients": cells})
    assert list(openpyxl.load_workbook(io.BytesIO(written)).active.values) == rows
    assert read_table(written).cells.equals(cells)


def test_excel_keeps_the_types_of_a_data_frame():
    frame = pd.DataFrame({"seen": pd.to_datetime(["2024-01-31", "1900-01-01"]), "consent": [True, False]})
    _, *rows = openpyxl.load_workbook(io.BytesIO(to_excel({"Patients": frame}))).active.values
    assert rows == [(datetime.datetime(2024, 1, 31), True), ("1900-01-01", False)]


@pytest.mark.parametrize("codes", [["250.1", "250.10", "428.0"], ["1", "2", "1,2"], ["1.1", "1.10", "2"]])
def test_excel_does_not_turn_codes_into_amounts(codes):
    frame = pd.DataFrame({"n": range(9), "code": codes * 3})
    assert read_table(to_excel({"Patients": frame}, decimal=",")).cells.code.tolist() == codes * 3


def test_every_output_is_checked_before_the_work(tmp_path):
    for name, cause in {"o.xls": ".xlsx", "o.SAV": "not write .sav", "new/": "folder"}.items():
        with pytest.raises(EvenArmsError, match=cause):
            check_outputs([f"{tmp_path}/{name}"])
    check_outputs([f"{tmp_path}/o.xlsx", None])
