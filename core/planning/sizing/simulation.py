"""Power by simulation on a table of patients: trials under each allocation method, analysed as real ones are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...allocation.prepare import Prepared
from ...allocation.rules import grouping_column
from ...allocation.run import candidates_for
from ...arguments import column_name
from ...arrays import Floats, Ints
from ...covariates.terms import standardize
from ...errors import EvenArmsError
from ...inference.adjustment import AdjustmentSet, adjustment_sets, supports_treatment_rule
from ...inference.arm_models import ArmModels
from ...inference.sample import Sample
from ...remedies import Remedy
from ...simulated import SHAPES, Shape, prognoses
from ...solver.control import Control
from ...solver.settings import Settings
from ...wording import quote
from ..comparators import comparators_for
from ..measures import means_with_margins
from ..scenario import Scenario
from ..sweep import ShouldStop, never
from . import checks

POWER_TRIALS = 1000
POOL = 200
BATCH_SIZE = 25


@dataclass(frozen=True)
class TrialModel:
    """How trials are simulated and tested. Effects are in the outcome's units, and equal in all treatment arms."""

    difference: float
    sd: float
    explained: float = 0.0
    truth: Shape = "straight"
    interaction: float | None = None  # by default as large as the difference
    modifier: str | None = None  # by default the first covariate
    alpha: float = 0.05
    dropout: float = 0.0

    def __post_init__(self) -> None:
        checks.signed(self.difference, "The difference", Remedy.DIFFERENCE)
        checks.positive(self.sd, "The outcome's standard deviation", Remedy.SD)
        checks.signed(self.change, "The interaction", Remedy.INTERACTION)
        checks.fraction(self.explained, "The proportion of variance explained", Remedy.EXPLAINED, also=0)
        checks.fraction(self.dropout, "Dropout", Remedy.DROPOUT, also=0)
        checks.level(self.alpha)
        if self.truth not in list(SHAPES):
            raise EvenArmsError(f"The true relationship must be one of {', '.join(SHAPES)}.", Remedy.TRUTH)
        if self.truth != "straight" and not self.explained:
            raise EvenArmsError(
                "A non-linear relationship matters only if the covariates explain some of the outcome's variance. "
                "Enter the variance explained.",
                Remedy.EXPLAINED,
            )

    @property
    def change(self) -> float:
        return self.difference if self.interaction is None else self.interaction


class TrialResult(NamedTuple):
    """The results of analysing one simulated trial."""

    average_power: float
    interaction_power: float
    false_positive_rate: float
    squared_error: float
    ancova_power: float  # for the average effect, by plain ANCOVA


@dataclass(frozen=True, eq=False)
class SimulatedPower:
    model: TrialModel
    patients: int
    comparisons: int
    modifier: str  # in words
    results: dict[str, Floats]  # for each method, trials × the fields of TrialResult

    @property
    def trials(self) -> int:
        return len(self.results["evenarms"])

    def to_frame(self) -> pd.DataFrame:
        """Each `_error` is a 95% Monte Carlo margin. A `gain` is that of EvenArms over the row's method."""
        rows = []
        for method, results in self.results.items():
            gains = self.results["evenarms"] - results
            columns = dict(zip(TrialResult._fields, results.T, strict=True))
            rmse = self.model.sd * math.sqrt(columns.pop("squared_error").mean())
            columns |= {"average_gain": gains[:, 0], "interaction_gain": gains[:, 1], "ancova_gain": gains[:, -1]}
            rows.append({"method": method, "trials": self.trials, **means_with_margins(columns), "rmse": rmse})
        return pd.DataFrame(rows)


def simulate_power(
    scenario: Scenario, model: TrialModel, trials: int = POWER_TRIALS, should_stop: ShouldStop = never
) -> Iterator[SimulatedPower]:
    """Yields the cumulative results after each batch."""
    trials = checks.whole(trials, 10, 100_000, "The number of trials", Remedy.TRIALS)
    if scenario.design.rules.together:
        raise EvenArmsError(
            "This simulation assumes independent patients, but a rule keeps some of them in the same arm. Use the "
            "formula for a cluster trial.",
            Remedy.CLUSTER_SIZE,
        )
    prepared = scenario.prepare()
    rng = np.random.default_rng([scenario.seed, 14])
    analysis = _Analysis.of(prepared, model)
    (modifier, description) = _modifier(prepared, model.modifier)
    members = candidates_for(
        prepared, Settings(pool=POOL, seed=scenario.seed), Control(should_stop=should_stop)
    ).members
    comparators = comparators_for(prepared, rng, should_stop)

    (patients, terms) = analysis.rows.shape
    arms = prepared.problem.arms
    results: dict[str, list[TrialResult]] = {method: [] for method in ("evenarms", *comparators)}
    for done in range(0, trials, BATCH_SIZE):
        size = min(BATCH_SIZE, trials - done)
        allocations = {
            "evenarms": rng.choice(members, size),
            **{name: comparators[name].draw(size, rng) for name in comparators},
        }
        for trial, prognosis in enumerate(prognoses(analysis.rows[:, 1:], model.truth, size, rng).T):
            if should_stop():
                return
            completers = rng.permutation(patients)[: round(patients * (1 - model.dropout))]
            normals = rng.standard_normal((arms, terms + patients))
            adjustments = analysis.adjustments(completers)
            for method, drawn in allocations.items():
                arm_of = drawn[trial, completers].astype(np.int64)
                outcome = math.sqrt(model.explained) * prognosis[completers]
                outcome += math.sqrt(1 - model.explained) * common_noise(analysis.rows[completers], arm_of, normals)
                results[method].append(analysis.analyse(completers, adjustments, arm_of, outcome, modifier[completers]))
        cumulative = {method: np.array(each) for method, each in results.items()}
        yield SimulatedPower(model, patients, arms - 1, description, cumulative)


