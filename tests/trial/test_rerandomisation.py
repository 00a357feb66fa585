from dataclasses import replace

import numpy as np
import pytest

from benchmarks.rerandomisation import enrolled, rejections
from core import Balance, Record, Rules, add_wave, enrol, start_trial
from core.trial.rerandomisation import rerandomise


def test_the_replicates_follow_the_trials_own_coin():
    record = replace(start_trial({"age": "number"}, balance=Balance((2, 1))), coin_key="0" * 32)
    for number, age in enumerate((30, 31, 70)):
        record = enrol(record, number, {"age": age}).record
    members = rerandomise(record, 5_000).members
    assert members[0].tolist() == record.arm_of_row.tolist()
    assert np.array_equal(members, rerandomise(record, 5_000).members)
    # By hand: the second patient's two favoured virtual arms are the ones that the first is not in.
    after_a, after_b = (members[members[:, 0] == arm, 1].mean() for arm in (0, 1))
    assert (after_a, after_b) == pytest.approx((0.3 + 0.4 / 3, 0.4 / 3), abs=0.03)
    assert rerandomise(record, should_stop=lambda: True) is None


@pytest.mark.slow
def test_every_replicate_obeys_the_rules_and_the_changes_of_arms(second_sample):
    record = Record.open(second_sample)
    members, notices = rerandomise(record, 4)
    assert len(np.unique(members, axis=0)) == 5
    assert all(member in record.history[0].pool_members.tolist() for member in members[:, :30].tolist())
    assert ((members[:, :47] < 2).all(), (members[:, 55:] != 1).all()) == (True, True)
    assert "adds and closes arms" in notices[-1].text


def test_excluded_rows_are_left_out_and_infeasible_replicates_dropped(patients, first_run):
    patients.loc[3, "age"] = np.nan
    patients = patients.assign(home=range(90), fixed="")
    record = first_run(patients[:13], 2, ["age"], missing="exclude", rules=Rules(together="home", assigned="fixed"))
    record = add_wave(record, patients[13:19], effort=0.005, slack=0)
    record = enrol(record, "kin", {"age": 50, "home": 0, "fixed": record.to_frame().arm[0]}).record
    members, notices = rerandomise(record, 12, seed=1)
    assert members.shape[1] == 19
    assert 1 < len(members) < 13
    assert (members[:, [0, -1]] == record.arm_of_row[0]).all()
    assert "dropped" in notices[-1].text


@pytest.mark.slow
def test_the_level_holds_under_a_drift_where_shuffling_is_conservative():
    rates = np.mean([rejections(enrolled(method="blocks", block_sizes=[2]), seed) for seed in range(6)], axis=0)
    # Six trials give this mean a standard error of one point. The benchmark has more.
    assert rates[:3].mean() == pytest.approx(0.05, abs=0.025)
    assert rates[4] < 0.015 < 0.03 < rates[2]
