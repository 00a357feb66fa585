"""The patient table."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arguments import column_name, instance_of, settings_object, wrong_argument
from ..arrays import Bools, Ints
from ..errors import EvenArmsError, Notice
from ..wording import quote, some
from .column import Column
from .concatenation import concatenate
from .names import candidates, resolve_name
from .options import ColumnEdit, Reading
from .serialisation import TableFields, fields_from_dict, fields_to_dict, row_mapping_from_dict, stored_table
from .slot import Slot
from .splitting import with_parts
from .strings import TEXT, chunks, strings, tidy_one
from .type_inference.values import Cells


@dataclass(frozen=True, eq=False)
class FileRows:
    """The original rows of a table of patients, where the file has several for one patient."""

    table: "Table"
    patient_of_row: Ints
    id_column: str
    baseline: str | None = None  # as the user chose it
    unfit: Mapping[str, str] = field(default_factory=dict)  # columns with no baseline value, and why

    def of(self, patients: Ints) -> "FileRows | None":
        """The rows of some patients. None if a patient is repeated, as in a resample."""
        if len(np.unique(patients)) < len(patients):
            return None
        position = np.full(self.patient_of_row.max(initial=-1) + 1, -1)
        position[patients] = np.arange(len(patients))
        kept = position[self.patient_of_row] >= 0
        return replace(self, table=self.table.take(kept), patient_of_row=position[self.patient_of_row[kept]])


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """One row a patient, as `read_table` returns it. Every method returns a new table and leaves this one as it is.

    Attributes
    ----------
    name, sha256 : str
        The file's name, and the hash of its bytes.
    rows : int
        The number of patients.
    names : tuple of str
        The columns' names.
    cells : pandas.DataFrame
        The text of every cell, as it was typed.
    columns : tuple of Column
        The interpretation of each column: its `type`, `missing`, `numbers` or `levels`, and `notices`.
    source_rows : numpy.ndarray
        Each row's number in the file, as a spreadsheet shows it.
    reading : Reading
        The format, the options that were used, and the rows that were skipped.
    notices : tuple of Notice
        Notes and warnings about the file.
    edits : dict
        The `ColumnEdit` of each column that has one.

    Examples
    --------
    >>> table = read_table(b"id,age\\nP1,61\\nP2,-99\\nP3,47")
    >>> table.rows, table.names
    (3, ('id', 'age'))
    >>> table.with_edits({"age": ColumnEdit(missing=-99)}).column("age").numbers.tolist()
    [61.0, nan, 47.0]
    >>> table.take([0, 2]).cells["id"].tolist()
    ['P1', 'P3']
    """

    name: str
    sha256: str
    source_rows: Ints
    reading: Reading
    notices: tuple[Notice, ...]
    slots: Mapping[str, Slot]
    by_patient: bool = False  # each row is known to be a separate patient
    file_rows: FileRows | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # each column's label in a data dictionary
    _identifying: frozenset[str] = frozenset()  # columns that the data dictionary marks as identifying a patient
    _unselected: "Table | None" = None  # the table before any rows were selected
    _id_site: str | None = None  # where each site numbers its own patients, the column of sites
    _id_column: str | None = None  # and the column of those numbers

    def __post_init__(self) -> None:
        self.source_rows.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Table {self.name!r}: {self.rows} rows, {len(self.names)} columns>"

    @property
    def rows(self) -> int:
        return len(self.source_rows)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.slots)

    @property
    def cells(self) -> pd.DataFrame:
        """The text of every cell as it was typed. The frame is the caller's own, and costs no copy."""
        text = pd.StringDtype("pyarrow", na_value=np.nan)
        columns = {
            name: pd.array(pa.chunked_array(chunks(slot.cells.text), TEXT), dtype=text)
            for name, slot in self.slots.items()
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(self.rows), copy=False)

    @property
    def as_read(self) -> "Table":
        """Every row of the file, with the current corrections."""
        if self.file_rows is None:
            return self
        rows = self.file_rows.table
        edits = {name: slot.edit for name, slot in self.slots.items() if name in rows.slots}
        return rows.with_edits(edits, overwrite=True)

    @property
    def patient_of_row(self) -> Ints:
        """For each row of `as_read`, its row here."""
        return np.arange(self.rows) if self.file_rows is None else self.file_rows.patient_of_row

    @property
    def edits(self) -> Mapping[str, ColumnEdit]:
        return {name: slot.edit for name, slot in self.slots.items() if slot.edit != ColumnEdit()}

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(slot.column for slot in self.slots.values())

    def column(self, name: str) -> Column:
        """The interpreted column. The name is matched ignoring case and spacing."""
        return self.slots[self.resolve(name)].column

    def resolve(self, name: str) -> str:
        """The column's exact name, matched ignoring case and spacing."""
        return _resolved(name, self.slots)

    def with_edits(self, edits: Mapping[str, ColumnEdit], *, overwrite: bool = False) -> "Table":
        """Add to each named column's edit, or with `overwrite` replace it, which is how one is undone."""
        slots = dict(self.slots)
        if not isinstance(edits, Mapping):
            raise wrong_argument("edits", edits, "a dict from column names to ColumnEdit(…)")
        for name, given in edits.items():
            slot = slots[_resolved(name, slots)]
            edit = settings_object("edits", given, ColumnEdit)
            combined = edit if overwrite else edit.over(slot.edit)
            if combined != slot.edit:
                slots[slot.name] = replace(slot, edit=combined)
                if combined.split or slot.edit.split:
                    slots = with_parts(slots, slot.name)
        return replace(self, slots=slots)

    def take(self, row_indices: Sequence[int] | Ints | Bools) -> "Table":
        """Some rows, by position or mask. Columns keep the interpretation inferred from the whole table."""
        wanted = np.atleast_1d(row_indices)
        try:
            rows = np.arange(self.rows)[wanted if wanted.size else wanted.astype(np.int64)]
        except IndexError:
            raise EvenArmsError(f"Rows must be given by position, from 0 to {self.rows - 1}.") from None
        source_rows = self.source_rows[rows]
        slots = {
            name: Slot(name, slot.cells.take(rows), source_rows, slot.edit, slot.settled or slot)
            for name, slot in self.slots.items()
        }
        file_rows = self.file_rows and self.file_rows.of(rows)
        return replace(self, source_rows=source_rows, slots=slots, file_rows=file_rows)

    def with_column(self, name: str, values: Collection[object]) -> "Table":
        """Add a last column, or replace the one of exactly this name."""
        name = tidy_one(column_name("name", name))
        if isinstance(values, str | bytes) or not isinstance(values, Collection):
            raise wrong_argument("values", values, "a list with a value for each row")
        if not name:
            raise EvenArmsError("A column needs a name.")
        if len(values) != self.rows:
            raise EvenArmsError(f"The column has {len(values):,} values, but the table has {self.rows:,} rows.")
        cells = Cells(strings(map(str, values)), file_decimal=self.reading.options.decimal or ".")
        return replace(self, slots={**self.slots, name: Slot(name, cells, self.source_rows)})

    def append(self, other: "Table") -> "Table":
        """This table followed by later patients. Existing columns keep their type and interpretation.

        Every row of the result is a patient, so apply `by_patient` first to tables with a row for each visit.
        """
        instance_of("other", other, Table, "a table, as read_table returns it")
        source_rows = np.concatenate([self.source_rows, other.source_rows])
        slots, absent = concatenate(self.slots, other.slots, source_rows)
        if len(absent) == len(self.slots):
            raise EvenArmsError(
                f"{quote(other.name)} shares no column with {quote(self.name)}. Give it the same header row."
            )
        notices = [*self.notices, *(replace(n, text=f"{other.name}: {n.text}") for n in other.notices)]
        if absent:
            listed = some([quote(name) for name in absent])
            notices.append(
                Notice(f"{quote(other.name)} has no column {listed}, so those values are missing for its patients.")
            )
        digest = hashlib.sha256((self.sha256 + other.sha256).encode()).hexdigest()
        file_rows = _appended_file_rows(self, other)
        site = self._id_site or next(iter(candidates(other._id_site or "", list(slots))), None)
        own_id = self._id_column or next(iter(candidates(other._id_column or "", list(slots))), None)
        table = Table(self.name, digest, source_rows, self.reading, tuple(notices), slots, True, file_rows)
        return replace(table, _id_site=site, _id_column=own_id)

    def to_dict(self) -> dict[str, Any]:
        """The table as plain JSON data, including how each column was interpreted. `from_dict` restores it."""
        fields = TableFields(self.name, self.sha256, self.source_rows, self.reading, self.notices, self.slots)
        data = {**fields_to_dict(fields), "file_rows": None}
        if rows := self.file_rows:
            data["file_rows"] = {
                "table": replace(rows.table, by_patient=True).to_dict(),
                "patient_of_row": rows.patient_of_row.tolist(),
                "id_column": rows.id_column,
                "baseline": rows.baseline,
            }
        if self._id_site:
            data["id_within_site"] = {"site": self._id_site, "id": self._id_column}
        # A table not yet checked for repeated patients must still be checked once restored. The table of a saved run
        # has been checked, or holds resampled rows, and so never has this key.
        if not self.by_patient and len(np.unique(self.source_rows)) == self.rows:
            data["by_patient"] = False
        return data

    @staticmethod
    def from_dict(data: object) -> "Table":
        """The table that `to_dict` described, in this or any earlier release."""
        stored = stored_table(data)
        fields = fields_from_dict(stored)
        file_rows = None
        if not stored.is_null("file_rows"):
            mapping = stored.part("file_rows")
            rows = fields_from_dict(mapping.part("table"))
            file_rows = FileRows(Table(*rows, by_patient=True), *row_mapping_from_dict(mapping, fields, rows))
        by_patient = "by_patient" not in stored.values or stored.one("by_patient", bool)
        table = Table(*fields, by_patient=by_patient, file_rows=file_rows)
        if "id_within_site" not in stored.values:
            return table
        both = stored.part("id_within_site")
        return replace(table, _id_site=both.choice("site", *table.names), _id_column=both.choice("id", *table.names))


def _appended_file_rows(first: Table, later: Table) -> FileRows | None:
    if (known := first.file_rows or later.file_rows) is None:
        return None
    patient_of_row = np.concatenate([first.patient_of_row, first.rows + later.patient_of_row])
    id_column = next(iter(candidates(known.id_column, first.names)), known.id_column)
    rows = replace(first.as_read, file_rows=None).append(replace(later.as_read, file_rows=None))
    return FileRows(rows, patient_of_row, id_column, known.baseline, known.unfit)


def _resolved(given: object, slots: Mapping[str, Slot]) -> str:
    name = column_name("name", given)
    return name if name in slots else resolve_name(name, list(slots))
