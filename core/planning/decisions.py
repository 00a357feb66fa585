"""Simulated trials: how often a patient gets the truly best arm by (2.6), and what is lost when not."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..assessment.chance import affordable_designs
from ..errors import EvenArmsError
from ..problem.space import SINGULAR
from ..remedies import Remedy
from .peers import both_peers
from .precision import with_errors
from .scenario import Scenario
from .sweep import ShouldStop, never, searched

TRIALS = 4000
MOST_TRIALS = 100_000
TRIALS_AT_ONCE = 200
MOST_PROFILES = 1000


@dataclass(frozen=True)
class Effects:
    """All in the outcome's units."""

    sd: float  # of the outcome, among patients with the same covariates and arm
    average: float  # best arm minus worst, for the average patient; the others lie evenly between
    personal: float  # the SD across patients of the difference between two arms

    def __post_init__(self) -> None:
        if not (isinstance(self.sd, Real) and 1e-100 < float(self.sd) < 1e100):
            raise EvenArmsError("The outcome's SD must be a number above 0.", Remedy.SD)
        if not all(isinstance(size, Real) and 0 <= float(size) < 1e100 for size in (self.average, self.personal)):
            raise EvenArmsError("The average and the personal effect must each be a number, 0 or more.")
        if self.average == self.personal == 0:
            raise EvenArmsError("With both effects at 0 no arm is best. Make at least one of them larger.")

    def truths(self, rows: Floats, arms: int, trials: int, rng: np.random.Generator) -> Floats:
        """Trials × arms × terms, for whitened rows. Each trial has its own order of arms and its own slopes."""
        mean, terms = rows.mean(axis=0), rows.shape[1]  # rows @ mean is 1 for everyone
        levels = rng.permuted(np.tile(np.linspace(-0.5, 0.5, arms), (trials, 1)), axis=1)
        slopes = rng.standard_normal((trials, arms, terms))
        slopes -= (slopes @ mean)[..., None] * mean
        slopes -= slopes.mean(axis=1, keepdims=True)
        between_pairs = np.sqrt(2 * (slopes**2).sum(axis=(1, 2), keepdims=True) / (arms - 1))
        return self.average * levels[..., None] * mean + self.personal * slopes / between_pairs


@dataclass(frozen=True, eq=False)
class Simulation:
    """For each method, one entry a trial. The methods share each trial's truth and noise, so they compare in pairs."""

    effects: Effects
    right: dict[str, Floats]  # the share of patients given their best arm
    loss: dict[str, Floats]  # their mean shortfall from it
    singular: dict[str, Floats]

    @property
    def trials(self) -> int:
        return len(self.right["evenarms"])

    def to_frame(self) -> pd.DataFrame:
        """Each `_error` is a 95% simulation margin. A `gain` is that of EvenArms over the row's method."""
        rows = []
        for method in self.right:
            columns = {
                "best_arm_rate": self.right[method],
                "expected_loss": self.loss[method],
                "rate_gain": self.right["evenarms"] - self.right[method],
                "loss_gain": self.loss[method] - self.loss["evenarms"],
            }
            singular = self.singular[method].mean()
            rows.append({"method": method, "trials": self.trials, **with_errors(columns), "singular": singular})
        return pd.DataFrame(rows)


def estimates(information: Floats, truth: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Least-squares estimates drawn from their exact distribution (3.2), and whether each trial had a singular arm.

    An arm takes as 0 an effect that it cannot estimate.
    """
    values, vectors = np.linalg.eigh(information)
    seen = values > SINGULAR * values.sum(axis=-1, keepdims=True)
    along_truth, along_noise = ((each[..., None, :] @ vectors)[..., 0, :] for each in (truth, noise))
    along = seen * (along_truth + along_noise / np.sqrt(np.where(seen, values, 1)))
    return (vectors @ along[..., None])[..., 0], np.broadcast_to(~seen.all(axis=(1, 2)), len(truth)).astype(float)


def judge(profiles: Floats, truth: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    outcomes = truth @ profiles.T
    chosen = (estimate @ profiles.T).argmax(axis=1)
    shortfall = outcomes.max(axis=1) - np.take_along_axis(outcomes, chosen[:, None], axis=1)[:, 0]
    return (shortfall == 0).mean(axis=1), shortfall.mean(axis=1)


def simulate_decisions(
    scenario: Scenario, effects: Effects, trials: int = TRIALS, should_stop: ShouldStop = never
) -> Iterator[Simulation]:
    """The trials so far, after each batch. Every trial of a randomised method has an allocation of its own."""
    if not (isinstance(trials, Integral) and 10 <= int(trials) <= MOST_TRIALS):
        raise EvenArmsError(f"Simulate from 10 to {MOST_TRIALS:,} trials.")
    prepared, rng = scenario.prepare(), np.random.default_rng([scenario.seed, 13])
    problem, rows = prepared.problem, prepared.problem.space.rows
    ours, peers = searched(scenario, prepared, should_stop), both_peers(prepared, rng, should_stop)
    tallies: list[dict[str, Floats]] = [{method: np.zeros(0) for method in ("evenarms", *peers)} for _ in range(3)]
    at_once = min(TRIALS_AT_ONCE, affordable_designs(problem))
    for done in range(0, trials, at_once):
        if should_stop():
            return
        size, profiles = min(at_once, trials - done), rows[rng.permutation(len(rows))[:MOST_PROFILES]]
        truth = effects.truths(rows, problem.arms, size, rng)
        noise = effects.sd * rng.standard_normal(truth.shape)
        for method in tallies[0]:
            information = peers[method].information(size, rng) if method in peers else ours
            estimate, singular = estimates(information, truth, noise)
            for tally, values in zip(tallies, (*judge(profiles, truth, estimate), singular), strict=True):
                tally[method] = np.concatenate((tally[method], values))
        yield Simulation(effects, *map(dict, tallies))
