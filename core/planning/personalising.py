"""How many patients a trial needs before choosing the treatment by patient pays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import EvenArmsError
from .comparators import simple_comparator
from .decisions import (
    ONE_ARM,
    SHRUNKEN,
    Effects,
    TrialBatch,
    checked_trials,
    random_information,
    sampled,
)
from .scenario import Scenario
from .sweep import ShouldStop, design_information, never

TRIALS_PER_SIZE = 1000
SAVING_TRIALS_FACTOR = 4  # the saving is a small difference, which needs more trials
MAX_ALLOCATIONS = 400
ASSURANCE = 0.8  # personalising pays if the shrunken rule beats one arm for all in this share of trials
SIZES = (20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000)


class AtSize(NamedTuple):
    """Under simple randomisation."""

    patients: int
    loss: Floats  # the mean regret of each rule
    assurance: float  # the share of trials in which the shrunken rule beats one arm for all


class Saving(NamedTuple):
    """The patients that the design saves for the same regret, with the 95% Monte Carlo margin."""

    patients: float
    error: float


@dataclass(frozen=True, eq=False)
class Personalising:
    curve: tuple[AtSize, ...]
    saving: Saving | None = None
    is_complete: bool = False

    @property
    def _reached(self) -> int | None:
        return next((at for at, each in enumerate(self.curve) if each.assurance >= ASSURANCE), None)

    @property
    def needed(self) -> float:
        """Under simple randomisation. Infinite if no simulated size was enough."""
        if (at := self._reached) is None:
            return math.inf
        around = self.curve[max(at - 1, 0) : at + 1]
        logs = [math.log(each.patients) for each in around]
        return round(math.exp(np.interp(ASSURANCE, [each.assurance for each in around], logs)))

    @property
    def is_upper_limit(self) -> bool:
        """Whether the smallest feasible size was already enough."""
        return self._reached == 0

    @property
    def gain(self) -> float:
        """Of the shrunken rule over one arm for all, at the size needed or else the largest."""
        gains = [each.loss[ONE_ARM] - each.loss[SHRUNKEN] for each in self.curve]
        return float(np.interp(self.needed, [each.patients for each in self.curve], gains))

    def to_frame(self) -> pd.DataFrame:
        """A row for each method. `patients` is infinite if personalising does not pay at any simulated size."""
        saving = self.saving or Saving(math.nan, math.nan)
        ours = self.needed - saving.patients if math.isfinite(self.needed) else math.inf
        return pd.DataFrame(
            {
                "method": ["evenarms", "simple"],
                "patients": np.round([ours, self.needed]),
                "gain": self.gain,
                "saving": [saving.patients, 0],
                "saving_error": [saving.error, 0],
            }
        )


def personalising(
    scenario: Scenario, effects: Effects, trials: int = TRIALS_PER_SIZE, should_stop: ShouldStop = never
) -> Iterator[Personalising]:
    """Yields the answer so far after each cohort size. The cohorts are samples of the table, or resampled from it."""
    trials = checked_trials(trials)
    scenario.prepare()  # if the design itself is infeasible, that is the error to report
    rng = np.random.default_rng([scenario.seed, 17])
    answer = Personalising(())
    for size in SIZES:
        if should_stop():
            return
        try:
            prepared = scenario.with_patients(size).prepare()
        except EvenArmsError:
            continue
        comparator = simple_comparator(prepared)
        batches = TrialBatch.series(prepared, effects, trials, scenario.seed)
        allocations = random_information(comparator, min(trials, MAX_ALLOCATIONS), rng)
        loss = np.concatenate([batch.judge(sampled(allocations, len(batch.truth), rng)).loss for batch in batches])
        assurance = float((loss[:, SHRUNKEN] < loss[:, ONE_ARM]).mean())
        answer = Personalising((*answer.curve, AtSize(size, loss.mean(axis=0), assurance)))
        yield answer
        if size >= max(2 * answer.needed, scenario.patients):
            break
    if not answer.curve:
        raise EvenArmsError("The design's rules cannot be met in a cohort of any other size, so none can be simulated.")
    saving = _saving(scenario, effects, trials, answer, should_stop) if math.isfinite(answer.needed) else None
    if not should_stop():
        yield replace(answer, saving=saving, is_complete=True)


def _saving(
    scenario: Scenario, effects: Effects, trials: int, answer: Personalising, should_stop: ShouldStop
) -> Saving | None:
    """The paired difference in regret at the simulated size nearest the one needed, over regret's slope in size."""
    logs = np.log([each.patients for each in answer.curve])
    distances = np.abs(logs - math.log(answer.needed))
    near = distances.argsort()[:4]
    losses = np.array([each.loss[SHRUNKEN] for each in answer.curve])[near]
    if len(near) < 2 or losses.min() <= 0 or (elasticity := -np.polyfit(logs[near], np.log(losses), 1)[0]) <= 0:
        return None
    sized = scenario.with_patients(answer.curve[near[0]].patients)
    prepared = sized.prepare()
    rng = np.random.default_rng([scenario.seed, 18])
    ours = design_information(sized, prepared, should_stop)
    simple = random_information(simple_comparator(prepared), MAX_ALLOCATIONS, rng)
    pairs = []
    for batch in TrialBatch.series(prepared, effects, SAVING_TRIALS_FACTOR * trials, scenario.seed):
        if should_stop():
            return None
        pairs.append([batch.judge(sampled(each, len(batch.truth), rng)).loss[:, SHRUNKEN] for each in (simple, ours)])
    with_simple, with_ours = np.concatenate(pairs, axis=1)
    ratio = with_ours.mean() / with_simple.mean()
    needed = answer.needed * ratio ** (1 / elasticity)
    relative_error = 1.96 * (with_ours / ratio - with_simple).std(ddof=1) / with_simple.mean() / len(with_ours) ** 0.5
    return Saving(float(answer.needed - needed), float(needed * relative_error / elasticity))
