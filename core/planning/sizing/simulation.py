"""Power on a table of patients: simulated trials under each way of allocating, put through the real analysis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...allocation.draw.lot import fill_pool
from ...allocation.draw.pace import Pace
from ...allocation.prepare import Prepared
from ...allocation.rules import grouping_column
from ...arguments import column_name
from ...arrays import Floats, Ints
from ...covariates.terms import MOST_TERMS, independent_columns, standardize
from ...errors import EvenArmsError
from ...inference.arm_models import ArmModels
from ...inference.standardise import standardised_means
from ...problem.units import number_rows
from ...remedies import Remedy
from ...simulated import SHAPES, Shape, prognoses
from ...solver.control import Control
from ...wording import quote
from ..peers import both_peers
from ..precision import with_errors
from ..scenario import Scenario
from ..sweep import ShouldStop, never
from . import checks

POWER_TRIALS = 1000
POOL = 200
TRIALS_AT_ONCE = 25


@dataclass(frozen=True)
class Supposed:
    """The truth of the simulated trials, in the outcome's units. Every arm but the first has the same effect."""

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
        checks.fraction(self.explained, "The share of variance explained", Remedy.EXPLAINED, also=0)
        checks.fraction(self.dropout, "Dropout", Remedy.DROPOUT, also=0)
        checks.level(self.alpha)
        if self.truth not in list(SHAPES):
            raise EvenArmsError(f"The truth must be one of {', '.join(SHAPES)}.", Remedy.TRUTH)
        if self.truth != "straight" and not self.explained:
            raise EvenArmsError(
                "The shape of the truth matters only if the covariates explain some of the outcome. Give their share.",
                Remedy.EXPLAINED,
            )

    @property
    def change(self) -> float:
        return self.difference if self.interaction is None else self.interaction


class Verdicts(NamedTuple):
    """What the analysis made of one simulated trial."""

    average_power: float
    interaction_power: float
    false_positive_rate: float
    squared_error: float


@dataclass(frozen=True, eq=False)
class SimulatedPower:
    supposed: Supposed
    patients: int
    comparisons: int
    modifier: str  # in words
    verdicts: dict[str, Floats]  # for each method, trials × Verdicts

    @property
    def trials(self) -> int:
        return len(self.verdicts["evenarms"])

    def to_frame(self) -> pd.DataFrame:
        """Each `_error` is a 95% simulation margin. A `gain` is that of EvenArms over the row's method."""
        rows = []
        for method, verdicts in self.verdicts.items():
            gains = self.verdicts["evenarms"] - verdicts
            columns = dict(zip(Verdicts._fields, verdicts.T, strict=True))
            rmse = self.supposed.sd * math.sqrt(columns.pop("squared_error").mean())
            columns |= {"average_gain": gains[:, 0], "interaction_gain": gains[:, 1]}
            rows.append({"method": method, "trials": self.trials, **with_errors(columns), "rmse": rmse})
        return pd.DataFrame(rows)


def simulate_power(
    scenario: Scenario, supposed: Supposed, trials: int = POWER_TRIALS, should_stop: ShouldStop = never
) -> Iterator[SimulatedPower]:
    """The trials so far, after each batch."""
    trials = checks.whole(trials, 10, 100_000, "The number of trials", Remedy.TRIALS)
    if scenario.design.rules.together:
        raise EvenArmsError(
            "Patients who share an arm by rule are not independent, as this simulation takes them to be. Use the "
            "formula for a cluster trial.",
            Remedy.CLUSTER_SIZE,
        )
    prepared, rng = scenario.prepare(), np.random.default_rng([scenario.seed, 14])
    analysis, (modifier, in_words) = _Analysis.of(prepared, supposed), _modifier(prepared, supposed.modifier)
    members = fill_pool(prepared, POOL, scenario.seed, pace=Pace(Control(should_stop=should_stop))).members
    peers = both_peers(prepared, rng, should_stop)

    (patients, terms), arms = analysis.rows.shape, prepared.problem.arms
    verdicts: dict[str, list[Verdicts]] = {method: [] for method in ("evenarms", *peers)}
    for done in range(0, trials, TRIALS_AT_ONCE):
        size = min(TRIALS_AT_ONCE, trials - done)
        allocations = {"evenarms": rng.choice(members, size), **{name: peers[name].draw(size, rng) for name in peers}}
        for trial, prognosis in enumerate(prognoses(analysis.rows[:, 1:], supposed.truth, size, rng).T):
            if should_stop():
                return
            stay = rng.permutation(patients)[: round(patients * (1 - supposed.dropout))]
            luck = rng.standard_normal((arms, terms + patients))
            for method, drawn in allocations.items():
                arm_of = drawn[trial, stay].astype(np.int64)
                outcome = math.sqrt(supposed.explained) * prognosis[stay]
                outcome += math.sqrt(1 - supposed.explained) * shared_noise(analysis.rows[stay], arm_of, luck)
                verdicts[method].append(analysis.judge(stay, arm_of, outcome, modifier[stay]))
        so_far = {method: np.array(each) for method, each in verdicts.items()}
        yield SimulatedPower(supposed, patients, arms - 1, in_words, so_far)


