"""The wait for a compilation: it shows progress, can be stopped, and does not count against a time limit."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

COMPILING = "Compiling the solver for this computer. This happens once, and usually takes 10 to 20 seconds."
SECONDS_BETWEEN_LINES = 2.0


class CompilationStopped(KeyboardInterrupt):
    """The user stopped work that was waiting for a kernel, so it has no result."""


class _Stopwatch:
    """Adds up the time in which any thread is loading a kernel or waiting for one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self.progress: float | None = None  # None unless the current interval includes compiling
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
            self.progress = self.progress if self._depth else None
            total, since = self.state
            now = time.perf_counter()
            self.state = total + (0 if since is None else now - since), now if self._depth else None


stopwatch = _Stopwatch()
_listeners: list[Callable[[float], None]] = []
_should_stop: ContextVar[Callable[[], bool]] = ContextVar("should_stop", default=lambda: False)


def clock() -> float:
    """Seconds, like `time.perf_counter`, but paused while a kernel is being loaded or compiled."""
    total, since = stopwatch.state
    return (time.perf_counter() if since is None else since) - total


def compilation_progress() -> float | None:
    """The share that is done of the kernel being compiled; None if nothing is waiting for one."""
    return stopwatch.progress


def report(fraction: float) -> None:
    stopwatch.progress = fraction
    for listener in tuple(_listeners):
        listener(fraction)


def stop_requested() -> Callable[[], bool]:
    """This thread's signal, for a thread that works on its behalf."""
    return _should_stop.get()


@contextmanager
def stoppable(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Within it, this thread's wait for a kernel raises `CompilationStopped` once `should_stop` says so."""
    token = _should_stop.set(should_stop)
    try:
        yield
    finally:
        _should_stop.reset(token)


@contextmanager
def announcing_compilation(notify: Callable[[str], None]) -> Iterator[None]:
    """If a kernel has to be compiled, gives `notify` the reason for the wait, and then a line every few seconds."""
    lock = threading.Lock()
    times: list[float] = []

    def announce(fraction: float) -> None:
        with lock:
            now = time.perf_counter()
            if not times or now - times[-1] >= SECONDS_BETWEEN_LINES:
                notify(f"{now - times[0]:6.1f} s  Compiling, {fraction:.0%} of this part done" if times else COMPILING)
                times.append(now)

    _listeners.append(announce)
    try:
        yield
    finally:
        _listeners.remove(announce)
