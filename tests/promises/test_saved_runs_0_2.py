"""Runs that release 0.2.0 saved from simulated tables stay usable."""

import json
import shutil
from pathlib import Path

import pytest

from core import Record, verify
from core.trial.storage.passphrases import is_passphrase

RUNS = ["final-pool", "clusters", "blinded-amended"]


@pytest.fixture
def run(name, saved):
    shutil.copy(saved / f"{name}.json", "run.json")
    return Record.open("run.json")


def assert_contains(now, then, path="summary"):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_contains(now[key], value, f"{path}.{key}")
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then), path


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole(name, run, saved, cells):
    document = json.loads(Path("run.json").read_bytes())
    assert {step["versions"]["evenarms"] for step in document["history"]} == {"0.2.0"}
    assert len(run.history) == len(document["history"])
    assert run.to_frame().to_dict("list") == cells(saved / f"{name}.csv").to_dict("list")
    then = json.loads((saved / f"{name}-summary.json").read_bytes())
    del then["notices"], then["bound_source"]  # wording may change
    assert_contains(json.loads(json.dumps(run.allocation.summary())), then)
    enrolled = [(step["arm"], step["probabilities"]) for step in document["history"] if step["kind"] == "enrolment"]
    assert [(one.arm, list(one.probabilities.values())) for one in run.enrolments] == enrolled


@pytest.mark.parametrize("name", RUNS)
def test_it_verifies_and_exports_the_same_lists_and_key(name, run, saved, evenarms, cells):
    assert evenarms("verify run.json --json")["ok"]
    evenarms("export run.json --out out.csv --key key.csv --blinded list.csv")
    key = cells(saved / f"{name}-key.csv")
    assert cells("out.csv").equals(cells(saved / f"{name}.csv"))
    assert cells("key.csv").equals(key)
    assert cells("list.csv").equals(key.drop(columns="arm"))
    assert Path("run.json").read_bytes() == (saved / f"{name}.json").read_bytes()


@pytest.mark.parametrize("name", RUNS)
def test_it_takes_a_patient_and_no_earlier_arm_or_code_changes(name, run, saved, evenarms, cells):
    evenarms(f"enrol run.json --id N1 age=55 sex=female {'clinic=C03' if name == 'clusters' else ''}")
    evenarms("export run.json --key key.csv")
    assert cells("key.csv")[:-1].equals(cells(saved / f"{name}-key.csv"))
    after = Record.open("run.json").to_frame()
    assert after["patient_id"].iloc[-1] == "N1"
    if name == "clusters":
        assert after["arm"][after["clinic"] == "C03"].nunique() == 1
    assert verify("run.json").ok


@pytest.mark.parametrize("name", ["blinded-amended"])
def test_the_blinded_trial_keeps_its_access_settings_and_audit_trail(name, run, saved, cells):
    assert run.access.blinded
    assert is_passphrase("simulated trial", run.access.passphrase)
    assert is_passphrase("simulated recruiter", run.access.recruiter_passphrase)
    assert len(run.amendments) == 8
    facts = ["time", "patient", "arm", "by", "reason"]
    assert run.log()[facts].to_dict("list") == cells(saved / f"{name}-log.csv")[facts].to_dict("list")
