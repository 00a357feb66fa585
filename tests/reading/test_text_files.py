import csv
import io

import numpy as np
import pytest

from core.errors import EvenArmsError
from core.reading import read_table
from core.reading.text import delimited
from core.table import ReadOptions, limits

HEADER = "id,sex,age,weight"
BODY = ["P1,F,34,70.5", "P2,M,51,61.25", "P3,F,47,88", "P4,M,62,93.1", "P5,F,29,55.5", "P6,M,70,80"]
EXPECTED = [line.split(",") for line in BODY]


def read(*lines, **options):
    return read_table("\n".join(lines).encode(), ReadOptions(**options))


def said(table):
    return " ".join(notice.text for notice in table.notices)


@pytest.mark.parametrize(
    ("above", "between", "below"),
    [
        (["Pilot study", ""], [], []),
        (["Pilot study, second wave", ",,,"], [], []),
        (["Exported by:,Admin", "Date:,2024-01-31", ""], [], []),
        (["Site,Leeds", "Patients,6"], [], []),
        (["# made by a script, version 2, by hand, today"], [], []),
        (["Who,,Measures,"], [], []),
        (["Who,Who,Measures,Measures"], [], []),
        (["```csv"], [], ["```"]),
        ([], [",,years,kg"], []),
        ([], ["-,-,-,-"], []),
        ([], ["Patient,Sex at birth,Age in years,Body weight"], []),
        ([], [], ["Total,,293,448.35"]),
        ([], [], ["", "Mean,,48.8,74.7", "SD,,15,14"]),
        ([], [], ["* weighed in clothes"]),
        ([], [], ["", "Source: the ward, 2024"]),
        ([], [], ["All patients gave consent,,,"]),
        ([], [], [HEADER]),
        (["Trial,ABC,Version,2"], [], []),
        ([], [], ["TOTAL,3 women,,448"]),
        ([], [], ["", "Codebook", "sex,F is female"]),
    ],
)
def test_rows_that_are_not_patients_are_skipped_and_listed(above, between, below):
    lines = [*above, HEADER, *between, *BODY, *below]
    table = read(*lines)
    assert table.names == ("id", "sex", "age", "weight")
    assert table.cells.to_numpy().tolist() == EXPECTED
    assert [lines[row - 1] for row in table.source_rows] == BODY
    others = {number for number, line in enumerate(lines, 1) if line.strip(",") and line not in BODY}
    assert {skipped.row for skipped in table.reading.skipped} == others - {len(above) + 1}
    assert read_table("\n".join(lines).encode(), table.reading.options).cells.equals(table.cells)


@pytest.mark.parametrize(
    "last", ["P7,,,", "P7 withdrew her consent,,,", ",,293,448.35", "pending,,,", "Mary Ann Smith,,,"]
)
def test_a_last_row_that_might_be_a_patient_is_kept_with_a_warning(last):
    table = read(HEADER, *BODY, last)
    assert table.rows == 7
    assert "row 8" in said(table)


def test_patients_named_like_summaries_are_kept():
    table = read("name,sex,age", "Ann,F,30", "Bob,M,41", "Eve,F,52", "Tom,M,33", "Max,M,44")
    assert table.rows == 5
    assert read("name,age", "Ann,30", "Bob,41", "Eve,52", "Max,44").rows == 4
    assert read("resection,age", "Partial,30", "Total,41", "Partial,52", "Partial,33", "Total,44").rows == 5


def test_a_subtotal_between_patients_is_reported():
    assert "row 5" in said(read(HEADER, *BODY[:3], "Subtotal,,132,219", *BODY[3:]))


def test_skipped_rows_can_be_kept():
    assert read(HEADER, *BODY, "Total,,293,448", keep_rows=True).rows == 7


