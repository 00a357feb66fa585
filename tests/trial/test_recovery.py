import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import (
    Balance,
    EvenArmsError,
    Record,
    Rules,
    accept_losses,
    add_wave,
    blinding_key,
    correct_patient,
    enrol,
    enrol_in_file,
    mark_patient,
    read_table,
    reenter_patient,
    set_access,
    start_trial,
    verify,
)
from core.trial.checkpoint import CHECKPOINTS_VARIABLE
from core.trial.conflicts import Conflicts
from core.trial.format.document import digest_of, serialise
from core.trial.identity import blinded_codes
from core.trial.recovery import reenter_patients, set_copies_aside

SIGNED = {"by": "Manager", "reason": "Restored a backup"}
QUICK = {"effort": 0.005, "slack": 0, "seed": 1}
AGES = {"L1": 40, "L2": 70, "L3": 55}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def started(**options):
    return replace(start_trial({"age": "number"}, **options), coin_key="5" * 32)


def issued(record):
    return dict(
        zip(blinded_codes(record), zip(record.table.cells.iloc[:, 0], record.arm_of_row, strict=True), strict=True)
    )


def conflicts(path):
    return Conflicts.of(Record.open(path), path)


@pytest.fixture
def restored(tmp_path):
    """Enrols patients after a backup, restores it, and returns the file and the trial that was lost."""

    def restore(record, ids=("L1", "L2")):
        record.save(path := tmp_path / "trial.json")
        for name in ids:
            lost = enrol_in_file(path, name, {"age": AGES[name]}).record
        path.write_bytes(record.to_bytes())
        return path, lost

    return restore


def as_version_2(record):
    document = {**json.loads(record.to_bytes()), "version": 2}
    del document["coded_by_position"], document["coded_with_site_from"], document["valid_values"]
    return Record.open(serialise({**document, "digest": digest_of(document)}))


def test_a_code_means_one_patient_and_one_arm_in_whatever_order_they_arrive(patients, first_run):
    for backup in (started(), first_run(patients[["patient_id", "age"]][:8], covariates=["age"])):
        meanings = {}
        for order in (["L1", "L2", "L3"], ["L2", "L1"], ["L3", "L2", "L1"]):
            record = backup
            for name in order:
                record = enrol(record, name, {"age": AGES[name]}).record
            for code, meaning in issued(Record.open(record.to_bytes())).items():
                assert meanings.setdefault(code, meaning) == meaning


def test_the_first_wave_of_an_empty_trial_has_codes_of_its_own_even_with_a_fixed_seed(patients):
    first, second = (add_wave(started(), patients[["patient_id", "age"]][at : at + 8], **QUICK) for at in (0, 8))
    assert not set(blinded_codes(first)) & set(blinded_codes(second))


def test_an_older_trial_keeps_its_codes_by_position():
    backup = as_version_2(started())
    first, second = (Record.open(enrol(backup, name, {"age": 1}).record.to_bytes()) for name in ("L1", "L2"))
    assert blinded_codes(first) == blinded_codes(second)


def test_a_shrunk_and_then_forked_history_warns_before_the_draw(restored, checkpoints):
    path, lost = restored(started(), ("L1", "L2"))
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match=r"shrunk.*2 assignments.*passphrase"),
    ):
        enrol_in_file(path, "L3", {"age": 55})
    assert Record.open(path).table.rows == 0
    with pytest.warns(UserWarning, match="shrunk"):
        assert verify(path).ok
    enrol_in_file(path, "L3", {"age": 55})
    with pytest.warns(UserWarning, match="forked|“L2” was already randomised") as said:
        assert "forked" in enrol_in_file(path, "L2", {"age": 70}).enrolment.notices[0].text
    assert len(said) == 2
    (file,) = checkpoints.iterdir()
    assert not any(word in file.name + file.read_text() for word in ("L1", "L2", lost.coin_key, *blinded_codes(lost)))


def test_opening_enrolling_and_saving_warns_of_a_fork_but_saving_a_backup_does_not(restored, tmp_path):
    path, _ = restored(started())
    with warnings.catch_warnings(action="error"):
        Record.open(path).save(tmp_path / "backup.bak")
    with pytest.warns(UserWarning, match="forked"):
        enrol(Record.open(path), "L3", {"age": 55}).record.save(path)


