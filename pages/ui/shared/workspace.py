"""One browser's state. It is held in the server's memory, outside Streamlit's session, so it survives a refresh."""

import copy
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from core.errors import EvenArmsError
from core.jobs import Job, JobQueue
from core.reading import read_table
from core.table import ReadOptions, Table, suggest_covariates, suggest_id
from core.table.column_roles.unit import one_row_each

from .form import Form
from .inputs import Inputs
from .runs import Run, RunList

T = TypeVar("T")
QUEUE = JobQueue()


@dataclass(frozen=True)
class Upload:
    """Retained so that the file can be read again with other options."""

    name: str
    data: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    labels: bytes | None = None  # a SAS catalogue
    dictionary: bytes | None = None

    def read(self) -> Table:
        return read_table(self.data, self.options, name=self.name, labels=self.labels, dictionary=self.dictionary)


@dataclass(eq=False)
class Workspace:
    table: Table | None = None
    upload: Upload | None = None
    form: Form = field(default_factory=Form)
    preset: Form | None = None  # the form as an example or a saved run left it
    runs: RunList = field(default_factory=RunList)
    jobs: dict[str, Job] = field(default_factory=dict)
    sessions: set[str] = field(default_factory=set)  # Streamlit's, one for each browser tab
    last_seen: float = field(default_factory=time.monotonic)
    _states: dict[type, Any] = field(default_factory=dict)
    _cache: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def state(self, kind: type[T]) -> T:
        """A page's own choices: the one instance of a dataclass whose fields all have defaults."""
        if kind.__module__ == "__main__":
            raise TypeError("A page script redefines its classes on every run. Define this one under pages/ui/.")
        if kind not in self._states:
            self._states[kind] = kind()
        return self._states[kind]

    def state_for(self, table: Table, kind: type[T]) -> T:
        """Choices that concern one table, such as a filter. They start afresh for another."""
        return self.cached(f"{kind.__module__}.{kind.__qualname__}", (table.sha256, table.names), kind)

    def cached(self, name: str, key: object, make: Callable[[], T]) -> T:
        """Caches one value for each name. Streamlit's own caches would outlive the workspace and be shared."""
        if name not in self._cache or self._cache[name][0] != key:
            self._cache[name] = (key, make())
        return self._cache[name][1]

    def start(self, name: str, label: str, work: Callable[[Job], Any]) -> Job:
        """Starts a background job, unless one of this name is active: a double click starts only one."""
        if not self.is_running(name):
            self.jobs[name] = QUEUE.submit(Job(label, work))
        return self.jobs[name]

    def is_running(self, name: str) -> bool:
        return name in self.jobs and self.jobs[name].snapshot.active

    def stop_jobs(self) -> None:
        for job in list(self.jobs.values()):
            job.stop()

    def load(self, table: Table, upload: Upload | None = None) -> None:
        """Loads a new table and suggests its id and covariates. The runs remain."""
        with suppress(EvenArmsError):  # the Patients page asks the user how rows map to patients
            table = one_row_each(table)
        id_column = suggest_id(table) if table.by_patient else None
        covariates = suggest_covariates(table, self.form.arm_count, id_column)
        self.form = copy.deepcopy(self.form)  # the controls of another tab still write to the old one
        self.form.keep_only(table.names)
        self.table = table
        self.upload = upload
        self.form.id_column = id_column
        self.form.covariates = covariates

    def inputs(self) -> Inputs:
        return Inputs(self.table, self.form)

    @property
    def has_own_choices(self) -> bool:
        """Whether replacing the table and the form would lose anything that the user uploaded or typed."""
        return self.table is not None and (self.upload is not None or self.form != self.preset)

    def mark_as_preset(self) -> None:
        self.preset = copy.deepcopy(self.form)

    def restore(self, run: Run) -> None:
        """Puts a run's table and settings on the Patients and Design pages."""
        if self.table is not run.table:
            self.upload = None
        self.table = run.table
        if run.inputs:
            self.form = copy.deepcopy(run.inputs.form)
            return
        self.form = Form()
        # Anyone with the saved run knows its seed, so the next run must generate a new one.
        self.form.adopt(run.allocation.prepared.design, replace(run.allocation.settings, seed=None))
        self.form.keep_only(run.table.names)
        self.mark_as_preset()

    def changes_since(self, run: Run) -> list[str]:
        """How the Patients and Design pages differ from those of an exploratory run. No other run goes out of date."""
        return self.inputs().changes_since(run.inputs, ignore_purpose=True) if run.inputs and not run.is_final else []
