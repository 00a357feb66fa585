"""The saved run: a trial's patients, their arms, and how each was assigned."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..aliases import with_aliases
from ..allocation.design import free_arm_column, free_name
from ..allocation.result import Allocation
from ..allocation.stamp import Stamp
from ..arguments import file_path, instance_of
from ..arrays import Ints
from ..display import Displayed, View
from ..errors import EvenArmsError
from ..files import FilePath, locked, named, read_bytes, sync_folder_of, write_atomically
from ..remedies import Remedy
from ..table import suggest_id
from ..wording import count
from .alerts import alert
from .checkpoint import remember
from .conflicts import Conflicts
from .content import Access, RecordContent
from .format.document import EDITED, Document, digest_holds, parse, serialise
from .format.record import from_document, to_document, write_step
from .log import audit_trail_frame
from .methods.settings import Period
from .present import TooFewError, current_allocation
from .steps import Amendment, ArmAdded, ArmClosed, Batch, Correction, DispositionChange, Enrolment, Standing, Step
from .timeline import before, period_of


def fresh_key() -> str:
    return secrets.token_hex(16)


@with_aliases
@dataclass(frozen=True, eq=False, repr=False)
class Record(Displayed, RecordContent):
    """A trial's patients, their arms and its history. It is immutable: each new step returns a new record.

    Get one from `Record.of`, `Record.open` or `start_trial`.

    Attributes
    ----------
    allocation
        The whole current cohort, with its figures.
    sizes, open_arms
        The number of patients in each arm, and the arms open to the next patient.
    enrolments, dispositions
        The individual enrolments, and whether each patient is in trial, withdrawn or randomised in error.

    Examples
    --------
    >>> record = Record.open(start_trial({"age": "number"}, ["Drug", "Placebo"]).to_bytes())
    >>> record.sizes, record.describe()
    ({'Drug': 0, 'Placebo': 0}, 'No patient is enrolled yet.')
    """

    def _view(self) -> View:
        """A blinded trial hides its arms' sizes, which would reveal each new patient's arm."""
        table = pd.DataFrame({"Arm": list(self.sizes), "Patients": list(self.sizes.values())})
        if self.access.blinded:
            return View("Saved run of a blinded trial", [self.describe()])
        return View("Saved run", [self.describe()], table)

    def report_html(self, patients: bool = False) -> bytes:
        """The same as the function `report_html`."""
        return self.allocation.report_html(patients)

    @classmethod
    def of(cls, allocation: Allocation) -> "Record":
        """The record that begins with an allocation.

        Parameters
        ----------
        allocation
            From `allocate`. One that came from a record returns that record, with its history.

        Returns
        -------
        Record

        Examples
        --------
        >>> Record.of(allocate(pd.DataFrame({"age": range(40, 52)}), 2, ["age"])).describe()
        '12 patients: 12 in the first run.'
        """
        instance_of("allocation", allocation, Allocation, "the result of allocate")
        if isinstance(allocation, RecordedAllocation):
            return allocation.record
        prepared = allocation.prepared
        table, design = prepared.table, prepared.design
        if design.id_column is None and (suggested := suggest_id(table)) not in (design.covariates or ()):
            design = replace(design, id_column=suggested)
        return cls(
            table,
            design,
            allocation.arm_of_row,
            (Batch.of(allocation, 0, table),),
            fresh_key(),
            _coded_by_position=table.rows,
            _coded_with_site_from=table.rows if table._id_site else None,
        )

    @classmethod
    def open(cls, source: FilePath | bytes) -> "Record":
        """Opens a saved run of this or any earlier release. The solver is not run.

        Parameters
        ----------
        source
            The file's path or content. One that is damaged or was edited is refused.

        Returns
        -------
        Record

        Examples
        --------
        >>> Record.open(start_trial({"age": "number"}).to_bytes()).open_arms
        ('A', 'B')
        """
        document = parse(saved_bytes(source))
        if not digest_holds(document):
            raise EvenArmsError(f"{EDITED} Open an unedited copy. “evenarms verify” lists the inconsistencies.")
        return cls.from_document(document)

    @classmethod
    def from_document(cls, document: Document) -> "Record":
        """Checks every field, but not the digest."""
        return cls(**vars(from_document(document)))

    def to_bytes(self) -> bytes:
        return serialise(to_document(self))

    def save(self, path: FilePath) -> None:
        """Writes the run atomically, as one JSON file.

        Parameters
        ----------
        path
            An existing file is replaced only if it is a saved run with no later steps that this one lacks.

        Examples
        --------
        >>> start_trial({"age": "number"}).save("saved.json")
        """
        with locked(path := file_path("path", path)):
            record = self.in_place_of(saved := check_may_replace(path, self))
            if (conflicts := Conflicts.of(record)).has_forked:  # an older state alone is only a backup
                alert(conflicts.notices)
            write_atomically(path, record.to_bytes())
            remember(record, saved.access if saved and saved.coin_key == self.coin_key else None)

    def in_place_of(self, saved: "Record | None") -> "Record":
        """This record with the saved one's access settings, so that an older copy cannot restore an old passphrase."""
        keeps_access = saved and saved.coin_key == self.coin_key and saved.access != Access()
        return replace(self, access=saved.access) if saved and keeps_access else self

    def continues(self, earlier: "Record") -> bool:
        """Whether this record holds every step of the other."""
        rows = earlier.table.rows
        steps = len(earlier.history)
        if self.coin_key != earlier.coin_key or not np.array_equal(self.arm_of_row[:rows], earlier.arm_of_row):
            return False
        if list(map(_step_identity, self.history[:steps])) != list(map(_step_identity, earlier.history)):
            return False
        table = before(self, steps).table
        names = [name for name in earlier.table.names if name in table.names]
        return bool(table.cells[names].iloc[:rows].equals(earlier.table.cells))

    @cached_property
    def allocation(self) -> Allocation:
        """The whole current cohort. Raises EvenArmsError while too few are enrolled to estimate the model."""
        return self._recorded(current_allocation(self))

    def _recorded(self, made: Allocation) -> Allocation:
        made = replace(made, stamp=self.stamp, exploring=self.exploring)
        return RecordedAllocation(**{each.name: getattr(made, each.name) for each in fields(made)}, record=self)

    @property
    def stamp(self) -> Stamp | None:
        """The first run's stamp, if it was a final randomisation."""
        return next((step.stamp for step in self.history[:1] if isinstance(step, Batch)), None)

    @property
    def exploring(self) -> bool:
        return any(step.exploring for step in self.history[:1] if isinstance(step, Batch))

    @cached_property
    def period(self) -> Period:
        return period_of(self)

    @property
    def open_arms(self) -> tuple[str, ...]:
        return tuple(self.design.arms[arm] for arm in self.period.arms)

    @property
    def enrolments(self) -> tuple[Enrolment, ...]:
        return tuple(step for step in self.history if isinstance(step, Enrolment))

    @property
    def waves(self) -> tuple[Batch, ...]:
        return tuple(step for step in self.history if isinstance(step, Batch) and step.start)

    @property
    def amendments(self) -> tuple[Amendment, ...]:
        return tuple(step for step in self.history if isinstance(step, Amendment))

    @property
    def later_steps(self) -> int:
        """The number of steps that a new run could not reproduce."""
        return len(self.waves) + len(self.enrolments) + len(self.amendments)

    @property
    def dispositions(self) -> pd.Series:
        """For each patient: in trial, withdrawn or randomised in error."""
        marked = {step.row: step.standing for step in self.history if isinstance(step, DispositionChange)}
        return pd.Series([marked.get(row, Standing.IN_TRIAL).value for row in range(self.table.rows)], dtype="str")

    @property
    def periods(self) -> Ints:
        """Each patient's period: a number that increases whenever an arm is added or closed."""
        changes = {step.start for step in self.history if isinstance(step, ArmAdded | ArmClosed)} - {0}
        return np.searchsorted(sorted(changes), np.arange(self.table.rows), side="right")

    @property
    def sizes(self) -> dict[str, int]:
        counts = np.bincount(self.arm_of_row + 1, minlength=len(self.design.arms) + 1)[1:]
        return dict(zip(self.design.arms, counts.tolist(), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """Every row with its arm as a new last column, however few patients there are.

        Once any disposition is recorded, a column `standing` before the arm gives each patient's.
        """
        frame = self.table.as_read.cells
        patient = self.table.patient_of_row
        for step in self.history if self.table.file_rows else ():
            if isinstance(step, Correction):  # the patient has several rows, and the old value may be on any
                rows = np.flatnonzero((patient == step.row) & (frame[step.column] == step.old))
                frame.loc[rows if step.old.strip() else rows[:1], step.column] = step.new
        if any(isinstance(step, DispositionChange) for step in self.history):
            frame[free_name("standing", list(frame))] = self.dispositions.array.take(patient)
        frame[free_arm_column(list(frame))] = self.design.labels(self.arm_of_row[patient])
        return frame

    def log(self, arms: bool | None = None) -> pd.DataFrame:
        """The audit trail: every step, oldest first.

        Parameters
        ----------
        arms
            Whether to show each enrolled patient's arm and probabilities. By default, unless the trial is blinded.

        Returns
        -------
        DataFrame
            The columns are time, step, patient, arm, details, by and reason.

        Examples
        --------
        >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).record
        >>> record.log()[["step", "patient"]].values.tolist()
        [['Enrolment', 'P1']]
        """
        return audit_trail_frame(self, not self.access.blinded if arms is None else bool(arms))

    def describe(self) -> str:
        """How the patients entered the trial, in one sentence."""
        first = [step for step in self.history if isinstance(step, Batch) and not step.start]
        parts = [f"{step.stop:,} in the first run" for step in first]
        if waves := self.waves:
            parts.append(f"{sum(wave.stop - wave.start for wave in waves):,} in {count(len(waves), 'later wave')}")
        if enrolments := self.enrolments:
            parts.append(f"{len(enrolments):,} enrolled one at a time")
        return f"{count(self.table.rows, 'patient')}: {', '.join(parts)}." if parts else "No patient is enrolled yet."


@dataclass(frozen=True, eq=False, repr=False)
class RecordedAllocation(Allocation):
    """Remembers its record, so that saving it cannot drop the trial's history."""

    record: Record = field(kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        return self.record.to_frame()


def _step_identity(step: Step) -> object:
    """A script that is run again repeats its steps at other times, so times are ignored."""
    return (step.start, step.stop) if isinstance(step, Batch | Enrolment) else {**write_step(step), "time": None}


SavedRun = Record | Allocation | str | os.PathLike[str] | bytes


def allocation_to_analyse(record: Record) -> Allocation:
    """An arm too small for its own model, such as one added late, must not prevent the comparison of the arms."""
    try:
        return record.allocation
    except TooFewError:
        return record._recorded(current_allocation(replace(record, design=replace(record.design, criterion="means"))))


def as_record(value: object) -> Record:
    """A library user's argument: a record, the allocation that starts one, or a saved run."""
    if isinstance(value, Allocation):
        return Record.of(value)
    if isinstance(value, str | bytes | os.PathLike):
        return Record.open(value)
    return instance_of("record", value, Record, "a Record, the path of a saved run, or what allocate returned")


def saved_bytes(source: object) -> bytes:
    if isinstance(source, Record):
        return source.to_bytes()
    return bytes(source) if isinstance(source, bytes | bytearray) else read_bytes(file_path("source", source))


@dataclass(frozen=True, eq=False)
class TrialFile:
    """A saved run whose lock is held."""

    path: FilePath
    record: Record

    def conflicts(self) -> Conflicts:
        return Conflicts.of(self.record, self.path)

    def write(self, later: Record) -> None:
        """The change is on the disk when this returns."""
        if later is self.record:  # the program that wrote it may have crashed before syncing
            sync_folder_of(self.path)
        else:
            write_atomically(self.path, later.to_bytes())
        remember(later, self.record.access)


@contextmanager
def editing(path: FilePath) -> Iterator[TrialFile]:
    with locked(path):
        yield TrialFile(path, Record.open(path))


def updated(record: Record | FilePath, change: Callable[[Record], Record], is_repair: bool = False) -> Record:
    """A path is changed under its lock. Conflicts are reported before the change or, if they outlast it, a repair."""
    if not isinstance(record, str | os.PathLike):
        return change(as_record(record))
    with editing(record) as file:
        alert(() if is_repair else file.conflicts().notices)
        file.write(later := change(file.record))
        alert(Conflicts.of(later, record).notices if is_repair else ())
    return later


def check_may_replace(path: FilePath, record: Record | None = None) -> Record | None:
    """The run in a file that `record` may be saved over, if any. None means a run that is yet to be made."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return None
    try:
        saved = Record.open(path)
    except EvenArmsError as error:
        raise EvenArmsError(
            f"{named(path)} exists and cannot be opened, so it is not replaced: it may contain assignments. Save under "
            f"another name. The error was: {error.text}"
        ) from None
    if record is None or not record.continues(saved):
        if saved.later_steps:
            raise EvenArmsError(
                f"{named(path)} holds later arrivals or amendments that this run does not, and saving over it "
                "would lose them. Save under another name, or continue from that file."
            )
        if saved.stamp and record and not saved.stamp.is_known_to(record.stamp):
            raise EvenArmsError(
                f"{named(path)} holds the final randomisation {saved.stamp.fingerprint}. Save under another name or, "
                "if it must be replaced, repeat the final randomisation and give the reason.",
                Remedy.REASON,
            )
        if saved.access.passphrase:
            raise EvenArmsError(f"{named(path)} is a stored trial, so it is not replaced. Save under another name.")
    return saved
