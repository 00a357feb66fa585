"""Everything in a run that depends on the clock or on the user. The rest depends on the seed alone."""

import math
import sys
from collections.abc import Callable
from dataclasses import astuple

from ..compiled import clock
from .result import Progress, Spent, StopReason

LOADING_SECONDS = 0.2  # for an SDP solver
# Without a first allocation there is nothing to deliver, so the search for one gets this long in any case.
LEAST_SECONDS_FOR_RULES = 0.8
REPORT_SECONDS = 0.1
APPLYING_RULES = "Finding an allocation that obeys the rules"
POLISH_SHARE = 0.15
POLISH_SECONDS_AFTER_STOP = 0.25


class Control:
    """The one way to stop a run. Given `replay`, it ignores the clock and permits the rounds of an earlier run.

    `on_preparing` gets the progress of any long stage before the search.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        should_stop: Callable[[], bool] | None = None,
        replay: Spent | None = None,
        on_preparing: Callable[[Progress], None] | None = None,
    ) -> None:
        self.started = clock()
        self.time_limit = float("inf") if time_limit is None or replay else time_limit
        self.should_stop = should_stop or (lambda: False)
        self.replay = replay
        self.on_preparing = on_preparing
        self.stopped_at: float | None = None
        self.cut_short: StopReason | None = None
        self.rounds = 0
        self._on_round: Callable[[str, float], None] = lambda phase, done: None

    @property
    def seconds(self) -> float:
        return clock() - self.started

    def _is_stopped(self) -> bool:
        if self.stopped_at is None and self.should_stop():
            self.stopped_at = self.seconds
        return self.stopped_at is not None

    def for_rules(self) -> Callable[[], bool]:
        """Says when to give up a search, starting now, for a first allocation that obeys the rules."""
        not_before = self.seconds + LEAST_SECONDS_FOR_RULES

        def should_give_up() -> bool:
            if self.seconds <= not_before:
                return False
            if self.on_preparing:
                self.on_preparing(Progress(self.seconds, 0.0, APPLYING_RULES, math.nan, math.nan, 0))
            return self._is_stopped() or self.seconds > self.time_limit

        return should_give_up

    def begin_rounds(self, on_round: Callable[[str, float], None]) -> None:
        """Starts the candidates' rounds. The seed alone decides each, so a run that is cut short can be repeated."""
        self.rounds = 0
        self._on_round = on_round
        self.on_preparing = lambda _: on_round(APPLYING_RULES, 0.0)

    def next_round(self, phase: str, done: float) -> bool:
        """Reports progress, and says whether another round may follow. Asked after each, so there is always one."""
        self._on_round(phase, done)
        permitted = self.cut_short is None and self._permits_candidates()
        self.rounds += permitted
        return permitted

    def permits_round(self, spent: Spent, polish_follows: bool) -> bool:
        if self._is_stopped():
            return self._refuse(StopReason.STOPPED)
        if self.replay:
            return sum(astuple(spent)[:3]) < sum(astuple(self.replay)[:3]) or self._refuse(StopReason.STOPPED)
        deadline = self.time_limit * (1 - POLISH_SHARE * polish_follows)
        return self.seconds < deadline or self._refuse(StopReason.TIME_LIMIT)

    def permits_sdp(self, spent: Spent, work: float, backend: str) -> bool:
        """Whether an SDP round of this much work would end in time, the loading of its solver included."""
        if self.replay:
            return spent.sdp_rounds < self.replay.sdp_rounds
        needed = 2e-6 * work + (0 if backend in sys.modules else LOADING_SECONDS)
        return self.seconds + needed < self.time_limit or self._refuse(StopReason.TIME_LIMIT)

    def permits_polish(self, spent: Spent) -> bool:
        if self._is_stopped() and self.seconds > (self.stopped_at or 0.0) + POLISH_SECONDS_AFTER_STOP:
            return self._refuse(StopReason.STOPPED)
        if self.replay:
            return spent.polish_rounds < self.replay.polish_rounds
        return self.seconds < self.time_limit or self._refuse(StopReason.TIME_LIMIT)

    def _permits_candidates(self) -> bool:
        if self._is_stopped():
            return self._refuse(StopReason.STOPPED)
        if self.replay:
            return self.rounds < self.replay.pool_rounds or self._refuse(StopReason.STOPPED)
        return self.seconds < self.time_limit or self._refuse(StopReason.TIME_LIMIT)

    def for_share_of_time(self, share: float) -> "Control":
        return Control(share * self.time_limit, self.should_stop, self.replay)

    def _refuse(self, reason: StopReason) -> bool:
        if self.cut_short is not StopReason.STOPPED:
            self.cut_short = reason
        return False
