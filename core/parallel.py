"""Independent tasks on every core."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, TypeVar

T = TypeVar("T")


def on_all_cores(
    work: Callable[..., T], tasks: Iterable[tuple[Any, ...]], should_stop: Callable[[], bool] = lambda: False
) -> Generator[T, None, None]:
    """Yields `work(*task)` in order. Stopping hands out no more tasks; closing also gives up waiting for the rest."""
    from joblib import Parallel, delayed

    closed = threading.Event()
    wanted = takewhile(lambda _: not (closed.is_set() or should_stop()), tasks)
    # max_nbytes=None keeps joblib from passing large arrays, which may be patient data, through files.
    parallel = Parallel(n_jobs=-1, return_as="generator", max_nbytes=None, batch_size=1)
    with _children_ignore_interrupts():
        results = parallel(delayed(work)(*task) for task in wanted)
    try:
        for result in results:  # noqa: UP028 - `yield from` would pass the closing on
            yield result
    except GeneratorExit:
        # Cancelling would kill the workers, which other users' jobs share. So let their tasks run out.
        closed.set()
        threading.Thread(target=deque, args=(results, 0)).start()


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Those started in here inherit deafness to it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
