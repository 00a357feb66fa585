import io
import re

import numpy as np
import pandas as pd
import pytest

from core.simulated import blood_pressure
from tests import oracle

PATIENTS = blood_pressure(60, np.random.default_rng(2)).sort_values("age", ignore_index=True)
COVARIATES = ["age", "sex", "bmi"]


def allocate(app):
    app.set("Effort", 0.05, run=False).set("Candidate allocations", 4).click("Start")
    assert app.wait().open("results").errors == []
    return app


def downloaded_csv(app, label):
    return pd.read_csv(io.BytesIO(app.download(label)))


def table_with(app, column):
    return next(table for table in app.tables if column in table)


@pytest.fixture
def results(app):
    return allocate(app.load(PATIENTS.assign(treatment=["old"] * 30 + ["new"] * 30), COVARIATES).open("design"))


def test_without_a_result_the_page_leads_to_the_next_step(app):
    assert app.open("results").click("Upload patients").title == "Patients"
    assert app.load(PATIENTS).open("results").click("Design the arms").title == "Design"


def test_the_figures_shown_are_those_of_the_downloaded_allocation(app):
    allocate(app.load(PATIENTS, COVARIATES).open("design").set("Number of arms", 3).set("Allocation method", False))
    allocation = downloaded_csv(app, "Download CSV")
    pd.testing.assert_frame_equal(allocation.iloc[:, :-1], PATIENTS)
    assert pd.read_excel(io.BytesIO(app.download("Download Excel")), engine="openpyxl").arm.equals(allocation.arm)

    z = oracle.model_matrix(allocation[COVARIATES], "whitened")
    objective = oracle.objectives(z, allocation.arm.map("ABC".index), [1] * 3)[0]
    settings = table_with(app, "Setting").set_index("Setting").Value
    assert float(settings.filter(like="Objective").item()) == pytest.approx(objective, rel=1e-7)
    assert f"to {objective / 20:.1%} for the" in app.text
    assert re.search("not (a )?randomis", app.text)
    assert "Randomisation" not in [tab.label for tab in app.at.tabs]


def test_the_tabs_can_be_searched_and_a_change_marks_the_result_out_of_date(results):
    assert [tab.label for tab in results.at.tabs] == [
        "Allocation",
        "Baseline balance",
        "Random designs",
        "Eigenvalues",
        "Randomisation",
        "Compare",
        "Export",
        "Methods and settings",
    ]
    assert table_with(results, "A (%)")[["A (%)", "B (%)"]].sum(axis=1).tolist() == [100] * 60
    assert table_with(results.set("Search", "sim-0007"), "arm").patient_id.tolist() == ["SIM-0007"]

    results.open("design").set("Arm sizes", "Ratio").set("Arm sizes", "Equal").open("results")
    assert "Since this run" not in results.text
    results.open("design").set("Name of arm 1", "Drug").open("results")
    assert "Since this run, the settings have changed" in results.text
    assert results.click("Run again").title == "Design"


def test_an_allocation_in_the_table_is_evaluated(results):
    assert results.widget("Evaluate").disabled
    results.set("Arm column", "treatment").click("Evaluate").wait()
    z = oracle.model_matrix(PATIENTS[COVARIATES], "whitened")
    efficiency = f"{oracle.objectives(z, np.arange(60) // 30, [1, 1])[0] / 30:.1%}"
    assert f"to {efficiency} for the" in results.text
    assert f"to {efficiency} for the" not in results.set("Intended ratio", "2:1").text


def test_the_exports_agree_with_the_allocation(results):
    arms = downloaded_csv(results, "Download CSV").set_index("patient_id").arm
    blinded, key = downloaded_csv(results, "Blinded list"), downloaded_csv(results, "Blinding key")
    assert "arm" not in blinded
    assert blinded.merge(key).set_index("patient_id").arm.to_dict() == arms.to_dict()

    redcap = downloaded_csv(results.set("Arm field", "group"), "REDCap import").set_index("record_id")
    assert redcap.group.map({1: "A", 2: "B"}).to_dict() == arms.to_dict()

    assert b"SIM-0007" not in results.download("Download report")
    assert b"SIM-0007" in results.set("Include patient-level data", True).download("Download report")


def test_strata_and_missing_values_are_counted_and_a_notice_is_fixed_by_its_button(app):
    ages = ["", *np.random.default_rng(3).integers(30, 80, 47)]
    app.open("patients").upload(pd.DataFrame({"patient_id": range(101, 149), "age": ages, "grade": [1, 2, 3] * 16}))
    app.workspace.form.covariates = ["age", "grade"]
    allocate(app.open("design").set("Strata", ["grade"]))
    assert ["2", "8", "8", "16"] in [row for table in app.tables for row in table.to_numpy().tolist()]
    assert "1 (2.1%)" in app.text
    assert app.click("Read as a category").title == "Design"
    assert app.workspace.table.column("grade").type == "category"


def test_the_list_is_filtered_by_arm_until_the_table_changes_and_no_tab_opens_on_an_error(results):
    assert table_with(results.set("Arms to show", ["B"]), "arm").arm.tolist() == ["B"] * 30
    results.set("Search", "sim-0007").set("Record id field", "Not a name")
    assert len(results.errors) == 1
    allocate(results.load(PATIENTS[COVARIATES][:40], COVARIATES).open("design"))
    assert len(table_with(results, "arm")) == 40
    assert "needs a patient id column" in results.text
