"""Rows that are not patients are skipped or pointed out, and patients never vanish unannounced."""

import pytest

from core.reading import read_table

HEADER = "id,age,sex,weight,site"
PATIENTS = [f"P{n:03},{40 + n},{'FM'[n % 2]},{60 + n}.5,{('North', 'South', 'East')[n % 3]}" for n in range(1, 25)]


def read(*lines):
    return read_table("\n".join(lines).encode())


def warnings(table):
    notices = (*table.notices, *(notice for column in table.columns for notice in column.notices))
    return " ".join(notice.text for notice in notices if notice.level == "warning")


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ([], ["Average,57.1,,78.2,", "Standard deviation,12.1,,11,"]),
        ([], ["Median,57,,78,", "Q1,50,,70,", "Q3,60,,80,"]),
        ([], ["Mean (SD),57.1 (12.0),,78.2 (11.1),", "All patients,57,,78,"]),
        (["Record ID,Age in years,Sex,Weight (kg),Site", "{id},{age},{sex},{weight},{site}"], []),
        ([",1=young 2=old,,,"], []),
        ([], [HEADER]),
        ([], ["\x1a", ""]),
    ],
)
def test_the_patients_are_those_of_the_clean_file(above, below):
    table = read(HEADER, *above, *PATIENTS, *below)
    assert table.cells.equals(read(HEADER, *PATIENTS).cells)


@pytest.mark.parametrize("row", ["Mean,57.1,,78.2,", "e.g. P000,45,F,70.5,North", "Kurtosis,3,,2.5,", "P099,0,,,"])
@pytest.mark.parametrize("at", [0, 10])
def test_a_doubtful_row_is_kept_and_named(row, at):
    table = read(HEADER, *PATIENTS[:at], row, *PATIENTS[at:])
    assert table.rows == 25
    assert f"Check row {at + 2}:" in warnings(table)


def test_an_unknown_summary_does_not_hide_those_above_it():
    table = read(HEADER, *PATIENTS, "Mean,57.1,,78.2,", "Kurtosis,3,,2.5,")
    assert list(table.cells.id[-2:]) == ["P024", "Kurtosis"]
    assert "Check row 27:" in warnings(table)


def test_an_unusual_id_gives_no_warning():
    assert warnings(read(HEADER, *PATIENTS, "X17b,50,F,70.5,North")) == ""


def test_a_first_patient_is_never_silently_the_header():
    assert read("P000,ND,F,ND,West", *PATIENTS).rows == 25
    names = [f"Pat {chr(65 + n)}x,{'FM'[n % 2]},{('mild', 'moderate')[n % 3 > 0]},North" for n in range(20)]
    table = read("Ann Lee,F,severe,East", *names)
    assert table.rows == 21 or "could be a patient" in warnings(table)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (["0,95", "1.125", "1,2"], "“1.125” (row 3), read as thousands"),
        (["M", "Male", "F"], "“M” and “Male”"),
        (["TRUE", "1", "false", "FALSE"], "“1” and “TRUE”"),
        (["13/03/25", "15/03/29"], "“15/03/29” (row 3) is 2029-03-15"),
    ],
)
def test_values_with_a_second_meaning_are_reported(values, said):
    assert said in warnings(read("id;x", *(f"P{n:03};{value}" for n, value in enumerate(values * 6))))


@pytest.mark.parametrize("note", ["Checked,,,,", ",see ward,,,", ",,twice,,", "ok AB,,,ask lab,", ",,,,,,,42"])
def test_an_annotation_under_the_patients_gets_no_arm(note):
    table = read(HEADER, *PATIENTS, note)
    assert table.rows == 24
    assert "Skipped 1 row (note): row 26" in warnings(table)


@pytest.mark.parametrize("row", ["P025,,,,", ",,F,,", ",50,,,", "X17b,,,,"])
def test_a_last_patient_of_whom_little_is_known_is_kept(row):
    assert read(HEADER, *PATIENTS, row).rows == 25


@pytest.mark.parametrize("responses", [1, 2, 3])
@pytest.mark.parametrize("with_ids", [False, True])
def test_a_survey_with_more_header_rows_than_responses(responses, with_ids):
    ids = [",".join(f'"{{""ImportId"":""{name}""}}"' for name in "abcd")] * with_ids
    answers = [f"2024-03-0{n + 1},100,{50 + n},F" for n in range(responses)]
    table = read("StartDate,Progress,Q1,Q2", "Start Date,Progress,How old are you?,Your sex?", *ids, *answers)
    assert (table.rows, table.names) == (responses, ("StartDate", "Progress", "Q1", "Q2"))
