import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, by_patient, read_table
from core.table import suggest_covariates
from core.table.column_roles.repeats import find_repeats
from tests.table.column_roles.exports import EXPORTS, dates, named, once, visits


def as_file(columns):
    return read_table(pd.DataFrame(columns).to_csv(index=False).encode())


def taken(table, name):
    return table.column(name).numbers.tolist()


def said(table):
    return " ".join(notice.text for notice in table.notices)


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("order", ["by patient", "by visit, with gaps", "shuffled"])
def test_an_export_gives_each_patient_once_with_their_baseline(export, order):
    v = visits(20, seed=len(export))
    if order == "by visit, with gaps":
        v = v[(v.visit == 0) | (v.row % 7 > 0)].sort_values("visit", kind="stable")
    v = (v.sample(frac=1, random_state=1) if order == "shuffled" else v).reset_index(drop=True)
    columns, id_column, pressure = EXPORTS[export](v)
    table = by_patient(as_file(columns))
    assert table.file_rows.id_column == id_column
    assert table.patient_of_row.tolist() == pd.factorize(v.who)[0].tolist()
    assert taken(table, pressure) == v.drop_duplicates("who").sbp0.tolist()


@pytest.mark.parametrize(("choice", "visit"), [("last", 2), ("mes 1", 1), ("Visita=Mes 6", 2), ("first", 0)])
def test_the_user_chooses_another_row(choice, visit):
    v = visits()
    table = by_patient(as_file(EXPORTS["Spanish"](v)[0]), baseline=choice)
    assert taken(table, "TAS") == v.sbp[v.visit == visit].tolist()


def test_a_baseline_that_no_row_is_lists_those_that_exist():
    with pytest.raises(EvenArmsError, match="Visita=Basal"):
        by_patient(as_file(EXPORTS["Spanish"](visits())[0]), baseline="Semana 2")


def test_a_later_value_never_fills_a_gap_at_baseline():
    v = visits()
    visit = named(v.visit, "Screening", "Baseline", "Week 8")
    score = v.height.where(v.visit == 2)
    sbp = v.sbp.where(v.row != 2)
    table = by_patient(as_file({"subject": v.who, "visit": visit, "age": once(v, v.age), "sbp": sbp, "score": score}))
    assert np.array_equal(taken(table, "sbp"), sbp[v.visit == 1], equal_nan=True)
    assert taken(table, "age") == v.age[::3].tolist()
    assert "“visit” is “Baseline”; for “age”, “score”, from the only row" in said(table)
    assert suggest_covariates(table, 1, "subject") == ["age", "sbp"]


def test_a_patient_without_the_baseline_visit_is_reported():
    v = visits()[1:]
    assert "For 1 patient without the row where" in said(by_patient(as_file(EXPORTS["Spanish"](v)[0])))


def test_an_id_written_only_on_the_first_visit():
    v = visits()
    table = by_patient(as_file({"Patient": once(v, v.who), "Visit": v.visit + 1, "SBP": v.sbp}))
    assert table.patient_of_row.tolist() == pd.factorize(v.who)[0].tolist()


@pytest.mark.parametrize("rows_each", [1, 3])
def test_patients_numbered_within_each_site_are_not_merged(rows_each):
    v = visits(24)
    v = v[v.visit < rows_each]
    number = v.groupby("site").who.rank("dense").astype(int)
    table = by_patient(as_file({"centre": v.site, "patient_no": number, "visit": v.visit, "age": v.age}))
    assert table.patient_of_row.tolist() == pd.factorize(v.who)[0].tolist()
    assert "restarts in each “centre”" in said(table)


def test_a_patient_who_changes_site_stays_one():
    v = visits()
    assert by_patient(as_file({"site": v.visit, "patient_no": v.who, "date": dates(v), "age": v.age})).rows == 12


def test_a_row_for_each_test_is_not_read_as_one_measurement():
    v = visits().merge(pd.DataFrame({"test": ["SYSBP", "PULSE"]}), how="cross")
    result = np.where(v.test == "SYSBP", v.sbp, v.age)
    visit = named(v.visit, "BASELINE", "WEEK 2", "WEEK 4")
    table = by_patient(as_file({"USUBJID": v.who, "VSTESTCD": v.test, "VSSTRESN": result, "VISIT": visit}))
    assert taken(table, "VSSTRESN SYSBP") == v.sbp0[::6].tolist()
    assert taken(table, "VSSTRESN PULSE") == v.age[::6].tolist()
    assert suggest_covariates(table, 1, "USUBJID") == ["VSSTRESN PULSE", "VSSTRESN SYSBP"]


