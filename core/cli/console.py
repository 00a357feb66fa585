"""What commands share: progress on standard error, Ctrl-C, and the checks on output files."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EvenArmsError, Notice

if TYPE_CHECKING:
    from ..solver.result import Progress


def print_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"{'Warning' if notice.level == 'warning' else 'Note'}: {notice.worded('command')}", file=sys.stderr)


def progress_printer() -> Callable[[Progress], None]:
    """About one line a second."""
    due = 0.0

    def show(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due or now.fraction == 1:
            due = now.seconds + 1
            figures = f"λ {now.objective:.6g}  bound {now.bound:.6g}  gap {now.gap:.3%}  " if now.bound >= 0 else ""
            print(f"{now.seconds:6.1f} s  {figures}{now.phase}", file=sys.stderr)

    return show


@contextmanager
def stop_on_interrupt() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C asks for the best so far; a second one quits."""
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
        yield asked.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Finds out before the work, not after it, that a file cannot be written."""
    taken = {Path(name).resolve() for name in inputs if name}
    for name in filter(None, outputs):
        path = Path(name).resolve()
        if path in taken:
            raise EvenArmsError(f"“{name}” is already an input or output of this command. Choose another name.")
        if path.is_dir():
            raise EvenArmsError(f"“{name}” is a folder. Give a file name.")
        if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise EvenArmsError(f"Cannot write “{name}”: its folder is missing or read-only. Choose another place.")
        taken.add(path)
