import pytest

from core.reading import by_patient, read_table
from core.table import suggest_covariates, suggest_id


@pytest.mark.parametrize(
    ("file", "shape", "id_column", "missing", "not_suggested"),
    [
        ("heart_failure_uci.csv", (299, 13), None, {}, {"time", "DEATH_EVENT"}),
        ("pbc_cirrhosis_uci.csv", (418, 20), "ID", {"Drug": 106, "Cholesterol": 134, "Stage": 6}, {"Drug"}),
        ("actg175.csv", (2139, 27), "pidnum", {}, {"arms", "zprior"}),
        ("indo_rct.csv", (602, 34), "id", {"asa": 1, "asa81": 1}, {"rownames", "rx", "outcome"}),
        ("indo_rct.dta", (602, 35), "id", {"gender": 0}, {"rx", "outcome"}),
        ("strep_tb.csv", (107, 14), "patient_id", {}, {"arm", "improved", "dose_strep_g"}),
        ("polyps.csv", (22, 8), "participant_id", {}, {"treatment"}),
        ("colon.csv", (1858, 17), "id", {}, {"rx", "status"}),
        ("redcap_labels_nsclc.csv", (211, 40), "Patient ID", {"Weight (lbs)": 59, "Pack Years": 56}, set()),
        ("messy_uc.xlsx", (30, 37), "pat_id", {"start_plt": 1}, {"treatment"}),
        ("messy_bp.xlsx", (20, 13), "pat_id", {}, set()),
        ("heart_switzerland_noheader.data", (123, 14), None, {"Column 6": 75}, {"Column 5"}),
        ("acute_inflammations_utf16.data", (120, 8), None, {}, set()),
    ],
)
@pytest.mark.slow
def test_real_files(corpus, file, shape, id_column, missing, not_suggested):
    table = read_table(corpus / file)
    assert table.cells.shape == shape
    assert suggest_id(table) == id_column
    assert {name: table.column(name).missing.sum() for name in missing} == missing
    assert not not_suggested & set(suggest_covariates(table, 3, id_column))


def test_details_of_real_files(corpus):
    colitis = read_table(corpus / "messy_uc.xlsx")
    assert [cell.text for cell in colitis.column("start_plt").odd_cells] == ["clumped"]
    assert [suspect.value for suspect in colitis.column("end_na").suspects] == ["-99"]
    temperature = read_table(corpus / "acute_inflammations_utf16.data").columns[0].numbers
    assert (temperature.min(), temperature.max()) == (35.5, 41.5)
    assert read_table(corpus / "redcap_labels_nsclc.csv").column("%GG").type == "category"
    assert "2 rows for each of 929" in by_patient(corpus / "colon.csv").notices[0].text
