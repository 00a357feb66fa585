"""Background jobs: a few at a time, each with progress, a partial result and Stop."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from .compiled import CompilationStopped, stoppable
from .errors import EvenArmsError, describe_failure


@dataclass(frozen=True)
class Snapshot:
    """Frozen, so that a page can read it while the job goes on. `partial` must not be changed once reported."""

    state: Literal["queued", "running", "done", "failed", "cancelled"] = "queued"
    fraction: float = 0.0
    message: str = ""
    partial: Any = None
    result: Any = None
    error: str | None = None

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


class Job:
    """`work` gets the job, calls `report` as it goes, and returns what it has once `should_stop` says so."""

    def __init__(self, label: str, work: Callable[["Job"], Any]) -> None:
        self.label = label
        self.snapshot = Snapshot()
        self._work: Callable[[Job], Any] | None = work
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._ended = threading.Event()

    def report(self, fraction: float, message: str = "", partial: Any = None) -> None:
        with self._lock:
            kept = self.snapshot.partial if partial is None else partial
            self.snapshot = replace(self.snapshot, fraction=min(max(fraction, 0.0), 1.0), message=message, partial=kept)

    def should_stop(self) -> bool:
        return self._stop.is_set()

    def stop(self) -> None:
        with self._lock:
            self._stop.set()
            if self.snapshot.state == "queued":
                self.snapshot = Snapshot("cancelled")
                self._work = None
                self._ended.set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._ended.wait(seconds)

    def run(self) -> None:
        with self._lock:
            work = self._work
            self._work = None
            if work is None:
                return
            self.snapshot = Snapshot("running")
        try:
            with stoppable(self.should_stop):
                result = work(self)
            self.snapshot = replace(self.snapshot, state="done", fraction=1.0, result=result)
        except CompilationStopped:
            self.snapshot = Snapshot("cancelled")
        except Exception as error:
            self.snapshot = replace(self.snapshot, state="failed", error=describe_failure(error, "dashboard"))
        finally:
            self._ended.set()


class JobQueue:
    def __init__(self, running: int = 2, waiting: int = 8) -> None:
        self._free_workers = running
        self._most_waiting = waiting
        self._waiting: deque[Job] = deque()
        self._lock = threading.Lock()

    def submit(self, job: Job) -> Job:
        with self._lock:
            self._waiting = deque(other for other in self._waiting if other.snapshot.active)
            if self._free_workers:
                self._free_workers -= 1
                threading.Thread(target=self._serve, args=(job,), name="evenarms-job", daemon=True).start()
            elif len(self._waiting) < self._most_waiting:
                self._waiting.append(job)
            else:
                raise EvenArmsError("Too many jobs are waiting on this server. Nothing is lost: try again in a minute.")
        return job

    def _serve(self, job: Job) -> None:
        while True:
            job.run()
            with self._lock:
                if not self._waiting:
                    self._free_workers += 1
                    return
                job = self._waiting.popleft()
