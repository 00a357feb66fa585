import numpy as np
import pandas as pd
import pytest

from core import allocate, read_table
from core.table import column_warnings, suggest_covariates, suggest_id, table_from_frame
from core.table.column_roles.roles import looks_personal
from core.table.column_roles.suggest import suggestion


def trial(rows):
    rng = np.random.default_rng(1)
    arm = rng.integers(0, 2, rows)
    return pd.DataFrame(
        {
            "site_id": np.arange(rows) % 3,
            "Subject No.": np.arange(rows) + 100,
            "contact": [f"p{row}@example.org" for row in range(rows)],
            "age": rng.integers(18, 90, rows),
            "prior_relapse": np.arange(rows) % 2,
            "weight": np.where(np.arange(rows) == 1, np.nan, rng.normal(70, 9, rows)),
            "country": "NZ",
            "given": np.array(["Placebo", "Aspirin"])[arm],
            "dose": 75 * arm,
            "Died": rng.integers(0, 2, rows),
        }
    )


def test_suggestions_leave_out_what_is_not_a_baseline_covariate():
    table = table_from_frame(trial(120))
    assert suggest_id(table) == "Subject No."
    assert suggest_covariates(table, 3, "Subject No.") == ["site_id", "age", "prior_relapse", "weight"]


@pytest.mark.parametrize(("rows", "arms"), [(8, 4), (12, 2), (20, 3), (30, 2)])
def test_suggestions_fit_the_trial(rows, arms):
    table = table_from_frame(trial(rows))
    chosen = [table.column(name) for name in suggest_covariates(table, arms, None)]
    terms = 1 + sum((1 if c.type == "number" else len(c.levels) - 1) + c.missing.any() for c in chosen)
    assert chosen
    assert arms * terms <= rows


def test_warnings():
    frame = trial(40)
    frame.loc[5, "Subject No."] = 100
    texts = [notice.text for notice in column_warnings(table_from_frame(frame), None, ["age", "given", "Died"])]
    for text, part in zip(texts, ["“100” (rows 1, 6)", "“contact”", "earlier allocation", "outcome"], strict=True):
        assert part in text


def cohort(rows=200):
    rng = np.random.default_rng(3)
    return rng, {"age": rng.integers(20, 80, rows), "weight": rng.normal(75, 12, rows).round(1)}


def administrative_kind():
    rng, _ = cohort()

    def some(low, high):
        return rng.integers(low, high, 200)

    return {
        "LimeSurvey": {"lastpage": some(1, 5), "seed": some(10**6, 10**9), "interviewtime": some(90, 900)},
        "SurveyMonkey": {"Collector ID": some(4000, 4003), "Time Spent": some(60, 600)},
        "Qualtrics": {"Q5_Page Submit": some(2, 50), "Q5_Click Count": some(1, 5), "Q_RecaptchaScore": some(0, 9)},
        "Kobo": {"_index": some(1, 900), "_gps_altitude": some(10, 900), "__version__": some(1, 3)},
        "secuTrial": {"mnpfcs0": some(0, 2), "mnpfs1": some(0, 4), "mnpvisno": some(1, 3)},
        "ADaM": {"SAFFL": rng.choice(["Y", "N"], 200), "TRT01PN": some(0, 3), "DMDY": some(-20, 0)},
        "Castor": {"Participant Status": rng.choice(["Included", "Not Set"], 200), "Form progress": some(0, 101)},
        "REDCap": {"vitals_complete": some(0, 3), "Complete?": rng.choice(["Complete", "Unverified"], 200)},
        "by content": {
            "a": np.cumsum(some(1, 3)) + 5000,
            "b": rng.normal(51.5, 0.4, 200).round(6),
            "c": rng.normal(-0.1, 0.6, 200).round(6),
            "d": some(1_700_000_000, 1_710_000_000),
        },
    }


@pytest.mark.parametrize("system", administrative_kind())
def test_a_systems_own_fields_are_left_out_and_named(system):
    own = administrative_kind()[system]
    found = suggestion(table_from_frame(pd.DataFrame({**cohort()[1], **own})), 2)
    assert found.covariates == ["age", "weight"]
    assert all(f"“{name}”" in found.notices()[0].text for name in own)


