import hashlib
import json

import numpy as np
import pytest

from core import Balance, EvenArmsError, Rules, allocate, read_table, verify
from core.trial.enrolment import enrol
from core.trial.format.document import digest_of
from core.trial.format.migration import from_version_1
from core.trial.format.steps import KINDS
from core.trial.record import Record

PATIENT = {"age": 40, "pain_score": 5, "sex": "male", "site": "North"}


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for key in value if isinstance(value, dict) else sorted({0, len(value) - 1}):
            yield from leaves(value[key], (*path, key))
    else:
        yield path


def test_the_sample_of_version_1_opens_verifies_and_takes_more_patients(sample):
    record = Record.open(sample)
    assert "".join(map(str, record.arm_of_row)) == "001111111100011111011001011101110101010111101011"
    assert record.describe() == "48 patients: 30 in the first run, 12 in 1 later wave, 6 enrolled one at a time."
    assert record.allocation.efficiency == pytest.approx(0.8635939603418579)
    assert verify(enrol(record, "next", PATIENT).record.to_bytes()).ok


def test_the_sample_of_version_2_opens_verifies_and_takes_more_patients(second_sample):
    record, document = Record.open(second_sample), json.loads(second_sample.read_bytes())
    kinds = {"run", "wave", "enrolment", *KINDS.values()} - {"valid_values", "disclosure", "recovery"}  # of version 3
    assert {step["kind"] for step in document["history"]} == kinds
    assert "".join(map(str, record.arm_of_row)) == "1110000000000010110000010111000010100001010011000200021020002022"
    assert (record.open_arms, record.to_frame().age[1], record.dispositions[30]) == (("A", "C"), "44", "withdrawn")
    assert record.allocation.efficiency == pytest.approx(0.17606904910196786)
    assert Record.open(record.to_bytes()).to_bytes() == record.to_bytes()
    assert verify(enrol(record, "next", PATIENT).record).ok


def test_a_wrong_field_of_version_2_is_refused_with_a_clear_error(second_sample):
    written = second_sample.read_bytes()
    whole = json.loads(written)
    steps = {step["kind"]: at for at, step in enumerate(whole["history"]) if step["kind"] in KINDS.values()}
    paths = [path for part in ("method", "access") for path in leaves(whole[part], (part,))]
    paths += [("history", at, key) for at in steps.values() for key in whole["history"][at]]
    for path in paths:
        document = holder = json.loads(written)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = [[-1]]
        with pytest.raises(EvenArmsError):
            Record.from_document(document)


def test_a_trial_from_the_first_release_keeps_its_coin(sample):
    record = enrol(Record.open(sample), "next", PATIENT).record
    assert (Record.open(record.to_bytes()).period.method.name, record.enrolments[-1].virtual_arm) == ("coin-0.1", None)


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_migration_loses_no_field_and_keeps_the_first_digest(sample):
    old, saved = json.loads(sample.read_bytes()), Record.open(sample).to_bytes()
    new = json.loads(saved)
    assert new["version"] == 3
    assert new["migrated_from"] == {"version": old.pop("version"), "digest": old.pop("digest"), "steps": 8}
    old["table"].pop("version")
    assert holds(new, old)
    assert Record.open(saved).to_bytes() == saved
    later = enrol(Record.open(saved), "next", PATIENT).record.to_bytes()
    assert json.loads(later)["migrated_from"] == new["migrated_from"]


def test_a_run_that_is_migrated_twice_keeps_both_digests(sample):
    first = json.loads(sample.read_bytes())
    origin = {"version": 1, "digest": first["digest"], "steps": 8}
    second = {**from_version_1(first), "migrated_from": origin}
    second["digest"] = digest_of(second)
    saved = Record.open(json.dumps(second).encode()).to_bytes()
    assert json.loads(saved)["migrated_from"] == origin
    assert json.loads(saved)["migrated_again"] == [{"version": 2, "digest": second["digest"], "steps": 8}]
    assert all(digest in " ".join(verify(saved).passed) for digest in (first["digest"], second["digest"]))


def test_an_opened_run_is_the_run_that_was_saved(patients, monkeypatch):
    patients.loc[3, "age"] = np.nan
    data = patients.to_csv(index=False, sep=";", decimal=",").encode("utf-16")
    options = {"balance": Balance(ratio=(2, 1)), "rules": Rules(strata="site"), "missing": "exclude", "scaling": "raw"}
    allocation = allocate(read_table(data), ["Ä", "None"], ["age", "pain_score"], effort=0.005, pool=3, **options)
    saved = Record.of(allocation).to_bytes()
    monkeypatch.setattr("core.solver.solve._solve", None)
    opened = Record.open(saved).allocation
    assert opened.summary() == allocation.summary()
    assert opened.to_frame().equals(allocation.to_frame())
    assert opened.settings == allocation.settings
    assert (opened.solution.spent, opened.solution.history) == (allocation.solution.spent, allocation.solution.history)
    assert np.array_equal(opened.pool.members, allocation.pool.members)
    assert json.loads(saved)["history"][0]["input"]["sha256"] == hashlib.sha256(data).hexdigest()


def test_the_allocation_of_a_record_leads_back_to_its_history(sample):
    record = Record.open(sample)
    assert Record.of(record.allocation) is record
    assert record.allocation.pool is None
    assert record.allocation.objective < record.allocation.bound


def test_any_edit_is_refused_on_opening(sample, edited):
    for path in leaves(json.loads(sample.read_bytes())):
        with pytest.raises(EvenArmsError):
            Record.open(edited(path, "edited", forge=False))


def test_a_field_of_the_wrong_type_is_refused_with_a_clear_error(sample, edited):
    for path in leaves(json.loads(sample.read_bytes())):
        if path[0] not in ("digest", "table"):
            with pytest.raises(EvenArmsError):
                Record.open(edited(path, [[-1]]))


def test_reformatting_is_not_an_edit(sample):
    assert verify(json.dumps(json.loads(sample.read_bytes()), indent=4, sort_keys=True).encode("utf-8-sig")).ok


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:900], "truncated"),
        (lambda data: data.replace(b'"version": 1,', b'"version": 4,', 1), "newer EvenArms"),
        (lambda data: data.replace(b' "coin_key"', b' "allocation": [], "coin_key"'), "damaged"),
        (lambda data: b"id,age\n1,2", "not a saved run"),
        (lambda data: b"[" * 100_000, "not a saved run"),
        (lambda data: b"\xff\x00\x80", "not a saved run"),
    ],
)
def test_other_files_get_a_specific_error(sample, spoil, words):
    with pytest.raises(EvenArmsError, match=words):
        Record.open(spoil(sample.read_bytes()))


def test_saving_never_overwrites_later_arrivals(patients, first_run, tmp_path):
    path, record = tmp_path / "run.json", first_run(patients)
    first_run(patients, seed=2).save(path)
    record.save(path)
    later = enrol(record, "one", PATIENT).record
    later.save(path)
    for other in (record, enrol(record, "another", PATIENT).record):
        with pytest.raises(EvenArmsError, match="would lose"):
            other.save(path)
    enrol(later, "two", PATIENT).record.save(path)
    assert len(Record.open(path).enrolments) == 2
