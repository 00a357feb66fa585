"""CSV and its relatives."""

import codecs
import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...errors import Notice
from ...table.formulas import restore
from ...table.limits import MAX_COLUMNS, MAX_ROWS, SPARE_ROWS, check_shape
from ...table.strings import TEXT, Strings, blanks, matches, strings
from ...wording import row_list
from ..intermediate import Grid
from .records import Splitter

_BLOCK = 2**22
_FIRST_BLOCK = 2**14  # titles make the top irregular, so only a small first block takes the slow path
_SAMPLE_ROWS = 200
_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_DECLARATION = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)


def read_delimited(data: bytes, separator: str | None) -> Grid:
    """Split UTF-8 text into a grid."""
    start = 0
    while data.startswith(codecs.BOM_UTF8, start):
        start += len(codecs.BOM_UTF8)
    first_row = 1
    if (declared := _DECLARATION.match(data, start)) and declared[1].isascii():
        separator = separator or declared[1].decode()
        start = declared.end()
        first_row = 2
    lines = max(data.count(b"\n"), data.count(b"\r") - data.count(b"\r\r\n"))
    if b'"' not in data or lines > 5 * MAX_ROWS:
        check_shape(lines, 1, spare_rows=SPARE_ROWS)
    head = data[start : start + 2**20].decode(errors="ignore").encode()
    head = _without_comments(head)
    separator = separator or _detect_separator(head)
    sample = _sample(head, separator)
    width = _usual_width(sample)
    return _split(data, start, separator, width, first_row)


def _without_comments(head: bytes) -> bytes:
    """Comments at the top need not use the table's separator, and can outnumber its rows."""
    comments = re.match(rb'(?:"?#[^\r\n]*[\r\n]+)+', head)
    return head[comments.end() :] if comments and len(head[comments.end() :].splitlines()) > 2 else head


def unwrap(grid: Grid, separator: str | None) -> Grid:
    """Split a single column whose cells are whole lines of CSV, as when Excel missed the separator."""
    if len(grid.columns) != 1:
        return grid
    head = "\n".join(grid.columns[0][:_SAMPLE_ROWS].to_pylist()).encode()
    if not head.strip():
        return grid
    separator = separator or _detect_separator(head)
    widths = {len(row) for row in _sample(head, separator)}
    if separator == " " or len(widths) != 1 or widths.pop() < 3:
        return grid
    inner = read_delimited("\n".join(grid.columns[0].to_pylist()).encode(), separator)
    notice = Notice("Each row was saved as a single cell, and was split into columns.")
    return replace(inner, first_row=grid.first_row, notices=[*grid.notices, notice, *inner.notices])


def _sample(head: bytes, separator: str) -> list[list[str]]:
    splitter = Splitter(head, separator)
    position = 0
    rows = list[list[str]]()
    while position < len(head) and len(rows) < _SAMPLE_ROWS:
        values, position = splitter.record(position, 0)
        if len(values) > 1 or values[0].strip():
            rows.append(values)
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _detect_separator(head: bytes) -> str:
    scores = {separator: score for separator in "\t;|," if (score := _separator_score(head, separator))}
    if list(scores) == [","] and _is_one_column_with_decimal_commas(head):
        return ";"
    if scores:
        return max(scores, key=lambda separator: scores[separator])
    return " " if _is_space_separated(head) else ","


def _separator_score(head: bytes, separator: str) -> tuple[float, int] | None:
    """How consistently the separator splits the rows, then into how many values. None if it is implausible."""
    rows = _sample(head, separator)
    width = _usual_width(rows)
    if width == 1:
        return None
    regular = [row for row in rows if len(row) == width]
    split = sum(len(row) > 1 for row in rows)
    if split <= 0.3 * len(rows) and rows[-1] not in regular[1:]:
        return None
    # A value with an unmatched quotation mark at its edge was split in the wrong place.
    broken = sum(any(v.startswith('"') != v.endswith('"') or '","' in v for v in row) for row in rows)
    if separator == ",":  # commas between digits may be decimal marks
        width -= len(re.findall(r"\d,(?=\d)", ",".join(regular[0])))
    return round((len(regular) + split - broken) / len(rows), 2), width


