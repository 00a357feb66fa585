"""The intermediate forms of a file: a raw grid of cells, then named columns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Ints
from ..errors import Notice
from ..table.options import Reading
from ..table.strings import Strings
from ..table.type_inference.values import Cells


@dataclass
class Grid:
    """A file's cells, before the header and the patients have been located."""

    columns: list[Strings]
    first_row: int = 1  # the number that the user sees beside the first row
    widths: Ints | None = None  # in a text file, how many values each row really had
    notices: list[Notice] = field(default_factory=list)
    separator: str | None = None

    def rows_at(self, positions: Ints) -> list[list[str]]:
        if len(positions) == 0:
            return []
        # Slicing first saves Arrow from joining a long column's chunks.
        start = int(positions.min())
        stop = int(positions.max()) + 1
        columns = [column[start:stop].take(positions - start).to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]


class ParsedFile(NamedTuple):
    """What the reader of each format returns."""

    cells: dict[str, Cells]
    source_rows: Ints
    reading: Reading
    notices: list[Notice]
