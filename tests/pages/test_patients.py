from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import read_table
from core.simulated import EXAMPLES
from pages.ui.patients.rows import regroup_rows
from pages.ui.patients.upload import _read
from pages.ui.shared.form import Form
from pages.ui.shared.workspace import Upload, Workspace
from tests.table.column_roles.exports import EXPORTS, visits

CASES = Path(__file__).parents[1] / "table" / "column_roles" / "cases"
ROWS = "".join(f"{row // 2 + 11},{row % 2 * 4},{40 + row // 2 * 3},{120 + row}\n" for row in range(16))
VISITS = Upload("visits.csv", f"subject,week,age,sbp\n{ROWS}".encode())


def test_an_examples_settings_do_not_carry_over():
    workspace = Workspace()
    workspace.load(EXAMPLES[1].table())
    workspace.form.adopt(EXAMPLES[1].design)
    workspace.mark_as_preset()
    _read(workspace, VISITS)
    design = workspace.form.design()
    assert (design.arms, design.balance) == (("A", "B"), Form().design().balance)


def test_another_baseline_outdates_a_result_and_survives_reading_again():
    workspace = Workspace()
    _read(workspace, VISITS)
    before = workspace.inputs()
    regroup_rows(workspace, "subject", "last")
    assert workspace.inputs() != before
    _read(workspace, VISITS)
    assert workspace.table.column("sbp").numbers.tolist() == list(range(121, 137, 2))


def cohort(**columns):
    return pd.DataFrame({"id": [f"P{n:02}" for n in range(40)], "age": [40 + n * 7 % 31 for n in range(40)], **columns})


def test_the_sample_file_can_be_uploaded(app):
    sample = app.open("patients").download("Download a sample file")
    assert read_table(sample).rows == 60
    assert "60 patients" in app.upload(sample).text
    assert not app.widget("Next: design the arms").disabled


def test_a_pasted_table_is_read_and_its_blood_pressure_split(app):
    rows = [f"P{n:02}\t{40 + n}\t{120 + 3 * n}/{70 + n * 7 % 20}" for n in range(24)]
    app.open("patients").set("Copy the cells", "\n".join(["id\tage\tbp", *rows]), run=False)
    assert "24 patients by id, 3 columns" in app.click("Read the pasted table").text
    app.click("Correct bp").set("Split into a column for each part", True)
    assert "24 patients by id, 5 columns" in app.text
    assert app.workspace.form.covariates == ["age", "bp systolic", "bp diastolic"]


def test_visits_are_reduced_to_patients_and_the_baseline_can_be_changed(app):
    app.open("patients").upload(pd.DataFrame(EXPORTS["Spanish"](visits())[0]))
    assert "36 rows, 12 patients by NHC" in app.text
    assert "“Visita” is “Mes 1”" in app.set("Baseline row", "Visita=Mes 1").text
    assert "36 patients" in app.click("Each row is a patient").text


