"""What a saved run holds. The file format is written against this, and `Record` adds the behaviour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..allocation.design import Design
from ..arrays import Ints
from ..table import Table
from .methods.settings import EnrolmentMethod
from .steps import Step
from .valid_values import ValidValues


@dataclass(frozen=True)
class Origin:
    """The file of an older format that a run was migrated from, when its history had `steps` steps."""

    version: int
    digest: str
    steps: int


@dataclass(frozen=True)
class Access:
    """Blinding and access control in the dashboard."""

    blinded: bool = False
    passphrase: str | None = None  # as a hash
    recruiter_passphrase: str | None = None
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the levels that a recruiter is offered


@dataclass(frozen=True, eq=False, repr=False)
class RecordContent:
    table: Table  # with every correction
    design: Design  # with every arm that the trial has had
    arm_of_row: Ints  # -1 for an excluded row
    history: tuple[Step, ...]
    coin_key: str  # the secret key that generates every enrolment's random number
    first_method: EnrolmentMethod = field(default_factory=EnrolmentMethod)
    access: Access = field(default_factory=Access)
    migrated_from: Origin | None = None
    _migrated_again: tuple[Origin, ...] = ()
    _coded_by_position: int | None = None  # the number of rows whose blinded code follows their position; None for all
    _first_valid_values: ValidValues = field(default_factory=ValidValues)
    _coded_with_site_from: int | None = None  # the first row whose code also depends on its site
