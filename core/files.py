"""Reading and writing whole files, with locks that prevent concurrent changes."""

import errno
import glob
import os
import secrets
import stat
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import EvenArmsError
from .wording import quote

Content = bytes | Iterable[bytes]  # a large file comes in parts, so that it need not fit in memory
FilePath = str | os.PathLike[str]
LOCK_TIMEOUT_SECONDS = 120
POLL_SECONDS = 0.02
TRIALS_VARIABLE = "EVENARMS_TRIALS"  # names the folder of stored trials
SHARED = 0o666
PRIVATE = 0o600


def named(path: FilePath) -> str:
    return quote(os.fspath(path), 300)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or "not a valid file name"


def read_bytes(path: FilePath) -> bytes:
    try:
        return Path(path).read_bytes()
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
        except Timeout:
            raise EvenArmsError(f"Another command is still changing {named(path)}. Try again in a moment.") from None
        except (OSError, ValueError) as error:
            raise _not_written(path, error) from None
        yield


@contextmanager
def _exclusive_lock(marker: Path) -> Iterator[None]:
    """Each holder removes the marker, so a lock counts only if its marker still has that name."""
    from filelock import FileLock

    while True:
        with open(marker, "ab") as ours:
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


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def write_atomically(path: FilePath, data: bytes, private: bool = False) -> None:
    """Write the whole file or leave things as they were. A new `private` file is for its owner alone."""
    write_together({os.fspath(path): data}, [os.fspath(path)] if private else ())


def write_together(files: Mapping[str, Content], private: Collection[str] = ()) -> None:
    """Every file is written and synced before any is renamed, so a full disk changes none. Renaming is in order."""
    staged: dict[str, Path] = {}
    path = ""
    try:
        for path, data in files.items():
            if not _is_special(path):  # a pipe or device must not be replaced
                target = Path(os.path.realpath(path))
                staged[path] = _hidden_sibling(target, f"{secrets.token_hex(6)}.part")
                _stage(staged[path], target, data, PRIVATE if path in private else SHARED)
        for path, data in files.items():
            if path in staged:
                staged[path].replace(os.path.realpath(path))
                sync_folder_of(path)
            else:
                with open(path, "wb") as special:
                    special.writelines(_parts(data))
    except (OSError, ValueError) as error:
        raise _not_written(path, error) from None
    finally:
        for partial in staged.values():
            with suppress(OSError):
                partial.unlink()


def _parts(data: Content) -> Iterable[bytes]:
    return [data] if isinstance(data, bytes) else data


def _stage(partial: Path, target: Path, data: Content, mode: int) -> None:
    old = target.stat() if target.exists() else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "It is read-only")
    with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, PRIVATE if old else mode)) as file:
        if old and os.name == "posix":
            for owner in (-1, old.st_uid):  # only an administrator may keep another's ownership
                with suppress(OSError):
                    os.fchown(file.fileno(), owner, old.st_gid)
            with suppress(OSError):  # some file systems have no permissions
                os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
        file.writelines(_parts(data))
        file.flush()
        os.fsync(file.fileno())


def sync_folder_of(path: FilePath) -> None:
    """A rename survives a power cut only once the folder has been synced."""
    try:
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and journals the name itself
        return
    try:
        os.fsync(folder)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
            raise
    finally:
        os.close(folder)


def _not_written(path: FilePath, error: Exception) -> EvenArmsError:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return EvenArmsError(f"{named(path)} cannot be written: the disk is full. Free some space, and try again.")
    return EvenArmsError(
        f"{named(path)} cannot be written: {_reason(error)}. "
        "Check that you can write to its folder, and that the file is not open in another program."
    )