def test_an_ambiguous_repeated_id_must_be_explained_before_the_design(app):
    pairs = pd.DataFrame({"code": np.arange(24) // 2, "x": np.random.default_rng(0).normal(size=24).round(2)})
    assert app.open("patients").upload(pairs).widget("Next: design the arms").disabled
    app.set("Who is the patient?", 1).set("What does a repeated", "together")
    assert not app.click("Confirm").widget("Next: design the arms").disabled
    assert app.workspace.form.together == ["code"]


def test_a_button_declares_missing_only_the_values_that_its_notice_lists(app):
    app.open("patients").upload(cohort(weight=[-99, 7000, *range(60, 98)])).click("Treat -99 as missing")
    assert app.workspace.table.edits["weight"].missing == ("-99",)
    app.click("Treat 7000 as missing")
    assert app.workspace.table.column("weight").missing.sum() == 2
    assert "2 patients with a missing value" in app.widget("2 patients").label


def test_levels_are_merged_and_the_correction_is_undone(app):
    app.open("patients").upload(cohort(sex=["F", "M", "F", "Male"] * 10)).click("Merge the levels")
    assert app.workspace.table.column("sex").levels == ("F", "Male")
    app.click("Correct sex").click("Undo the corrections")
    assert app.workspace.table.column("sex").levels == ("F", "M", "Male")
    app.set("Count this value", "Male", run=False).set("as this one", "M", run=False).click("Merge")
    assert app.workspace.table.column("sex").levels == ("F", "M")


def test_an_ambiguous_date_order_is_chosen(app):
    app.open("patients").upload(cohort(seen=["01/02/2024", "03/04/2024"] * 20)).click("Correct seen")
    app.set("Date order", "mdy")
    assert app.workspace.table.column("seen").levels == ("2024-01-02", "2024-03-04")


def test_a_skipped_row_is_listed_and_can_be_kept(app):
    app.open("patients").upload(cohort().to_csv(index=False) + "Total,2190\n")
    assert "40 patients" in app.text
    assert [table["Contents"].tolist() for table in app.tables if "Reason" in table] == [["Total | 2190"]]
    assert "41 patients" in app.set("Keep rows", True, run=False).click("Read again").text


def test_an_unreadable_file_leaves_the_loaded_table_in_place(app):
    app.open("patients").upload(cohort()).upload(b"%PDF-1.7", "protocol.pdf")
    (error,) = app.errors
    assert "PDF document" in error
    assert "patients.csv is still loaded" in error
    assert app.workspace.table.rows == 40


def test_a_utf16_file_with_a_title_is_read_and_a_missing_code_is_declared(app):
    text = cohort(weight=[-99, *np.arange(60.5, 99)]).to_csv(sep=";", decimal=",", index=False)
    app.open("patients").upload(f"Screening log\n{text}".encode("utf-16"))
    assert "utf-16, separated by semicolon, decimal comma, header on row 2" in app.text
    app.click("Correct weight").set("Values that mean missing", ["-99"])
    np.testing.assert_array_equal(app.workspace.table.column("weight").numbers[:2], [np.nan, 60.5])


def test_a_sas_table_gets_its_labels_from_a_second_file(app):
    folder = Path(__file__).parents[1] / "reading"
    assert "“sex”, “site” may contain codes" in app.open("patients").upload(folder / "patients.sas7bdat").text
    codes = app.workspace.table.column("sex").levels
    app.upload(folder / "formats.sas7bcat", label="Value labels", run=False).click("Read again")
    assert "“site” may contain codes" in app.text
    assert "The supplied catalogue has no labels for them" in app.text
    assert app.workspace.table.column("sex").levels != codes


def test_rows_are_selected_and_the_selection_is_removed(app):
    app.open("patients").upload(cohort(status=["Enrolled"] * 30 + ["Screen failure"] * 10))
    app.set("Keep the rows where", "status").set("Comparison", "is not").set("Any of these values", ["Screen failure"])
    assert "30 patients" in app.click("Keep these rows").text
    assert "40 patients" in app.click("Remove: “status”").text


def test_one_question_settles_the_patient_and_the_meaning_of_a_set(app):
    app.open("patients").upload(CASES / "matched_sets.csv")
    assert "“Triplet” gives 14 patients; “ID” gives 42 patients" in app.text
    assert [table["Triplet"].nunique() for table in app.tables if "Row in file" in table] == [2]
    assert app.set("Who is the patient?", 1).widget("Confirm").disabled
    app.set("What does a repeated “Triplet” mean?", "apart").click("Confirm")
    assert "42 rows, 42 patients by ID" in app.text
    assert "Triplet: 14 groups of 3" in app.open("design").set("Number of arms", 3).text


@pytest.mark.parametrize(("answer", "patients"), [("Merge the duplicates", 20), ("They are different people", 54)])
def test_duplicates_are_named_before_the_design(app, answer, patients):
    app.open("patients").upload(CASES / "double_entry.csv")
    assert "“101”, “101--1”, “101--2”" in app.text
    assert app.widget("Next: design the arms").disabled
    assert f"54 rows, {patients} patients by record_id" in app.click(answer).text


def test_a_group_written_once_is_filled_down_with_one_click(app):
    app.open("patients").upload(CASES / "group_written_once.csv").open("design").set("Keep together", ["cage"])
    app.workspace.form.cluster_trial = False
    assert "cage: 8 groups of 4" in app.run().click("Fill down").text


def test_possible_codes_are_marked_and_chosen_in_the_table_of_columns(app):
    app.open("patients").upload(cohort(blood_group=[11 + n * 3 % 4 for n in range(40)]))
    assert "Not suggested: may be codes" in app.text
    assert not app.widget("blood_group").value
    assert "Check: Holds whole numbers that may be codes" in app.set("blood_group", True).text
    assert app.click("Read as a category").widget("Type of blood_group").value == "category"
    assert app.set("age", False).workspace.form.covariates == ["blood_group"]
    assert app.set("Type of age", "category").workspace.table.column("age").type == "category"


def test_only_warnings_about_columns_in_use_leave_the_patients_page(app):
    outlying = {name: [-99, *np.random.default_rng(at).integers(60, 99, 39)] for at, name in enumerate("abc")}
    app.open("patients").upload(cohort(surname="Doe", ratio=["#DIV/0!"] * 39 + ["1"], **outlying))
    assert all(part in app.text for part in ("39 formula errors", "copied into downloads"))
    assert not any(part in app.open("design").text for part in ("formula error", "Personal details"))
    assert sum("missing-value code" in warning for warning in app.messages("warning")) == 3


def test_the_selection_and_covariates_survive_reading_again_and_a_corrected_copy(app):
    frame = cohort(status=["in"] * 30 + ["out"] * 10, weight=[60 + n * 11 % 37 for n in range(40)])
    app.open("patients").upload(frame).set("weight", False)
    app.set("Keep the rows where", "status").set("Any of these values", ["in"]).click("Keep these rows")
    assert "30 patients" in app.click("Read again").text
    assert "29 patients" in app.upload(frame[1:]).text
    assert "weight" not in app.workspace.form.covariates


@pytest.mark.parametrize("values", [[""] * 40, ["01/02/2024", "03/04/2024"] * 20, [1e308, -1e308] * 20, ["1,234"] * 40])
def test_no_column_opens_on_an_error(app, values):
    assert app.open("patients").upload(cohort(odd=values)).click("Correct odd").errors == []
