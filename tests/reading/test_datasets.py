"""Files whose columns have names: value labels and dates of statistics programs, R, Parquet and JSON."""

import datetime
import decimal
import gzip
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

from core.errors import EvenArmsError
from core.reading import binary, read_table
from core.reading.value_labels import LabelledColumn
from core.table import ReadOptions, Table
from core.table.strings import strings

FRAME = pd.DataFrame({"id": ["01", "02", "03"], "age": [61, 47, 55], "dose": [1.125, None, 2.375]})
CELLS = {"id": ["01", "02", "03"], "age": ["61", "47", "55"], "dose": ["1.125", "", "2.375"]}
ROWS = json.loads(FRAME.to_json(orient="values"))


def said(table):
    return " ".join(notice.text for notice in table.notices)


def written(tmp_path, kind, frame, **options):
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "patients"), **options)
    return read_table(tmp_path / "patients")


def parquet(table):
    out = io.BytesIO()
    pyarrow.parquet.write_table(table, out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("codes", "labels", "shown", "is_category"),
    [
        (range(11), {0: "no pain", 5: "moderate", 10: "worst"}, {}, False),
        ([1, 2, 3, 4, 5, 8, 9], {1: "low", 5: "high", 8: "Don’t know", 9: "?"}, {8: "Don’t know", 9: "?"}, False),
        ([*range(40, 91), 999, -1], {90: "90+", 999: "weg", -1: "niet"}, {999: "weg", -1: "niet"}, False),
        (range(-2, 3), {-2: "worse", 2: "better"}, {}, False),
        (range(1, 6), {1: "never", 2: "..", 3: "-", 4: "4", 5: "always"}, {}, False),
        ([1, 2, 3, 4], {1: "North", 2: "South"}, {1: "North", 2: "South"}, True),
        ([0, 1], {0: "-", 1: "+"}, {0: "-", 1: "+"}, True),
        ([1, 2, 3], {1: "Ward", 2: "ward ", 3: "Home"}, {1: "Ward (1)", 2: "ward  (2)", 3: "Home"}, True),
        ([1, 8, 9], {1: "Yes", 8: "Unknown", 9: "Unknown"}, {1: "Yes", 8: "Unknown", 9: "Unknown"}, True),
    ],
)
def test_which_codes_are_replaced_by_their_labels(codes, labels, shown, is_category):
    labelled = LabelledColumn(strings(map(str, codes)), {str(code): label for code, label in labels.items()})
    assert labelled.text().to_pylist() == [shown.get(code, str(code)) for code in codes]
    assert labelled.is_category == is_category


def test_a_labelled_scale_in_this_run_and_in_one_of_the_first_release(tmp_path):
    labels = {"pain": {0: "no pain", 10: "worst"}, "clinic": {1: "General", 2: "General"}}
    frame = pd.DataFrame({"pain": [*range(11), 99], "clinic": [1, 2] * 6})
    table = written(tmp_path, "sav", frame, variable_value_labels=labels, missing_ranges={"pain": [99]})
    assert table.column("pain").numbers[:11].tolist() == list(range(11))
    assert table.column("clinic").levels == ("General (1)", "General (2)")
    for named in ("0 “no pain”, 10 “worst”", "one label to different codes", "missing-value codes in “pain”"):
        assert named in said(table)
    ends_only = written(tmp_path, "sav", frame.iloc[[0, 10]], variable_value_labels=labels)
    assert table.append(ends_only).column("pain").numbers[-2:].tolist() == [0, 10]

    old = read_table(b"pain,clinic\n3,General\n4,General")
    slots = {name: replace(s, settled=replace(s.column.detected, edition=1)) for name, s in old.slots.items()}
    joined = Table.append(replace(old, slots=slots), table)
    assert joined.column("clinic").levels == ("General",)
    assert [cell.text for cell in joined.column("pain").odd_cells] == ["no pain", "worst"]


def test_stata_single_precision_and_periods(tmp_path):
    months = pd.to_datetime(["2019-12-01", "1958-02-01"])
    frame = pd.DataFrame({"bmi": np.float32([22.1, 30.7]), "m": months, "q": months, "h": months, "w": months})
    frame.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"m": "tm", "q": "tq", "h": "th", "w": "tw"})
    assert read_table(tmp_path / "a.dta").cells.to_dict("list") == {
        "bmi": ["22.1", "30.7"],
        "m": ["2019-12", "1958-02"],
        "q": ["2019-Q4", "1958-Q1"],
        "h": ["2019-10-01", "1958-04-01"],
        "w": ["2019-11-26", "1958-01-29"],
    }


@pytest.mark.parametrize(
    ("kind", "display", "number", "cell"),
    [
        ("dta", "%tdDD/NN/CCYY", 366, "1961-01-01"),
        ("sav", "MOYR8", 86400 * (datetime.date(2019, 12, 1) - datetime.date(1582, 10, 14)).days, "2019-12-01"),
        ("sav", "TIME8", 26.25 * 3600, "26:15:00"),
        ("xport", "MONYY7.", 366, "1961-01-01"),
    ],
)
def test_dates_and_times_behind_a_display_format(tmp_path, kind, display, number, cell):
    table = written(tmp_path, kind, pd.DataFrame({"x": [float(number)]}), variable_format={"x": display})
    assert table.cells.x.tolist() == [cell]
    assert not table.notices


