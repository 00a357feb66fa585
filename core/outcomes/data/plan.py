"""The analysis that the user has requested."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from ...errors import EvenArmsError
from ...inference.adjustment import Model
from ...inference.estimates import LEVEL
from ...remedies import Remedy

OutcomeType = Literal["continuous", "binary", "count", "survival"]
EventIs = Literal["bad", "good"]
Weights = tuple[float, ...] | Mapping[str, float]  # of a contrast: in the order of the arms, or by name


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
    event_level: str | tuple[str, ...] | None = None
    exposure: str | None = None
    lower_is_better: bool | None = None
    exclude_missing: bool = False
    event_is: EventIs | None = None
    start: str | None = None
    censored_time: str | None = None
    model: Model | None = None
    alpha: float = LEVEL
    margin: float | None = None
    contrasts: tuple[tuple[str, Weights], ...] = ()

    @property
    def _event_levels(self) -> tuple[str, ...]:
        return (self.event_level,) if isinstance(self.event_level, str) else self.event_level or ()

    def _directed(self, kind: OutcomeType) -> "AnalysisPlan":
        """With `event_is` restated as `lower_is_better`. A bad event should be rare, or else come late."""
        if self.event_is is None:
            return self
        if kind == "continuous":
            raise EvenArmsError(
                "A continuous outcome has no event. Specify instead whether higher or lower is better.",
                Remedy.WHICH_IS_BETTER,
            )
        if self.lower_is_better is not None:
            raise EvenArmsError(
                "The direction of benefit is given twice. Specify only whether the event is bad or good.",
                Remedy.EVENT_IS,
            )
        return replace(self, lower_is_better=(self.event_is == "bad") != (kind == "survival"))