@pytest.mark.parametrize("options", [{}, {"method": "blocks", "balance": Balance(ratio=(2, 1))}])
@pytest.mark.parametrize("age", [lambda record: record, as_version_2])
def test_reentry_in_order_gives_the_trial_that_was_lost(restored, options, age):
    path, lost = restored(age(started(**options)), AGES)
    for name in AGES:
        assert conflicts(path)
        record = reenter_patient(path, name, {"age": AGES[name]}, **SIGNED)
    assert (issued(record), conflicts(path)) == (issued(lost), Conflicts())
    assert (
        enrol(record, "L4", {"age": 50}).enrolment.probabilities
        == enrol(lost, "L4", {"age": 50}).enrolment.probabilities
    )
    assert record.log().iloc[0][["step", "by", "reason"]].tolist() == ["Re-entry", *SIGNED.values()]
    assert "3 re-entered patients" in verify(path).passed[-1]


def test_on_another_computer_the_code_or_the_arm_gives_the_assignment_in_any_order(restored, tmp_path, monkeypatch):
    path, lost = restored(started(balance=Balance(ratio=(2, 1)), blinded=True), AGES)
    monkeypatch.setenv(CHECKPOINTS_VARIABLE, str(tmp_path / "elsewhere"))
    codes = blinded_codes(lost)
    with pytest.raises(EvenArmsError, match="cannot tell"):
        reenter_patient(path, "L3", {"age": 55}, **SIGNED)
    with pytest.raises(EvenArmsError, match="not the assignment"):
        reenter_patient(path, "L3", {"age": 55}, code=codes[0], **SIGNED)
    reenter_patient(path, "L3", {"age": 55}, code=codes[2].lower(), **SIGNED)
    reenter_patient(path, "L2", {"age": 70}, code=codes[1], **SIGNED)
    record = reenter_patient(path, "L1", {"age": 40}, arm=lost.enrolments[0].arm, **SIGNED)
    assert issued(record) == issued(lost)
    assert "no checkpoint" in record.enrolments[-1].notices[-1].text
    assert verify(path).ok


def test_reentry_refuses_what_was_not_issued(restored):
    path, lost = restored(as_version_2(started()))
    other = "AB"[1 - lost.arm_of_row[0]]
    for name, given, words in (
        ("L1", {"arm": other}, "not the assignment"),
        ("L2", {}, "number 1 first"),
        ("L1", {"arm": "Z"}, "No open arm"),
        ("L1", {"by": " "}, "name and the reason"),
    ):
        with pytest.raises(EvenArmsError, match=words):
            reenter_patient(path, name, {"age": AGES[name]}, **{**SIGNED, **given})
    reenter_patient(path, "L1", {"age": 40}, **SIGNED)
    with pytest.raises(EvenArmsError, match="randomised twice"):
        reenter_patient(path, "L1", {"age": 40}, arm=other, **SIGNED)
    with pytest.raises(EvenArmsError, match="do not allow"):
        reenter_patient(started(rules=Rules(assigned="fixed")), "X", {"age": 1, "fixed": "A"}, arm="B", **SIGNED)


def test_a_lost_wave_is_reentered_from_its_export_and_a_lost_amendment_by_repeating_it(patients, first_run, tmp_path):
    backup = first_run(patients[:12])
    backup.save(path := tmp_path / "trial.json")
    add_wave(path, patients[12:20], **QUICK)
    lost = mark_patient(path, "SIM-0001", "withdrawn", **SIGNED)
    path.write_bytes(backup.to_bytes())
    assert "8 assignments and 1 disposition" in conflicts(path).notices[0].text
    record = reenter_patients(path, read_table(lost.to_frame().to_csv(index=False).encode()), **SIGNED)
    assert issued(record) == issued(lost)
    mark_patient(path, "SIM-0001", "withdrawn", by="Someone else", reason="Again")
    assert not conflicts(path)
    assert verify(path).ok


def test_an_accepted_loss_is_logged_and_ends_the_warnings(restored):
    path, _ = restored(started())
    reenter_patient(path, "L1", {"age": 40}, **SIGNED)
    assert accept_losses(path, **SIGNED).log().details.iloc[-1] == "Accepted the loss of 1 assignment"
    with warnings.catch_warnings(action="error"):
        enrol_in_file(path, "L3", {"age": 55})
        correct_patient(path, "L3", {"patient_id": "L30"}, **SIGNED)
        assert verify(path).ok
    with pytest.raises(EvenArmsError, match="knows of no step"):
        accept_losses(path, **SIGNED)


def test_two_files_of_one_trial_are_noticed_and_the_older_can_be_set_aside(tmp_path):
    started().save(path := tmp_path / "trial.json")
    copy = shutil.copy(path, tmp_path / "trial (1).json")
    start_trial({"age": "number"}).save(tmp_path / "another trial.json")
    with pytest.warns(UserWarning, match=r"same trial: “trial \(1\).json”\. "):
        enrol_in_file(path, "L1", {"age": 40})
    with pytest.raises(EvenArmsError, match="Open that one"):
        set_copies_aside(copy, **SIGNED)
    assert "replaced-1" in set_copies_aside(path, **SIGNED).log().details.iloc[-1]
    assert not conflicts(path)


