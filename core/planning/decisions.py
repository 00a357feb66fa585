"""Simulated accuracy and regret of the individualised treatment rule, equation (2.6) of the paper."""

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
from .comparators import comparators_for
from .measures import means_with_margins
from .scenario import Scenario
from .sweep import ShouldStop, never, optimised_information

TRIALS = 4000
MAX_TRIALS = 100_000
BATCH_SIZE = 200
MAX_PROFILES = 1000


@dataclass(frozen=True)
class Effects:
    """All in the outcome's units."""

    sd: float  # of the outcome, among patients with the same covariates and arm
    average: float  # best arm minus worst, for the average patient; the other arms are equally spaced between them
    heterogeneity: float  # the SD across patients of the difference between two arms

    def __post_init__(self) -> None:
        if not (isinstance(self.sd, Real) and 1e-100 < float(self.sd) < 1e100):
            raise EvenArmsError("The outcome's SD must be a number above 0.", Remedy.SD)
        if not all(isinstance(size, Real) and 0 <= float(size) < 1e100 for size in (self.average, self.heterogeneity)):
            raise EvenArmsError("The average effect and the effect heterogeneity must be numbers of 0 or more.")
        if self.average == self.heterogeneity == 0:
            raise EvenArmsError("No arm is best if the average effect and its heterogeneity are both 0. Increase one.")

    def coefficients(self, rows: Floats, arms: int, trials: int, rng: np.random.Generator) -> Floats:
        """True coefficients (trials × arms × terms) for whitened rows. Arm order and slopes vary by trial."""
        # Rows @ mean is 1 for everyone.
        mean = rows.mean(axis=0)
        terms = rows.shape[1]
        levels = rng.permuted(np.tile(np.linspace(-0.5, 0.5, arms), (trials, 1)), axis=1)
        slopes = rng.standard_normal((trials, arms, terms))
        slopes -= (slopes @ mean)[..., None] * mean
        slopes -= slopes.mean(axis=1, keepdims=True)
        between_pairs = np.sqrt(2 * (slopes**2).sum(axis=(1, 2), keepdims=True) / (arms - 1))
        return self.average * levels[..., None] * mean + self.heterogeneity * slopes / between_pairs


@dataclass(frozen=True, eq=False)
class Simulation:
    """One entry per trial for each method. Common random numbers make the comparisons between methods paired."""

    effects: Effects
    accuracy: dict[str, Floats]  # the proportion of patients given their best arm
    loss: dict[str, Floats]  # the mean regret: expected outcome on the best arm minus that on the chosen arm
    singular: dict[str, Floats]

    @property
    def trials(self) -> int:
        return len(self.accuracy["evenarms"])

    def to_frame(self) -> pd.DataFrame:
        """Each `_error` is a 95% Monte Carlo margin. A `gain` is that of EvenArms over the row's method."""
        rows = []
        for method in self.accuracy:
            columns = {
                "best_arm_rate": self.accuracy[method],
                "expected_loss": self.loss[method],
                "rate_gain": self.accuracy["evenarms"] - self.accuracy[method],
                "loss_gain": self.loss[method] - self.loss["evenarms"],
            }
            singular = self.singular[method].mean()
            rows.append({"method": method, "trials": self.trials, **means_with_margins(columns), "singular": singular})
        return pd.DataFrame(rows)


def estimates(information: Floats, truth: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Least-squares estimates sampled from their exact distribution (3.2), and whether each trial had a singular arm.

    Effects that are not estimable in an arm are set to 0.
    """
    values, vectors = np.linalg.eigh(information)
    estimable = values > SINGULAR * values.sum(axis=-1, keepdims=True)
    along_truth, along_noise = ((each[..., None, :] @ vectors)[..., 0, :] for each in (truth, noise))
    along = estimable * (along_truth + along_noise / np.sqrt(np.where(estimable, values, 1)))
    return (vectors @ along[..., None])[..., 0], np.broadcast_to(~estimable.all(axis=(1, 2)), len(truth)).astype(float)


def accuracy_and_regret(profiles: Floats, truth: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    outcomes = truth @ profiles.T
    chosen = (estimate @ profiles.T).argmax(axis=1)
    regret = outcomes.max(axis=1) - np.take_along_axis(outcomes, chosen[:, None], axis=1)[:, 0]
    return (regret == 0).mean(axis=1), regret.mean(axis=1)


def simulate_decisions(
    scenario: Scenario, effects: Effects, trials: int = TRIALS, should_stop: ShouldStop = never
) -> Iterator[Simulation]:
    """Yields the cumulative results after each batch. The comparators are re-randomised in every trial."""
    if not (isinstance(trials, Integral) and 10 <= int(trials) <= MAX_TRIALS):
        raise EvenArmsError(f"The number of trials must be a whole number from 10 to {MAX_TRIALS:,}.")
    prepared = scenario.prepare()
    rng = np.random.default_rng([scenario.seed, 13])
    problem = prepared.problem
    rows = prepared.problem.space.rows
    ours = optimised_information(scenario, prepared, should_stop)
    comparators = comparators_for(prepared, rng, should_stop)
    totals: list[dict[str, Floats]] = [{method: np.zeros(0) for method in ("evenarms", *comparators)} for _ in range(3)]
    batch_size = min(BATCH_SIZE, affordable_designs(problem))
    for done in range(0, trials, batch_size):
        if should_stop():
            return
        size = min(batch_size, trials - done)
        profiles = rows[rng.permutation(len(rows))[:MAX_PROFILES]]
        truth = effects.coefficients(rows, problem.arms, size, rng)
        noise = effects.sd * rng.standard_normal(truth.shape)
        for method in totals[0]:
            information = comparators[method].information(size, rng) if method in comparators else ours
            estimate, singular = estimates(information, truth, noise)
            for total, values in zip(totals, (*accuracy_and_regret(profiles, truth, estimate), singular), strict=True):
                total[method] = np.concatenate((total[method], values))
        yield Simulation(effects, *map(dict, totals))
