"""Formats, hidden and struck-out rows and errors count alike in every kind of sheet."""

import datetime
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from numpy.testing import assert_allclose
from openpyxl.styles import Font

from core.errors import EvenArmsError
from core.reading import read_table
from core.table import ReadOptions, Table

# In each format: ids shown as 000, percentages, row 3 hidden, row 4 struck out, and an error on row 5.
ROWS = [(1, 0.4, 2), (2, 0.12345, 3), (3, 0.57, 4), (4, 0.6, "#DIV/0!")]


def xlsx(rows, change=lambda sheet: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


def dressed_xlsx():
    def dress(sheet):
        for row in sheet.iter_rows(min_row=2):
            row[0].number_format, row[1].number_format = "000", "0.0%"
        sheet.row_dimensions[3].hidden = True
        for cell in sheet[4]:
            cell.font = Font(strike=True)

    return xlsx([("id", "EF", "dose"), *ROWS], dress)


def dressed_xls():
    return Path(__file__).with_name("dressed.xls").read_bytes()  # written with xlwt


def dressed_ods():
    def cell(kind, value, more=""):
        held = "" if kind == "string" else f' office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}"{held}{more}><text:p>{value}</text:p></table:table-cell>'

    rows = ["<table:table-row>" + "".join(cell("string", name) for name in ("id", "EF", "dose"))]
    for number, share, dose in ROWS:
        struck = ' table:style-name="struck"' * (number == 3)
        last = cell("string", dose, ' calcext:value-type="error"') if number == 4 else cell("float", dose, struck)
        start = "<table:table-row" + ' table:visibility="filter"' * (number == 2) + ">"
        rows.append(start + cell("float", number, struck) + cell("percentage", share) + last)
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "style", "number", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>"
        '<number:number-style style:name="N1"><number:number number:min-integer-digits="3"/></number:number-style>'
        '<style:style style:name="id" style:data-style-name="N1"/>'
        '<style:style style:name="struck" style:parent-style-name="id">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style></office:automatic-styles>'
        '<table:table table:name="S"><table:table-column table:default-cell-style-name="id"/>'
        + "".join(f"{row}</table:table-row>" for row in rows)
        + "</table:table></office:document-content>"
    ).replace('office:value="4" table:style-name="struck"', 'office:value="4"')
    kind, out = "application/vnd.oasis.opendocument.spreadsheet", io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", kind)
        archive.writestr("META-INF/manifest.xml", f'<manifest:file-entry manifest:media-type="{kind}"/>')
        archive.writestr("content.xml", content)
    return out.getvalue()


def dressed_xml():
    def cell(value, style="plain"):
        kind = "Number" if not isinstance(value, str) else "Error" if "#" in value else "String"
        return f'<Cell ss:StyleID="{style}"><Data ss:Type="{kind}">{value}</Data></Cell>'

    rows = [f"<Row>{cell('id')}{cell('EF')}{cell('dose')}</Row>"] + [
        f'<Row ss:Hidden="{int(n == 2)}">{cell(n, "struck" if n == 3 else "id")}{cell(ef, "share")}{cell(dose)}</Row>'
        for n, ef, dose in ROWS
    ]
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook xmlns={space} xmlns:ss={space}>'
        '<Styles><Style ss:ID="id"><NumberFormat ss:Format="000"/></Style>'
        '<Style ss:ID="struck"><Font ss:StrikeThrough="1"/><NumberFormat ss:Format="000"/></Style>'
        '<Style ss:ID="share"><NumberFormat ss:Format="Percent"/></Style></Styles>'
        f'<Worksheet ss:Name="S"><Table>{"".join(rows)}</Table></Worksheet></Workbook>'
    ).encode()


def dressed_html():
    styles = {2: "display: none", 3: "text-decoration: line-through"}
    rows = [f'<tr style="{styles.get(n, "")}"><td>{n:03}<td>{100 * ef:.4f}%<td>{dose}' for n, ef, dose in ROWS]
    return f"<table><tr><th>id<th>EF<th>dose{''.join(rows)}</table>".encode()


def warnings(table):
    return " ".join(notice.text for notice in table.notices if notice.level == "warning")


