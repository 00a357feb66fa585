"""A snapshot of everything that a run depends on."""

import copy
from dataclasses import dataclass, replace

from core.errors import EvenArmsError
from core.table import Table

from .form import Form


def _patients(table: Table | None) -> object:
    if table is None:
        return None
    baseline = table.file_rows and table.file_rows.baseline
    return table.name, table.sha256, hash(table.source_rows.tobytes()), table.reading, baseline


def _effect(form: Form) -> object:
    """Without what is typed but not in use, such as a ratio while the arms are equal."""
    try:
        return form.design(), form.settings(), form.final
    except EvenArmsError:
        return form


@dataclass(frozen=True, eq=False)
class Inputs:
    table: Table | None
    form: Form

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", copy.deepcopy(self.form))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inputs) and not self.changes_since(other)

    def has_patients_of(self, other: "Inputs") -> bool:
        return self.table is other.table or _patients(self.table) == _patients(other.table)

    def changes_since(self, earlier: "Inputs", ignore_purpose: bool = False) -> list[str]:
        """Each change as a clause, such as "the covariates have changed"."""
        table = self.table
        if not self.has_patients_of(earlier):
            if table and earlier.table and table.name == earlier.table.name:
                return [f"{table.name} has been read again"]
            return [f"the table is now {table.name}" if table else "the table has been removed"]
        before = replace(earlier.form, covariates=self.form.covariates)
        if ignore_purpose:
            before.final = self.form.final
        corrected = bool(table and earlier.table and table.edits != earlier.table.edits)
        changed = {
            "corrections": corrected,
            "covariates": self.form.covariates != earlier.form.covariates,
            "settings": self.form != before and _effect(self.form) != _effect(before),
        }
        names = [name for name, differs in changed.items() if differs]
        return [f"the {' and '.join(names)} have changed"] if names else []
