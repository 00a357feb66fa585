"""Shared by the commands: progress on standard error, Ctrl-C, and the checks on output files."""

from __future__ import annotations

import argparse
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from ..compiled import stoppable
from ..errors import EvenArmsError, Notice
from ..files import check_replaceable

if TYPE_CHECKING:
    from ..solver.result import Progress


PROGRESS_SECONDS = 3.0
_UPDATED_IN_PLACE = ({"record", "saved"}, {"record", "replaces"})
_UNSUPPORTED_SUFFIXES = {
    *(".xls", ".xlsb", ".xlsm", ".ods", ".doc", ".docx", ".pdf", ".zip", ".gz"),
    *(".sav", ".por", ".dta", ".sas7bdat", ".sas7bcat", ".xpt", ".rds", ".rda", ".rdata", ".parquet", ".feather"),
}


def print_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"{'Warning' if notice.level == 'warning' else 'Note'}: {notice.worded('command')}", file=sys.stderr)


def progress_printer() -> Callable[[Progress], None]:
    """A line every few seconds, and one at the end."""
    due = PROGRESS_SECONDS

    def show(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due or now.fraction == 1:
            due = now.seconds + PROGRESS_SECONDS
            figures = f"optimality gap {now.gap:.3%}  " if now.bound >= 0 else ""
            print(f"{now.seconds:6.1f} s  {figures}{now.phase}", file=sys.stderr)

    return show


@contextmanager
def stop_on_interrupt() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C stops with the best allocation found so far; a second quits."""
    asked = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield asked.is_set
        return

    def handle(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        with stoppable(asked.is_set):
            yield asked.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


def file_flags(parser: argparse.ArgumentParser) -> list[str]:
    """Shown in the help as FILE or RUN.json, so that a new flag is protected without being listed."""
    return [action.dest for action in parser._actions if re.fullmatch(r"FILE|\w+\.[a-z]+", str(action.metavar))]


def protect_inputs(args: argparse.Namespace) -> None:
    """No two arguments may name one file, so no output replaces an input."""
    files = {flag: name for flag in args.file_flags if (name := getattr(args, flag)) and os.path.isfile(name)}
    for first, second in combinations(files, 2):
        if {first, second} not in _UPDATED_IN_PLACE and os.path.samefile(files[first], files[second]):
            raise _taken(files[second])


def _taken(name: str) -> EvenArmsError:
    return EvenArmsError(f"“{name}” is already an input or output of this command. Choose another name.")


def check_outputs(outputs: Iterable[str | None]) -> None:
    """Checks that every output can be written before any work is done."""
    earlier = list[str]()
    for name in filter(None, outputs):
        if (suffix := Path(name).suffix.lower()) in _UNSUPPORTED_SUFFIXES:
            raise EvenArmsError(
                f"Cannot write “{name}”: EvenArms does not write {suffix} files. "
                "Use .csv or .xlsx for a table, .html for a report and .json for a saved run."
            )
        path = os.path.realpath(name)
        if any(_same_file(path, other) for other in earlier):
            raise _taken(name)
        if os.path.isdir(path) or name.endswith(("/", os.sep)):
            raise EvenArmsError(f"“{name}” is a folder. Give a file name.")
        folder = os.path.dirname(path)
        if not os.path.isdir(folder) or not os.access(path if os.path.exists(path) else folder, os.W_OK):
            raise EvenArmsError(f"Cannot write “{name}”: its folder is missing or read-only. Choose another folder.")
        check_replaceable(name)
        earlier.append(name)


def _same_file(path: str, other: str) -> bool:
    """Where the file system ignores case, two names can be one file."""
    both_exist = os.path.exists(path) and os.path.exists(other)
    return os.path.samefile(path, other) if both_exist else path == os.path.realpath(other)