def people(count=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {"age": rng.integers(20, 80, count), "sex": rng.choice(["f", "m"], count), "sbp": rng.integers(110, 170, count)}
    )


TRIOS = np.arange(60) // 3


@pytest.mark.parametrize(
    ("columns", "verdict"),
    [
        ({"id": TRIOS}, "unclear"),
        ({"unit": [f"U{trio:02}" for trio in TRIOS]}, "unclear"),
        ({"id": [*range(58), 4, 9]}, "doubled"),
        ({"Kennzeichen": [f"K{number:03}" for number in (*range(59), 4)]}, "doubled"),
        ({"azon": [*range(1, 31), *range(30, 60)]}, "doubled"),
        ({"form_id": range(60), "patient": [*range(58), 4, 9]}, "doubled"),
    ],
)
def test_an_ambiguous_id_raises_a_question(columns, verdict):
    table = as_file({**columns, **people()})
    name = list(columns)[-1]
    assert find_repeats(table).verdict == verdict
    with pytest.raises(EvenArmsError, match=f"“{name}”.*id_column=.*each_row"):
        by_patient(table)
    assert by_patient(table, each_row=True).rows == 60
    assert by_patient(table, name).rows == len(set(columns[name]))


@pytest.mark.parametrize(
    "columns",
    [
        {"household": TRIOS, "member": np.arange(60) % 3, "income": TRIOS * 7 % 11},
        {"patient_id": range(60), "unit": [f"U{trio}" for trio in TRIOS]},
        {"id": range(300, 360), "code": [f"U{trio}" for trio in TRIOS]},
        {"site_id": TRIOS // 4, "beds": TRIOS // 4 * 13 + 50},
        {"study_id": TRIOS // 7},
        {"dose": TRIOS // 4 * 5, "dose_mg_kg": TRIOS // 4 / 2},
        {"case": TRIOS % 2},
        {
            "PT": np.random.default_rng(1).integers(10, 24, 60),
            "Child": named(TRIOS % 3, "A", "B", "C"),
            "n_patients": TRIOS * 5 % 31,
        },
        {
            "n": np.random.default_rng(2).integers(20, 400, 60),
            "fall": TRIOS % 9,
            "name": [f"Anon {chr(65 + at % 26) * (1 + at // 26 % 2)}" for at in range(60)],
        },
        {"patient_code": named(np.arange(60) % 3, "In", "Out", "Day")},
        {"icd": [f"C{trio % 9 + 10}.1" for trio in np.random.default_rng(0).permutation(60)]},
        {"zip": TRIOS + 90000, "region": TRIOS // 5, "deprivation": TRIOS * 3 % 7},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_groups_and_measurements_that_repeat_raise_no_warning(columns):
    assert find_repeats(as_file({**columns, **people()})) is None


@pytest.mark.slow
def test_random_cohorts_raise_no_warning():
    rng = np.random.default_rng(5)
    for _ in range(40):
        rows = int(rng.choice([8, 12, 20, 40, 150]))
        frame = pd.DataFrame({f"x{at}": rng.integers(0, rng.choice([2, 3, 5, 12, 40]), rows) for at in range(6)})
        frame["band"] = frame.x0 // 4
        frame = frame.sort_values(f"x{rng.integers(3)}") if rng.random() < 0.5 else frame
        assert by_patient(frame).rows == rows, frame


@pytest.mark.slow
def test_only_two_real_tables_repeat_a_patient(corpus):
    files = [path for path in corpus.iterdir() if path.suffix not in (".md", ".rda")]
    found = {path.name: find_repeats(read_table(path)) for path in files}
    assert {name: (each.column, each.verdict) for name, each in found.items() if each} == {
        "colon.csv": ("id", "patient"),
        "messy_bp.xlsx": ("pat_id", "doubled"),
    }


def test_two_patients_are_distinguished_from_a_yes_or_no():
    assert by_patient(as_file({"patient": [7, 7, 9, 9], "week": [0, 4, 0, 4], "sbp": [150, 141, 162, 155]})).rows == 2
    assert by_patient(as_file({"patient": TRIOS % 2, "score": people().sbp})).rows == 60
