"""What a saved run holds. The file format is written against this, and `Record` adds the behaviour."""

from dataclasses import dataclass

from ..allocation.design import Design
from ..arrays import Ints
from ..table import Table
from .steps import Step


@dataclass(frozen=True, eq=False, repr=False)
class RecordContent:
    table: Table
    design: Design
    arm_of_row: Ints  # -1 for an excluded row
    history: tuple[Step, ...]
    coin_key: str  # the secret from which every enrolment's draw follows
