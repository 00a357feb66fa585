import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from core.errors import EvenArmsError
from core.reading import read_table
from core.table import ColumnEdit, ReadOptions, Table, table_from_frame
from core.table.column_roles.unit import one_row_each

FILE = b"""Study
id;Body weight;sex;seen;count
001;70,5;F;31/01/2024;1.200
002;-99;M;01/02/2024;950
003;61,25;m;NA;2.000
004;80;F;03/02/2024;n/a
"""


@pytest.fixture
def table():
    return read_table(FILE)


def assert_same_columns(first, second):
    assert first.cells.equals(second.cells)
    for one, other in zip(first.columns, second.columns, strict=True):
        assert (one.type, one.levels) == (other.type, other.levels)
        assert_array_equal(one.codes, other.codes)
        if one.type in ("number", "date"):
            assert_array_equal(one.numbers, other.numbers)


def test_names_ignore_case_and_spacing(table):
    assert table.resolve(" body_WEIGHT") == "Body weight"
    with pytest.raises(EvenArmsError, match="Did you mean “Body weight”"):
        table.column("body wieght")
    with pytest.raises(EvenArmsError, match="exactly"):
        read_table(b"age,Age\n1,2\n").resolve("AGE")


def test_edits_add_up_can_be_undone_and_leave_the_original(table):
    edited = table.with_edits({"body weight": ColumnEdit(missing=("-99",))})
    edited = edited.with_edits({"Body weight": ColumnEdit(type="category")})
    assert edited.column("Body weight").levels == ("61.25", "70.5", "80")
    assert edited.column("sex") is table.column("sex")
    assert not edited.with_edits({"Body weight": ColumnEdit()}, overwrite=True).edits
    cells = table.cells
    cells.loc[0, "sex"] = "changed"
    assert table.cells["sex"][0] == "F"


def test_some_rows_keep_the_reading_of_the_whole(table):
    part = table.take([3, 1])
    assert part.source_rows.tolist() == [6, 4]
    assert_array_equal(part.column("seen").numbers, table.column("seen").numbers[[3, 1]])
    assert [column.levels for column in table.take([]).columns] == [()] * 5
    assert [column.notices for column in table.take([]).columns] == [()] * 5


def test_later_patients_keep_their_meaning(table):
    later = read_table(b"COUNT,body_weight,Seen,ID,ward\n1.250,66.125,02/01/2024,5,A\n3.5,?,02/13/2024,6,B\n")
    both = table.append(later)
    assert both.names == (*table.names, "ward")
    assert [column.type for column in both.columns[:5]] == [column.type for column in table.columns]
    for name in ("count", "Body weight", "seen"):
        assert_array_equal(both.column(name).numbers, [*table.column(name).numbers, *later.column(name).numbers])
    assert both.column("sex").missing.tolist() == [False] * 4 + [True] * 2
    assert not both.column("Body weight").odd_cells
    assert_same_columns(both, Table.from_dict(both.to_dict()))
    with pytest.raises(EvenArmsError, match="shares no column"):
        table.append(read_table(b"a,b\n1,2\n"))


def test_a_column_can_be_added_or_replaced(table):
    changed = table.with_column("arm", ["A", "B", "A", "B"]).with_column("sex", ["x"] * 4)
    assert changed.names == (*table.names, "arm")
    assert changed.column("sex").levels == ("x",)
    with pytest.raises(EvenArmsError, match="4 rows"):
        table.with_column("arm", ["A"])


def test_a_saved_table_does_not_depend_on_detection(table, monkeypatch):
    table = table.with_edits({"sex": ColumnEdit(merge={"M": "Male"}), "count": ColumnEdit(missing=("950",))})
    data = json.loads(json.dumps(table.to_dict()))
    assert data == table.to_dict()
    monkeypatch.setattr("core.table.column.detect", None)
    loaded = Table.from_dict(data)
    assert_same_columns(table, loaded)
    assert (loaded.reading, loaded.notices, loaded.edits) == (table.reading, table.notices, table.edits)
    assert_same_columns(table, pickle.loads(pickle.dumps(table)))


