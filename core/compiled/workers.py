"""Compiles kernels in child processes, which hand them over through the cache.

Numba compiles one function at a time in a process, and cannot be interrupted. So the first missing kernel starts a
worker on each core. One compiles that kernel, and all go on to the others in `allocation/warm_up.py`. A lock file for
each kernel keeps two processes from compiling the same one.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import kernel_cache
from .waiting import CompilationStopped, report, stop_requested

CORE = __name__.rsplit(".", 2)[0]
MOST_WORKERS = 4
POLL_SECONDS = 0.05
# The share of a compilation that goes on the nested kernels; optimising the whole takes the rest.
NESTED_SHARE = 0.7
# The kernels' loops are short, so interleaved and unrolled copies only make them slower, to compile and to run.
LLVM_OPTIONS = ("-force-vector-interleave=1", "-unroll-runtime=false")
# Garbage collection would take a tenth of a worker's time.
START = (
    "import gc, pickle, sys; gc.disable(); sys.path[:], folder, job = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve(folder, *pickle.loads(job))"
)

_starting = threading.Lock()
_asked_for: dict[str, subprocess.Popen[bytes]] = {}  # by the name of the kernel's file
_workers: list[subprocess.Popen[bytes]] = []


class _TakenError(BaseException):
    """Another process is compiling this kernel."""


class _Worker:
    """This process's state, if it is a worker."""

    folder: Path | None = None
    progress_file: Path | None = None
    compiled = 0
    expected = 1


@contextmanager
def provide(kernel: Any, signature: Any, name: str) -> Iterator[None]:
    """Within it the kernel is in the cache, unless this process must compile it: it is a worker, or none could."""
    if kernel_cache.read(name) is not None:
        yield
    elif _Worker.folder is not None:
        with _claimed(_Worker.folder, kernel, name):
            yield
    else:
        report(0.0)
        with suppress(OSError, pickle.PicklingError):
            _wait_for_workers(kernel, signature, name)
        yield


def _wait_for_workers(kernel: Any, signature: Any, name: str) -> None:
    function = kernel.py_func
    if function.__module__ == "__main__" or getattr(import_module(function.__module__), function.__name__, 0) != kernel:
        return
    folder = kernel_cache.writable_folder()
    done = 0.0
    while True:
        is_taken = _is_taken(folder, name)
        with _starting:
            has_failed = name in _asked_for and _asked_for[name].poll() is not None
            if kernel_cache.read(name) is not None or (has_failed and not is_taken):
                _asked_for.pop(name, None)
                return
            if stop_requested()():
                raise CompilationStopped
            if not is_taken and name not in _asked_for:
                _asked_for[name] = _start_workers(folder, (function.__module__, function.__name__, signature))
        with suppress(OSError, ValueError):
            done = float((folder / f"{name}.progress").read_text("ascii"))
        report(done)
        time.sleep(POLL_SECONDS)


def _is_taken(folder: Path, name: str) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(folder / f"{name}.lock", timeout=0):
            return False
    except Timeout:
        return True


def _start_workers(folder: Path, request: tuple[str, str, Any]) -> subprocess.Popen[bytes]:
    """Returns the one that compiles the requested kernel. The first request also fills the other cores."""
    with_others = not _workers and request[0].startswith(f"{CORE}.")
    first = _start(folder, request, with_others)
    for _ in range(min(cores(), MOST_WORKERS) - 1 if with_others else 0):
        _start(folder, None, True)
    return first


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(folder: Path, request: tuple[str, str, Any] | None, with_others: bool) -> subprocess.Popen[bytes]:
    question = pickle.dumps((sys.path, folder, pickle.dumps((request, with_others))))
    # In a session of its own, Ctrl-C reaches only the parent, which decides what it means.
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", START],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert worker.stdin is not None
    if not _workers:
        atexit.register(_end_workers)
    _workers.append(worker)
    worker.stdin.write(question)
    worker.stdin.flush()
    return worker


def _end_workers() -> None:
    for worker in _workers:
        with suppress(OSError), worker:
            worker.kill()


def serve(folder: Path, request: tuple[str, str, Any] | None, with_others: bool) -> None:
    """A worker's whole life. It ends with its parent."""
    from llvmlite.binding import set_option

    # Not read as standard input: on Windows, loading a DLL would wait for that read to end.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=lambda: (os.read(parent, 1), os._exit(0)), daemon=True).start()
    for option in LLVM_OPTIONS:
        set_option("evenarms", option)
    _Worker.folder = folder
    kernel_cache.extra_folders.append(folder)
    if request:
        module, name, signature = request
        with suppress(_TakenError):
            getattr(import_module(module), name).dispatcher(nested=False).compile(signature)
    for example in import_module(f"{CORE}.allocation.warm_up").EXAMPLES if with_others else ():
        with suppress(_TakenError):
            example()
    os._exit(0)


@contextmanager
def _claimed(folder: Path, kernel: Any, name: str) -> Iterator[None]:
    from filelock import FileLock, Timeout

    _Worker.progress_file = folder / f"{name}.progress"
    _Worker.compiled = 0
    _Worker.expected = kernel_cache.kernels_in(kernel)
    try:
        # A waiting process holds the lock for a moment whenever it looks.
        with FileLock(folder / f"{name}.lock", timeout=2 * POLL_SECONDS):
            yield
            _Worker.progress_file.unlink(missing_ok=True)
    except Timeout:
        raise _TakenError from None


def count_compiled() -> None:
    """Called after each nested kernel."""
    _Worker.compiled += 1
    if _Worker.progress_file is not None:
        with suppress(OSError):
            _Worker.progress_file.write_text(
                f"{NESTED_SHARE * min(_Worker.compiled / _Worker.expected, 1):.2f}", "ascii"
            )
