"""Writes a command's output files together, without ever losing a saved run."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from ..files import Content, named, read_bytes, write_together

if TYPE_CHECKING:
    from ..trial.record import Record


def refuse_saved_runs(outputs: Iterable[str | None]) -> None:
    """Refuses to overwrite a saved run with an output of another kind."""
    from ..trial.format.document import looks_like_a_run

    for path in filter(os.path.isfile, filter(None, outputs)):
        start = b""
        with suppress(OSError), open(path, "rb") as file:
            start = file.read(100_000)
        if looks_like_a_run(start):
            raise EvenArmsError(f"{named(path)} is a saved run, so it is not overwritten. Choose another name.")


def backup_name(path: str, taken: Container[str]) -> str:
    names = (str(Path(path).with_suffix(f".replaced-{n}{Path(path).suffix}")) for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name) and name not in taken)


def save_with(record: Record, path: str, files: dict[str, Content]) -> None:
    """Call it under the lock of `path`. The run is written first, so no list shows an unsaved assignment."""
    from ..trial.checkpoint import remember
    from ..trial.record import check_may_replace

    saved = check_may_replace(path, record)
    backups = {}
    if saved and not record.continues(saved):
        backups[backup_name(path, files)] = read_bytes(path)
    write_together({**backups, path: record.in_place_of(saved).to_bytes(), **files}, private=backups)
    remember(record)
    for name in backups:
        print(f"Warning: {named(path)} held an earlier run, which is backed up as {named(name)}.", file=sys.stderr)