@pytest.mark.parametrize(
    ("lines", "names", "rows"),
    [
        (BODY, ("Column 1", "Column 2", "Column 3", "Column 4"), 6),
        (["Pilot", "", *BODY], ("Column 1", "Column 2", "Column 3", "Column 4"), 6),
        (["P0,F,old,50", *BODY], ("Column 1", "Column 2", "Column 3", "Column 4"), 7),
        ([HEADER, "", "P0,?,old,heavy", *BODY], ("id", "sex", "age", "weight"), 7),
        (["id,2019,2020", "1,5,6", "2,7,8", "3,1,2"], ("id", "2019", "2020"), 3),
        (["0,1,2", "0.5,1.5,2.5", "0.7,1.1,2.9", "0.1,1.2,2.2"], ("0", "1", "2"), 3),
        ([",age", "0,34", "1,51", "2,47"], ("Column 1", "age"), 3),
        (["bp,bp,,bp (2)", "1,2,3,4", "5,6,7,8"], ("bp", "bp (3)", "Column 3", "bp (2)"), 2),
        (["id,BP,", ",sys,dia", "1,120,80", "2,130,85", "3,110,70"], ("id", "BP sys", "BP dia"), 3),
        ([",V1,,V2,", "id,a,b,a,b", "1,2,3,4,5", "2,3,4,5,6"], ("id", "V1 a", "V1 b", "V2 a", "V2 b"), 2),
        (["name,town", "", "Ann,York", "Bob,Hull", "Cy,Bath", "Di,Bath"], ("name", "town"), 4),
        (["sex,smoker", "F,yes", "M,no", "F,no", "M,yes"], ("sex", "smoker"), 4),
        (["sex,smoker", "F,smoker", "M,no", "F,no", "M,smoker", "F,no", "M,no"], ("sex", "smoker"), 6),
        ([f'"{line}"' for line in (HEADER, *BODY)], ("id", "sex", "age", "weight"), 6),
        (["age", "34", "51"], ("age",), 2),
        (["weight", "70,5", "61,2", "80"], ("weight",), 3),
        (["id  age", " 1   34", " 2   51", " 3   47"], ("id", "age"), 3),
        (['"age" "sex"', '"1" 34 "F"', '"2" 51 "M"', '"3" 47 "F"'], ("Column 1", "age", "sex"), 3),
        (["age\tsex", "1\t34\tF", "2\t51\tM", "3\t47\tF"], ("Column 1", "age", "sex"), 3),
        (["sep=|", "a,b|c", "1,5|2"], ("a,b", "c"), 1),
        (["id,age", "1,34,", "2,51,"], ("id", "age"), 2),
        (["id,age,", "1,34", "2,51"], ("id", "age"), 2),
    ],
)
def test_headers(lines, names, rows):
    table = read(*lines)
    assert (table.names, table.rows) == (names, rows)


def test_the_header_row_can_be_chosen():
    assert read(HEADER, *BODY, header_row=0).rows == 7
    assert read(HEADER, *BODY, header_row=2).names == tuple(EXPECTED[0])
    with pytest.raises(EvenArmsError, match="Row 40"):
        read(HEADER, *BODY, header_row=40)


@pytest.mark.parametrize("row", ["P9,F,34,70,5", "P9,F,x,34,70.5"])
def test_a_row_with_shifted_values_is_refused(row):
    with pytest.raises(EvenArmsError, match="Row 5 has 5 values"):
        read(HEADER, *BODY[:3], row, *BODY[3:])


def test_unquoted_decimal_commas_are_not_taken_for_row_numbers():
    with pytest.raises(EvenArmsError, match="Row 2 has 3 values"):
        read("id,weight", "1,70,5", "2,61,2")


def test_an_unquoted_comma_in_a_last_note_is_kept_with_a_warning():
    table = read("id,age,note", "1,30,ok", "2,40,tired, pale", "3,50,ok")
    assert table.cells.iloc[1].tolist() == ["2", "40", "tired", " pale"]
    assert "row 3" in said(table)


def test_a_short_row_is_named():
    assert "fewer values than columns on row 8" in said(read(HEADER, *BODY, "P7,F"))


