import json

import pandas as pd
import pytest

from core import EvenArmsError, Table, allocate, analyze, by_patient, read_table
from core.cli.main import main
from core.table.selection import before_selection, selection_advice

FILE = b"""id,site,status,age group,dose
1,1,Screen failure,<65,none given
2,2,"Drug, low",>=65,1.5
3,3,"Drug, low",<65,2.5
4,1,Placebo,>=65,0
5,2,,<65,0
"""


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("site=1", "14"),
        ("site == 1.0", "14"),
        ("site=1,2", "1245"),
        (["site=1", "site=3"], "134"),
        ("Site!=1,2", "3"),
        ("status=drug, low,Placebo", "234"),
        ("age group=>=65", "24"),
        (["status!=Screen failure", "age_group=<65"], "35"),
        ("status=", "5"),
        ("status!=", "1234"),
        ({"site": [1, 2], "status": None}, "5"),
    ],
)
def test_conditions(where, ids):
    table = read_table(FILE, where=where)
    assert "".join(table.cells["id"]) == ids
    assert table.source_rows.tolist() == [int(each) + 1 for each in ids]
    assert before_selection(table).rows == 5


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("site=9", "no value “9”. Its values are “1”, “2”, “3”"),
        ("site", "not a condition"),
        ("sight=1", "no column"),
        (["site=3", "status=Placebo"], "no row where"),
        (7, "where"),
    ],
)
def test_a_selection_that_cannot_be_meant_is_refused(where, message):
    with pytest.raises(EvenArmsError, match=message):
        read_table(FILE, where=where)


def test_a_misspelt_value_to_leave_out_is_pointed_out():
    notices = read_table(FILE, where="status!=Screen fail").notices
    assert any(n.level == "warning" and "“Screen failure”" in n.text for n in notices)


def test_the_selection_is_stored_with_the_table():
    table = read_table(FILE, where="status!=Screen failure")
    assert table.column("dose").type == "number"
    restored = Table.from_dict(json.loads(json.dumps(table.to_dict())))
    assert restored.reading == table.reading
    assert restored.reading.unselected == 1
    assert "“status” is not “Screen failure”" in restored.reading.describe()


def endpoints():
    rows = [(n, kind, "AB"[n % 2], 40 + n, n * 7 % 11 + (kind == "OS")) for n in range(24) for kind in ("OS", "PFS")]
    return pd.DataFrame(rows, columns=["patient", "param", "arm", "age", "y"], index=range(100, 148))


def test_results_are_added_to_the_selected_rows_of_a_frame():
    frame = endpoints()
    wanted = frame[frame["param"] == "PFS"]
    assert allocate(frame, 2, ["age"], where="param=PFS", effort=0.01).to_frame().index.equals(wanted.index)
    selected = analyze(frame, "y", arm_column="arm", where={"param": "PFS"})
    pd.testing.assert_frame_equal(selected.contrasts, analyze(wanted, "y", arm_column="arm").contrasts)
    assert by_patient(by_patient(frame), where="param=PFS").column("y").numbers.tolist() == wanted["y"].tolist()


def test_the_column_that_tells_rows_apart_is_named():
    table = read_table(endpoints().to_csv(index=False).encode())
    assert "“param” tells a patient's rows apart: “OS”, “PFS”" in selection_advice(table, table.column("patient").codes)


def test_the_command_selects_rows(tmp_path, capsys):
    (tmp_path / "f.csv").write_bytes(FILE)
    assert main(["inspect", str(tmp_path / "f.csv"), "--json", "--where", "site!=1", "--where", "status!="]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["rows"], report["reading"]["unselected"]) == (2, 3)
