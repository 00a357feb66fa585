"""A file's cells before the header and the patients have been found among them."""

from dataclasses import dataclass, field

from ..arrays import Ints
from ..errors import Notice
from ..table.strings import Strings


@dataclass
class Grid:
    columns: list[Strings]
    first_row: int = 1  # the number that the user sees beside the first row
    widths: Ints | None = None  # in a text file, how many values each row really had
    notices: list[Notice] = field(default_factory=list)
    separator: str | None = None

    def rows_at(self, positions: Ints) -> list[list[str]]:
        if len(positions) == 0:
            return []
        # Slicing first saves Arrow from joining a long column's chunks.
        start, stop = int(positions.min()), int(positions.max()) + 1
        columns = [column[start:stop].take(positions - start).to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]
