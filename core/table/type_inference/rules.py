"""How a column is parsed. A saved run stores these rules, so that later releases read its cells identically."""

from dataclasses import dataclass

from ...aliases import with_aliases
from ..notation.dates import FIRST_SHORT_YEAR
from ..options import ColumnType, DateOrder

EDITION = 3


@with_aliases
@dataclass(frozen=True)
class ColumnRules:
    """Everything needed to parse the column without further inference."""

    type: ColumnType
    decimal: str | None = None
    date_order: DateOrder | None = None
    missing_words: tuple[str, ...] = ()
    unit: str = ""
    edition: int = EDITION  # 1 in a run saved by release 0.1.0, and 2 by release 0.2.0
    durations: bool = False  # 7:30 is 7.5 hours
    as_typed: bool = False  # 250.1 and 250.10 are different levels
    first_short_year: int = FIRST_SHORT_YEAR  # two-digit years lie in the century that starts here
    part_of: str = ""  # the column that this one was split from
    part: str = ""  # "first" or "second" of a pair, or the code of a ticked box
    tick_box: bool = False  # a blank means unticked, not missing
    mixed_units: bool = False  # the cells carry different units, so a number without one cannot be read
    accounting: bool = False  # (1.5) and 1.5- are negative

    @property
    def imputes(self) -> bool:
        """Whether 90 is imputed for >90, and the middle of the month for 2019-12. In edition 1 they are missing."""
        return self.edition > 1

    @property
    def converts(self) -> bool:
        """Whether other units are converted to `unit`. Before edition 3 such cells are missing."""
        return self.edition > 2 and bool(self.unit)
