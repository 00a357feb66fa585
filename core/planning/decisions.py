"""Simulated accuracy and regret of one arm for all, the paper's rule (2.6) and the shrunken rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..allocation.prepare import Prepared
from ..arrays import Floats
from ..assessment.chance import affordable_designs
from ..covariates.terms import standardize
from ..errors import EvenArmsError
from ..inference.shrinkage import rule_coefficients
from ..problem.space import SINGULAR
from ..remedies import Remedy
from .comparators import Comparator, comparators_for
from .measures import means_with_margins
from .scenario import Scenario
from .sweep import ShouldStop, design_information, never

TRIALS = 4000
MAX_TRIALS = 100_000
BATCH_SIZE = 200
MAX_PROFILES = 1000
MAX_BATCH_CELLS = 5_000_000
# The name of each rule, by the prefix of its columns.
RULES = {"one_arm_": "One arm for all", "": "The paper's rule", "shrunken_": "The shrunken rule"}
ONE_ARM, PAPER, SHRUNKEN = range(len(RULES))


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
    """Trials × rules for each method. Common random numbers make the comparisons between methods paired."""

    effects: Effects
    accuracy: dict[str, Floats]  # the proportion of patients given their best arm
    loss: dict[str, Floats]  # the mean regret: expected outcome on the best arm minus that on the chosen arm
    singular: dict[str, Floats]  # for each trial

    @property
    def trials(self) -> int:
        return len(self.accuracy["evenarms"])

    def to_frame(self) -> pd.DataFrame:
        """Each `_error` is a 95% Monte Carlo margin. A `gain` is that of EvenArms over the row's method."""
        rows = []
        for method in self.accuracy:
            accuracy = self.accuracy[method]
            loss = self.loss[method]
            columns = {}
            for at, prefix in sorted(enumerate(RULES), key=lambda each: each[1]):
                columns[f"{prefix}best_arm_rate"] = accuracy[:, at]
                columns[f"{prefix}expected_loss"] = loss[:, at]
                columns[f"{prefix}rate_gain"] = self.accuracy["evenarms"][:, at] - accuracy[:, at]
                columns[f"{prefix}loss_gain"] = loss[:, at] - self.loss["evenarms"][:, at]
            singular = self.singular[method].mean()
            figures = list(means_with_margins(columns).items())
            paper = len(figures) // len(RULES)
            head = {"method": method, "trials": self.trials}
            rows.append(head | dict(figures[:paper]) | {"singular": singular} | dict(figures[paper:]))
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


class Judged(NamedTuple):
    accuracy: Floats  # trials × rules
    loss: Floats
    singular: Floats  # for each trial


@dataclass(frozen=True, eq=False)
class TrialBatch:
    """The truth and the noise of some simulated trials, in outcome SDs. Any allocation can be judged on them."""

    rows: Floats  # whitened
    to_terms: Floats  # rows @ to_terms are the standardised terms, which the shrunken rule's prior refers to
    profiles: Floats
    truth: Floats
    noise: Floats
    residual_squares: Floats
    sd: float

    @classmethod
    def series(cls, prepared: Prepared, effects: Effects, trials: int, seed: int) -> Iterator["TrialBatch"]:
        """A seed gives the same truths and noise for cohorts of any size, as long as they have the same terms."""
        from scipy.special import chdtri

        problem = prepared.problem
        rows = problem.space.rows
        to_terms = np.linalg.lstsq(rows, standardize(prepared.covariates.matrix()))[0].astype(float)
        parameters = problem.arms * rows.shape[1]
        size = int(np.clip(MAX_BATCH_CELLS // parameters**2, 2, BATCH_SIZE))
        rng, for_profiles = np.random.default_rng([seed, 13]).spawn(2)
        for done in range(0, trials, size):
            profiles = rows[for_profiles.permutation(len(rows))[:MAX_PROFILES]]
            truth = effects.coefficients(rows, problem.arms, min(size, trials - done), rng) / effects.sd
            squares = chdtri(max(len(rows) - parameters, 1), 1 - rng.random(len(truth)))
            yield cls(rows, to_terms, profiles, truth, rng.standard_normal(truth.shape), squares, effects.sd)

    def judge(self, information: Floats) -> Judged:
        """`information` is of one allocation for each trial."""
        paper, singular = estimates(information, self.truth, self.noise)
        scores = (information @ paper[..., None])[..., 0]
        squares = (scores * paper).sum(axis=(1, 2)) + self.residual_squares
        to_terms = self.to_terms
        fitted = rule_coefficients(to_terms.T @ information @ to_terms, scores @ to_terms, squares, len(self.rows))
        rules = fitted.common @ to_terms.T, paper, fitted.shrunken @ to_terms.T
        accuracy, loss = np.stack([accuracy_and_regret(self.profiles, self.truth, each) for each in rules], axis=-1)
        return Judged(accuracy, self.sd * loss, singular)


def checked_trials(trials: int) -> int:
    if not (isinstance(trials, Integral) and 10 <= int(trials) <= MAX_TRIALS):
        raise EvenArmsError(f"The number of trials must be a whole number from 10 to {MAX_TRIALS:,}.")
    return int(trials)


def sampled(information: Floats, count: int, rng: np.random.Generator) -> Floats:
    return information[rng.integers(len(information), size=count)]


def random_information(comparator: Comparator, count: int, rng: np.random.Generator) -> Floats:
    """In a large cohort, trials share some allocations."""
    drawn = comparator.information(min(count, affordable_designs(comparator.problem)), rng)
    return drawn[np.arange(count) % len(drawn)]


def simulate_decisions(
    scenario: Scenario, effects: Effects, trials: int = TRIALS, should_stop: ShouldStop = never
) -> Iterator[Simulation]:
    """Yields the cumulative results after each batch. Every method is randomised again in each trial."""
    trials = checked_trials(trials)
    prepared = scenario.prepare()
    rng = np.random.default_rng([scenario.seed, 16])
    ours = design_information(scenario, prepared, should_stop)
    comparators = comparators_for(prepared, rng, should_stop)
    judged: dict[str, list[Judged]] = {method: [] for method in ("evenarms", *comparators)}
    for batch in TrialBatch.series(prepared, effects, trials, scenario.seed):
        if should_stop():
            return
        size = len(batch.truth)
        judged["evenarms"].append(batch.judge(sampled(ours, size, rng)))
        for method, comparator in comparators.items():
            judged[method].append(batch.judge(random_information(comparator, size, rng)))
        fields = range(len(Judged._fields))
        totals = ({method: np.concatenate([each[at] for each in judged[method]]) for method in judged} for at in fields)
        yield Simulation(effects, *totals)
