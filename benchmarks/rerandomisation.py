"""The type I error rate of the re-randomisation test in simulated trials with no treatment effect."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core import Balance, Record, Rules, add_wave, enrol, start_trial
from core.arrays import Floats
from core.inference.estimates import LEVEL
from core.inference.randomisation import Randomisation
from core.simulated import pilot
from core.trial.rerandomisation import rerandomise

from .cases import span, with_details

PATIENTS = 36
OUTCOMES_EACH = 200
REPLICATES = 39
Make = Callable[[pd.DataFrame, np.random.Generator], Record]


def _started(rng: np.random.Generator, **options: Any) -> Record:
    return replace(start_trial({"age": "number", "sex": "category"}, **options), coin_key=rng.bytes(16).hex())


def enrolled(**options: Any) -> Make:
    def make(cohort: pd.DataFrame, rng: np.random.Generator) -> Record:
        record = _started(rng, **options)
        for patient in cohort.itertuples():
            record = enrol(record, patient.patient_id, {"age": patient.age, "sex": patient.sex}).record
        return record

    return make


def in_waves(cohort: pd.DataFrame, rng: np.random.Generator) -> Record:
    record = _started(rng)
    for wave in (cohort[: PATIENTS // 2], cohort[PATIENTS // 2 :]):
        record = add_wave(record, wave, effort=0.1, seed=int(rng.integers(2**31)))
    return record


TRIALS: dict[str, tuple[Make, int]] = {
    "Coin, 1:1": (enrolled(), 16),
    "Coin, 2:1": (enrolled(balance=Balance((2, 1))), 16),
    "Minimisation, 1:1:1": (enrolled(arms=3, method="minimisation"), 16),
    "Stratified blocks, 1:1": (enrolled(method="blocks", rules=Rules("sex")), 16),
    "Two waves, 1:1": (in_waves, 10),
}


def rejections(make: Make, seed: int) -> Floats:
    """For one trial: the rates of both tests with no drift, then with a drift, then of a shuffle under that drift."""
    rng = np.random.default_rng(seed)
    cohort = pilot(PATIENTS, rng)
    repeated = rerandomise(make(cohort, rng), REPLICATES)
    assert repeated
    shuffled = np.vstack([repeated.members[0], *(rng.permutation(repeated.members[0]) for _ in range(REPLICATES))])
    age = ((cohort.age - cohort.age.mean()) / cohort.age.std()).to_numpy()
    rows = np.column_stack((np.ones(PATIENTS), age, cohort.sex == "male"))
    steady = (age + age**2 / 2)[:, None] + rng.normal(size=(PATIENTS, OUTCOMES_EACH))
    drifting = steady + np.linspace(0, 4, PATIENTS)[:, None]
    rates = []
    for members, outcomes in ((repeated.members, steady), (repeated.members, drifting), (shuffled, drifting)):
        test = Randomisation.of(rows, outcomes[:, 0], members, 0)
        rates += list((test.p_values(outcomes, np.zeros(OUTCOMES_EACH, dtype=int)) <= LEVEL).mean(axis=1))
    return np.array(rates[:-1])


def run(quick: bool) -> str:
    lines = [
        "| Method | Trials | Average effect | Personalised | Average, with drift | Personalised, with drift "
        "| Shuffling the arms instead, with drift |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    means = []
    for name, (make, trials) in TRIALS.items():
        rates = np.array([rejections(make, seed) for seed in range(3 if quick else trials)])
        means.append(rates.mean(axis=0))
        margins = 1.96 * rates.std(axis=0, ddof=1) / np.sqrt(len(rates))
        cells = (f"{rate:.1%} ± {100 * margin:.1f}" for rate, margin in zip(rates.mean(axis=0), margins, strict=True))
        lines.append(f"| {name} | {len(rates)} | {' | '.join(cells)} |")
    average, personalised = (np.array(means)[:, columns].ravel() for columns in ([0, 2], [1, 3]))
    return with_details(
        f"Over {len(TRIALS)} methods, with and without drift, false positives are {span(average, '.1%')} for the "
        f"average effect and {span(personalised, '.1%')} for the personalised test.",
        "\n".join(lines),
    )
