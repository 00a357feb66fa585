"""The analysis that the user has requested."""

from dataclasses import dataclass
from typing import Literal

OutcomeType = Literal["continuous", "binary", "count", "survival"]


@dataclass(frozen=True)
class AnalysisPlan:
    """The arguments of `analyze`. None means the default, which a run may supply."""

    outcome: str
    arm_column: str | None = None
    control: str | None = None
    covariates: tuple[str, ...] | None = None
    terms: tuple[str, ...] | None = None
    strata: tuple[str, ...] | None = None
    cluster: tuple[str, ...] = ()
    id_column: str | None = None
    outcome_type: OutcomeType | None = None
    event: str | None = None
    event_level: str | None = None
    exposure: str | None = None
    lower_is_better: bool | None = None
    exclude_missing: bool = False
