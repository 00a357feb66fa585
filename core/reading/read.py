"""From a file to a table."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow.compute as pc

from ..arguments import column_names, instance_of, settings_object, wrong_argument
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table import filling
from ..table.column_roles.dictionary import with_dictionary
from ..table.limits import MAX_BYTES, check_bytes
from ..table.notation.numerals import marks_in_use
from ..table.notation.vocabulary import FORMULA_ERROR
from ..table.options import ReadOptions
from ..table.selection import Where, select_rows
from ..table.slot import Slot
from ..table.strings import matches, may_hold, to_numpy
from ..table.table import Table
from ..table.type_inference.values import Cells
from ..wording import count, quote, row_list, some
from .datasets import read_dataset
from .formats import MARKED_UP, SAS_FORMATS, SHEETS, declared_encoding, detect_format, is_sas_catalogue
from .intermediate import ParsedFile
from .layout.finder import find_layout
from .sheets import read_sheet
from .text.decoding import to_utf8
from .text.delimited import read_delimited, unwrap

_Source = str | os.PathLike[str] | bytes | BinaryIO


def read_table(
    source: _Source,
    options: ReadOptions | Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    labels: _Source | None = None,
    dictionary: _Source | None = None,
    where: Where = None,
    fill_down: Sequence[str] = (),
) -> Table:
    """Read a table of patients as it was saved. Its notices report anything skipped or in need of checking.

    The format is detected from the content: CSV or text, Excel, OpenDocument, a table in HTML or XML, SPSS, Stata,
    SAS, R, Parquet or JSON.

    Parameters
    ----------
    source : path, bytes or open file
        The file, or its content.
    options : ReadOptions or dict, optional
        The sheet, header row, separator, decimal mark or encoding, where they are not to be detected.
    name : str, optional
        What to call the table. By default, the file's name.
    labels : path or bytes, optional
        The catalogue (sas7bcat) in which SAS keeps a table's value labels.
    dictionary : path or bytes, optional
        A REDCap data dictionary, which supplies types and labels.
    where : str, list or dict, optional
        Keeps only the rows that match: "visit=Baseline", "site!=3,4", a list of such conditions, or a dict such as
        `{"site": [1, 2]}`. "COLUMN=" matches a missing value.
    fill_down : str or list of str, optional
        Columns whose values are written only on the first row of a group, to be copied into the blanks below.

    Returns
    -------
    Table
        Every cell as typed, and the interpretation of each column.

    Raises
    ------
    EvenArmsError
        If the file cannot be read or exceeds a limit. The message names the cause and the fix.

    Examples
    --------
    >>> table = read_table(b"Screening log\\n\\nid;age;egfr\\nP1;61;72,5\\nP2;47;58\\nP3;NA;64")
    >>> table.rows, table.reading.describe()
    (3, 'text, utf-8, separated by semicolon, decimal comma, header on row 3')
    >>> table.column("egfr").numbers.tolist()
    [72.5, 58.0, 64.0]
    """
    options = settings_object("options", options, ReadOptions)
    if name is not None:
        instance_of("name", name, str, "text")
    data, own_name = _content("source", source)
    if not data:
        raise EvenArmsError("The file is empty. It needs a row for each patient.")
    try:
        cells, source_rows, reading, notices = _read(data, options, labels)
    except MemoryError:
        raise EvenArmsError("There is not enough memory for this file. Save a copy with fewer columns.") from None
    slots = {label: Slot(label, column, source_rows) for label, column in cells.items()}
    notices += [notice for slot in slots.values() for notice in _formula_errors(slot)]
    table = Table(name or own_name, hashlib.sha256(data).hexdigest(), source_rows, reading, tuple(notices), slots)
    table = table if dictionary is None else with_dictionary(table, _dictionary(dictionary))
    return select_rows(filling.fill_down(table, column_names("fill_down", fill_down)), where)


def _dictionary(source: _Source) -> Table:
    data, _ = _content("dictionary", source)
    try:
        return read_table(data, ReadOptions(header_row=1, keep_rows=True))
    except EvenArmsError as error:
        raise EvenArmsError(f"The data dictionary cannot be read. {error.text}", Remedy.DICTIONARY) from None


def _read(data: bytes, options: ReadOptions, labels: _Source | None) -> ParsedFile:
    file_format = detect_format(data)
    catalogue = _catalogue(labels, file_format)
    if file_format == "text":
        return _text(data, options)
    notices = list[Notice]()
    encoding = None
    if file_format in MARKED_UP:
        data, encoding, notices = to_utf8(data, options.encoding or declared_encoding(data))
    if file_format in SHEETS:
        parts = read_sheet(data, file_format, options)
    else:
        parts = read_dataset(data, file_format, options, catalogue)
    used = replace(parts.reading.options, encoding=encoding or parts.reading.options.encoding)
    return parts._replace(reading=replace(parts.reading, options=used), notices=notices + parts.notices)


def _content(argument: str, source: object) -> tuple[bytes, str]:
    """The bytes, and a name for them."""
    if isinstance(source, str | os.PathLike):
        if isinstance(source, str) and "\n" in source.strip():
            raise EvenArmsError(f"The argument “{argument}” contains lines of text, not a path. Pass text.encode().")
        return _load(Path(source)), Path(source).name
    name = Path(own).name if isinstance(own := getattr(source, "name", None), str) else "table"
    if callable(read := getattr(source, "read", None)):
        source = read(MAX_BYTES + 1)
        source = source.encode(errors="replace") if isinstance(source, str) else source
    if not isinstance(source, bytes | bytearray | memoryview):
        raise wrong_argument(argument, source, "a file's path, its bytes or an open file")
    check_bytes(len(source))
    return bytes(source), name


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
    data = _content("labels", source)[0]
    if not is_sas_catalogue(data):
        raise EvenArmsError("The value labels must be a SAS catalogue, usually named formats.sas7bcat.")
    return data


def _text(data: bytes, options: ReadOptions) -> ParsedFile:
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
    return ParsedFile(cells, layout.source_rows, layout.reading("text", resolved), notices + layout.notices)


def _formula_errors(slot: Slot) -> list[Notice]:
    """Reported for the whole table, since a column of errors is never suggested and its own notices would go unseen."""
    text = slot.cells.text
    marks = [mark for mark in ("#", "Err:") if may_hold(text, mark.encode())]
    rows = np.flatnonzero(np.any([to_numpy(pc.starts_with(text, mark)) for mark in marks], axis=0))
    if len(rows):
        rows = rows[matches(text.take(rows), rf"(?i)^({FORMULA_ERROR})$")]
    if len(rows) == 0:
        return []
    kinds = some(pc.unique(text.take(rows)).to_pylist())
    found = f"has {count(len(rows), 'formula error')} ({kinds}) on {row_list(slot.source_rows[rows])}, read as missing."
    return [Notice(f"{quote(slot.name)} {found} Correct the formulas to use those values.", "warning", slot.name)]
