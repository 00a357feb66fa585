"""Study results on disk: the output folder of a resumable run, and the completed study shipped for the Learn page."""

import gzip
import json
import math
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple, get_args, get_type_hints

from ..errors import EvenArmsError
from ..files import write_atomically
from ..version import VERSION
from .cases import CASES
from .replication import SOLVER, Row
from .results import Study

PATH = Path(__file__).with_name("stored.json.gz")
SIGNIFICANT_FIGURES = 6
HEADER = ",".join(Row._fields)
_KINDS = tuple(get_args(hint) or (hint,) for hint in get_type_hints(Row).values())


class Folder:
    """Each replication is written as it finishes, so an interrupted study can be resumed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.results, self.manifest = self.path / "results.csv", self.path / "study.json"

    def resume(self, replications: int, seed: int) -> list[Row]:
        """The replications completed so far. A folder that holds anything else is left unchanged."""
        manifest = {"seed": seed, "version": VERSION, "effort": SOLVER.effort}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if self.manifest.exists() or self.results.exists():
                self._check_manifest(manifest)
            rows = self._read() if self.results.exists() else []
        except OSError as error:
            raise self._unusable(error) from None
        if (held := max((row.replication for row in rows), default=0)) > replications:
            raise self._conflict(f"already holds up to {held:,} replications", f"Ask for {held:,} or more")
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
            raise self._conflict(
                "holds a results.csv or study.json that this command cannot resume", "Move the file elsewhere"
            )
        if found["seed"] != wanted["seed"]:
            raise self._conflict(f"holds a study with seed {found['seed']}", "Use that seed to resume it")
        if found != wanted:
            raise self._conflict("holds a study from another version of EvenArms", "Resume it with that version")

    def _read(self) -> list[Row]:
        # What follows the last line break was cut off while being written, even if it looks like a number.
        lines = self.results.read_text("utf-8-sig", errors="replace").split("\n")[:-1]
        if lines and lines[0] != HEADER:
            raise self._conflict("holds a results.csv whose columns have been changed", "Move the file elsewhere")
        return list({row.task: row for row in map(_parse, lines[1:]) if row}.values())

    def _conflict(self, cause: str, fix: str) -> EvenArmsError:
        return EvenArmsError(f"The folder “{self.path}” {cause}. {fix}, or choose another folder.")

    def _unusable(self, error: OSError) -> EvenArmsError:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        return EvenArmsError(f"“{self.path}” cannot be used as a folder: {reason}. Choose another location.")


def results_csv(rows: Iterable[Row]) -> bytes:
    return (HEADER + "\n" + "".join(map(_line, rows))).encode()


def _line(row: Row) -> str:
    return ",".join("" if value is None else str(value) for value in row) + "\n"


def _parse(line: str) -> Row | None:
    """None for a damaged line, whose replication is then repeated."""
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


class StoredStudy(NamedTuple):
    study: Study
    version: str  # of the EvenArms that ran it


def pack(study: Study) -> bytes:
    """The same study always gives the same bytes."""
    columns = {
        name: [float(f"{value:.{SIGNIFICANT_FIGURES}g}") if isinstance(value, float) else value for value in values]
        for name, values in zip(Row._fields, zip(*study.rows, strict=True), strict=True)
    }
    content = {"version": VERSION, "replications": study.replications, "seed": study.seed, "columns": columns}
    return gzip.compress(json.dumps(content, separators=(",", ":")).encode(), mtime=0)


def unpack(data: bytes) -> StoredStudy:
    content = json.loads(gzip.decompress(data))
    rows = map(Row._make, zip(*(content["columns"][name] for name in Row._fields), strict=True))
    return StoredStudy(Study(tuple(rows), content["replications"], content["seed"]), content["version"])


@cache
def stored_study() -> StoredStudy:
    return unpack(PATH.read_bytes())
