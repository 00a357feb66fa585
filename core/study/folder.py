"""The output folder. Each replication is written as it ends, so an interrupted study can be taken up again."""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import get_args, get_type_hints

from ..errors import EvenArmsError
from ..files import write_atomically
from ..version import VERSION
from .cases import CASES
from .replication import SOLVER, Row

HEADER = ",".join(Row._fields)
_KINDS = tuple(get_args(hint) or (hint,) for hint in get_type_hints(Row).values())


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.results, self.manifest = self.path / "results.csv", self.path / "study.json"

    def resume(self, replications: int, seed: int) -> list[Row]:
        """The replications done so far. Changes nothing in a folder that holds some other work."""
        manifest = {"seed": seed, "version": VERSION, "effort": SOLVER.effort}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if self.manifest.exists() or self.results.exists():
                self._check_manifest(manifest)
            rows = self._read() if self.results.exists() else []
        except OSError as error:
            raise self._unusable(error) from None
        if (held := max((row.replication for row in rows), default=0)) > replications:
            raise self._taken(f"already holds up to {held:,} replications", f"Ask for {held:,} or more")
        write_atomically(self.manifest, json.dumps(manifest, indent=2).encode() + b"\n")
        self.write(rows)
        return rows

    def write(self, rows: Iterable[Row]) -> None:
        write_atomically(self.results, results_csv(rows))

    def append(self, row: Row) -> None:
        try:
            with self.results.open("ab") as file:
                file.write(_line(row).encode())
        except OSError as error:
            raise self._unusable(error) from None

    def _check_manifest(self, wanted: dict[str, object]) -> None:
        try:
            found = json.loads(self.manifest.read_bytes())
        except (FileNotFoundError, ValueError):
            found = None
        if not isinstance(found, dict) or found.keys() != wanted.keys():
            raise self._taken("holds a results.csv or study.json that this command cannot continue", "Move it away")
        if found["seed"] != wanted["seed"]:
            raise self._taken(f"holds a study with seed {found['seed']}", "Give that seed to continue it")
        if found != wanted:
            raise self._taken("holds a study by another version of EvenArms", "Continue it with that version")

    def _read(self) -> list[Row]:
        # What follows the last line break was cut off while being written, even if it looks like a number.
        lines = self.results.read_text("utf-8-sig", errors="replace").split("\n")[:-1]
        if lines and lines[0] != HEADER:
            raise self._taken("holds a results.csv whose columns have been changed", "Move it away")
        return list({row.task: row for row in map(_parse, lines[1:]) if row}.values())

    def _taken(self, cause: str, fix: str) -> EvenArmsError:
        return EvenArmsError(f"The folder “{self.path}” {cause}. {fix}, or choose another folder.")

    def _unusable(self, error: OSError) -> EvenArmsError:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        return EvenArmsError(f"“{self.path}” cannot be used as a folder: {reason}. Choose another place.")


def results_csv(rows: Iterable[Row]) -> bytes:
    return (HEADER + "\n" + "".join(map(_line, rows))).encode()


def _line(row: Row) -> str:
    return ",".join("" if value is None else str(value) for value in row) + "\n"


def _parse(line: str) -> Row | None:
    """None for a damaged line, whose replication is then done again."""
    try:
        row = Row._make(
            None if not cell and type(None) in kinds else kinds[0](cell)
            for cell, kinds in zip(line.split(","), _KINDS, strict=True)
        )
    except ValueError:
        return None
    case, replication = row.task
    finite = all(math.isfinite(value) for value in row if isinstance(value, float))
    return row if finite and case in CASES and case.example == row.example and replication > 0 else None
