"""Progress and stopping. The work comes in rounds that the seed alone decides, so a run cut short can be repeated."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...solver.control import Control
from ...solver.result import Progress

REPORT_SECONDS = 0.1


@dataclass
class Pace:
    control: Control = field(default_factory=Control)
    on_progress: Callable[[Progress], None] | None = None
    start: Progress = field(default_factory=lambda: Progress(0.0, 0.0, "", math.nan, math.nan, 0))
    rounds: int = 0
    halted: bool = False
    _reported: float = -math.inf
    _done: float = 0.0

    def go_on(self, phase: str, done: float) -> bool:
        """Asked after each round, so there is always one."""
        self._done, seconds = max(self._done, min(done, 0.99)), self.control.seconds
        if self.on_progress and seconds - self._reported >= REPORT_SECONDS:
            self._reported, fraction = seconds, self.start.fraction + (1 - self.start.fraction) * self._done
            self.on_progress(replace(self.start, seconds=seconds, fraction=fraction, phase=phase))
        self.halted = self.halted or not self.control.permits_pool_round(self.rounds)
        self.rounds += not self.halted
        return not self.halted