def _is_one_column_with_decimal_commas(head: bytes) -> bool:
    lines = [line.strip() for line in head.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    return b"," not in lines[0] and all(re.fullmatch(rb"-?[\d.]+,\d+|[^,]*", line) for line in lines)


def _is_space_separated(head: bytes) -> bool:
    rows = _sample(head, " ")
    width = _usual_width(rows)
    aligned = width > 1 and len(rows) > 2 and sum(len(row) != width for row in rows[1:]) <= 0.1 * len(rows)
    numeric = aligned and any(re.fullmatch(r"-?[\d.]+", value) for value in rows[-1])
    return numeric and len(rows[0]) >= width - 1 > 0 and len(rows[0]) > 1


def _split(data: bytes, position: int, separator: str, width: int, first_row: int) -> Grid:
    splitter = Splitter(data, separator, width)
    blocks: list[list[Strings]] = []
    widths = [np.zeros(0, np.int64)]
    rows = 0
    size = _FIRST_BLOCK
    while position < len(data):
        line_end = _LINE_END.search(data, position + size)
        end = line_end.end() if line_end else len(data)
        block = _regular_block(data[position:end], separator, width) if rows else None
        if block is not None:
            position = end
            widths.append(np.full(len(block[0]), width))
        else:
            records = list[list[str]]()
            end = min(end, position + _BLOCK // 4)
            while position < end:
                values, position = splitter.record(position, first_row + rows + len(records))
                records.append(values)
            widths.append(np.array([len(values) for values in records]))
            block = _transpose(records, rows)
        blocks.append([restore(column) for column in block])
        rows = rows + len(block[0])
        size = _BLOCK
        check_shape(rows, max(map(len, blocks)), spare_rows=SPARE_ROWS)

    columns = [
        pa.chunked_array([b[at] if at < len(b) else blanks(len(b[0])) for b in blocks], TEXT)
        for at in range(max(map(len, blocks), default=0))
    ]
    return Grid(columns, first_row, np.concatenate(widths), _quote_notices(splitter), separator)


def _regular_block(block: bytes, separator: str, width: int) -> list[Strings] | None:
    """The fast path, for lines of equal width with unambiguous quotation marks."""
    if separator == " " or width > MAX_COLUMNS or block.startswith(codecs.BOM_UTF8) or b"\r\r\n" in block:
        return None
    if b'"' in block:
        mark = rf"\x{ord(separator):02x}"
        value = rf'("([^"\r\n]|"")*"| *([^" {mark}\r\n][^{mark}\r\n]*)?)'
        if not matches(pa.array([block], pa.large_binary()), rf"^{value}([{mark}\r\n]{value})*$")[0]:
            return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _transpose(records: list[list[str]], rows_before: int) -> list[Strings]:
    for values in records:
        while len(values) > MAX_COLUMNS and not values[-1].strip():
            values.pop()  # Excel can pad a row to its own full width
    check_shape(rows_before + len(records), max(map(len, records)), spare_rows=SPARE_ROWS)
    return [strings(column) for column in zip_longest(*records, fillvalue="")]


def _quote_notices(splitter: Splitter) -> list[Notice]:
    notices = []
    if splitter.stray_rows:
        where = row_list(sorted(set(splitter.stray_rows)))
        text = f"A quotation mark opens a value and is not closed on {where}. It was read as part of the text."
        notices.append(Notice(f"{text} Check those values, and that the file is complete.", "warning"))
    if splitter.doubtful_rows:
        where = row_list(sorted(set(splitter.doubtful_rows)))
        text = f"On {where}, a quoted value runs over several lines that could be separate patients."
        notices.append(Notice(f"{text} If they are, remove the quotation marks from the file.", "warning"))
    return notices
