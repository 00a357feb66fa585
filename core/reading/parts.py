"""The result that the reader of each format returns."""

from dataclasses import replace
from typing import NamedTuple

from ..arrays import Ints
from ..errors import Notice
from ..table.options import Reading, ReadOptions
from ..table.type_inference.values import Cells
from .layout.finder import Layout


class FileParts(NamedTuple):
    cells: dict[str, Cells]
    source_rows: Ints
    reading: Reading
    notices: list[Notice]


def reading_of(label: str, options: ReadOptions, layout: Layout, sheets: tuple[str, ...] = ()) -> Reading:
    options = replace(options, header_row=layout.header_row)
    return Reading(label, options, sheets, tuple(layout.skipped), layout.empty_rows, layout.empty_columns)
