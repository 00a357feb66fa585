"""Runs the replications on every core."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from numbers import Integral

from ..errors import EvenArmsError
from ..solver.settings import Settings
from .cases import CASES, Case
from .folder import Folder
from .replication import Row, replicate
from .results import Study

MOST_REPLICATIONS = 10_000


def run_study(
    replications: int = 100,
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    on_progress: Callable[[Study], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Study:
    """The paper's study. With `out`, it continues what that folder holds and keeps results.csv there up to date."""
    if not (isinstance(replications, Integral) and 1 <= int(replications) <= MOST_REPLICATIONS):
        raise EvenArmsError(f"Replications must be a whole number from 1 to {MOST_REPLICATIONS:,}. The paper has 100.")
    replications, seed = int(replications), Settings(seed=seed).seed or 0
    folder = None if out is None else Folder(out)
    rows = folder.resume(replications, seed) if folder else []
    done = {row.task for row in rows}
    # Every setting gets its first replication before any gets a second, so a stopped study is still a fair one.
    tasks = [(case, number) for number in range(1, replications + 1) for case in CASES if (case, number) not in done]

    def report() -> None:
        if on_progress:
            on_progress(Study(tuple(rows), replications, seed))

    report()
    for row in _replicate_all(tasks, seed, should_stop or (lambda: False)):
        rows.append(row)
        if folder:
            folder.append(row)
        report()
    rows.sort(key=lambda row: (CASES.index(row.task[0]), row.replication))
    if folder:
        folder.write(rows)
    return Study(tuple(rows), replications, seed)


def _replicate_all(tasks: Sequence[tuple[Case, int]], seed: int, should_stop: Callable[[], bool]) -> Iterator[Row]:
    """Stops by handing out no more work, so what is under way is kept and no worker is killed."""
    from joblib import Parallel, delayed

    if not tasks:
        return iter(())
    wanted = takewhile(lambda _: not should_stop(), tasks)
    parallel = Parallel(n_jobs=-1, return_as="generator_unordered", batch_size=1)
    with _children_ignore_interrupts():
        return parallel(delayed(replicate)(case, number, seed) for case, number in wanted)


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
