"""CSV and Excel files that open properly, and in which text never becomes a formula."""

import codecs
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from pandas.api import types

from ..arrays import Bools, Floats
from ..errors import EvenArmsError
from ..memory import release_freed_memory
from ..table.formulas import neutralise
from ..table.frames import column_label, series_text
from ..table.notation.codes import are_diagnoses, padded_twins, ticked
from ..table.notation.dates import SERIAL_OF_1970, parse_dates
from ..table.notation.durations import parse_durations
from ..table.notation.numerals import marks_in_use, parse_numbers
from ..table.strings import TEXT, Strings, among, is_filled, matches, overwrite, strings, whole
from ..wording import quote

EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384
EXCEL_CELL_LENGTH = 32_767
_FILTER_WIDTH = 4  # in characters: the button covers the end of a heading
_BATCH_ROWS = 50_000
_CLOCK = r"\d\d:[0-5]\d:[0-5]\d"
_PERCENT = r"-?(0|[1-9]\d{0,5})"
# Excel's formats, and the text that each shows. That is how the reader spells such cells, so they read back unchanged.
_FORMATS = {
    "yyyy-mm-dd": r"\d{4}-\d\d-\d\d",
    "yyyy-mm-dd hh:mm:ss": rf"\d{{4}}-\d\d-\d\d {_CLOCK}",
    "[h]:mm:ss": r"(\d|[1-9]\d{1,4}):[0-5]\d:[0-5]\d",
    "hh:mm:ss": r"0\d:[0-5]\d:[0-5]\d",
    "0%": rf"{_PERCENT}%",
    "0.0####%": rf"{_PERCENT}\.\d{{1,8}}%",
}
_FIRST_SERIAL = 61  # Excel treats 1900 as a leap year, so earlier dates stay text


def to_csv(frame: pd.DataFrame, *, bom: bool = True) -> bytes:
    """UTF-8 text. Excel needs the byte-order mark to show accents."""
    return b"".join(csv_parts(frame, bom=bom))


def csv_parts(frame: pd.DataFrame, *, bom: bool) -> Iterator[bytes]:
    release_freed_memory(len(frame))
    yield codecs.BOM_UTF8 if bom else b""
    if frame.shape[1]:
        yield bytes(_lines([strings([column_label(label)]) for label in frame.columns]))
        for start in range(0, len(frame), _BATCH_ROWS):
            part = frame.iloc[start : start + _BATCH_ROWS]
            yield bytes(_lines([whole(series_text(series)) for _, series in part.items()]))


def is_ascii(frame: pd.DataFrame) -> bool:
    texts = chain([strings(map(column_label, frame.columns))], (series_text(series) for _, series in frame.items()))
    return all(pc.all(pc.string_is_ascii(text), min_count=0).as_py() for text in texts)


def _join(parts: list[Any], separator: str) -> Strings:
    parts = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in [*parts, separator]]
    return pc.binary_join_element_wise(*parts)


def _lines(columns: list[Strings]) -> Any:
    values = []
    for text in columns:
        special = ~matches(text, r"^(-?[\d.]+|[A-Za-z\d][\w.-]*)$" + ("|^$" if len(columns) > 1 else ""))
        values.append(overwrite(text, special, _escaped(text.filter(special), alone=len(columns) == 1)))
    lines = _join([_join(values, ","), "\r\n"], "")
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]


def _escaped(text: Strings, *, alone: bool) -> Strings:
    text = neutralise(text)
    # Other programs' separators are quoted too, so that none of them can split a cell.
    splits = matches(text, r'[",;|\s]|^$' if alone else r'[",;|\t\r\n]')
    return overwrite(text, splits, _join(['"', pc.replace_substring(text.filter(splits), '"', '""'), '"'], ""))


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to read back unchanged."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def to_excel(
    sheets: Mapping[str, pd.DataFrame],
    *,
    decimal: str | None = None,
    open_on: str | None = None,
    prose: Collection[str] = (),
) -> bytes:
    """A workbook made in memory. `decimal` is the mark in text cells, for columns that do not show theirs.

    Sheets have filters, except those named in `prose`, whose cells are wrapped text.
    """
    for name, frame in sheets.items():
        if len(frame) >= EXCEL_ROWS or frame.shape[1] > EXCEL_COLUMNS:
            raise EvenArmsError(
                f"{quote(name)} is too large for Excel, which holds {EXCEL_ROWS - 1:,} rows under a header "
                f"and {EXCEL_COLUMNS:,} columns. Save it as CSV."
            )
    out = io.BytesIO()
    book = xlsxwriter.Workbook(out, {"in_memory": True, "use_zip64": True})
    for name, frame in sheets.items():
        sheet = book.add_worksheet(_sheet_name(name, [other.name for other in book.worksheets()]))
        sheet.freeze_panes(1, 0)
        if name == open_on:
            sheet.activate()
        if name in prose:
            _write_prose(book, sheet, frame)
        else:
            _write_table(book, sheet, frame, decimal)
    book.close()
    return out.getvalue()


