"""What a saved run holds. The file format is written against this, and `Record` adds the behaviour."""

from dataclasses import dataclass

from ..allocation.design import Design
from ..arrays import Ints
from ..table import Table
from .steps import Step


@dataclass(frozen=True)
class Origin:
    """The file of an older format that a run was carried over from, when its history had `steps` steps."""

    version: int
    digest: str
    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class RecordContent:
    table: Table
    design: Design
    arm_of_row: Ints  # -1 for an excluded row
    history: tuple[Step, ...]
    coin_key: str  # the secret from which every enrolment's draw follows
    migrated_from: Origin | None = None
