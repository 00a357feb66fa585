"""Runs the replications on every core."""

import os
from collections.abc import Callable
from numbers import Integral

from ..arguments import callback, file_path
from ..errors import EvenArmsError
from ..parallel import on_all_cores
from ..solver.settings import Settings
from .cases import CASES
from .replication import replicate
from .results import Study
from .storage import Folder

MAX_REPLICATIONS = 10_000


def run_study(
    replications: int = 100,
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    on_progress: Callable[[Study], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Study:
    """Reproduces the paper's numerical study: 20 settings of simulated cohorts, each compared with random designs.

    Parameters
    ----------
    replications
        The cohorts in each setting. The paper has 100, which take a few minutes.
    seed
        The same seed gives the same results.
    out
        A folder in which results.csv is updated after each replication. A study already there is resumed.
    on_progress, should_stop
        The first gets the `Study` so far after each replication; once the second returns True, no more are started.

    Returns
    -------
    Study

    Examples
    --------
    >>> seen = []
    >>> study = run_study(1, on_progress=seen.append, should_stop=lambda: len(seen) > 1)
    >>> study.planned, float(study.results()["percentile"].min())
    (20, 100.0)
    """
    on_progress, should_stop = callback("on_progress", on_progress), callback("should_stop", should_stop)
    if not (isinstance(replications, Integral) and 1 <= int(replications) <= MAX_REPLICATIONS):
        raise EvenArmsError(f"Replications must be a whole number from 1 to {MAX_REPLICATIONS:,}. The paper has 100.")
    replications = int(replications)
    seed = Settings(seed=seed).seed or 0
    folder = None if out is None else Folder(file_path("out", out))
    rows = folder.resume(replications, seed) if folder else []
    done = {row.task for row in rows}
    # Every setting gets its first replication before any gets a second, so a stopped study covers the settings evenly.
    tasks = [(case, number) for number in range(1, replications + 1) for case in CASES if (case, number) not in done]

    def report() -> None:
        if on_progress:
            on_progress(Study(tuple(rows), replications, seed))

    report()
    for row in on_all_cores(replicate, ((*task, seed) for task in tasks), should_stop or (lambda: False)):
        rows.append(row)
        if folder:
            folder.append(row)
        report()
    rows.sort(key=lambda row: (CASES.index(row.task[0]), row.replication))
    if folder:
        folder.write(rows)
    return Study(tuple(rows), replications, seed)
