import errno
import itertools
import os
import stat
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from core import EvenArmsError
from core.files import locked, recording_writes, write_atomically, write_together

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize("flock_error", [None, pytest.param(errno.ENOSYS, marks=posix)])
def test_a_lock_serialises_writers_and_leaves_no_files(tmp_path, monkeypatch, flock_error):
    def refuse(*_):
        raise OSError(flock_error, "Function not implemented")

    if flock_error:
        monkeypatch.setattr("fcntl.flock", refuse)
        (tmp_path / ".count.lock").touch()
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
    monkeypatch.delattr("fcntl.F_FULLFSYNC", raising=False)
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

    monkeypatch.setattr("core.files._sync", sync)
    with pytest.raises(EvenArmsError, match="disk is full"):
        write_together({first: b"new", tmp_path / "second": b"new"})
    assert (os.listdir(tmp_path), first.read_bytes()) == (["first"], b"old")


@pytest.fixture
def held_open(monkeypatch):
    """Windows' refusal to replace an open file. Takes a file's name, and whether each attempt is refused."""
    plans, replace = {}, os.replace

    def refusing(source, target):
        if next(plans.get(os.path.basename(target), iter(())), False):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("core.files.RETRY_SECONDS", 0.1)
    return lambda name, refusals: plans.update({name: iter(refusals)})


def test_a_brief_reader_does_not_fail_a_write(tmp_path, held_open, monkeypatch):
    monkeypatch.setattr("core.files.RETRY_SECONDS", 30)
    held_open("run", [True] * 3)
    write_atomically(tmp_path / "run", b"new")
    assert (tmp_path / "run").read_bytes() == b"new"


@pytest.mark.parametrize("opened_late", [False, True])
def test_an_open_file_is_named_and_no_other_changes(tmp_path, held_open, opened_late):
    paths = [str(tmp_path / name) for name in ("run", "new", "list")]
    write_together({paths[0]: b"old run", paths[2]: b"old list"})
    held_open("list", itertools.chain([False] * opened_late, itertools.repeat(True)))
    with recording_writes() as written, pytest.raises(EvenArmsError, match=r"list” cannot be replaced.*close it"):
        write_together(dict.fromkeys(paths, b"new"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"old run", "list": b"old list"}
    assert written == []


def test_a_change_that_cannot_be_undone_is_recorded(tmp_path, held_open):
    paths = [str(tmp_path / name) for name in ("run", "list")]
    write_together(dict.fromkeys(paths, b"old"))
    for name in ("run", "list"):
        held_open(name, itertools.chain([False], itertools.repeat(True)))
    with recording_writes() as written, pytest.raises(EvenArmsError):
        write_together(dict.fromkeys(paths, b"new"))
    assert written == paths[:1]


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses")
def test_a_file_that_is_really_open(tmp_path):
    paths = [str(tmp_path / name) for name in ("run", "list")]
    write_together(dict.fromkeys(paths, b"old"))
    with open(paths[1], "rb") as reader:
        with pytest.raises(EvenArmsError, match="list” cannot be replaced"):
            write_together(dict.fromkeys(paths, b"new"))
        assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"old", "list": b"old"}
        threading.Timer(0.2, reader.close).start()
        write_together(dict.fromkeys(paths, b"new"))
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {b"new"}


@posix
@pytest.mark.parametrize(("refusal", "weak_syncs"), [(None, 0), (errno.ENOTSUP, 2)])
def test_the_drive_itself_is_flushed_where_the_system_can(tmp_path, monkeypatch, refusal, weak_syncs):
    calls = []

    def control(_, command):
        calls.append(command)
        if refusal:
            raise OSError(refusal, "Not supported")

    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    write_atomically(tmp_path / "run", b"new")
    assert (calls.count(51), calls.count("fsync")) == (2, weak_syncs)


def access_list(*entries):
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


# The owner and user 1234 may write; the owning group and others have no access.
COLLEAGUE = access_list((1, 6, -1), (2, 6, 1234), (4, 0, -1), (16, 6, -1), (32, 0, -1))
ACCESS = "system.posix_acl_access"


def with_list(path, name, entries):
    try:
        os.setxattr(path, name, entries)
    except (AttributeError, OSError):
        pytest.skip("needs Linux's access lists")


def test_an_access_list_is_kept(tmp_path):
    (path := tmp_path / "run").touch()
    with_list(path, ACCESS, COLLEAGUE)
    write_atomically(path, b"new")
    assert os.getxattr(path, ACCESS) == COLLEAGUE


def test_the_folder_s_default_list_does_not_widen_access(tmp_path):
    (path := tmp_path / "run").touch(0o640)
    with_list(tmp_path, "system.posix_acl_default", COLLEAGUE)
    write_atomically(path, b"new")
    assert (ACCESS in os.listxattr(path), stat.S_IMODE(path.stat().st_mode)) == (False, 0o640)


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can give a file away")
def test_an_owner_and_group_that_cannot_be_kept_pass_no_rights_on(tmp_path, monkeypatch):
    for name in ("plain", "listed"):
        (tmp_path / name).touch()
        os.chown(tmp_path / name, 77, 88)
        (tmp_path / name).chmod(0o660)
    with_list(tmp_path / "listed", ACCESS, access_list((1, 6, -1), (2, 6, 0), (4, 4, -1), (16, 6, -1), (32, 0, -1)))
    monkeypatch.setattr(os, "fchown", lambda *_: None)
    write_together({str(tmp_path / name): b"new" for name in ("plain", "listed")})
    assert stat.S_IMODE((tmp_path / "plain").stat().st_mode) == 0o600
    expected = access_list((1, 6, -1), (2, 6, 0), (2, 6, 77), (4, 0, -1), (8, 4, 88), (16, 6, -1), (32, 0, -1))
    assert os.getxattr(tmp_path / "listed", ACCESS) == expected
