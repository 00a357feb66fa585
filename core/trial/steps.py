"""The steps of a trial's history. Each adds the next rows of the table or amends the trial. None is rewritten."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib import metadata
from typing import Literal, NamedTuple

from ..allocation.result import Allocation
from ..allocation.stamp import Stamp
from ..allocation.stamp import now as now
from ..arrays import Ints
from ..errors import Notice
from ..problem.balance import Balance
from ..solver.randomisation.candidates import PoolSource
from ..solver.result import Solution
from ..solver.settings import Settings
from ..table import Table
from ..version import VERSION
from .arithmetic import arithmetic
from .methods.settings import EnrolmentMethod
from .valid_values import ValidValues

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
    pool_source: PoolSource
    stamp: Stamp | None
    exploring: bool
    notices: tuple[Notice, ...]  # about how the rows were added

    @classmethod
    def of(cls, allocation: Allocation, start: int, source: Table, notices: tuple[Notice, ...] = ()) -> "Batch":
        pool, search = allocation.pool, allocation.search
        assert search, "an allocation without a search already has a record"
        return cls(
            start=start,
            stop=allocation.prepared.table.rows,
            time=now(),
            versions={**installed_versions(), **arithmetic()},
            input_name=source.name,
            input_sha256=source.sha256,
            settings=allocation.settings,
            solution=search,
            gap=allocation.gap,
            efficiency=allocation.efficiency,
            max_smd=allocation.max_smd,
            pool_members=None if pool is None else pool.members,
            pool_drawn=0 if pool is None else pool.drawn,
            pool_source=pool.source if pool else PoolSource("searched"),
            stamp=allocation.stamp,
            exploring=allocation.exploring,
            notices=notices,
        )


class Reentry(NamedTuple):
    by: str
    reason: str


@dataclass(frozen=True)
class Enrolment:
    """One patient's assignment, as `enrol` returns it and `Record.enrolments` lists it.

    Attributes
    ----------
    patient_id, arm, time
        The patient, their arm, and the time of assignment (UTC).
    probabilities
        The probability of each arm, given all earlier patients.
    notices
        Warnings about the entered values, and any restriction by the rules.
    reentry
        None, or `by` and `reason` if the assignment was re-entered after a backup was restored.

    Examples
    --------
    >>> enrolment = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).enrolment
    >>> enrolment.patient_id, enrolment.probabilities
    ('P1', {'A': 0.5, 'B': 0.5})
    """

    start: int  # the patient's row
    time: str
    versions: Mapping[str, str]
    patient_id: str
    arm: str
    probabilities: Mapping[str, float]
    draw: float
    notices: tuple[Notice, ...]
    virtual_arm: int | None = None  # None under the coin of release 0.1.0
    reentry: Reentry | None = None

    @property
    def stop(self) -> int:
        return self.start + 1


class Standing(StrEnum):
    IN_TRIAL = "in trial"
    WITHDRAWN = "withdrawn"
    IN_ERROR = "randomised in error"


@dataclass(frozen=True, kw_only=True)
class Amendment:
    """A step that adds no patient. It was made when the trial had `start` rows."""

    start: int
    time: str
    by: str
    reason: str
    versions: Mapping[str, str]
    notices: tuple[Notice, ...] = ()

    @property
    def stop(self) -> int:
        return self.start


@dataclass(frozen=True, kw_only=True)
class PatientAmendment(Amendment):
    row: int
    patient_id: str


@dataclass(frozen=True, kw_only=True)
class Correction(PatientAmendment):
    column: str
    old: str
    new: str


@dataclass(frozen=True, kw_only=True)
class DispositionChange(PatientAmendment):
    standing: Standing


@dataclass(frozen=True, kw_only=True)
class Unblinding(PatientAmendment):
    pass


@dataclass(frozen=True, kw_only=True)
class ArmClosed(Amendment):
    arm: str


@dataclass(frozen=True, kw_only=True)
class ArmAdded(Amendment):
    arm: str
    share: float  # its share of the allocation ratio
    earlier_balance: Balance


@dataclass(frozen=True, kw_only=True)
class MethodChange(Amendment):
    method: EnrolmentMethod


@dataclass(frozen=True, kw_only=True)
class ValidValuesChange(Amendment):
    valid: ValidValues


Disclosed = Literal["arms", "key"]


@dataclass(frozen=True, kw_only=True)
class Disclosure(Amendment):
    """Someone opened every patient's arm, or the pharmacy's key, in a blinded trial."""

    what: Disclosed


@dataclass(frozen=True, kw_only=True)
class Recovery(Amendment):
    details: str
    missing: tuple[str, ...] = ()  # the checkpoint's marks of the steps whose loss it accepts


Step = Batch | Enrolment | Amendment