@pytest.mark.parametrize(
    "name",
    ["disease_duration", "smoking_status", "household_size", "long_covid", "family_history", "body", "index", "n_obs"],
)
def test_a_covariate_with_a_system_like_name_stays(name):
    rng, columns = cohort()
    assert name in suggest_covariates(table_from_frame(pd.DataFrame({**columns, name: rng.integers(0, 9, 200)})), 2)


@pytest.mark.parametrize(
    "names",
    ["hb_t0 hb_t1 hb_t2", "HbV1 HbV2 HbV3", "hb hb_w4 hb_m3", "hb1 hb2 hb3", "cd40 cd420 cd496", "Hb_E1_C1 Hb_E2_C4"],
)
def test_only_the_first_of_repeated_measures_is_suggested(names):
    rng, columns = cohort()
    level = rng.normal(13, 1.5, 200)
    readings = {name: (level + rng.normal(0, 0.8, 200)).round(1) for name in reversed(names.split())}
    assert suggest_covariates(table_from_frame(pd.DataFrame(columns | readings)), 2)[2:] == names.split()[:1]


def test_numbered_columns_that_are_different_things_all_stay():
    rng, _ = cohort()
    frame = pd.DataFrame({name: rng.normal(size=200) for name in ("il6", "il10", "x1", "x2", "t3", "t4")})
    assert suggest_covariates(table_from_frame(frame), 2) == list(frame)


def test_the_thirteenth_covariate_is_named():
    rng, _ = cohort()
    frame = pd.DataFrame({f"marker_{letter}": rng.normal(size=200) for letter in "abcdefghijkl"})
    result = allocate(frame.assign(genotype=rng.choice(["wild", "mutant"], 200)), effort=0.001, gap=0.5)
    assert any("Left out" in notice.text and "“genotype”" in notice.text for notice in result.notices)


def test_a_survey_gives_only_its_questions(case):
    assert suggest_covariates(read_table(case("survey_metadata")), 2) == ["Q1", "Q2"]


def test_personal_details_are_listed(case):
    assert "“name_first”, “name_last”" in column_warnings(read_table(case("name_columns")), None, [])[0].text
    names = ["RecipientLastName", "pt_surname", "Nachname", "Fecha de nacimiento", "IPAddress", "What is your name?"]
    table = table_from_frame(pd.DataFrame([range(9)], columns=[*names, "drug_name", "Site name", "first_line"]))
    assert [name for name in table.names if looks_personal(table, name)] == names


def test_a_column_that_differs_between_earlier_arms_is_not_suggested():
    rng, columns = cohort()
    arm = np.arange(200) % 2
    later = {"arm": arm, "marker": rng.normal(size=200) + 2 * arm, "y": rng.normal(size=200)}
    assert suggest_covariates(table_from_frame(pd.DataFrame(columns | later)), 2) == ["age", "weight"]


def test_codes_doses_and_row_numbers_are_not_suggested():
    rng, columns = cohort()
    doubtful = {
        "Blood Group": rng.integers(11, 19, 200),
        "bg": rng.choice([11, 12, 13, 15, 17], 200, p=[0.3, 0.05, 0.25, 0.35, 0.05]),
        "centre": rng.choice([701, 702, 705, 718], 200),
        "dose_mg": rng.choice([0, 25, 50], 200),
        "Patient File No.": rng.permutation(200) + 10_001,
        "order": rng.permutation(200) + 1,
    }
    table = table_from_frame(pd.DataFrame({**columns, "karnofsky": rng.choice([70, 80, 90, 100], 200), **doubtful}))
    assert suggest_covariates(table, 2) == ["age", "weight", "karnofsky"]
    assert "may be codes: 11, 12" in column_warnings(table, None, ["Blood Group"])[0].text
    assert "centre" in suggest_covariates(table.with_edits({"centre": {"type": "category"}}), 2)
