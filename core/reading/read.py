"""From a file to a table."""

import hashlib
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table.limits import MAX_BYTES, check_bytes, check_shape
from ..table.meaning.values import Cells
from ..table.names import unique_names
from ..table.notation.numerals import marks_in_use
from ..table.options import Reading, ReadOptions
from ..table.slot import Slot
from ..table.table import Table
from ..wording import count, quote, row_list, some
from .binary import fill_merged, run_worker, stored_cells, workbook_grid
from .formats import SAS_FORMATS, STATISTICS, WORKBOOKS, damaged, detect_format, is_sas_catalogue
from .layout.finder import Layout, find_layout
from .text.decoding import to_utf8
from .text.delimited import read_delimited, unwrap

_Source = str | os.PathLike[str] | bytes
_Parts = tuple[dict[str, Cells], Ints, Reading, list[Notice]]


def read_table(
    source: _Source, options: ReadOptions | None = None, *, name: str | None = None, labels: _Source | None = None
) -> Table:
    """Read a patient table from a path or from a file's bytes. Anything unreadable raises EvenArmsError.

    `labels` is the catalogue (sas7bcat) in which SAS keeps a table's value labels.
    """
    if isinstance(source, bytes | bytearray | memoryview):
        check_bytes(len(source))
        data, name = bytes(source), name or "table"
    else:
        data, name = _load(Path(source)), name or Path(source).name
    if not data:
        raise EvenArmsError("The file is empty. It needs a row for each patient.")
    file_format = detect_format(data)
    statistics = partial(_statistics, catalogue=_catalogue(labels, file_format))
    read = _text if file_format == "text" else _workbook if file_format in WORKBOOKS else statistics
    try:
        cells, source_rows, reading, notices = read(data, file_format, options or ReadOptions())
    except MemoryError:
        raise EvenArmsError("There is not enough memory for this file. Save a copy with fewer columns.") from None
    slots = {label: Slot(label, column, source_rows) for label, column in cells.items()}
    return Table(name, hashlib.sha256(data).hexdigest(), source_rows, reading, tuple(notices), slots)


def _load(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except FileNotFoundError:
        raise EvenArmsError(f"There is no file {quote(str(path), 300)}. Check its name and folder.") from None
    except EvenArmsError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid file name"
        raise EvenArmsError(f"The file {quote(str(path), 300)} cannot be opened: {reason}.") from None
    check_bytes(len(data))
    return data


def _catalogue(source: _Source | None, file_format: str) -> bytes:
    if source is None:
        return b""
    if file_format not in SAS_FORMATS:
        raise EvenArmsError("Only a SAS table takes a separate file of value labels. Leave it out.", Remedy.LABELS)
    data = source if isinstance(source, bytes) else _load(Path(source))
    if not is_sas_catalogue(data):
        raise EvenArmsError("The value labels must be a SAS catalogue, usually named formats.sas7bcat.")
    return data


def _reading(label: str, options: ReadOptions, layout: Layout, sheets: tuple[str, ...] = ()) -> Reading:
    options = replace(options, header_row=layout.header_row)
    return Reading(label, options, sheets, tuple(layout.skipped), layout.empty_rows, layout.empty_columns)


def _text(data: bytes, file_format: str, options: ReadOptions) -> _Parts:
    data, encoding, notices = to_utf8(data, options.encoding)
    grid = unwrap(read_delimited(data, options.separator), options.separator)
    layout = find_layout(grid, options)
    marks = marks_in_use(layout.columns.values())
    # Where commas separate the values, a point is the decimal mark unless the numbers show otherwise.
    usual = marks.pop() if len(marks) == 1 else "." if grid.separator == "," else None
    cells = {name: Cells(text, None, options.decimal, usual) for name, text in layout.columns.items()}
    resolved = replace(
        options, sheet=None, separator=grid.separator, decimal=options.decimal or usual, encoding=encoding
    )
    return cells, layout.source_rows, _reading(file_format, resolved, layout), notices + layout.notices


def _workbook(data: bytes, file_format: str, options: ReadOptions) -> _Parts:
    facts, columns = run_worker(data, file_format, options)
    try:
        layout = find_layout(unwrap(workbook_grid(facts, columns), options.separator), options)
    except EvenArmsError as error:
        if len(facts["sheets"]) == 1:
            raise
        sheets = ", ".join(map(quote, facts["sheets"]))
        raise EvenArmsError(
            f"Sheet {quote(facts['sheet'])}: {error.text} The sheets are {sheets}.", *error.remedies, Remedy.SHEET
        ) from None
    if len(hidden := np.intersect1d(layout.source_rows, facts["hidden"])):
        text = f"The sheet hides or filters out {count(len(hidden), 'patient')} ({row_list(hidden)})."
        layout.notices.append(
            Notice(f"{text} They are read like the rest. Delete any who should get no arm.", "warning")
        )
    cells, top = {}, facts["first_row"]
    for (name, text), position in zip(layout.columns.items(), layout.positions, strict=True):
        if spans := [(first + top, last + top) for first, last, at in facts["merged"] if at == position]:
            text, copied = fill_merged(text, layout.source_rows, spans)
            if copied:
                message = f"{quote(name)} has merged cells. Their values were given to {count(copied, 'more row')}."
                layout.notices.append(Notice(message, column=name))
        cells[name] = stored_cells(text, options.decimal)
    resolved = replace(options, sheet=facts["sheet"], separator=None, encoding=None)
    reading = _reading(WORKBOOKS[file_format], resolved, layout, tuple(facts["sheets"]))
    return cells, layout.source_rows, reading, layout.notices


def _statistics(data: bytes, file_format: str, options: ReadOptions, catalogue: bytes) -> _Parts:
    facts, columns = run_worker(data, file_format, options, catalogue)
    if not columns:
        raise damaged(STATISTICS[file_format])
    if len(columns[0]) == 0:
        raise EvenArmsError("The file has column names but no patients.")
    check_shape(len(columns[0]), len(columns))
    cells = {
        name: replace(stored_cells(text, options.decimal), type="category" if at in facts["categories"] else None)
        for at, (name, text) in enumerate(zip(unique_names(facts["names"]), columns, strict=True))
    }
    notices = []
    if facts["labelled"]:
        notices.append(Notice(f"Value labels are shown in place of codes in {count(facts['labelled'], 'column')}."))
    if file_format in SAS_FORMATS and facts["unlabelled"]:
        text = f"{some([quote(name) for name in facts['unlabelled']])} may hold codes, whose labels SAS keeps apart."
        advice = "The catalogue given has none for them." if catalogue else "Add that catalogue to see them."
        notices.append(Notice(f"{text} {advice}", "warning", remedies=(Remedy.LABELS,)))
    reading = Reading(STATISTICS[file_format], ReadOptions(decimal=options.decimal, encoding=facts["encoding"]))
    return cells, np.arange(1, len(columns[0]) + 1), reading, notices