@pytest.mark.parametrize("make", [dressed_xlsx, dressed_xls, dressed_ods, dressed_xml, dressed_html])
def test_formatting_is_read_in_every_format(make):
    table = read_table(make())
    assert table.cells.id.tolist() == ["001", "002", "003", "004"]
    assert table.column("EF").numbers.tolist() == [40, 12.345, 57, 60]
    for said in ("filters out 1 patient (row 3)", "1 patient struck out (row 4)", "1 formula error (#DIV/0!) on row 5"):
        assert said in warnings(table)


@pytest.mark.parametrize("make", [dressed_xls, dressed_ods])
def test_a_run_that_the_first_release_read_without_formats_gets_later_patients_without_them(make):
    first = read_table(b"id,EF\n5,0.5\n6,0.45")
    slots = {name: replace(s, settled=replace(s.column.detected, edition=1)) for name, s in first.slots.items()}
    joined = Table.append(replace(first, slots=slots), read_table(make()))
    assert joined.column("EF").numbers.tolist() == [0.5, 0.45, 0.4, 0.12345, 0.57, 0.6]


def test_one_struck_value_is_not_a_struck_patient():
    def strike(sheet):
        sheet["A1"].font = sheet["C3"].font = Font(strike=True)

    said = warnings(read_table(xlsx([("id", "EF", "dose"), *ROWS[:3]], strike)))
    assert said.startswith("The sheet has 1 value struck out but still included: “dose” on row 3.")


def test_durations_keep_their_whole_days():
    def dress(sheet):
        for row in sheet.iter_rows(min_row=2):
            row[1].number_format, row[2].number_format = "[h]:mm", "hh:mm"

    hours = [0.5, 7.75, 26.25, 3, 12]
    table = read_table(xlsx([("id", "a", "b"), *((f"P{n}", h / 24, h / 24) for n, h in enumerate(hours))], dress))
    assert_allclose([table.column(name).numbers for name in "ab"], [hours, hours])


@pytest.mark.parametrize("place", ["XFD1048576", "XFD2", "A1048576", "ZZ90000"])
def test_a_cell_far_from_the_table_is_left_out_and_named(place):
    rows = [("id", "seen"), *((f"P{n}", datetime.date(2024, 1, n)) for n in range(1, 9))]
    table = read_table(xlsx(rows, lambda sheet: sheet.__setitem__(place, "x")))
    assert table.cells.shape == (8, 2)
    assert f"far from the table: {place}." in warnings(table)


def test_a_web_page_with_spans_scripts_and_several_tables():
    page = """<!-- export --><html><meta charset="windows-1250"><script>document.write("<td>no")</script>
        <table><tr><td>Exported by<td>Ann</table>
        <table><tr><th colspan=2>Patient<th rowspan=2>waga<tr><th>id<th>site
        <tr><td>P1<td rowspan=2>Łódź<td>70,5<tr><td>P2<td>1.250<tr><td>P3<td>A&amp;E<br>north<td>&nbsp;</table>"""
    table = read_table(page.encode("cp1250"))
    assert table.cells.to_dict("list") == {
        "Patient id": ["P1", "P2", "P3"],
        "Patient site": ["Łódź", "Łódź", "A&E north"],
        "waga": ["70,5", "1.250", ""],
    }
    assert read_table(page.encode("utf-16"), ReadOptions(sheet=1, header_row=0)).rows == 1
    assert "truncated" in warnings(read_table(page.removesuffix("</table>").encode()))


def test_plain_records_in_xml():
    records = "".join(f'<patient id="P{n}"><age>{40 + n}</age></patient>' for n in range(3))
    assert read_table(f"<patients>{records}</patients>".encode()).column("age").numbers.tolist() == [40, 41, 42]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html><body>Please log in</body></html>", "contains no table"),
        (b'<?xml version="1.0"?><ODM><Study><a><b/></a></Study><Data/></ODM>', "not a plain table"),
        (b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (dressed_xml()[:-40], "truncated"),
        (b"<table>" + b"<tr>" * 2_100_000, "2,000,000 rows"),
        (b"<table><tr>" + b"<td>1" * 2100, "limit is 2,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_markup_that_is_refused(data, cause):
    with pytest.raises(EvenArmsError, match=cause):
        read_table(data)
