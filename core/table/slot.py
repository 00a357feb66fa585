"""A lazily interpreted column of a table."""

from dataclasses import dataclass, field
from functools import cached_property

from ..arrays import Ints
from .column import Column
from .options import ColumnEdit
from .type_inference.rules import ColumnRules
from .type_inference.values import Cells


@dataclass(eq=False)
class Slot:
    """A column that is interpreted on first use. Tables share the slots they have in common."""

    name: str
    cells: Cells
    source_rows: Ints
    edit: ColumnEdit = field(default_factory=ColumnEdit)
    settled: "ColumnRules | Slot | None" = None  # rules inferred earlier, or the slot whose rules apply

    @cached_property
    def column(self) -> Column:
        rules = self.settled.column.detected if isinstance(self.settled, Slot) else self.settled
        return Column(self.name, self.cells, self.source_rows, self.edit, rules)

    @property
    def origin(self) -> tuple[str, str]:
        """The column that this one was split from, and which part it is; blank for the file's own columns."""
        if isinstance(self.settled, Slot):
            return self.settled.origin
        return (self.settled.part_of, self.settled.part) if self.settled else ("", "")
