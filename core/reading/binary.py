"""Everything but delimited text is read through the worker process."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Literal

import pyarrow.compute as pc

from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, SPARE_ROWS, check_shape
from ..table.notation.numerals import parse_numbers
from ..table.options import ReadOptions
from ..table.strings import Strings, overwrite, strings, tidy, to_numpy, whole
from ..table.type_inference.values import Cells
from ..wording import quote, some
from .formats import NAMES, damaged, too_large_unpacked
from .worker.protocol import EXACT, TOO_MUCH_TEXT, Metadata

_MEMORY = 6 * 2**30
_BASE_SECONDS = 60
_SECONDS_PER_MB = 4
_PACKED = {"parquet": 20, "r": 20}  # about how many times larger than the file its content can be
# The folder is made a package of its own, so that the rest of EvenArms is not imported.
_START = (
    "import sys, types; package = sys.modules['evenarms_worker'] = types.ModuleType('evenarms_worker'); "
    "package.__path__ = sys.argv[1:]; from evenarms_worker.main import main; main()"
)


def run_worker(
    data: bytes, file_format: str, options: ReadOptions, catalogue: bytes = b""
) -> tuple[Metadata, list[Strings], dict[int, Strings]]:
    """The file's metadata, its columns, and by position the columns as release 0.1.0 read them, where different."""
    request = {
        "format": file_format,
        "sheet": None if options.sheet is None else str(options.sheet),
        "encoding": options.encoding,
        "rows": MAX_ROWS + SPARE_ROWS,
        "columns": MAX_COLUMNS,
        "cells": MAX_CELLS,
        "unpacked": MAX_UNPACKED_BYTES,
        "memory": _MEMORY,
        "catalogue_bytes": len(catalogue),
    }
    what = NAMES[file_format]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).with_name("worker"))],
            input=json.dumps(request).encode() + b"\n" + catalogue + data,
            capture_output=True,
            timeout=_BASE_SECONDS + _SECONDS_PER_MB * _PACKED.get(file_format, 1) * len(data) / 2**20,
            env={
                **os.environ,
                "OPENBLAS_NUM_THREADS": "1",
                "RUST_BACKTRACE": "0",
                "ARROW_DEFAULT_MEMORY_POOL": "system",
            },
        )
    except subprocess.TimeoutExpired:
        raise damaged(what) from None
    except OSError as error:
        raise EvenArmsError(f"The {what} reader could not start ({error.strerror}). Save the file as CSV.") from None
    if done.returncode == TOO_MUCH_TEXT:
        raise too_large_unpacked()
    if done.returncode:
        if re.search(rb"(?m)^(Import|ModuleNotFound)Error", done.stderr):
            raise EvenArmsError(f"The {what} reader could not be loaded. Reinstall EvenArms, or save the file as CSV.")
        if b"PasswordError" in done.stderr:
            raise EvenArmsError("The workbook is protected by a password. Save a copy without it.")
        if any(sign in done.stderr for sign in (b"memory allocation", b"MemoryError", b"Cell limit exceeded")):
            raise EvenArmsError(
                f"This {what} file is too large to unpack, perhaps because of a cell far from the table. "
                "Copy the patients to a new file, or save them as CSV."
            )
        raise damaged(what)
    lines = io.BytesIO(done.stdout)
    metadata = json.loads(lines.readline())
    _raise_any_refusal(metadata)
    columns = [strings(json.loads(line)) for line in lines]
    own = len(columns) - len(metadata.get("former", ()))
    return metadata, columns[:own], dict(zip(metadata.get("former", ()), columns[own:], strict=True))


def _raise_any_refusal(metadata: Metadata) -> None:
    error = metadata.get("error")
    if error == "sheet":
        listed = some([quote(name) for name in metadata["sheets"]], shown=20)
        raise EvenArmsError(f"There is no sheet {quote(metadata['wanted'])}. The sheets are {listed}.")
    if error == "shape":
        try:
            check_shape(metadata["rows"], metadata["columns"])
        except EvenArmsError as refusal:
            if not metadata["corner"]:
                raise
            reach = "The sheet reaches row {:,} and column {:,}".format(*(at + 1 for at in metadata["corner"]))
            raise EvenArmsError(f"{refusal.text} {reach}: if the table does not, delete the stray cell.") from None
    if error == "unpacked":
        raise too_large_unpacked()
    if error:
        raise EvenArmsError(metadata["text"])


def choice_notices(metadata: Metadata, noun: str) -> list[Notice]:
    """Which of several sheets or tables was read, and the reader's own warnings."""
    notices = [Notice(text, "warning") for text in metadata.get("notes", ())]
    if len(metadata.get("sheets", ())) > 1:
        text = f"Read the {noun} {quote(metadata['sheet'])}, one of {len(metadata['sheets'])}."
        if metadata["alternatives"]:
            text += f" Further data was not read, in {some([quote(name) for name in metadata['alternatives']])}."
        level: Literal["info", "warning"] = "warning" if metadata["alternatives"] else "info"
        notices.append(Notice(f"{text} You can choose another.", level, remedies=(Remedy.SHEET,)))
    return notices


def stored_cells(text: Strings, decimal: str | None, usual: str | None = None) -> Cells:
    """Cells in which stored numbers keep their value whatever decimal mark the typed ones use."""
    text = whole(text)
    stored = to_numpy(pc.ends_with(text, EXACT))
    if not stored.any():
        return Cells(text, decimal=decimal, file_decimal=usual)
    # A fourth decimal is added only where typed numbers need a mark of their own.
    contested = parse_numbers(tidy(text.filter(~stored))).ambiguous.any()
    formatted = pc.replace_substring(text.filter(stored), EXACT, "0" if contested else "")
    return Cells(overwrite(text, stored, formatted), decimal=decimal if contested else ".")