def test_damaged_saved_data_gets_a_message(table):
    def places(value, path=()):
        yield path
        if isinstance(value, dict | list):
            for key in list(value) if isinstance(value, dict) else range(len(value))[:1]:
                yield from places(value[key], (*path, key))

    for *path, last in filter(None, places(table.to_dict())):
        data = parent = copy.deepcopy(table.to_dict())
        for key in path:
            parent = parent[key]
        parent[last] = 1.5
        with pytest.raises(EvenArmsError, match="damaged"):
            Table.from_dict(data)
    with pytest.raises(EvenArmsError, match="newer"):
        Table.from_dict({"version": 99})


def test_frames_of_every_dtype():
    floats = [0.1 + 0.2, 1.234, np.nan, 1e-300]
    frame = pd.DataFrame(
        {
            0: floats,
            "inf": [1.0, np.inf, 2.0, 3.0],
            "int": pd.array([1, None, 3, 4], "Int64"),
            "long": [2**60, 2**60 + 1, 5, 6],
            "flag": [True, False, True, True],
            "site": pd.Categorical([10, 2, None, 2]),
            "when": pd.to_datetime(["1970-01-02", None, "1970-01-03 12:00", "1970-01-01"], format="ISO8601"),
            "mixed": [1.5, "2", None, 4],
            "sex": ["F", "M", None, "F"],
            "stay": pd.to_timedelta([1, 2, None, 36], "h"),
        },
        index=list("aabb"),
    )
    table = table_from_frame(frame)
    types = " ".join(column.type[:3] for column in table.columns)
    assert types == "num num num ide cat cat dat num cat num"
    assert [column.missing.sum() for column in table.columns] == [1, 1, 1, 0, 0, 1, 1, 1, 1, 1]
    assert_array_equal(table.column("0").numbers, floats)
    assert_array_equal(table.column("when").numbers, [1, np.nan, 2.5, 0])
    assert table.column("site").levels == ("2", "10")
    assert table.cells["long"][1] == str(2**60 + 1)
    assert_same_columns(table, Table.from_dict(table.to_dict()))
    assert table_from_frame(frame[["sex", "sex"]]).names == ("sex", "sex (2)")
    assert table_from_frame(frame.iloc[::-1]).sha256 != table.sha256


def test_a_stated_decimal_mark_settles_later_patients():
    first = read_table(b"id;x\n1;1.234\n", ReadOptions(decimal=","))
    later = read_table(b"id;x\n2;1.234\n", ReadOptions(decimal="."))
    assert first.append(later).column("x").numbers.tolist() == [1234, 1.234]
    assert later.append(first).column("x").numbers.tolist() == [1.234, 1234]
    undecided = Table.append(read_table(b"id;x\n1;1.234\n"), later)
    assert undecided.with_edits({"x": ColumnEdit(decimal=",")}).column("x").numbers.tolist() == [1234, 1.234]


def test_a_dict_written_by_the_first_release_is_restored():
    saved = json.loads((Path(__file__).parent / "table-0.1.0.json").read_text())
    table = Table.from_dict(saved)
    assert_array_equal(table.column("age").numbers, [61, np.nan, 47, np.nan, 55, 70])  # 0.1.0 did not impute >90
    assert table.column("sex").levels == ("F", "M")
    longer = table.append(other=read_table(b"ID;Age;Sex\nP7;52,5;F\nP8;40;M"))
    assert Table.from_dict(data=longer.to_dict()).column("age").numbers[-2:].tolist() == [52.5, 40]


def test_a_restored_table_of_visits_is_still_reduced_to_patients():
    rows = "".join(f"P{row // 2},{row % 2 * 4},{40 + row // 2 * 3},{120 + row}\n" for row in range(16))
    table = read_table(f"subject,week,age,sbp\n{rows}".encode())
    assert one_row_each(Table.from_dict(table.to_dict())).rows == 8
    restored = Table.from_dict(one_row_each(table).to_dict())
    assert (restored.rows, restored.as_read.rows, restored.by_patient) == (8, 16, True)


def test_only_a_table_can_be_appended(table):
    with pytest.raises(EvenArmsError, match="other"):
        table.append(table.cells)