def test_spss_portable(tmp_path):
    assert written(tmp_path, "por", FRAME).cells.rename(columns=str.lower).to_dict("list") == CELLS


def test_parquet():
    more = {
        "bmi": pa.array([22.1, None, 30.7], pa.float32()),
        "site": pa.array(["1", "2", "1"]).dictionary_encode(),
        "seen": pa.array([datetime.datetime(2024, 1, 31)] * 3, pa.timestamp("ns")),
        "fee": pa.array([decimal.Decimal("1.250")] * 3),
        "visit": pa.array([{"done": True}] * 3),
    }
    table = read_table(parquet(pa.table({**FRAME.to_dict("series"), **more})))
    assert table.cells[list(CELLS)].to_dict("list") == CELLS
    assert table.cells.iloc[0, 3:].tolist() == ["22.1", "1", "2024-01-31", "1.250", "TRUE"]
    assert (table.column("site").type, table.column("fee").numbers[0]) == ("category", 1.25)


ITEMS = [{"name": name} for name in FRAME]


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "split", "table", "columns", "index")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps([list(FRAME), *ROWS]),
        f"```json\n// exported today\n{FRAME.to_json(orient='records', indent=1)}\n```",
        json.dumps({"count": 3, "result": {"patients": json.loads(FRAME.to_json(orient="records"))}}),
        json.dumps({"datasetJSONVersion": "1.1.0", "records": 3, "columns": ITEMS, "rows": ROWS}),
        "\n".join(map(json.dumps, [{"datasetJSONVersion": "1.1.0", "records": 3, "columns": ITEMS}, *ROWS])),
        json.dumps({"clinicalData": {"itemGroupData": {"IG.DM": {"records": 3, "items": ITEMS, "itemData": ROWS}}}}),
    ],
    ids=range(12),
)
def test_the_layouts_of_json(text):
    table = read_table(text.encode())
    assert table.cells.drop(columns="index", errors="ignore").to_dict("list") == CELLS
    assert table.column("dose").numbers[0] == 1.125


def test_nested_and_uneven_records():
    records = [{"id": "Zoë", "lab": {"hb": 13.5}, "ticks": [1, 3]}, {"id": "B", "smoker": False}]
    assert read_table(json.dumps(records, ensure_ascii=False).encode("utf-16")).cells.to_dict("list") == {
        "id": ["Zoë", "B"],
        "lab.hb": ["13.5", ""],
        "ticks": ["1; 3", ""],
        "smoker": ["", "FALSE"],
    }


@pytest.mark.slow
def test_r_files(tmp_path):
    import rdata

    frame = FRAME.astype({"id": object}).assign(site=pd.Categorical.from_codes([0, -1, 1], pd.Index(["2", "10"], "O")))
    rdata.write_rda(tmp_path / "a.rda", {"notes": frame[["id"]][:1], "cohort": frame}, compression="xz")
    table = read_table(tmp_path / "a.rda")
    assert table.cells.to_dict("list") == {**CELLS, "site": ["2", "", "10"]}
    assert (table.column("site").type, table.reading.sheets) == ("category", ("notes", "cohort"))
    rdata.write_rds(tmp_path / "a.rds", frame[list(CELLS)])
    assert read_table(tmp_path / "a.rds", ReadOptions(sheet=1)).cells.to_dict("list") == CELLS


@pytest.mark.slow
def test_a_file_that_r_wrote(corpus):
    ours, theirs = (read_table(corpus / f"dickinson_counties.{kind}") for kind in ("rda", "csv"))
    assert [(c.name, c.levels, c.codes.tolist()) for c in ours.columns] == [
        (c.name, c.levels, c.codes.tolist()) for c in theirs.columns
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'[{"id": 1}, {"id": 2', "truncated at line 1"),
        (b'[{"id": 1, "id": 2}]', "same key twice"),
        (b"[]", "contains no table"),
        (b'{"records": 3, "columns": ["a"], "rows": [[1]]}', "states 3 records but contains 1"),
        (b'{"columns": ["a"], "rows": [[1], [1, 2]]}', "Row 2"),
        (json.dumps([{str(n): 1} for n in range(2001)]).encode(), "limit is 2,000"),
        (parquet(pa.table({"x": np.zeros(2_100_000, bool)})), "2,000,000 rows"),
        (parquet(pa.table(FRAME))[:-20], "truncated"),
        (b"X\n\0\0\0\x02" + b"\0\0\0\x0d\0\0\0\x02\x80\0\0\0" + (-3_000_000).to_bytes(4, signed=True), "2,000,000"),
        (gzip.compress(b"RDX3\n" + bytes(2_000_000)), "unpacks to more"),
        (gzip.compress(b"id,age\n1,2"), "compressed archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(data, cause, monkeypatch):
    monkeypatch.setattr(binary, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(EvenArmsError, match=cause):
        read_table(data)


def test_the_arguments_of_read_table():
    data = b"id;dose\n1;1.250"
    for source in (io.BytesIO(data), io.StringIO(data.decode())):
        assert read_table(source, {"decimal": "comma"}).column("dose").numbers[0] == 1250
    for named, wrong in {"source": FRAME, "options": "x", "name": 5}.items():
        with pytest.raises(EvenArmsError, match=f"“{named}”"):
            read_table(**{"source": data, named: wrong})
