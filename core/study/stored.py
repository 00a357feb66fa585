"""The finished study that comes with EvenArms, so that the Learn page need not run one."""

import gzip
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..version import VERSION
from .replication import Row
from .results import Study

PATH = Path(__file__).with_name("stored.json.gz")
SIGNIFICANT_FIGURES = 6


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
