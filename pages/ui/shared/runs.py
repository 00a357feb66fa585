"""The list of a workspace's runs. A run never changes, and no page has a result of its own."""

import hashlib
import itertools
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from core.allocation.result import Allocation
from core.allocation.stamp import FINGERPRINT_DIGITS, now
from core.export.naming import run_fingerprint, run_kind
from core.planning.scenario import Scenario
from core.planning.sweep import Point
from core.table import Table
from core.trial.record import Record

from .inputs import Inputs

MOST_RUNS = 20
MOST_POINTS = 60
MOST_UNSAVED = 10
MOST_BYTES = 500 * 2**20
BYTES_PER_CELL = 32  # its text, and its value as a number or level
COPIES_OF_Z = 3  # as encoded, scaled and whitened


@dataclass(frozen=True, eq=False)
class Run:
    """An allocation made here from `inputs`, or opened from a saved run if they are None."""

    number: int
    allocation: Allocation
    record: Record  # built once, as each new record has a blinding key of its own
    inputs: Inputs | None
    time: str

    @property
    def table(self) -> Table:
        return self.allocation.prepared.table

    @cached_property
    def fingerprint(self) -> str:
        return run_fingerprint(self.allocation)

    @property
    def is_final(self) -> bool:
        return self.allocation.stamp is not None

    @property
    def is_trial(self) -> bool:
        """Whether patients may have been treated according to it."""
        return self.is_final or bool(self.record.later_steps)

    @property
    def name(self) -> str:
        return f"Run {self.number}"

    @property
    def title(self) -> str:
        return f"{self.name}: {run_kind(self.allocation)} {self.fingerprint} of {self.table.name}"

    @property
    def bytes_without_table(self) -> int:
        problem = self.allocation.prepared.problem
        pool = self.allocation.pool
        return 8 * COPIES_OF_Z * problem.patients * problem.space.terms + (pool.members.nbytes if pool else 0)


@dataclass(frozen=True, eq=False)
class WhatIfRun:
    """A design that What-if has scored. It has figures, but no allocation to use."""

    number: int
    point: Point
    scenario: Scenario
    time: str
    bytes_without_table: int = 0

    @property
    def table(self) -> Table:
        return self.scenario.table

    @cached_property
    def fingerprint(self) -> str:
        scenario = self.scenario
        about = (
            self.table.sha256,
            self.table.rows,
            self.table.edits,
            scenario.design,
            scenario.patients,
            scenario.seed,
            scenario.settings,
        )
        return hashlib.sha256(repr(about).encode()).hexdigest()[:FINGERPRINT_DIGITS].upper()

    @property
    def name(self) -> str:
        return f"What-if {self.number}"

    @property
    def title(self) -> str:
        return f"{self.name}: {self.point.label} with {self.table.name}"


