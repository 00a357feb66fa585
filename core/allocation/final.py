"""The final randomisation: made once, and repeated only for a recorded reason."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..arguments import instance_of
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..solver.control import Control
from ..solver.result import Progress, StopReason
from ..solver.settings import Settings
from .prepare import Prepared
from .result import Allocation
from .run import run_design
from .stamp import ReplacedRandomisation, Stamp, fingerprint_of, now, readable

USUAL_POOL = 1000


@dataclass(frozen=True)
class FinalRandomisation:
    """The intent, checked before any work is done."""

    earlier: Stamp | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", " ".join(self.reason.split()))
        if self.earlier and not self.reason:
            raise EvenArmsError(
                f"The final randomisation {self.earlier.fingerprint} was made on {readable(self.earlier.time)}, and "
                "a trial is randomised only once. If it must be replaced, give the reason, which the saved run and "
                "the report will show.",
                Remedy.REASON,
            )
        if self.reason and not self.earlier:
            raise EvenArmsError(
                "A reason was given, but no earlier final randomisation. Name the one that this replaces.",
                Remedy.REPLACES,
            )

    @classmethod
    def of(cls, replaces: object, reason: object) -> "FinalRandomisation":
        """From a library user's arguments. An allocation or a saved run is accepted in place of its stamp."""
        stamp = getattr(replaces, "stamp", replaces)
        earlier = (
            None if replaces is None else instance_of("replaces", stamp, Stamp, "the stamp of a final randomisation")
        )
        return cls(earlier, instance_of("reason", reason, str, "text"))

    def run(
        self, prepared: Prepared, settings: Settings, on_progress: Callable[[Progress], None] | None, control: Control
    ) -> Allocation:
        allocation = run_design(prepared, replace(settings, pool=settings.pool or USUAL_POOL), on_progress, control)
        if allocation.solution.stop_reason is StopReason.STOPPED:
            raise EvenArmsError("The run was stopped before the candidate set was complete, so nobody was randomised.")
        if control.cut_short is StopReason.TIME_LIMIT:
            raise EvenArmsError(
                "The time limit ended the run before the candidate set was complete, so nobody was randomised. Allow "
                "more time, or set no limit."
            )
        earlier = self.earlier
        time = now()
        replaced = (
            (*earlier.replaced, ReplacedRandomisation(earlier.time, earlier.fingerprint, self.reason))
            if earlier
            else ()
        )
        fingerprint = fingerprint_of(
            prepared.table.sha256, prepared.design.arms, allocation.solution.arm_of, allocation.seed, time
        )
        return replace(allocation, stamp=Stamp(time, fingerprint, replaced, settings.seed is not None))
