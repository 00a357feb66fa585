"""What the solver reports, during a run and after it."""

from dataclasses import dataclass, field
from enum import StrEnum

from ..aliases import with_aliases
from ..arrays import Ints

# Two values of λ closer than this, relatively, are the same as far as floating point can prove.
TOLERANCE = 1e-9


class Status(StrEnum):
    """How good the answer is."""

    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"
    FEASIBLE = "feasible"


class StopReason(StrEnum):
    """Why the run ended."""

    PROVED = "proved"
    GAP_REACHED = "gap_reached"
    STALLED = "stalled"
    EFFORT_SPENT = "effort_spent"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    ENROLLED = "enrolled"
    AMENDED = "amended"


def relative_gap(value: float, bound: float) -> float:
    return 0.0 if bound <= value * (1 + 2 * TOLERANCE) else (bound - value) / bound


def status_of(value: float, bound: float, target_gap: float) -> Status:
    gap = relative_gap(value, bound)
    if gap == 0:
        return Status.OPTIMAL
    return Status.WITHIN_GAP if gap <= target_gap else Status.FEASIBLE


@dataclass(frozen=True)
class Spent:
    """Rounds of each kind of work. With the seed they repeat a run, even one that was cut short."""

    search_rounds: int = 0
    enumeration_rounds: int = 0
    sdp_rounds: int = 0
    polish_rounds: int = 0
    pool_members: int = 0
    pool_rounds: int = 0


@dataclass(frozen=True)
class Progress:
    """What `on_progress` receives during a run.

    Attributes
    ----------
    seconds, fraction, phase
        The time so far, the share of the work that is done, and what is being done.
    objective, bound, gap, nodes
        The best so far, as on `Allocation`.

    Examples
    --------
    >>> seen = []
    >>> result = allocate(pd.DataFrame({"age": range(40, 60)}), 2, ["age"], on_progress=seen.append)
    >>> seen[-1].fraction
    1.0
    """

    seconds: float
    fraction: float
    phase: str
    objective: float
    bound: float
    nodes: int

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Measured:
    """An allocation and how good it is, whether or not a search made it.

    `objective` is that of the delivered allocation; `best_objective` is the best seen before the polish or the
    random selection.
    """

    arm_of: Ints
    objective: float
    best_objective: float
    bound: float
    bound_source: str
    status: Status
    stop_reason: StopReason
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Solution(Measured):
    """With the search that found it."""

    nodes: int
    sdp_nodes: int
    steps: int
    spent: Spent
    seed: int
    seconds: float
    solver: str
    history: tuple[Progress, ...] = ()

    @classmethod
    def unbounded(cls, arm_of: Ints, objective: float, seed: int) -> "Solution":
        """Found without branch and bound, so with no bound, nodes or SDP solver."""
        figures = (objective, objective, 0.0, "none", Status.FEASIBLE, StopReason.EFFORT_SPENT)
        return cls(
            arm_of, *figures, nodes=0, sdp_nodes=0, steps=0, spent=Spent(), seed=seed, seconds=0.0, solver="none"
        )


@with_aliases
@dataclass(frozen=True)
class Unsearched(Measured):
    """A cohort that no search saw as it is now: patients were enrolled one at a time, or the trial was amended."""

    method: str