def _write_prose(book: Any, sheet: Any, frame: pd.DataFrame) -> None:
    """Headings in the first column, and sentences in the others."""
    heading = book.add_format({"bold": True, "valign": "top", "text_wrap": True})
    wrapped = book.add_format({"num_format": "@", "valign": "top", "text_wrap": True})
    sheet.set_column(0, 0, 24)
    sheet.set_column(1, frame.shape[1] - 1, 100)
    for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            _write_text(sheet, row, column, str(cell)[:EXCEL_CELL_LENGTH], wrapped if row and column else heading)


def _write_table(book: Any, sheet: Any, frame: pd.DataFrame, decimal: str | None) -> None:
    bold = book.add_format({"bold": True})
    as_text = book.add_format({"num_format": "@"})
    shown = {code: book.add_format({"num_format": code}) for code in _FORMATS}
    columns = [(label, series.dtype, whole(series_text(series))) for label, series in frame.items()]
    typed = [text for _, dtype, text in columns if not types.is_numeric_dtype(dtype)]
    usual = decimal or _only(marks_in_use(typed))
    for column, (label, dtype, text) in enumerate(columns):
        heading = column_label(label)
        cells = text.to_pylist()
        longest = max(map(len, [heading, *cells]))
        if longest > EXCEL_CELL_LENGTH:
            raise EvenArmsError(
                f"A cell in {quote(heading)} is longer than the {EXCEL_CELL_LENGTH:,} characters "
                "that Excel allows. Save the table as CSV."
            )
        sheet.set_column(column, column, min(max(longest + _FILTER_WIDTH, 9), 50))
        _write_text(sheet, 0, column, heading, bold)
        numbers = parse_numbers(text).point if types.is_float_dtype(dtype) else _plain_numbers(text, usual)
        numbers, formats = _with_formatted(text, numbers)
        is_boolean = _booleans(text)
        for row, (cell, number, code) in enumerate(zip(cells, numbers.tolist(), formats, strict=True), 1):
            if not math.isnan(number):
                sheet.write_number(row, column, _Exact(number), shown.get(code))
            elif is_boolean[row - 1]:
                sheet.write_boolean(row, column, cell.upper() == "TRUE")
            elif cell:
                _write_text(sheet, row, column, cell, as_text)
    if columns:
        sheet.autofilter(0, 0, len(frame), len(columns) - 1)


def _with_formatted(text: Strings, numbers: Floats) -> tuple[Floats, list[str]]:
    """Adds dates, times and percentages as Excel's serial numbers, and returns each cell's format."""
    numbers = numbers.copy()
    formats = np.full(len(text), "", object)
    for code, form in _FORMATS.items() if matches(text, r"\d[-:%]").any() else ():
        if not (found := matches(text, f"^({form})$")).any():
            continue
        if code.endswith("%"):
            if 2 * matches(text, "%$").sum() < is_filled(text).sum():  # an occasional percentage in a text column
                continue
            values = parse_numbers(text.filter(found)).point / 100
        elif code.startswith("y"):
            values = parse_dates(text.filter(found)).dmy + SERIAL_OF_1970
            values[values < _FIRST_SERIAL] = np.nan
        else:
            values = parse_durations(text.filter(found)) / 24
        numbers[found] = values
        formats[found] = code
    return numbers, formats.tolist()


def _booleans(text: Strings) -> Bools:
    """Excel's own spelling anywhere, and that of pandas where the column holds nothing else."""
    return among(text, ["TRUE", "FALSE", *(["True", "False"] if among(text, ["True", "False", ""]).all() else [])])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would mistake this for its own markup and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _only(marks: set[str]) -> str | None:
    return marks.pop() if len(marks) == 1 else None


def _plain_numbers(text: Strings, usual: str | None) -> Floats:
    """The value of each cell that Excel can hold as a number without loss; NaN for the rest."""
    # Excel would drop an id's zeros, and show a long one as 1.2E+11.
    if matches(text, r"^(0\d+|-?\d{12,})$").any():
        return np.full(len(text), np.nan)
    found = pc.unique(text)
    # It would also turn the code 250.10 into 250.1, and the checkbox codes 1,2 into 1.2.
    if are_diagnoses(found.filter(is_filled(found)), len(text)):
        return np.full(len(text), np.nan)
    mark = _only(marks_in_use([text], len(text))) or usual
    mark = "." if ticked(found) == "surely" else mark
    grouped = {".": r"|[1-9]\d{0,2}(,\d{3})+", ",": r"|[1-9]\d{0,2}(\.\d{3})+", None: ""}[mark]
    plain = matches(text, rf"^-?(0|[1-9]\d*{grouped})([{mark or '.'}]\d+)?([eE][-+]\d+)?$")
    if (twins := padded_twins(found)).any():
        plain &= ~among(text, found.filter(twins).to_pylist())
    return np.where(plain, parse_numbers(text).read(mark), np.nan)


def _sheet_name(name: str, taken: list[str]) -> str:
    base = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", name)[:31].strip("' ") or "Sheet"
    name = base
    repeat = 1
    while name.lower() in (other.lower() for other in taken):
        repeat += 1
        name = f"{base[:25]} ({repeat})"
    return name
