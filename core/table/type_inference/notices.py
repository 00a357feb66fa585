"""Collects the notices about a column while it is parsed."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints
from ...errors import Notice
from ...remedies import Remedy
from ...wording import quote
from .values import Cells, Values


class FlaggedCell(NamedTuple):
    row: int  # as the user sees it in the file
    text: str


class NoticeCollector:
    def __init__(self, name: str, cells: Cells, source_rows: Ints) -> None:
        self.name = name
        self._cells = cells
        self._source_rows = source_rows
        self.notices: list[Notice] = []
        self.question: Notice | None = None  # to be answered before the column can be used
        self.imputed_rows: Ints = np.zeros(0, np.int64)  # rows whose value is a limit, or the middle of a period

    def notice(self, text: str, *remedies: Remedy, warn: bool = False) -> Notice:
        return Notice(f"{quote(self.name)} {text}", "warning" if warn else "info", self.name, remedies)

    def add(self, text: str, *remedies: Remedy, warn: bool = False) -> None:
        self.notices.append(self.notice(text, *remedies, warn=warn))

    def ask(self, text: str, *remedies: Remedy) -> None:
        self.question = Notice(text, "warning", self.name, remedies)

    def cells_at(self, positions: Ints) -> tuple[FlaggedCell, ...]:
        if len(positions) == 0:
            return ()
        texts = self._cells.text.take(positions).to_pylist()
        return tuple(map(FlaggedCell, self._source_rows[positions].tolist(), texts))

    def example(self, values: Values, where: Bools) -> str:
        """The first cell that holds one of these distinct values."""
        row, text = self.cells_at(np.flatnonzero(where[values.of_row])[:1])[0]
        return f"{quote(text)} (row {row})"

    def first(self, values: Values, where: Bools) -> int:
        """Which distinct value `example` shows."""
        return int(values.of_row[where[values.of_row].argmax()])
