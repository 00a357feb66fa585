"""What the user may ask of the solver."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from ..errors import EvenArmsError

SdpChoice = Literal["auto", "mosek", "clarabel"]
Method = Literal["full", "paper"]

LARGEST_SEED = 2**63 - 1
LARGEST_POOL = 10_000
SECONDS_PER_EFFORT = 3


@dataclass(frozen=True)
class Settings:
    """None means: slack by the scaling, effort by the time limit, no time limit, a fresh seed, the usual floor."""

    slack: float | None = None
    effort: float | None = None
    gap: float = 1e-4
    time_limit: float | None = None
    seed: int | None = None
    solver: SdpChoice = "auto"
    method: Method = "full"
    pool: int | None = None  # select the allocation at random from this many candidates
    min_dimension: float | None = None  # the candidates' least effective dimension; 0 ranks by the criterion alone

    def __post_init__(self) -> None:
        for name, label in (("slack", "polish slack"), ("gap", "target gap")):
            value = getattr(self, name)
            if value is None and name == "slack":
                continue
            if not (isinstance(value, Real) and 0 <= float(value) < 1):
                raise EvenArmsError(f"The {label} must be a fraction from 0 to below 1: 0.005 means 0.5%.")
            object.__setattr__(self, name, float(value))
        for name, label in (("effort", "effort"), ("time_limit", "time limit, in seconds,")):
            value = getattr(self, name)
            if value is None:
                continue
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise EvenArmsError(f"The {label} must be a number above 0.")
            object.__setattr__(self, name, float(value))
        self._check_randomisation()
        for value, choices, label in ((self.solver, SdpChoice, "solver"), (self.method, Method, "method")):
            if value not in get_args(choices):
                raise EvenArmsError(f"There is no {label} '{value}'. Choose from {', '.join(get_args(choices))}.")

    def _check_randomisation(self) -> None:
        if self.seed is not None:
            if not (isinstance(self.seed, Integral) and 0 <= int(self.seed) <= LARGEST_SEED):
                raise EvenArmsError(f"The seed must be a whole number from 0 to {LARGEST_SEED}.")
            object.__setattr__(self, "seed", int(self.seed))
        if self.pool is not None:
            if not (isinstance(self.pool, Integral) and 2 <= int(self.pool) <= LARGEST_POOL):
                raise EvenArmsError(
                    f"The candidate set must hold from 2 to {LARGEST_POOL:,} allocations. 1,000 is usual."
                )
            object.__setattr__(self, "pool", int(self.pool))
        if self.min_dimension is not None:
            if not (isinstance(self.min_dimension, Real) and 0 <= float(self.min_dimension) < math.inf):
                raise EvenArmsError("The least effective dimension must be a number, 0 or more. Up to 32 is usual.")
            object.__setattr__(self, "min_dimension", float(self.min_dimension))

    @property
    def planned_effort(self) -> float:
        """A long time limit raises the effort, so that the time can be used."""
        if self.effort is not None:
            return self.effort
        return max(1.0, (self.time_limit or 0.0) / SECONDS_PER_EFFORT)
