"""The saved run: a trial's patients, their arms, and how each came by theirs."""

import os
import secrets
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..allocation.design import free_arm_column
from ..allocation.result import Allocation
from ..errors import EvenArmsError
from ..files import locked, read_bytes, write_atomically
from ..table import suggest_id
from ..wording import count, quote
from .cohort import batch_allocation, enrolled_allocation
from .content import RecordContent
from .format.document import EDITED, Document, digest_holds, parse, serialise
from .format.whole import from_document, to_document
from .steps import Batch, Enrolment

FilePath = str | os.PathLike[str]


def fresh_key() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True, eq=False, repr=False)
class Record(RecordContent):
    """A record never changes: a wave or an enrolment gives a new one."""

    def __repr__(self) -> str:
        return f"<Record {self.sizes}: {count(len(self.history), 'step')}>"

    @classmethod
    def of(cls, allocation: Allocation) -> "Record":
        """An allocation that came from a record gives that record back, history and all."""
        if isinstance(allocation, RecordedAllocation):
            return allocation.record
        prepared = allocation.prepared
        table, design = prepared.table, prepared.design
        if design.id_column is None and (suggested := suggest_id(table)) not in (design.covariates or ()):
            design = replace(design, id_column=suggested)
        return cls(table, design, allocation.arm_of_row, (Batch.of(allocation, 0, table),), fresh_key())

    @classmethod
    def open(cls, source: FilePath | bytes) -> "Record":
        """Refuses a file that is damaged or was edited. The solver is not run."""
        document = parse(source if isinstance(source, bytes) else read_bytes(source))
        if not digest_holds(document):
            raise EvenArmsError(f"{EDITED} Open an untouched copy. “evenarms verify” lists what does not add up.")
        return cls.from_document(document)

    @classmethod
    def from_document(cls, document: Document) -> "Record":
        """Checks every field, but not the digest."""
        return cls(**vars(from_document(document)))

    def to_bytes(self) -> bytes:
        return serialise(to_document(self))

    def save(self, path: FilePath) -> None:
        """Atomic. Refuses to replace a saved run whose later arrivals this one lacks."""
        with locked(path):
            check_may_replace(path, self)
            write_atomically(path, self.to_bytes())

    def continues(self, earlier: "Record") -> bool:
        """Whether this record holds every assignment of the other."""
        rows = earlier.table.rows
        if self.coin_key != earlier.coin_key or not np.array_equal(self.arm_of_row[:rows], earlier.arm_of_row):
            return False
        names = [name for name in earlier.table.names if name in self.table.names]
        return bool(self.table.cells[names].iloc[:rows].equals(earlier.table.cells))

    @cached_property
    def allocation(self) -> Allocation:
        """The whole present cohort. Raises EvenArmsError while too few are enrolled to estimate the model."""
        if self.history and isinstance(last := self.history[-1], Batch):
            made = batch_allocation(self.table, self.design, self.arm_of_row, last)
        else:
            made = enrolled_allocation(self.table, self.design, self.arm_of_row, self.history)
        return RecordedAllocation(made.prepared, made.settings, made.solution, made.pool, record=self)

    @property
    def enrolments(self) -> tuple[Enrolment, ...]:
        return tuple(step for step in self.history if isinstance(step, Enrolment))

    @property
    def waves(self) -> tuple[Batch, ...]:
        return tuple(step for step in self.history if isinstance(step, Batch) and step.start)

    @property
    def sizes(self) -> dict[str, int]:
        counts = np.bincount(self.arm_of_row + 1, minlength=len(self.design.arms) + 1)[1:]
        return dict(zip(self.design.arms, counts.tolist(), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """Every row with its arm as a new last column, however few patients there are."""
        frame = self.table.as_read.cells
        frame[free_arm_column(list(frame))] = self.design.labels(self.arm_of_row[self.table.patient_of_row])
        return frame

    def describe(self) -> str:
        """How the patients came in, as one sentence."""
        first = [step for step in self.history[:1] if isinstance(step, Batch)]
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


def check_may_replace(path: FilePath, record: Record | None = None) -> None:
    """No new run could make a file's waves or enrolments again. A record of None stands for a run yet to be made."""
    try:
        saved = Record.open(path) if Path(path).is_file() else None
    except (ValueError, OSError):
        return
    if saved and (saved.waves or saved.enrolments) and not (record and record.continues(saved)):
        raise EvenArmsError(
            f"{quote(os.fspath(path), 300)} holds later arrivals that this run does not, and saving over it "
            "would lose their assignments. Save under another name, or carry on from that file."
        )