@dataclass(eq=False)
class RunList:
    """Oldest first. Jobs add to it from their own threads, so its tuples are replaced and never changed."""

    allocations: tuple[Run, ...] = ()
    points: tuple[WhatIfRun, ...] = ()
    dropped: tuple[str, ...] = ()  # the names of those removed to bound the memory
    saved: frozenset[int] = frozenset()
    shown_number: int | None = None
    picked_number: int | None = None
    _numbers: "itertools.count[int]" = field(default_factory=lambda: itertools.count(1))
    _point_numbers: "itertools.count[int]" = field(default_factory=lambda: itertools.count(1))
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def numbered(self, number: int | None) -> Run | None:
        return next((run for run in self.allocations if run.number == number), None)

    @property
    def shown(self) -> Run | None:
        """The run on the Results page: the latest, unless the user has chosen another."""
        return self.numbered(self.shown_number) or next(reversed(self.allocations), None)

    @property
    def in_use(self) -> Run | None:
        """The run on Outcomes and Enrol: the latest final randomisation, unless the user has picked another."""

        def precedence(run: Run) -> tuple[bool, ...]:
            return run.is_trial, not self.replacement_of(run), not run.allocation.exploring

        return self.numbered(self.picked_number) or max(reversed(self.allocations), key=precedence, default=None)

    @property
    def finals(self) -> list[Run]:
        """The final randomisations that have not been replaced."""
        return [run for run in self.allocations if run.is_final and not self.replacement_of(run)]

    @property
    def unsaved(self) -> list[Run]:
        """The final randomisations that exist nowhere else."""
        return [run for run in self.allocations if run.is_final and run.number not in self.saved]

    def only_unsaved(self) -> "RunList":
        return RunList(tuple(self.unsaved), _numbers=self._numbers)

    def replacement_of(self, run: Run) -> Run | None:
        for other in reversed(self.allocations):
            stamp = other.allocation.stamp
            if stamp and any(old.fingerprint == run.fingerprint for old in stamp.replaced):
                return other
        return None

    def of_trial(self, record: Record) -> Run | None:
        return next((run for run in reversed(self.allocations) if run.record.coin_key == record.coin_key), None)

    def mark_saved(self, run: Run) -> None:
        with self._lock:
            self.saved |= {run.number}

    def add(self, allocation: Allocation, inputs: Inputs | None = None) -> Run:
        """Lists a new run, and shows it on Results."""
        record = Record.of(allocation)
        with self._lock:
            time = allocation.stamp.time if allocation.stamp else now()
            run = Run(next(self._numbers), allocation, record, inputs, time)
            self.allocations += (run,)
            self.shown_number = run.number
            if run.is_final:
                self.picked_number = None
            self._bound(run)
            return run

    def add_saved(self, record: Record) -> Run:
        """Lists a saved run or stored trial. It takes the place of an earlier state of the same trial."""
        allocation = record.allocation
        with self._lock:
            earlier = next((run for run in reversed(self.allocations) if record.continues(run.record)), None)
            if earlier is None:
                run = self.add(allocation)
            else:
                run = Run(earlier.number, allocation, record, None, earlier.time)
                self.allocations = tuple(run if each is earlier else each for each in self.allocations)
            self.mark_saved(run)
            return run

    def add_points(self, points: Iterable[Point]) -> list[WhatIfRun]:
        """Lists each feasible design of a sweep once, and returns their entries."""
        with self._lock:
            entries = []
            for point in points:
                if point.scenario is None or not point.scores:
                    continue
                known = (each for each in self.points if each.scenario == point.scenario)
                if (entry := next(known, None)) is None:
                    entry = WhatIfRun(next(self._point_numbers), point, point.scenario, now())
                entries.append(entry)
                self.points = (*(each for each in self.points if each is not entry), entry)
            self._bound(*entries)
            return entries

    def remove(self, entry: Run | WhatIfRun) -> None:
        with self._lock:
            self.allocations = tuple(run for run in self.allocations if run is not entry)
            self.points = tuple(point for point in self.points if point is not entry)

    def _bytes(self) -> int:
        """An estimate. Runs on one file share its cells."""
        entries: list[Run | WhatIfRun] = [*self.allocations, *self.points]
        cells = {each.table.sha256: each.table.rows * len(each.table.names) for each in entries}
        return BYTES_PER_CELL * sum(cells.values()) + sum(each.bytes_without_table for each in entries)

    def _bound(self, *new: Run | WhatIfRun) -> None:
        """Drops the oldest first, and a saved trial only after every exploratory run."""
        protected = (*new, self.shown, self.in_use, *self.unsaved, *self.finals[-1:])
        oldest_first: list[Run | WhatIfRun] = [*self.points, *sorted(self.allocations, key=lambda run: run.is_trial)]
        for entry in oldest_first:
            too_many = len(self.allocations) > MOST_RUNS if isinstance(entry, Run) else len(self.points) > MOST_POINTS
            if entry not in protected and (too_many or self._bytes() > MOST_BYTES):
                self.remove(entry)
                self.dropped = (*self.dropped, entry.name)