@pytest.mark.parametrize("closing", ["fine", 'height 6"'])
def test_an_unmatched_quote_loses_no_rows(closing):
    table = read("id,age,note", '1,30,"big', "2,40,ok", f"3,50,{closing}", "4,60,ok")
    assert table.column("age").numbers.tolist() == [30, 40, 50, 60]
    assert "row 2" in said(table)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *((name, "Zoë 李") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Müller Besançon"),
        ("cp1252", "José"),
        ("cp1250", "Łódź Wałęsa"),
        ("cp1250", "Dvořák Černý"),
        ("mac-roman", "Müller Jürgen Köln"),
        ("cp1251", "женский пол пациента"),
        ("cp932", "女性の患者です"),
        ("gbk", "女性患者"),
        ("cp949", "여성 환자"),
    ],
)
def test_encodings(encoding, word):
    data = f"id,name\n1,{word}\n2,Ann\n".encode(encoding)
    assert read_table(data).cells["name"][0] == word
    assert read_table(data, ReadOptions(encoding=encoding)).cells["name"][0] == word


def test_one_legacy_byte_does_not_spoil_a_utf8_file():
    table = read_table("id,name\n1,Zoë\n2,Jos".encode() + b"\xe9\n")
    assert table.cells["name"].tolist() == ["Zoë", "José"]
    assert "line 3" in said(table)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b" \n,,\n", "empty"),
        (b"id,visit1\n", "no patients"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"<html><table>", "web page"),
        (b"ARROW1\0\0", "Feather"),
        (bytes(range(256)) * 4, "neither text"),
        ("id,age\n1,2".encode("utf-16")[:-1], "truncated"),
        (b",".join([b"a"] * 2001) + b"\n" + b",".join([b"1"] * 2001), "2,000"),
        (b"1\n" * 2_002_000, "2,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_get_a_message(data, cause):
    with pytest.raises(EvenArmsError, match=cause):
        read_table(data)


def test_bad_paths_and_options_get_a_message(tmp_path, monkeypatch):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(EvenArmsError, match=path.name):
            read_table(path)
    for options in ({"encoding": "zip"}, {"encoding": "x"}, {"separator": "ab"}, {"decimal": ";"}):
        with pytest.raises(EvenArmsError):
            read(HEADER, *BODY, **options)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(EvenArmsError, match="larger than"):
        read(HEADER, *BODY)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_fast_and_slow_blocks_join_up(monkeypatch, ending):
    monkeypatch.setattr(delimited, "_BLOCK", 400)
    monkeypatch.setattr(delimited, "_FIRST_BLOCK", 50)
    rng = np.random.default_rng(0)
    notes = rng.choice(["ok", "a, b", 'a "b"', "", "two\nlines"], 2000, p=[0.4, 0.2, 0.2, 0.19, 0.01])
    rows = [[] if rng.random() < 0.02 else [str(at), str(note), str(at % 7)] for at, note in enumerate(notes)]
    out = io.StringIO()
    for row in [["id", "note", "x"], *rows]:
        line = io.StringIO()
        csv.writer(line).writerow(row)
        out.write(line.getvalue()[:-2] + ending)
    table = read_table(out.getvalue().encode())
    assert table.cells.to_numpy().tolist() == [row for row in rows if row]
    assert table.source_rows.tolist() == [number for number, row in enumerate(rows, 2) if row]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1254", ["Sıra", "Yaş"]),
        ("cp1254", ["Başlangıç", "Sağlık"]),
        ("cp1252", ["Þyngd", "Hæð", "Sýni"]),
        ("cp1257", ["Amžius", "Rūkymas"]),
        ("cp1250", ["Věk", "Krevní tlak"]),
    ],
)
def test_code_pages_that_share_their_bytes(encoding, names):
    lines = [",".join(names), ",".join("1" * len(names))]
    assert list(read_table("\n".join(lines).encode(encoding)).names) == names
