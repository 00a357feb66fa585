"""Reading and writing whole files, with locks that prevent concurrent changes."""

import errno
import glob
import os
import secrets
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TypeVar

from .errors import EvenArmsError
from .permissions import copy_access
from .wording import quote

Content = bytes | Iterable[bytes]  # a large file comes in parts, so that it need not fit in memory
FilePath = str | os.PathLike[str]
LOCK_TIMEOUT_SECONDS = 120
RETRY_SECONDS = 2.0
POLL_SECONDS = 0.02
TRIALS_VARIABLE = "EVENARMS_TRIALS"  # names the folder of stored trials
SHARED = 0o666
PRIVATE = 0o600
_UNSUPPORTED = (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_Result = TypeVar("_Result")
_written: ContextVar[list[str]] = ContextVar("written")


def named(path: FilePath) -> str:
    return quote(os.fspath(path), 300)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or "not a valid file name"


def _retried(action: Callable[[], _Result]) -> _Result:
    """Windows refuses to replace a file that is open, even for a moment, and to open one that is being replaced."""
    deadline = time.monotonic() + RETRY_SECONDS
    while time.monotonic() < deadline:
        try:
            return action()
        except OSError as error:
            if not _may_be_open(error):
                raise
        time.sleep(POLL_SECONDS)
    return action()


def _may_be_open(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY  # the latter on a Windows share


def read_bytes(path: FilePath) -> bytes:
    try:
        return _retried(Path(path).read_bytes) if os.name == "nt" else Path(path).read_bytes()
    except FileNotFoundError:
        raise EvenArmsError(f"There is no saved run {named(path)}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise EvenArmsError(f"The saved run {named(path)} cannot be opened: {_reason(error)}.") from None


def _is_special(path: FilePath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _hidden_sibling(target: Path, ending: str) -> Path:
    return target.with_name(f".{target.name[:50]}.{ending}")


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Holds an exclusive lock on a file, which need not exist yet. The system releases it if the process dies."""
    from filelock import Timeout

    with ExitStack() as held:
        try:
            if not _is_special(path) and (target := Path(os.path.realpath(path))).parent.is_dir():
                held.enter_context(_exclusive_lock(_hidden_sibling(target, "lock")))
                for stale in target.parent.glob(glob.escape(_hidden_sibling(target, "").name) + "?" * 12 + ".part"):
                    with suppress(OSError):
                        stale.unlink()
        except Timeout as error:
            text = f"Another command is still changing {named(path)}. Try again in a moment."
            if error.lock_file.endswith(".held"):
                text += f" If none is running on any computer, delete {named(error.lock_file)}."
            raise EvenArmsError(text) from None
        except (OSError, ValueError) as error:
            raise _not_written(path, error) from None
        yield


@contextmanager
def _exclusive_lock(marker: Path) -> Iterator[None]:
    """Each holder removes the marker, so a lock counts only if its marker still has that name."""
    from filelock import FileLock, SoftFileLock

    if sys.platform == "win32":  # where a file cannot be removed while it is locked
        with FileLock(marker).acquire(LOCK_TIMEOUT_SECONDS, POLL_SECONDS):
            yield
        return
    while True:
        with open(marker, "ab") as ours:
            if not _has_flock(ours.fileno()):
                break
            with suppress(OSError):
                marker.chmod(SHARED)  # it is empty, and colleagues who share the folder must be able to lock it
            with FileLock(marker).acquire(LOCK_TIMEOUT_SECONDS, POLL_SECONDS):
                if _is_at(ours.fileno(), marker):
                    try:
                        yield
                    finally:
                        with suppress(OSError):
                            marker.unlink()
                    return
    # Without flock, the lock is the existence of a file, which therefore needs a name that we never create.
    marker.unlink(missing_ok=True)
    with SoftFileLock(marker.with_suffix(".held")).acquire(LOCK_TIMEOUT_SECONDS, POLL_SECONDS):
        yield


def _has_flock(descriptor: int) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def write_atomically(path: FilePath, data: bytes, private: bool = False) -> None:
    """Write the whole file or leave things as they were. A new `private` file is for its owner alone."""
    write_together({os.fspath(path): data}, [os.fspath(path)] if private else ())


@contextmanager
def recording_writes() -> Iterator[list[str]]:
    """Lists the files that are stored meanwhile, so that a later failure can say so."""
    paths = list[str]()
    token = _written.set(paths)
    try:
        yield paths
    finally:
        _written.reset(token)


def check_replaceable(path: FilePath) -> None:
    """Renaming a file to its own name changes nothing, and on Windows fails if the file is open."""
    if os.path.isfile(target := os.path.realpath(path)):
        try:
            _retried(partial(os.replace, target, target))
        except OSError as error:
            if _may_be_open(error):
                raise _not_replaced(path, error) from None


def write_together(files: Mapping[str, Content], private: Collection[str] = ()) -> None:
    """Writes every file or none. All are synced before any is renamed, and renaming is in order.

    Pipes and devices come last, since what they have received cannot be taken back.
    """
    if invalid := [path for path in files if "\0" in os.fspath(path)]:
        raise _not_written(invalid[0], ValueError())
    targets = {path: Path(os.path.realpath(path)) for path in files if not _is_special(path)}
    staged = {path: _temporary_name(target) for path, target in targets.items()}
    previous = {path: _temporary_name(targets[path]) for path in list(targets)[:-1] if os.path.exists(path)}
    path = ""
    try:
        for path, target in targets.items():
            _stage(staged[path], target, files[path], PRIVATE if path in private else SHARED)
        for path, copy in previous.items():
            with open(path, "rb") as old:
                _stage(copy, targets[path], iter(partial(old.read, 2**20), b""), PRIVATE)
        for path in list(targets)[1:]:
            check_replaceable(path)
        _rename_all(targets, staged, previous)
        for path in (path for path in files if path not in targets):
            with open(path, "wb") as special:
                special.writelines(_parts(files[path]))
    except EvenArmsError:
        raise
    except (OSError, ValueError) as error:
        raise _not_written(path, error) from None
    finally:
        for temporary in (*staged.values(), *previous.values()):
            with suppress(OSError, ValueError):
                temporary.unlink()


def _temporary_name(target: Path) -> Path:
    return _hidden_sibling(target, f"{secrets.token_hex(6)}.part")


def _rename_all(targets: Mapping[str, Path], staged: Mapping[str, Path], previous: Mapping[str, Path]) -> None:
    done = list[str]()
    try:
        for path, target in targets.items():
            try:
                _retried(partial(os.replace, staged[path], target))
            except OSError as error:
                _undo(done, targets, previous)
                raise (_not_replaced if _may_be_open(error) else _not_written)(path, error) from None
            done.append(path)
            try:
                sync_folder_of(path)
            except OSError as error:
                text = f"{named(path)} was written, but may not survive a power cut: {_reason(error)}."
                raise EvenArmsError(f"{text} Check the disk.") from None
    finally:
        _written.get([]).extend(done)


def _undo(done: list[str], targets: Mapping[str, Path], previous: Mapping[str, Path]) -> None:
    """Latest first, and no further than a failure: a saved run must stay while any list made from it does."""
    with suppress(OSError):
        while done:
            target = targets[path := done[-1]]
            _retried(partial(os.replace, previous[path], target) if path in previous else target.unlink)
            sync_folder_of(done.pop())


def _parts(data: Content) -> Iterable[bytes]:
    return [data] if isinstance(data, bytes) else data


def _stage(temporary: Path, target: Path, data: Content, mode: int) -> None:
    exists = target.exists()
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "It is read-only")
    with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, PRIVATE if exists else mode)) as file:
        if exists:
            copy_access(target, temporary, file.fileno())
        file.writelines(_parts(data))
        file.flush()
        _sync(file.fileno())


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Not every file system has the stronger call."""
    if sys.platform != "win32":
        import fcntl

        if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, full_sync)
                return
            except OSError as error:
                if error.errno not in (*_UNSUPPORTED, errno.EINVAL, errno.ENOTTY):
                    raise
    os.fsync(descriptor)


def sync_folder_of(path: FilePath) -> None:
    """A rename survives a power cut only once the folder has been synced."""
    try:
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and journals the name itself
        return
    try:
        _sync(folder)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
            raise
    finally:
        os.close(folder)


def _not_replaced(path: FilePath, error: OSError) -> EvenArmsError:
    return EvenArmsError(
        f"{named(path)} cannot be replaced: {_reason(error)}. If it is open in Excel or another program, close it and "
        "try again. Otherwise check that you may change it."
    )


def _not_written(path: FilePath, error: Exception) -> EvenArmsError:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return EvenArmsError(f"{named(path)} cannot be written: the disk is full. Free some space, and try again.")
    return EvenArmsError(
        f"{named(path)} cannot be written: {_reason(error)}. "
        "Check that you can write to its folder, and that the file is not open in another program."
    )
