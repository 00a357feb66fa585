"""Kernels: functions that Numba compiles on first use and that run without the GIL. Numba is imported only then."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast, overload

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "Preparing the solver for this computer. This happens once, and can take a minute."
# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
REORDERING = {"reassoc", "contract", "nsz", "arcp"}

_setup_lock = threading.Lock()


class Kernel:
    """A lazily compiled function. `py_func` is the uncompiled original."""

    def __init__(self, function: Callable[..., Any], allocates: bool, reorder: bool, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.options = {"_nrt": allocates, "fastmath": reorder} | ({"forceinline": True} if inline else {})
        self._dispatchers: dict[bool, Any] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(nested=False)(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher(nested=True)._numba_type_

    def dispatcher(self, nested: bool) -> Any:
        """A kernel that only other kernels call needs no Python wrapper, which is slow to compile."""
        if nested not in self._dispatchers:
            with _stopwatch.running(), _setup_lock:
                self._dispatchers[nested] = self._dispatchers.get(nested) or self._make_dispatcher(nested)
        return self._dispatchers[nested]

    def _make_dispatcher(self, nested: bool) -> Any:
        import numba

        options = {**self.options, "fastmath": self.options["fastmath"] and REORDERING, "no_cpython_wrapper": nested}
        made = numba.njit(self.py_func, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        if not numba.config.DISABLE_JIT:
            made._cache = KernelCache(self, nested, _announce)
            made.compile = _stopwatch.running()(made.compile)
            # Numba would compile a copy for each constant that a caller passes.
            template = made.get_call_template
            made.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
        return made


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, allocates: bool = True, reorder: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = True, reorder: bool = False, inline: bool = False) -> Any:
    """Marks a function for compilation.

    A kernel that neither creates nor returns an array should set `allocates=False`, which turns off reference counting.
    `reorder=True` lets sums vectorise, so they round differently from the uncompiled function. `inline=True` suits a
    short kernel whose arguments take longer to pass than it takes to run.
    """
    wrap = functools.partial(Kernel, allocates=allocates, reorder=reorder, inline=inline)
    return wrap if function is None else cast(Any, wrap(function))


class _Stopwatch:
    """Adds up the time in which any thread is loading or compiling a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self.compiling = False  # the current interval includes compiling, not just loading
        self.state: tuple[float, float | None] = (0.0, None)  # total seconds, and the current interval's start

    @contextmanager
    def running(self) -> Iterator[None]:
        self._change_depth(1)
        try:
            yield
        finally:
            self._change_depth(-1)

    def _change_depth(self, step: int) -> None:
        with self._lock:
            self._depth += step
            self.compiling &= self._depth > 0
            (total, since) = self.state
            now = time.perf_counter()
            self.state = total + (0 if since is None else now - since), now if self._depth else None


_stopwatch = _Stopwatch()
_listeners: list[Callable[[], None]] = []


def clock() -> float:
    """Seconds, like `time.perf_counter`, but paused while a kernel is being loaded or compiled."""
    total, since = _stopwatch.state
    return (time.perf_counter() if since is None else since) - total


def is_compiling() -> bool:
    return _stopwatch.compiling


def _announce() -> None:
    _stopwatch.compiling = True
    for listener in tuple(_listeners):
        listener()


@contextmanager
def announcing_compilation(notify: Callable[[str], None]) -> Iterator[None]:
    """Calls `notify` once if a kernel has to be compiled, so that the user knows the reason for the wait."""
    once = functools.cache(lambda: notify(COMPILING))
    _listeners.append(once)
    try:
        yield
    finally:
        _listeners.remove(once)
