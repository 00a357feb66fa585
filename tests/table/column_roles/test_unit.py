"""The unit of randomisation is either right or asked about."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.exports import simulated_export
from benchmarks.units import outcome
from core import EvenArmsError, Record, Rules, add_wave, allocate, analyze, by_patient, enrol, read_table, verify
from core.cli.main import main
from core.export.report import report_html

CASES = Path(__file__).with_name("cases")
QUICK = {"effort": 0.002, "gap": 0.2, "seed": 1}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(name, flags=""):
        line = f"--arms 3 --out o.csv --effort 0.002 --gap 0.2 {flags}"
        code = main(["allocate", str(CASES / name), *line.split()])
        return code, "".join(capsys.readouterr())

    return run


def said(result):
    return " ".join(map(str, result.notices))


def people(count, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": np.arange(count) + 101,
            "age": rng.integers(20, 90, count),
            "sex": rng.choice(["F", "M"], count),
            **{name: rng.normal(100, 15, count).round(1) for name in ("height", "weight", "egfr", "ldl")},
        }
    )


@pytest.mark.parametrize("first", [0, 30])
def test_a_simulated_export_gives_the_right_patients_or_a_question(first):
    assert [seed for seed in range(first, first + 30) if outcome(simulated_export(seed)) == "wrong"] == []


@pytest.mark.parametrize("seed", [200952, 201014], ids=["three repeats", "a measurement nested in an unnamed id"])
def test_a_small_table_with_an_unfamiliar_id_gets_a_question(seed):
    assert outcome(simulated_export(seed)).startswith("asked")


def test_a_stated_id_always_gives_its_own_patients():
    for export in map(simulated_export, range(15)):
        patients = by_patient(export.frame, export.id_column, merge_duplicates=export.layout == "double entry")
        assert patients.patient_of_row.tolist() == export.patient_of_row.tolist()


def test_a_diagnosis_is_not_a_patient(command):
    assert "138 rows, 30 patients by cases.case_id" in command("nested_ids.tsv", "--record run.json")[1]
    assert (pd.read_csv("o.csv").groupby("cases.case_id").arm.nunique() == 1).all()
    assert json.loads(Path("run.json").read_text())["unit"] == "138 rows, 30 patients by cases.case_id"
    assert b"138 rows, 30 patients by cases.case_id" in report_html(Record.open("run.json"))


def test_two_nested_ids_are_both_listed_and_the_stated_one_wins():
    frame = pd.read_csv(CASES / "nested_ids.tsv", sep="\t").rename(columns={"cases.case_id": "donor_code"})
    with pytest.raises(EvenArmsError, match=r"diagnosis_id” gives 54 patients; “donor_code” gives 30 patients"):
        by_patient(frame)
    patients = by_patient(frame, "diagnoses.diagnosis_id")
    assert patients.rows == 54
    assert "“donor_code” has 30 values" in said(patients)


def test_a_matched_set_is_asked_about_and_every_answer_works(command):
    code, text = command("matched_sets.csv")
    assert code == 2
    assert all(part in text for part in ("14 patients", "42 patients", "--id", "--together", "--apart", "--strata"))
    code, text = command("matched_sets.csv", "--id ID")
    assert (code, "42 rows, 42 patients by ID" in text, "--apart" in text) == (0, True, True)
    assert "Triplet: 14 strata of 3" in command("matched_sets.csv", "--strata Triplet")[1]
    assert command("matched_sets.csv", "--apart Triplet --merge-duplicates")[0] == 0
    text = command("matched_sets.csv", "--apart Triplet")[1]
    assert "Triplet: 14 groups of 3" in text
    assert "--strata" not in text
    assert (pd.read_csv("o.csv").groupby("Triplet").arm.nunique() == 3).all()


def test_double_entries_are_named_and_merged(command):
    code, text = command("double_entry.csv")
    assert (code, "“101”, “101--1”, “101--2”" in text, "--merge-duplicates" in text) == (2, True, True)
    code, text = command("double_entry.csv", "--id record_id")
    assert (code, "54 patients by" in text, "probably one person" in text) == (0, True, True)
    assert "54 rows, 20 patients" in command("double_entry.csv", "--merge-duplicates --record run.json")[1]
    written = pd.read_csv("o.csv", dtype=str)
    assert written.groupby(written.record_id.str[:3]).arm.nunique().tolist() == [1] * 20
    assert verify("run.json").ok


def test_a_person_registered_twice_under_unrelated_ids_is_named():
    frame = people(200)
    frame.iloc[150, 1:] = frame.iloc[7, 1:]
    frame.loc[150, "ldl"] += 3
    with pytest.raises(EvenArmsError, match=r"one person: “108”, “251”\. That would make 199"):
        by_patient(frame)
    assert "rows 8, 151" in said(by_patient(frame.drop(columns="id")))


def test_chance_and_shared_surroundings_are_not_one_person():
    frame = people(2000)
    village = np.arange(2000) // 40
    shared = {name: frame[name].to_numpy()[village] for name in ("height", "weight", "egfr", "ldl")}
    for table in (frame, frame.assign(**shared), frame.round(-1).assign(id=frame.id)):
        assert "one person" not in said(by_patient(table))


def test_a_group_written_once_is_pointed_out_and_filled_down(command):
    text = command("group_written_once.csv", "--together cage --criterion means")[1]
    assert all(part in text for part in ("no two patients share", "only on the first row", "--fill-down"))
    text = command("group_written_once.csv", "--together cage --criterion means --fill-down cage --record run.json")[1]
    assert "cage: 8 groups of 4" in text
    assert pd.read_csv("o.csv").groupby("cage").arm.nunique().tolist() == [1] * 8
    assert Record.open("run.json").table.reading.filled_down == ("cage",)


@pytest.mark.parametrize("id_column", [None, "subject", "site,subject"])
def test_ids_that_restart_at_each_site_hold_throughout(id_column):
    result = allocate(CASES / "site_ids_patients.csv", 2, ["age", "sex"], id_column=id_column, **QUICK)
    assert result.summary()["unit"] == "48 rows, 48 patients by site and subject"
    assert "repeated id" not in said(result)
    record = Record.open(Record.of(result).to_bytes())
    outcomes = pd.read_csv(CASES / "site_ids_outcomes.csv")
    analysis = analyze(outcomes[::-1], "sbp", allocation=record)
    assert analysis.trial.endpoint.values.tolist() == outcomes.sbp.tolist()
    with pytest.raises(EvenArmsError, match="start again in each “site”"):
        analyze(outcomes.drop(columns="site"), "sbp", allocation=record)
    everyone = pd.concat([pd.read_csv(CASES / f"site_ids_{name}.csv") for name in ("patients", "wave")])
    for later in (CASES / "site_ids_wave.csv", everyone):
        waved = add_wave(record, later, **QUICK)
        assert waved.table.rows == 60
    with pytest.raises(EvenArmsError, match="already in the trial"):
        enrol(waved, 1, {"age": 50, "sex": "F"})
    assert verify(enrol(waved, 1, {"age": 50, "sex": "F", "site": "Coast"}).record.to_bytes()).ok


def test_ids_may_first_restart_when_a_second_site_joins():
    first = pd.read_csv(CASES / "site_ids_patients.csv").query("site == 'North'")
    record = Record.of(allocate(first, 2, ["age"], id_column="subject", **QUICK))
    assert add_wave(record, CASES / "site_ids_wave.csv", **QUICK).table.rows == len(first) + 12


def test_a_wave_that_ignores_the_first_selection_is_pointed_out():
    frame = people(40).assign(status=["in", "in", "in", "out"] * 10)
    record = Record.of(allocate(frame[:20], 2, ["age"], where="status=in", **QUICK))
    assert "includes 5 other rows" in said(add_wave(record, frame[20:], **QUICK).history[-1])


def test_fixed_and_allowed_arms_are_counted():
    frame = people(12).assign(fixed=["A"] * 2 + [""] * 10, may=[""] * 9 + ["B"] * 3)
    text = said(allocate(frame, 2, ["age"], rules=Rules(assigned="fixed", allowed="may"), **QUICK))
    assert "fixed: 2 patients with a fixed arm. may: 3 patients with only some arms allowed." in text


def test_filling_down_leaves_leading_blanks_and_comes_before_the_selection():
    data = b"cage,x\n,1\nA,2\n,3\nB,4\n,5\n"
    assert read_table(data, fill_down="cage").cells.cage.tolist() == ["", "A", "A", "B", "B"]
    assert read_table(data, fill_down="cage", where="cage=B").cells.x.tolist() == ["4", "5"]


def test_an_analysis_states_its_unit_and_points_out_a_matched_set():
    analysis = analyze(CASES / "matched_sets.csv", "Tumour", arm_column="Group", control="Vehicle", id_column="ID")
    assert analysis.summary()["unit"] == "42 rows, 42 patients by ID"
    assert "“Triplet” links patients who are analysed as independent" in said(analysis)