def shared_noise(rows: Floats, arm_of: Ints, luck: Floats) -> Floats:
    """Independent standard normal noise, turned so that the same `luck` moves the fit alike under any allocation.

    Methods can then be compared in pairs, which tells a gain of one point from none in a thousand trials.
    """
    noise = np.empty(len(rows))
    for arm, draws in enumerate(luck):
        own = arm_of == arm
        left, _, right = np.linalg.svd(rows[own], full_matrices=False)
        along, rest = draws[: rows.shape[1]], draws[rows.shape[1] :][: own.sum()]
        noise[own] = rest + left @ (right @ along - left.T @ rest)
    return noise


@dataclass(frozen=True, eq=False)
class _Analysis:
    supposed: Supposed
    rows: Floats
    with_strata: Floats
    arms: int
    compared: int  # the smallest treatment arm

    @classmethod
    def of(cls, prepared: Prepared, supposed: Supposed) -> "_Analysis":
        rows = standardize(prepared.covariates.matrix())
        codes = [grouping_column(prepared.cohort, name).codes for name in prepared.design.rules.strata]
        strata = number_rows(np.column_stack((np.zeros(len(rows), dtype=np.int64), *codes)))
        levels = [strata == code for code in np.unique(strata)[1:MOST_TERMS]]
        with_strata = standardize(np.column_stack((rows, *levels)))
        compared = 1 + int(prepared.problem.weights[1:].argmin())
        return cls(supposed, rows, with_strata[:, independent_columns(with_strata)], prepared.problem.arms, compared)

    def judge(self, stay: Ints, arm_of: Ints, outcome: Floats, modifier: Floats) -> Verdicts:
        """`outcome` is in SDs and has no effect in it. An effect that is the same for all only shifts the means."""
        supposed, treated = self.supposed, np.arange(self.arms) > 0
        if np.bincount(arm_of, minlength=self.arms).min() < 2:
            raise EvenArmsError("Some simulated trials leave an arm with under 2 patients. Plan for more patients.")
        means, level = standardised_means(self.with_strata[stay], arm_of, outcome), supposed.alpha / (self.arms - 1)
        freedom = means.freedom(np.eye(self.arms)[self.compared] - np.eye(self.arms)[0])
        means = replace(means, freedom=lambda _: freedom)  # the same in all three tests below, and slow
        null, size = means.compare(self.compared, 0), abs(supposed.difference) / supposed.sd
        # The truth is as likely as its mirror image, so each trial serves for an effect of either sign.
        found = [
            effect.p_value <= level and sign * effect.estimate > 0
            for sign in (1, -1)
            for effect in [replace(means, values=means.values + sign * size * treated).compare(self.compared, 0)]
        ]
        rows, differs = self.rows[stay], False
        if all(np.linalg.matrix_rank(rows[arm_of == arm]) == rows.shape[1] for arm in range(self.arms)):
            modified = outcome + treated[arm_of] * modifier * supposed.change / supposed.sd
            roomy = len(rows) > self.arms * rows.shape[1]
            differs = roomy and ArmModels.of(rows, arm_of, modified).interaction_p <= supposed.alpha
        return Verdicts(sum(found) / 2, differs, null.p_value <= level, null.estimate**2)


def _modifier(prepared: Prepared, name: str | None) -> tuple[Floats, str]:
    """The covariate that changes the effect, centred, and what one unit of it means."""
    terms = prepared.covariates.terms
    name = terms[0].variable if name is None else prepared.cohort.resolve(column_name("modifier", name))
    at = next((at for at, term in enumerate(terms) if term.variable == name), None)
    if at is None:
        raise EvenArmsError(f"{quote(name)} is not in the model. Choose one of the covariates.", Remedy.MODIFIER)
    values = prepared.covariates.matrix()[:, at + 1]
    if len(np.unique(values)) > 2:
        return (values - values.mean()) / values.std(), f"for each SD of {quote(name)}"
    group = quote(terms[at].label if terms[at].kind != "number" else f"{name}: {values.max():g}")
    return (values - values.mean()) / np.ptp(values), f"between patients with {group} and the rest"
