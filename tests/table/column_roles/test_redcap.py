import csv
import io

import pandas as pd
import pytest

from core import EvenArmsError, Record, allocate, blinded_list, blinding_key, enrol, read_table, redcap_import
from core.export.redcap import redcap_choices
from core.table import suggest_covariates, table_from_frame
from tests.table.column_roles.exports import EXPORTS, visits

DICTIONARY = b"""Variable / Field Name,Form Name,Field Type,Field Label,"Choices, Calculations, OR Slider Labels",\
"Text Validation Type OR Show Slider Number",Identifier?
code,entry,text,Study code,,,
v1,entry,radio,<b>Smoking</b>,"1, Never | 2, Former, now stopped | 3, Current",,
v2,entry,dropdown,Children,"1, 0 | 2, 1 | 3, 2",,
v3,entry,yesno,Died,,,
v4,entry,text,Locker,,integer,y
v5,entry,checkbox,History,"1, Gout | -9, Other",,
"""


def run(data, arms=2, covariates=("age",)):
    return Record.of(allocate(data, arms, covariates, effort=0.001, gap=0.5))


def imported(record, **options):
    return list(csv.DictReader(io.StringIO(redcap_import(record, **options).decode())))


def test_a_blank_box_is_unticked(case):
    table, frame = read_table(case("checkbox_label_or_blank")), pd.read_csv(case("checkbox_label_or_blank"))
    assert suggest_covariates(table, 2, "record_id") == list(frame)[1:]
    saved = Record.open(run(table, covariates=None).to_bytes()).table
    for column in (table.column("history___1"), saved.column("history___1")):
        assert [column.levels[code] for code in column.codes] == frame.history___1.fillna("Unticked").tolist()


@pytest.mark.parametrize(
    ("name", "value", "is_box"),
    [
        ("History (choice=Unknown)", "Unknown", True),
        ("Q4[SQ001]", "Y", True),
        ("Q7_2", 1, True),
        ("Which do you have? Asthma", "Asthma", True),
        ("smoker", "x", True),
        ("smoker", "Yes", False),
        ("history___1", "Unchecked", False),
        ("Weight [kg]", 70, False),
    ],
)
def test_tick_boxes_of_other_systems(name, value, is_box):
    column = table_from_frame(pd.DataFrame({name: [value, None] * 5})).column(name)
    assert column.missing.sum() == (0 if is_box else 5)


def test_a_dictionary_supplies_types_and_labels():
    rows = [f"{row + 7},{row % 3 + 1},{row // 3 % 3 + 1},{row // 9 % 2},{row * 7 % 11},{row % 2}" for row in range(36)]
    data = "\n".join(["code,v1,v2,v3,v4,v5____9", *rows]).encode()
    table = read_table(data, dictionary=DICTIONARY)
    assert table.column("v1").levels == ("Current", "Former, now stopped", "Never")
    assert table.column("v2").levels == ("0", "2: 1", "3: 2")
    assert (table.labels["v1"], table.labels["v5____9"]) == ("Smoking", "History: Other")
    assert table.cells.equals(read_table(data).cells)
    assert suggest_covariates(table, 2, "code") == ["v1", "v2", "v5____9"]
    for wrong, cause in ((data, "not a REDCap data dictionary"), (3, "“dictionary”")):
        with pytest.raises(EvenArmsError, match=cause):
            read_table(data, dictionary=wrong)
    with pytest.raises(EvenArmsError, match="describes no column"):
        read_table(b"a,b\n1,2\n3,4", dictionary=DICTIONARY)


def test_the_event_is_carried_over(case):
    record = run(case("redcap_longitudinal_one_event"), covariates=None)
    assert record.design.covariates == ("age", "bmi")
    rows = imported(enrol(record, 21, {"age": 50, "bmi": 25}).record)
    assert list(rows[0]) == ["record_id", "redcap_event_name", "allocation"]
    assert [row["redcap_event_name"] for row in rows] == ["randomisation_arm_1"] * 21


@pytest.mark.parametrize(
    ("export", "age", "id_field", "event"),
    [("REDCap events", "age", "screen_code", "enrolment_arm_1"), ("REDCap labels", "Age", "record_id", "day_1_arm_1")],
)
def test_a_longitudinal_project_gets_one_row_a_patient(export, age, id_field, event):
    v = visits()
    record = run(pd.DataFrame(EXPORTS[export](v)[0]), covariates=[age])
    expected = [(str(who), event, str(arm + 1)) for who, arm in zip(v.who[::3], record.arm_of_row, strict=True)]
    assert [(row[id_field], row["redcap_event_name"], row["allocation"]) for row in imported(record)] == expected
    assert imported(record, event="rand_arm_2")[0]["redcap_event_name"] == "rand_arm_2"


def test_ids_and_arm_names_are_unchanged():
    ids = ["+A1", "-B2", "=C3", "@D4", "E,5", "007", 'F"6', "G|7"]
    record = run(pd.DataFrame({"id": ids, "age": range(40, 48)}), ["A|B", "C"])
    assert [row["record_id"] for row in imported(record)] == ids
    assert redcap_choices(record).splitlines() == ["1, A|B", "2, C"]


def test_the_lists_accept_a_run_and_reject_other_arguments(tmp_path):
    result = allocate(pd.DataFrame({"id": range(1, 9), "age": range(40, 48)}), effort=0.001, gap=0.5)
    Record.of(result).save(tmp_path / "run.json")
    for make in (blinded_list, blinding_key, redcap_import):
        assert make(result) == make(tmp_path / "run.json")
        with pytest.raises(EvenArmsError, match="“record”"):
            make(result.to_frame())
    for wrong in ("id_field", "arm_field", "event"):
        with pytest.raises(EvenArmsError, match=wrong):
            redcap_import(result, **{wrong: 3})
