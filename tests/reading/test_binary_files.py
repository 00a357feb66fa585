import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from core.errors import EvenArmsError
from core.reading import formats, read_table
from core.table import ReadOptions

# Three simulated patients, and a catalogue for their column "sex" only, written with ReadStat.
SAS_TABLE, SAS_CATALOGUE = (Path(__file__).with_name(name) for name in ("patients.sas7bdat", "formats.sas7bcat"))
ROWS = [["id", "site", "dose", "seen"]] + [
    [number, "North" if number < 4 else "South", 1.125 * number, datetime.date(2024, 1, number)]
    for number in range(1, 7)
]


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return out.getvalue()


def test_the_data_is_found_on_a_later_sheet():
    data = workbook({"Front": [["Read this"], ["first"]], "Blank": [], "Cohort": [[], ["Title"], [], *ROWS]})
    table = read_table(data)
    assert table.reading.options == ReadOptions(sheet="Cohort", header_row=4)
    assert table.reading.sheets == ("Front", "Blank", "Cohort")
    assert table.source_rows.tolist() == [5, 6, 7, 8, 9, 10]
    assert table.column("dose").numbers.tolist() == [row[2] for row in ROWS[1:]]
    assert table.column("seen").levels[0] == "2024-01-01"
    assert read_table(data, ReadOptions(sheet="front")).rows == 1
    for sheet in ("Other", "Blank"):
        with pytest.raises(EvenArmsError, match="Cohort"):
            read_table(data, ReadOptions(sheet=sheet))


def test_formats_merged_cells_and_uncalculated_formulas():
    def change(book):
        sheet = book["Data"]
        for row in range(2, 8):
            sheet.cell(row, 1).number_format = "0000"
        sheet.merge_cells("B2:B4")
        sheet["C2"] = "=1+1"

    table = read_table(workbook({"Data": ROWS}, change))
    assert table.cells["id"][0] == "0001"
    assert table.cells["site"].tolist() == [row[1] for row in ROWS[1:]]
    assert any("1 formula" in notice.text for notice in table.notices)


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones():
    data = workbook({"Data": [["id", "a", "b"], [1, 1.234, 1.234], [2, "2,5", "1.234"], [3, 3, "0,5"]]})
    table = read_table(data, ReadOptions(decimal=","))
    assert table.column("a").numbers.tolist() == [1.234, 2.5, 3]
    assert table.column("b").numbers.tolist() == [1.234, 1234, 0.5]


def test_opendocument():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row[:3]))}</table:table-row>" for row in ROWS)
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    data = zipped(
        {
            "mimetype": kind,
            "META-INF/manifest.xml": f'<manifest:file-entry manifest:media-type="{kind}"/>',
            "content.xml": f'<table:table table:name="S">{rows}</table:table>',
        }
    )
    assert read_table(data).column("dose").numbers.tolist() == [row[2] for row in ROWS[1:]]


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_statistics_files(tmp_path, kind):
    frame = pd.DataFrame({"id": ["01", "02", "03"], "sex": [1, 2, 1], "dose": [1.125, None, 2.375]})
    labels = {} if kind == "xport" else {"variable_value_labels": {"sex": {1: "Female", 2: "Male"}}}
    path = tmp_path / "patients"
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), **labels)
    table = read_table(path)
    sexes = ["Female", "Male", "Female"] if labels else ["1", "2", "1"]
    assert table.cells.to_dict("list") == {
        "id": ["01", "02", "03"],
        "sex": sexes,
        "dose": ["1.125", "", "2.375"],
    }
    assert table.column("dose").numbers[0] == 1.125
    with pytest.raises(EvenArmsError, match="truncated"):
        read_table(path.read_bytes()[: path.stat().st_size * 2 // 3 + 1])


def test_unusable_workbooks_get_a_message(monkeypatch):
    data = workbook({"Data": ROWS})
    ole = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
    for bad, cause in [
        (data[:-200], "truncated"),
        (zipped({"xl/workbook.xml": "<"}), "damaged"),
        (zipped({"word/document.xml": ""}), "word-processor"),
        (ole, "damaged"),
        (ole + "EncryptedPackage".encode("utf-16-le"), "password"),
    ]:
        with pytest.raises(EvenArmsError, match=cause):
            read_table(bad)
    monkeypatch.setattr(formats, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(EvenArmsError, match="unpacks"):
        read_table(data)


def test_a_sas_table_takes_its_labels_from_the_catalogue():
    def warnings(table):
        return [notice.text for notice in table.notices if notice.level == "warning"]

    bare, labelled = read_table(SAS_TABLE), read_table(SAS_TABLE, labels=SAS_CATALOGUE)
    assert bare.cells.to_dict("list") == {
        "id": ["01", "02", "03"],
        "sex": ["1", "2", "1"],
        "site": ["N", "Z", "N"],
        "dose": ["1.125", "", "2.375"],
        "seen": ["2024-01-01", "2024-01-02", "2024-02-01"],
    }
    assert labelled.cells.equals(bare.cells.assign(sex=["Female", "Male", "Female"]).astype(bare.cells.dtypes))
    assert labelled.column("sex").type == "category"
    assert warnings(bare)[0].startswith("“sex”, “site” may contain codes")
    assert warnings(labelled)[0].startswith("“site” may contain codes")


def test_a_transport_file_finds_its_format_whatever_the_width(tmp_path):
    path = tmp_path / "patients.xpt"
    pyreadstat.write_xport(pd.DataFrame({"gender": [2, 1, 3]}), str(path), variable_format={"gender": "sexf8."})
    assert list(read_table(path, labels=SAS_CATALOGUE).cells.gender) == ["Male", "Female", "3"]


@pytest.mark.parametrize(
    ("table", "labels", "cause"),
    [
        (SAS_CATALOGUE, None, "This is a SAS catalogue"),
        (SAS_TABLE, SAS_TABLE, "must be a SAS catalogue"),
        (SAS_TABLE, SAS_CATALOGUE.read_bytes()[:2000], "catalogue of value labels cannot be read"),
        (b"a,b\n1,2\n", SAS_CATALOGUE, "Only a SAS table"),
    ],
    ids=["alone", "wrong kind", "truncated", "not SAS"],
)
def test_a_misplaced_catalogue_is_explained(table, labels, cause):
    with pytest.raises(EvenArmsError, match=cause):
        read_table(table, labels=labels)


def test_ids_and_percentages_are_read_as_excel_shows_them_and_hidden_rows_are_named():
    def dress(book):
        for row in book.active.iter_rows(min_row=2):
            for cell, code in zip(row, ('"P-"000', r"00\-000", "0.0%", "0.00"), strict=True):
                cell.number_format = code
        book.active.row_dimensions[3].hidden = True

    rows = [["id", "screening", "EF", "dose"], [1, 1001, 0.4, 2], [2, 1002, 0.12345, 3], [1234, 112003, 0.57, 4]]
    table = read_table(workbook({"Data": rows}, dress))
    assert list(table.cells.id) == ["P-001", "P-002", "P-1234"]
    assert list(table.cells.screening) == ["01-001", "01-002", "112-003"]
    assert list(table.column("EF").numbers) == [40, 12.345, 57]
    assert list(table.column("dose").numbers) == [2, 3, 4]
    assert "hides or filters out 1 patient (row 3)" in table.notices[-1].text
