"""The steps of a trial's history. Each adds the next rows of the table and never touches earlier ones."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

import pandas as pd

from ..allocation.result import Allocation
from ..arrays import Ints
from ..errors import Notice
from ..solver.result import Solution
from ..solver.settings import Settings
from ..table import Table
from ..version import VERSION
from ..wording import count

LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "cvxpy", "clarabel", "mosek")


@cache
def installed_versions() -> Mapping[str, str]:
    versions = {"evenarms": VERSION, "python": platform.python_version()}
    versions["platform"] = f"{platform.system()} {platform.machine()}"
    for name in LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows `start` to `stop` allocated together: the first run, or a wave. Its figures are the whole cohort's."""

    start: int
    stop: int
    time: str
    versions: Mapping[str, str]
    input_name: str
    input_sha256: str
    settings: Settings
    solution: Solution
    gap: float
    efficiency: float
    max_smd: float
    pool_members: Ints | None
    pool_drawn: int
    notices: tuple[Notice, ...]  # about how the rows were added

    @classmethod
    def of(cls, allocation: Allocation, start: int, source: Table, notices: tuple[Notice, ...] = ()) -> "Batch":
        pool = allocation.pool
        return cls(
            start=start,
            stop=allocation.prepared.table.rows,
            time=now(),
            versions=installed_versions(),
            input_name=source.name,
            input_sha256=source.sha256,
            settings=allocation.settings,
            solution=allocation.solution,
            gap=allocation.gap,
            efficiency=allocation.efficiency,
            max_smd=allocation.max_smd,
            pool_members=None if pool is None else pool.members,
            pool_drawn=0 if pool is None else pool.drawn,
            notices=notices,
        )


@dataclass(frozen=True)
class Enrolment:
    """One patient, in row `start`, whose arm came from the biased coin."""

    start: int
    time: str
    versions: Mapping[str, str]
    patient_id: str
    arm: str
    probabilities: Mapping[str, float]
    draw: float
    notices: tuple[Notice, ...]

    @property
    def stop(self) -> int:
        return self.start + 1


Step = Batch | Enrolment


def history_frame(history: Sequence[Step]) -> pd.DataFrame:
    """A line of text for each step, the newest first."""
    rows = []
    for step in reversed(history):
        if isinstance(step, Batch):
            who = f"{count(step.stop - step.start, 'patient')} from {step.input_name}"
            what = ("Wave" if step.start else "First run", who, "", f"Efficiency {step.efficiency:.1%}")
        else:
            chances = ", ".join(f"{arm} {chance:.0%}" for arm, chance in step.probabilities.items())
            what = ("Enrolment", step.patient_id, step.arm, f"Chances: {chances}")
        rows.append((step.time.replace("T", " ").removesuffix("Z"), *what))
    return pd.DataFrame(rows, columns=["Time (UTC)", "Step", "Who", "Arm", "Details"])
