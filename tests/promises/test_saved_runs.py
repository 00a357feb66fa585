"""Runs that release 0.1.0 saved from simulated tables stay usable."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from core import Record, analyze, verify

RUNS = ["plain", "pool", "rules", "wave", "enrolments", "begun-empty"]


def copy(saved, name):
    shutil.copy(saved / f"{name}.json", "run.json")
    return json.loads(Path("run.json").read_bytes())


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole(name, saved, cells):
    history = copy(saved, name)["history"]
    assert {step["versions"]["evenarms"] for step in history} == {"0.1.0"}
    record, then = Record.open("run.json"), cells(saved / f"{name}.csv")
    assert record.to_frame().to_dict("list") == then.to_dict("list")
    assert list(record.allocation.arms) == list(then["arm"])
    assert record.sizes == then["arm"][then["arm"] != "(excluded)"].value_counts().to_dict()
    enrolled = [(step["arm"], step["probabilities"]) for step in history if step["kind"] == "enrolment"]
    assert [(one.arm, list(one.probabilities.values())) for one in record.enrolments] == enrolled
    for figure, value in history[-1].get("figures", {}).items():
        if figure in ("objective", "bound", "efficiency", "max_smd"):
            assert getattr(record.allocation, figure) == pytest.approx(value)


@pytest.mark.parametrize("name", [*RUNS, "empty"])
def test_it_verifies_takes_a_patient_and_verifies_again(name, saved, evenarms):
    copy(saved, name)
    assert evenarms("verify run.json --json")["ok"]
    assert evenarms("verify run.json --replay --json", codes=(0, 3))["problems"] == []
    before = Record.open("run.json").to_frame()
    site = "site=Leeds" if name == "rules" else ""
    answer = evenarms(f"enrol run.json --id N1 age=55 sex=female {site} --json")
    after = Record.open("run.json").to_frame()
    assert after[:-1].to_dict("list") == before.to_dict("list")
    assert list(after.iloc[-1][["patient_id", "age", "arm"]]) == ["N1", "55", answer["arm"]]
    assert evenarms("verify run.json --json")["ok"]


@pytest.mark.parametrize("name", RUNS)
def test_it_exports_the_same_arms_and_blinded_codes(name, saved, evenarms, cells):
    copy(saved, name)
    evenarms("export run.json --out out.csv --key key.csv")
    assert cells("out.csv").equals(cells(saved / f"{name}.csv"))
    assert cells("key.csv").equals(cells(saved / f"{name}-key.csv"))
    assert Path("run.json").read_bytes() == (saved / f"{name}.json").read_bytes()


@pytest.mark.parametrize("name", ["wave", "begun-empty"])
def test_it_takes_a_wave_and_no_blinded_code_changes(name, saved, evenarms, cells):
    copy(saved, name)
    then = cells(saved / f"{name}.csv").drop(columns="arm")
    then[:6].assign(patient_id=[f"N{number}" for number in range(6)]).to_csv("later.csv", index=False)
    evenarms("wave run.json later.csv --effort 0.002 --seed 1 --key key.csv")
    assert cells("key.csv")[:-6].equals(cells(saved / f"{name}-key.csv"))
    assert verify("run.json").ok


def test_an_enrolled_patient_still_gets_the_stored_answer(saved, evenarms, cells):
    copy(saved, "begun-empty")
    first = cells(saved / "begun-empty.csv").iloc[0]
    answer = evenarms(f"enrol run.json --id {first.patient_id} age={first.age} sex={first.sex} --json")
    assert (answer["repeated"], answer["arm"]) == (True, first.arm)


def test_its_pool_still_gives_the_randomisation_test(saved, cells):
    then = cells(saved / "pool.csv")
    outcomes = pd.DataFrame({"patient_id": then.patient_id, "y": [row * 7 % 11 for row in range(24)]})
    test = analyze(outcomes, "y", allocation=Record.open(saved / "pool.json").allocation).randomisation_test
    assert test.p_value in (0.25, 0.5, 0.75, 1)
    assert test.personalised_p_value in (0.25, 0.5, 0.75, 1)
    assert 0.25 <= test.smallest_p_value <= test.p_value


def test_an_edit_is_caught_and_a_new_layout_is_no_edit(saved, evenarms):
    document = copy(saved, "plain")
    Path("run.json").write_text(json.dumps(document, indent=4))
    assert verify("run.json").ok
    document["allocation"].sort()
    Path("run.json").write_text(json.dumps(document))
    assert evenarms("verify run.json --json", codes=(1,))["problems"]
