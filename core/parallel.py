"""Independent tasks on every core, on threads. They gain where the work is in kernels, which release the GIL."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import takewhile
from typing import Any, TypeVar

from .compiled import stop_requested, stoppable
from .compiled.workers import cores as cores

T = TypeVar("T")

_this_thread = threading.local()


def on_all_cores(
    work: Callable[..., T], tasks: Iterable[tuple[Any, ...]], should_stop: Callable[[], bool] = lambda: False
) -> Generator[T, None, None]:
    """Yields `work(*task)` in order. Stopping hands out no more tasks; closing also drops those not begun.

    No thread outlives the generator, so keep each task short. Within a task, a further call runs its tasks in turn.
    """
    wanted = takewhile(lambda _: not should_stop(), tasks)
    if cores() == 1 or getattr(_this_thread, "is_worker", False):
        yield from (work(*task) for task in wanted)
        return
    pool = ThreadPoolExecutor(cores(), "evenarms-worker", lambda: setattr(_this_thread, "is_worker", True))
    waiting: deque[Future[T]] = deque()
    ended = threading.Event()
    is_stopped = stop_requested()

    def run(task: tuple[Any, ...]) -> T:
        with stoppable(lambda: ended.is_set() or is_stopped()):
            return work(*task)

    try:
        for task in wanted:
            waiting.append(pool.submit(run, task))
            if len(waiting) >= 2 * cores():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        ended.set()
        pool.shutdown(cancel_futures=True)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasLimit:
    """The limit holds for the whole process, so the first job in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._limit = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        """The matrices are small: a second BLAS thread only costs time, and could change the rounding."""
        with self._lock:
            if not self._jobs:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    self._limit.close()


one_blas_thread = _BlasLimit().held
