"""Reads formats in which the table must be located within a sheet: workbooks, HTML and XML."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table.notation.numerals import marks_in_use
from ..table.options import ReadOptions
from ..table.strings import Strings, is_filled
from ..wording import count, quote, row_list, some
from .binary import choice_notices, run_worker, stored_cells
from .formats import NAMES
from .intermediate import Grid, ParsedFile
from .layout.finder import Layout, find_layout
from .text.delimited import unwrap
from .worker.protocol import Metadata


def read_sheet(data: bytes, file_format: str, options: ReadOptions) -> ParsedFile:
    metadata, columns, former = run_worker(data, file_format, options)
    top = metadata["first_row"]
    grid = Grid(columns, top, notices=_sheet_notices(metadata))
    try:
        unwrapped = unwrap(grid, options.separator)
        layout = find_layout(unwrapped, options)
    except EvenArmsError as error:
        if len(metadata["sheets"]) == 1:
            raise
        sheets = ", ".join(map(quote, metadata["sheets"]))
        raise EvenArmsError(
            f"Sheet {quote(metadata['sheet'])}: {error.text} The sheets are {sheets}.", *error.remedies, Remedy.SHEET
        ) from None
    notices = [*layout.notices, *_marked_rows(metadata, layout)]
    # Here every number is text, so as in a CSV file one column can show the decimal mark of another.
    marks = marks_in_use(layout.columns.values()) if file_format in ("html", "xml") else set()
    usual = marks.pop() if len(marks) == 1 else None
    cells = {}
    for (name, text), position in zip(layout.columns.items(), layout.positions, strict=True):
        origin = np.arange(len(text))
        if spans := [(first + top, last + top) for first, last, at in metadata["merged"] if at == position]:
            origin = _merged_from(layout.source_rows, spans)
            if copied := int((origin != np.arange(len(text))).sum()):
                message = f"{quote(name)} has merged cells. Their values were copied to {count(copied, 'more row')}."
                notices.append(Notice(message, column=name))
                text = text.take(origin)
        cells[name] = stored_cells(text, options.decimal, usual)
        if position in former and unwrapped is grid:
            plain: Strings = former[position].take(layout.source_rows[origin] - top)
            unformatted = stored_cells(plain, options.decimal).text
            cells[name] = replace(cells[name], former=unformatted, former_edition=metadata["former_edition"])
    resolved = replace(options, sheet=metadata["sheet"], separator=None, encoding=None)
    reading = layout.reading(NAMES[file_format], resolved, tuple(metadata["sheets"]))
    return ParsedFile(cells, layout.source_rows, reading, notices)


def _sheet_notices(metadata: Metadata) -> list[Notice]:
    notices = choice_notices(metadata, "sheet")
    if metadata["uncalculated"] > 0:
        text = f"The sheet has {count(metadata['uncalculated'], 'formula')} saved without a result, read as empty."
        notices.append(Notice(f"{text} Open the file in a spreadsheet program and save it again.", "warning"))
    if strays := metadata.get("strays"):
        text = f"Left out {count(len(strays), 'cell')} far from the table: {some(strays)}."
        notices.append(Notice(f"{text} Move any patient data into the table.", "warning"))
    if metadata.get("plain"):
        text = "This file's cell formats cannot be read, so 40% is 0.4, and hidden or struck-out rows are not detected."
        notices.append(Notice(f"{text} If it has any, save it as Excel (.xlsx)."))
    return notices


def _marked_rows(metadata: Metadata, layout: Layout) -> list[Notice]:
    """Hiding a row or striking it out often means that the patient has left, but only the user knows."""
    notices = []
    advice = "They are included. Delete any who should not be allocated."
    if len(hidden := np.intersect1d(layout.source_rows, metadata["hidden"])):
        text = f"The sheet hides or filters out {count(len(hidden), 'patient')} ({row_list(hidden)})."
        notices.append(Notice(f"{text} {advice}", "warning"))
    if not metadata["struck"]:
        return notices
    names = dict(zip(layout.positions, layout.columns, strict=True))
    filled = sum(is_filled(text).astype(int) for text in layout.columns.values())
    filled_in = dict(zip(layout.source_rows.tolist(), np.asarray(filled).tolist(), strict=True))
    struck = defaultdict(list)
    for row, position in metadata["struck"]:
        if row in filled_in and position in names:
            struck[row].append(position)
    whole = {row for row, at in struck.items() if layout.positions[0] in at or 2 * len(at) > filled_in[row]}
    if whole:
        text = f"The sheet has {count(len(whole), 'patient')} struck out ({row_list(sorted(whole))})."
        notices.append(Notice(f"{text} {advice}", "warning"))
    if cells := [f"{quote(names[at])} on row {row}" for row, each in struck.items() if row not in whole for at in each]:
        text = f"The sheet has {count(len(cells), 'value')} struck out but still included: {some(cells)}."
        notices.append(Notice(f"{text} Delete any that should not be used.", "warning"))
    return notices


def _merged_from(source_rows: Ints, spans: list[tuple[int, int]]) -> Ints:
    """For each patient, the one whose cell is merged down over theirs. Spans are in the sheet's row numbers."""
    origin = np.arange(len(source_rows))
    for first, last in spans:
        start, stop = np.searchsorted(source_rows, [first, last + 1])
        if start < stop and source_rows[start] == first:
            origin[start:stop] = start
    return origin
