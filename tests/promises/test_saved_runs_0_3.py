"""A run in format version 3, saved from a simulated table, stays usable."""

import shutil

from core import Record, blinding_key, enrol, verify


def test_it_opens_whole_verifies_and_takes_a_patient(saved, evenarms):
    shutil.copy(saved / "version-3.json", "run.json")
    run = Record.open("run.json")
    assert (run.table.rows, run.history[0].settings.min_dimension, len(run.amendments)) == (43, 9, 2)
    assert run.design.terms == ("log(crp) instead of crp",)
    assert evenarms("verify run.json --json")["ok"]
    later = enrol(run, "new", {"age": 50, "crp": 2, "site": "north"}).record
    assert blinding_key(later).splitlines()[:-1] == (saved / "version-3-key.csv").read_bytes().splitlines()
    assert verify(later.to_bytes()).ok