def test_a_restore_that_revives_a_passphrase_or_undoes_blinding_says_so(tmp_path, second_sample):
    path = shutil.copy(second_sample, tmp_path / "trial.json")
    set_access(path, recruiter_passphrase="")
    assert not conflicts(path)
    shutil.copy(second_sample, path)
    assert "recruiters' passphrase was revoked" in conflicts(path).notices[0].text
    set_access(path, recruiter_passphrase="")
    assert not conflicts(path)

    started().save(path := tmp_path / "open.json")
    set_access(path, blinded=True)
    path.write_bytes(started().to_bytes())
    assert conflicts(path) == Conflicts(lost_blinding=True)


def test_a_damaged_or_unwritable_checkpoint_loses_no_assignment(restored, checkpoints, monkeypatch):
    path, _ = restored(started())
    (file,) = checkpoints.iterdir()
    file.write_bytes(file.read_bytes()[:-9] + b"\xff")
    assert len(conflicts(path).missing) == 1
    monkeypatch.setenv(CHECKPOINTS_VARIABLE, str(file))
    with pytest.warns(UserWarning, match="was saved, but its checkpoint"):
        enrol_in_file(path, "L3", {"age": 55})
    assert Record.open(path).table.rows == 1


def test_a_forged_reentry_is_detected():
    document = json.loads(reenter_patient(started(), "L1", {"age": 40}, arm="A", **SIGNED).to_bytes())
    document["history"][0]["reentry"]["by"] = ""
    assert "without a name" in verify(serialise({**document, "digest": digest_of(document)})).problems[0]


def test_recruiters_access_warns_only_where_strata_make_arms_certain():
    stratified = {"rules": Rules(strata="site")}
    with pytest.warns(UserWarning, match="predict.*blocks"):
        set_access(started(**stratified), recruiter_passphrase="some plain words")
    with warnings.catch_warnings(action="error"):
        set_access(started(**stratified, method="blocks"), recruiter_passphrase="some plain words")


def test_a_real_wave_that_is_cut_short_draws_nothing(patients, first_run, tmp_path):
    first_run(patients[:20], pool=4, real=True).save(path := tmp_path / "trial.json")
    saved = path.read_bytes()
    for options, words in (({"should_stop": lambda: True}, "was stopped"), ({"time_limit": 1e-6}, "time limit")):
        with pytest.raises(EvenArmsError, match=f"{words}.*nobody was randomised"):
            add_wave(path, patients[20:80], **options)
    assert path.read_bytes() == saved
    exploring = add_wave(first_run(patients[:20]), patients[20:40], should_stop=lambda: True)
    assert np.all(pd.Series(exploring.sizes) == 20)


def test_where_ids_restart_at_each_site_the_site_is_part_of_the_patient(first_run, tmp_path):
    rng = np.random.default_rng(0)
    cohort = pd.DataFrame({"site": np.repeat(["North", "South"], 12), "subject": [*range(1, 13)] * 2})
    cohort = cohort.assign(age=rng.integers(30, 80, 24), sex=rng.choice(["F", "M"], 24))
    backup = first_run(cohort, covariates=["age"], id_column="subject")
    backup.save(path := tmp_path / "trial.json")
    for site in ("North", "South"):
        lost = enrol_in_file(path, 13, {"site": site, "age": 50}).record
    path.write_bytes(backup.to_bytes())
    for arm in "AB":
        north, south = (
            reenter_patient(backup, 14, {"site": site, "age": 50}, arm=arm, **SIGNED) for site in ("North", "South")
        )
        assert blinded_codes(north)[-1] != blinded_codes(south)[-1]
    for site in ("South", "North"):
        record = reenter_patient(path, 13, {"site": site, "age": 50}, **SIGNED)
    assert sorted(blinding_key(record).splitlines()) == sorted(blinding_key(lost).splitlines())

    with pytest.raises(EvenArmsError, match="as in “North / 1”"):
        mark_patient(path, 1, "withdrawn", **SIGNED)
    with pytest.raises(EvenArmsError, match="Another patient"):
        correct_patient(path, "south/1", {"site": "North"}, **SIGNED)
    moved = correct_patient(path, "South / 13", {"site": "North", "subject": 20}, **SIGNED)
    assert blinded_codes(moved) == blinded_codes(record)
    assert verify(path).ok
