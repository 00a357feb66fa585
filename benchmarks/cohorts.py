"""Small cohorts sampled from real trials, with their real outcome and simulated ones. No outcome has any effect."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student

from core.arrays import Floats, Ints

PATIENTS = 96
OUTCOMES_OF_EACH_SHAPE = 40
CURVES: tuple[Callable[[Floats], Floats], ...] = (
    np.tanh,
    np.sin,
    np.abs,
    lambda x: np.exp(np.minimum(x, 3) / 2),
    lambda x: np.maximum(x, 0),
)


class Cohort(NamedTuple):
    covariates: pd.DataFrame
    outcome: Floats

    @property
    def standardised(self) -> Floats:
        values = self.covariates.to_numpy(float)
        return (values - values.mean(axis=0)) / values.std(axis=0)


def _sources() -> list[pd.DataFrame]:
    """The covariates, then the outcome, of patients who all had the same treatment."""
    actg, pbc, heart, colon = (
        pd.read_csv(Path(os.environ["EVENARMS_CORPUS"]) / f"{name}.csv")
        for name in ("actg175", "pbc_cirrhosis_uci", "heart_failure_uci", "colon")
    )
    pbc = pbc.assign(Sex=pbc.Sex == "F", Edema=pbc.Edema != "N", death=pbc.Status == "D")
    chosen = (
        (actg[actg.arms == 0], "age wtkg cd40 cd80 gender race symptom cd420"),
        (pbc[pbc.Drug == "Placebo"], "Age Sex Bilirubin Albumin Edema death"),
        (heart, "age ejection_fraction serum_creatinine sex diabetes DEATH_EVENT"),
        (colon[(colon.rx == "Obs") & (colon.etype == 2)], "age sex nodes obstruct extent time"),
    )
    return [frame[names.split()].dropna().astype(float) for frame, names in chosen]


def real_cohorts(of_each: int, rng: np.random.Generator) -> list[Cohort]:
    samples = [source.sample(PATIENTS, random_state=rng) for source in _sources() for _ in range(of_each)]
    return [Cohort(each.iloc[:, :-1].reset_index(drop=True), each.iloc[:, -1].to_numpy()) for each in samples]


def lognormal_cohort(rng: np.random.Generator, patients: int = 90) -> Cohort:
    """Its outcome is the signal alone, to which unit noise is added."""
    crp = rng.lognormal(0, 0.8, patients)
    return Cohort(pd.DataFrame({"crp": crp, "z": rng.normal(size=patients)}), 2.5 * np.log(crp))


def simulated_outcomes(cohort: Cohort, rng: np.random.Generator) -> dict[str, Floats]:
    """Patients × outcomes of each shape: half noise, a quarter linear, and a quarter that no linear model explains."""
    x = cohort.standardised
    model = np.linalg.qr(np.column_stack((np.ones(len(x)), x)))[0]

    def smooth(column: Floats) -> Floats:
        return CURVES[rng.integers(len(CURVES))](column + rng.normal(scale=0.7))

    def step(column: Floats) -> Floats:
        return (column > np.quantile(column, rng.uniform(0.25, 0.75))).astype(np.float64)

    def outcome(term: Callable[[Floats], Floats]) -> Floats:
        pairs = (rng.choice(x.shape[1], 2, replace=False) for _ in range(2))
        terms = np.array([*map(term, x.T), *(term(x[:, one]) * term(x[:, other]) for one, other in pairs)])
        curved = rng.normal(size=len(terms)) @ terms
        curved -= model @ (model.T @ curved)
        if curved.std() < 1e-9:
            return outcome(term)
        linear = x @ rng.normal(size=x.shape[1])
        return np.asarray(rng.normal(size=len(x)) / np.sqrt(2) + linear / linear.std() / 2 + curved / curved.std() / 2)

    shapes = {"smooth": smooth, "steps": step}
    return {
        name: np.column_stack([outcome(term) for _ in range(OUTCOMES_OF_EACH_SHAPE)]) for name, term in shapes.items()
    }


class Estimator:
    """The last arm against the first, by a linear model in each arm, for many allocations at once."""

    def __init__(self, cohort: Cohort, allocations: Ints) -> None:
        self._terms = np.column_stack((np.ones(len(cohort.outcome)), cohort.standardised))
        self._inside = [allocations == arm for arm in (0, allocations.max())]
        models = [inside[:, :, None] * self._terms for inside in self._inside]
        self._fits = [
            np.linalg.pinv(model.swapaxes(1, 2) @ model, rcond=1e-10, hermitian=True) @ model.swapaxes(1, 2)
            for model in models
        ]
        self._weights = self._fits[1][:, 0] - self._fits[0][:, 0]

    def variance(self, outcomes: Floats) -> Floats:
        """About the true effect, which is 0."""
        return np.mean((self._weights @ outcomes) ** 2, axis=0)

    def false_positives(self, outcomes: Floats) -> float:
        """At 5%, with HC2 errors. `outcomes` is one for all allocations, or a row for each."""
        outcomes = np.broadcast_to(outcomes, self._weights.shape)
        variance = np.zeros(len(outcomes))
        for inside, fit in zip(self._inside, self._fits, strict=True):
            residuals = outcomes - np.einsum("atp,ap->at", fit, outcomes) @ self._terms.T
            leverage = np.einsum("pt,atp->ap", self._terms, fit)
            variance += (inside * (fit[:, 0] * residuals) ** 2 / np.maximum(1 - leverage, 1e-9)).sum(axis=1)
        degrees = sum(int(inside[0].sum()) for inside in self._inside) - 2 * self._terms.shape[1]
        estimates = (self._weights * outcomes).sum(axis=1)
        return float(np.mean(np.abs(estimates) > student.isf(0.025, degrees) * np.sqrt(variance)))
