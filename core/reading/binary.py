"""Workbooks and statistics files, read through the worker process."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SPARE_ROWS, check_shape
from ..table.meaning.values import Cells
from ..table.notation.numerals import parse_numbers
from ..table.options import ReadOptions
from ..table.strings import Strings, overwrite, strings, tidy, to_numpy, whole
from ..wording import count, quote, some
from .formats import STATISTICS, WORKBOOKS, damaged
from .grid import Grid
from .worker import EXACT

_MEMORY = 6 * 2**30
_BASE_SECONDS = 60
_SECONDS_PER_MB = 4


def run_worker(
    data: bytes, file_format: str, options: ReadOptions, catalogue: bytes = b""
) -> tuple[dict[str, Any], list[Strings]]:
    request = {
        "format": file_format,
        "sheet": None if options.sheet is None else str(options.sheet),
        "encoding": options.encoding,
        "rows": MAX_ROWS + SPARE_ROWS,
        "columns": MAX_COLUMNS,
        "cells": MAX_CELLS,
        "memory": _MEMORY,
        "catalogue_bytes": len(catalogue),
    }
    what = {**WORKBOOKS, **STATISTICS}[file_format]
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            input=json.dumps(request).encode() + b"\n" + catalogue + data,
            capture_output=True,
            timeout=_BASE_SECONDS + _SECONDS_PER_MB * len(data) / 2**20,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired:
        raise damaged(what) from None
    except OSError as error:
        raise EvenArmsError(f"The {what} reader could not start ({error.strerror}). Save the file as CSV.") from None
    if done.returncode:
        if b"PasswordError" in done.stderr:
            raise EvenArmsError("The workbook is protected by a password. Save a copy without it.")
        if b"memory allocation" in done.stderr or b"MemoryError" in done.stderr:
            raise EvenArmsError(
                f"This {what} file is too large to unpack, perhaps because of a cell far from the table. "
                "Copy the patients to a new file, or save them as CSV."
            )
        raise damaged(what)
    lines = io.BytesIO(done.stdout)
    facts = json.loads(lines.readline())
    if facts.get("error") == "sheet":
        listed = some([quote(name) for name in facts["sheets"]], shown=20)
        raise EvenArmsError(f"There is no sheet {quote(str(options.sheet))}. The sheets are {listed}.")
    if facts.get("error") == "catalogue":
        raise EvenArmsError("The catalogue of value labels cannot be read. Export the table from SAS as CSV instead.")
    if facts.get("error") == "shape":
        check_shape(facts["rows"], facts["columns"])
    return facts, [strings(json.loads(line)) for line in lines]


def workbook_grid(facts: dict[str, Any], columns: list[Strings]) -> Grid:
    notices = []
    if len(facts["sheets"]) > 1:
        text = f"Read the sheet {quote(facts['sheet'])}, one of {len(facts['sheets'])}."
        if facts["rivals"]:
            text += f" There is also data, not read, in {some([quote(name) for name in facts['rivals']])}."
        notices.append(
            Notice(f"{text} Another can be chosen.", "warning" if facts["rivals"] else "info", remedies=(Remedy.SHEET,))
        )
    if facts["uncalculated"] > 0:
        text = f"The sheet has {count(facts['uncalculated'], 'formula')} saved without a result, read as empty."
        notices.append(Notice(f"{text} Open the file in a spreadsheet program and save it again.", "warning"))
    return Grid(columns, facts["first_row"], notices=notices)


def fill_merged(text: Strings, source_rows: Any, spans: list[tuple[int, int]]) -> tuple[Strings, int]:
    """Give a cell merged down over several patients to each of them. Spans are in the sheet's row numbers."""
    origin = np.arange(len(text))
    for first, last in spans:
        start, stop = np.searchsorted(source_rows, [first, last + 1])
        if start < stop and source_rows[start] == first:
            origin[start:stop] = start
    return text.take(origin), int((origin != np.arange(len(text))).sum())


def stored_cells(text: Strings, decimal: str | None) -> Cells:
    """Cells in which stored numbers keep their value whatever decimal mark the typed ones use."""
    text = whole(text)
    stored = to_numpy(pc.ends_with(text, EXACT))
    if not stored.any():
        return Cells(text, decimal=decimal)
    # A fourth decimal is added only where typed numbers need a mark of their own.
    contested = parse_numbers(tidy(text.filter(~stored))).ambiguous.any()
    spelled = pc.replace_substring(text.filter(stored), EXACT, "0" if contested else "")
    return Cells(overwrite(text, stored, spelled), decimal=decimal if contested else ".")
