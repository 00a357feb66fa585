import errno
import os
import stat
from dataclasses import replace

import pytest

from benchmarks.kills import kill_the_command, kill_the_server, run_kills
from core import EvenArmsError, Record, enrol, enrol_in_file, set_access, start_trial
from core.trial.storage import passphrases
from core.trial.storage.folder import TrialFolder
from core.trial.storage.passphrases import RateLimiter, hashed, is_passphrase

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and processes")


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("kill", "kills"), [(kill_the_command, 5), (kill_the_server, 1)])
def test_every_arm_that_was_shown_survives_a_kill(tmp_path, kill, kills):
    results = run_kills(kill, kills, tmp_path)
    assert results.shown >= kills
    assert (results.lost, results.verifies) == (0, True)


def test_a_full_disk_gives_no_arm_and_later_the_same_random_number(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path, record = tmp_path / "run.json", start_trial({"age": "number"})
    record.save(path)
    with monkeypatch.context() as patch, pytest.raises(EvenArmsError, match="disk is full"):  # noqa: PT012
        patch.setattr("core.files._sync", full)
        enrol_in_file(path, "P1", {"age": 61})
    assert (os.listdir(tmp_path), path.read_bytes()) == (["run.json"], record.to_bytes())
    assert enrol(path, "P1", {"age": 61}).enrolment.draw == enrol(record, "P1", {"age": 61}).enrolment.draw
    assert Record.open(path).table.rows == 1


@posix
def test_a_trial_is_stored_once_and_privately(tmp_path):
    folder, record = TrialFolder(tmp_path / "new" / "trials"), start_trial({"age": "number"})
    assert folder.names() == []
    path = folder.store(" Étude  2 ", record)
    assert (folder.names(), stat.S_IMODE(path.stat().st_mode)) == (["Étude 2"], 0o600)
    for name, words in (("étude 2", "is already stored"), ("Copy", "as “Étude 2”"), ("../up", "Name"), ("NUL", "Name")):
        with pytest.raises(EvenArmsError, match=words):
            folder.store(name, record)
    with pytest.raises(EvenArmsError, match="No trial"):
        folder.file_of("../trials/Étude 2")


@pytest.mark.slow
def test_hashes_are_salted_and_the_two_passphrases_differ(second_sample):
    stored = hashed("café au lait")
    assert stored != hashed("café au lait")
    assert is_passphrase("cafe\u0301 au lait", stored)
    assert not any(is_passphrase("", damaged) for damaged in (None, "", "scrypt$$"))
    for passphrase, words in (("short", "at least 8"), ("simulated manager", "must differ")):
        with pytest.raises(EvenArmsError, match=words):
            set_access(Record.open(second_sample), recruiter_passphrase=passphrase)


def test_failed_attempts_are_rate_limited_and_a_recruiter_cannot_reset_the_count(monkeypatch):
    now, limiter = [10_000.0], RateLimiter()
    monkeypatch.setattr(passphrases.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(passphrases, "is_passphrase", lambda typed, stored: typed == stored)
    access = replace(start_trial({"age": "number"}).access, passphrase="all", recruiter_passphrase="one")

    def guess(text, trial="T"):
        try:
            return limiter.role_for(trial, access, text)
        except EvenArmsError as error:
            return error.text

    assert all("Incorrect" in guess("no") for _ in range(3))
    assert ("in 2 s" in guess("all"), guess("all", "other trial")) == (True, "manager")
    now[0] += 2
    assert (guess("one"), "Incorrect" in guess("no"), "in 4 s" in guess("no")) == ("recruiter", True, True)
    now[0] += 4
    assert guess("all") == "manager"


def test_an_older_copy_restores_no_passphrase(tmp_path, second_sample):
    path, record = tmp_path / "run.json", Record.open(second_sample)
    record.save(path)
    set_access(path, recruiter_passphrase="")
    record.save(path)
    assert Record.open(path).access.recruiter_passphrase is None
    with pytest.raises(EvenArmsError, match="cannot be turned off"):
        set_access(path, blinded=False)
