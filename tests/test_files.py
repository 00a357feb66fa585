import errno
import os
import stat
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from core import EvenArmsError
from core.files import locked, write_atomically, write_together

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def test_a_lock_serialises_writers_and_leaves_no_files(tmp_path):
    path = tmp_path / "count"
    path.write_text("0")
    (tmp_path / ".count.0123456789ab.part").write_text("left by a crash")

    def add_one(_):
        with locked(path):
            number = int(path.read_text())
            time.sleep(0.001)
            path.write_text(str(number + 1))

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(add_one, range(120)))
    assert path.read_text() == "120"
    assert os.listdir(tmp_path) == ["count"]


def test_a_lock_that_is_never_released_times_out_with_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("core.files.LOCK_TIMEOUT_SECONDS", 0.05)
    with locked(tmp_path / "run"), pytest.raises(EvenArmsError, match="still changing"), locked(tmp_path / "run"):
        pass


@posix
@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_permissions_are_kept_whatever_the_umask(tmp_path, mode):
    path = tmp_path / "run"
    path.touch()
    path.chmod(mode)
    write_atomically(path, b"new")
    assert stat.S_IMODE(path.stat().st_mode) == mode


@posix
def test_the_file_is_synced_before_it_is_renamed_and_the_folder_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "run", []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), path.exists())))
    write_atomically(path, b"new")
    assert synced == [(False, False), (True, True)]


def test_a_disk_that_fills_at_the_second_file_changes_neither(tmp_path, monkeypatch):
    first, room = tmp_path / "first", [1]
    first.write_bytes(b"old")

    def sync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(EvenArmsError, match="disk is full"):
        write_together({first: b"new", tmp_path / "second": b"new"})
    assert (os.listdir(tmp_path), first.read_bytes()) == (["first"], b"old")
