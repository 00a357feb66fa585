"""Caches compiled kernels on disk: machine code only, never data.

It replaces Numba's own cache, which misses a change to a kernel or constant in another file, confuses `core` with
`evenarms.core`, and spends most of a second loading the compiler even when there is nothing to compile.
"""

import atexit
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

from .version import VERSION

extra_folders: list[Path] = []


def folders() -> list[Path]:
    """The first writable folder is used. If there is none, the kernels last only as long as the process."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / f"evenarms-{VERSION}"]
    from platformdirs import user_cache_path

    # On Windows, a cache named evenarms would share the folder in which release 0.2.0 stored trials.
    name = "evenarms-cache" if sys.platform == "win32" else "evenarms"
    return [user_cache_path(name, appauthor=False, opinion=False) / VERSION, Path(__file__).parent / "__pycache__"]


def writable_folder() -> Path:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return _temporary_folder()


@cache
def _temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="evenarms-kernels-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    extra_folders.append(folder)
    return folder


def read(name: str) -> bytes | None:
    """A missing or damaged file only means compiling again."""
    for folder in (*folders(), *extra_folders):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def kernels_in(kernel: Any) -> int:
    """Itself, and all that it calls."""
    seen: set[int] = set()
    list(dependencies(kernel, seen))
    return len(seen)


def dependencies(value: Any, seen: set[int]) -> Iterator[object]:
    """What determines a kernel's machine code: its bytecode, and the kernels, constants and tuple classes it uses."""
    if isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        for constant in value.co_consts:
            yield from dependencies(constant, seen) if isinstance(constant, CodeType) else [_constant(constant)]
    elif hasattr(value, "py_func"):
        function = value.py_func
        yield function.__module__, function.__qualname__, function.__defaults__, value.options
        if id(value) not in seen:
            seen.add(id(value))
            yield from dependencies(function.__code__, seen)
            for name in _names(function.__code__):
                yield from dependencies(function.__globals__.get(name), seen)
    elif isinstance(value, type):
        yield getattr(value, "_fields", value.__name__)
    elif hasattr(value, "tobytes"):
        yield value.tobytes()
    elif isinstance(value, int | float | str | tuple | slice):
        yield value


def _constant(value: object) -> object:
    """Every type counts, since a new Python can make more things constants, as 3.14 did with slices."""
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


class KernelCache:
    """One file for each kernel and signature, named by a hash of its dependencies, so no file is ever stale."""

    cache_path = None

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        if (stored := read(self.file_name(signature, context.codegen()))) is not None:
            with suppress(Exception):
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:
            return
        name = self.file_name(signature, compiled.codegen)
        content = dumps(compiled._reduce())
        for folder in (*folders(), *extra_folders):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    (Path(scratch) / name).write_bytes(hashlib.sha256(content).digest() + content)
                    os.replace(Path(scratch) / name, folder / name)
                return

    def file_name(self, signature: Any, codegen: Any) -> str:
        import numba
        import numpy

        types = [(str(each), getattr(each, "fields", None)) for each in signature]
        toolchain = sys.version, numba.__version__, numpy.__version__, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        fingerprint = repr((toolchain, types, list(dependencies(self.kernel, set()))))
        return f"{self.kernel.__name__}-{hashlib.sha256(fingerprint.encode()).hexdigest()[:24]}.kernel"