def common_noise(rows: Floats, arm_of: Ints, normals: Floats) -> Floats:
    """Independent standard normal noise, rotated so that the same `normals` perturb the fit alike in any allocation.

    These common random numbers pair the methods, so that 1,000 trials can resolve a gain of one percentage point.
    """
    noise = np.empty(len(rows))
    for arm, draws in enumerate(normals):
        own = arm_of == arm
        left, _, right = np.linalg.svd(rows[own], full_matrices=False)
        along = draws[: rows.shape[1]]
        rest = draws[rows.shape[1] :][: own.sum()]
        noise[own] = rest + left @ (right @ along - left.T @ rest)
    return noise


@dataclass(frozen=True, eq=False)
class _Analysis:
    model: TrialModel
    rows: Floats
    covariates: tuple[str, ...]  # the variable behind each column of `rows` after the intercept
    strata: dict[str, Ints]
    arms: int
    compared: int  # the smallest treatment arm

    @classmethod
    def of(cls, prepared: Prepared, model: TrialModel) -> "_Analysis":
        rows = standardize(prepared.covariates.matrix())
        covariates = tuple(term.variable for term in prepared.covariates.terms)
        strata = {name: grouping_column(prepared.cohort, name).codes for name in prepared.design.rules.strata}
        compared = 1 + int(prepared.problem.weights[1:].argmin())
        return cls(model, rows, covariates, strata, prepared.problem.arms, compared)

    def adjustments(self, completers: Ints) -> list[AdjustmentSet]:
        """They do not depend on the allocation, so all methods in a trial share them."""
        columns = list(zip(self.covariates, self.rows[completers, 1:].T, strict=True))
        strata = {name: codes[completers] for name, codes in self.strata.items()}
        return list(adjustment_sets(len(completers), columns, strata))

    def analyse(
        self, completers: Ints, adjustments: Sequence[AdjustmentSet], arm_of: Ints, outcome: Floats, modifier: Floats
    ) -> TrialResult:
        """`outcome` is in SDs, under the null hypothesis. A constant treatment effect only shifts the arm means."""
        model = self.model
        treated = np.arange(self.arms) > 0
        if np.bincount(arm_of, minlength=self.arms).min() < 2:
            raise EvenArmsError("Some simulated trials leave an arm with fewer than 2 patients. Recruit more.")
        adjustment, means = Sample(arm_of, outcome).adjust(adjustments)
        level = model.alpha / (self.arms - 1)
        freedom = means.freedom(np.eye(self.arms)[self.compared] - np.eye(self.arms)[0])
        means = replace(means, freedom=lambda _: freedom)  # the same in all three tests below, and slow
        null = means.compare(self.compared, 0)
        size = abs(model.difference) / model.sd
        # The simulated outcome is symmetric in distribution, so each trial serves for an effect of either sign.
        found = [
            effect.p_value <= level and sign * effect.estimate > 0
            for sign in (1, -1)
            for effect in [replace(means, values=means.values + sign * size * treated).compare(self.compared, 0)]
        ]
        rows = self.rows[completers]
        differs = False
        if supports_treatment_rule(rows, arm_of, self.arms):
            modified = outcome + treated[arm_of] * modifier * model.change / model.sd
            differs = ArmModels.of(rows, arm_of, modified).interaction_p <= model.alpha
        ancova = self._ancova_power(adjustment.rows, arm_of, outcome, size, level)
        return TrialResult(sum(found) / 2, differs, null.p_value <= level, null.estimate**2, ancova)

    def _ancova_power(self, rows: Floats, arm_of: Ints, outcome: Floats, size: float, level: float) -> float:
        """With common slopes, one residual variance and the usual t-test, as most trials are analysed."""
        from scipy.special import stdtrit

        matrix = np.column_stack((np.eye(self.arms)[arm_of], rows[:, 1:]))
        inverse = np.linalg.pinv(matrix)
        if (df := len(matrix) - round(np.trace(inverse @ matrix))) < 1:
            return 0.0
        residuals = outcome - matrix @ (inverse @ outcome)
        weights = inverse[self.compared] - inverse[0]
        margin = stdtrit(df, 1 - level / 2) * math.sqrt(weights @ weights * (residuals @ residuals) / df)
        return float(np.mean([size + sign * weights @ outcome >= margin for sign in (1, -1)]))


def _modifier(prepared: Prepared, name: str | None) -> tuple[Floats, str]:
    """The centred effect modifier, and a description of one unit of it."""
    terms = prepared.covariates.terms
    name = terms[0].variable if name is None else prepared.cohort.resolve(column_name("modifier", name))
    at = next((at for at, term in enumerate(terms) if term.variable == name), None)
    if at is None:
        raise EvenArmsError(f"{quote(name)} is not in the model. Choose one of the covariates.", Remedy.MODIFIER)
    values = prepared.covariates.matrix()[:, at + 1]
    if len(np.unique(values)) > 2:
        return (values - values.mean()) / values.std(), f"per SD of {quote(name)}"
    group = quote(terms[at].label if terms[at].kind != "number" else f"{name}: {values.max():g}")
    return (values - values.mean()) / np.ptp(values), f"between patients with {group} and the rest"
