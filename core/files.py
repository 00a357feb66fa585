"""Reading and writing whole files, and keeping two programs from changing one at once."""

import contextlib
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import EvenArmsError
from .wording import quote

PATIENCE_SECONDS = 120
POLL_SECONDS = 0.02


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    name = quote(os.fspath(path), 300)
    try:
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise EvenArmsError(f"There is no saved run {name}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid file name"
        raise EvenArmsError(f"The saved run {name} cannot be opened: {reason}.") from None


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Waits for its turn at an existing file. The system frees the lock if its holder dies."""
    if not os.path.isfile(path):
        yield
        return
    name, deadline = quote(os.fspath(path), 300), time.monotonic() + PATIENCE_SECONDS
    try:
        while (descriptor := _try_lock(os.path.realpath(path))) is None and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
    except OSError as error:
        raise EvenArmsError(f"{name} cannot be changed: {error.strerror}. Use a copy that you may write to.") from None
    if descriptor is None:
        raise EvenArmsError(f"Another command is still changing {name}. Try again when it has finished.")
    try:
        yield
    finally:
        os.close(descriptor)


if sys.platform == "win32":
    import msvcrt

    def _try_lock(path: str) -> int | None:
        # Windows cannot replace an open file, so the lock is on an empty one beside it.
        descriptor = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            os.close(descriptor)
            return None
        return descriptor

else:
    import fcntl

    def _try_lock(path: str) -> int | None:
        descriptor, held = os.open(path, os.O_RDWR), False
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have saved meanwhile, which puts a new file under the name.
            held = os.path.samestat(os.fstat(descriptor), os.stat(path))
        except BlockingIOError:
            return None
        finally:
            if not held:
                os.close(descriptor)
        return descriptor if held else None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write the whole file or leave things as they were."""
    partial = None
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device must not be replaced
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "It is read-only")
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o666
        partial = target.with_name(f".evenarms-{secrets.token_hex(6)}.part")
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid file name"
        raise EvenArmsError(
            f"{quote(os.fspath(path), 300)} cannot be written: {reason}. "
            "Check that the folder exists and that the file is not open in another program."
        ) from None
    finally:
        if partial is not None:
            with contextlib.suppress(OSError):
                partial.unlink()
