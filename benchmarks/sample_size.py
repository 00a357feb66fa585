"""The power that `analyze` has on simulated trials of the size that `sample_size` gave."""

import math
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import betainc, log_ndtr, ndtri

from core import SampleSize, analyze, sample_size
from core.arrays import Floats, Ints
from core.inference.adjustment import adjustment_sets
from core.inference.estimates import Effect, Scale, holm
from core.inference.sample import Sample
from core.inference.survival import FollowUp
from core.parallel import cores, one_blas_thread

from .cases import span, with_details

TRIALS = 3000
QUICK_TRIALS = 100
CHECK_EVERY = 100
CLUSTERS = {"cluster_size": 20, "icc": 0.05}
SCENARIOS: dict[str, dict[str, Any]] = {
    "Means": {"difference": 0.5, "sd": 1},
    "Means, small, 1:3": {"difference": 1.3, "sd": 1, "ratio": "1:3"},
    "Means, small, 4 covariates": {"difference": 0.7, "sd": 1, "explained": 0.5, "covariate_count": 4},
    "Means, 3 arms, dropout": {"difference": 1, "sd": 1, "arms": 3, "dropout": 0.2},
    "Means, non-inferiority, 1:2": {"sd": 1, "margin": 0.8, "ratio": "1:2"},
    "Proportions, 90% power": {"proportions": (0.5, 0.75), "power": 0.9},
    "Proportions, 1:3": {"proportions": (0.3, 0.1), "ratio": "1:3"},
    "Proportions, 3:1": {"proportions": (0.05, 0.25), "ratio": "3:1"},
    "Proportions, a covariate": {"proportions": (0.3, 0.55), "explained": 0.25},
    "Proportions, non-inferiority": {"proportions": (0.95, 0.95), "margin": 0.1},
    "Hazard ratio": {"hazard_ratio": 0.7, "event_share": 0.5},
    "Hazard ratio, few events, 2:1": {"hazard_ratio": 0.4, "event_share": 0.3, "ratio": "2:1"},
    "Hazard ratio, non-inferiority": {"margin": 1.6, "event_share": 0.8},
    "Clusters, a covariate": {"difference": 0.4, "sd": 1, "explained": 0.5, **CLUSTERS},
    "Clusters of very unequal size": {"difference": 0.5, "sd": 1, "cluster_cv": 1, **CLUSTERS},
    "Clusters, proportions, 1:2": {"proportions": (0.3, 0.15), "ratio": "1:2", "cluster_cv": 0.5, **CLUSTERS},
    "Clusters, hazard ratio": {"hazard_ratio": 0.5, "event_share": 0.6, "cluster_size": 10, "icc": 0.05},
}


def _cluster_of(rng: np.random.Generator, clusters: int, given: dict[str, Any]) -> Ints:
    """Sizes that vary are log-normal, unlike the gamma distribution that the calculation assumes."""
    spread = math.sqrt(math.log1p(given.get("cluster_cv", 0) ** 2))
    sizes = given.get("cluster_size", 1) * rng.lognormal(-(spread**2) / 2, spread, clusters)
    return np.repeat(np.arange(clusters), np.maximum(sizes.round().astype(int), 1))


def _around(rng: np.random.Generator, risks: Floats, share: float) -> Floats:
    """Beta-distributed risks, whose variation makes up that share of a binary outcome's variance."""
    return rng.beta(risks * (1 / share - 1), (1 - risks) * (1 / share - 1)) if share else risks


def _times(rng: np.random.Generator, normal: Floats, hazards: Floats, event_share: float) -> dict[str, Floats]:
    """Exponential times. Patients enter evenly during the first half of the trial."""
    entries = np.linspace(0.5, 1, 21)[:, None]
    rates, patients = np.unique(hazards, return_counts=True)

    def excess(length: float) -> float:
        return float(np.average(-np.expm1(-length * entries * rates).mean(axis=0), weights=patients)) - event_share

    ends = brentq(excess, 1e-9, 1e6) * rng.uniform(0.5, 1, len(hazards))
    times = -log_ndtr(normal) / hazards
    return {"y": np.minimum(times, ends), "died": 1.0 * (times <= ends)}


def simulated_trial(rng: np.random.Generator, answer: SampleSize, given: dict[str, Any]) -> pd.DataFrame:
    """Patients or clusters are randomised to arms of the calculated sizes, without balancing their covariates."""
    plan = answer.assumptions
    arm_of_unit = rng.permutation(np.repeat(np.arange(len(answer.units)), answer.units))
    unit_of = _cluster_of(rng, len(arm_of_unit), given)
    treated = arm_of_unit > 0
    patients = len(unit_of)
    covariates = rng.normal(size=(patients, plan.covariate_count if plan.explained else 0))
    columns: dict[str, Floats]
    if answer.proportions:
        risks = _around(rng, np.take(answer.proportions, treated), plan.icc)[unit_of]
        own = _around(rng, risks, plan.explained)
        if plan.explained:  # the covariate is the patient's rank in their arm, on the normal scale
            size = 1 / plan.explained - 1
            covariates[:, 0] = ndtri(betainc(risks * size, (1 - risks) * size, own).clip(1e-9, 1 - 1e-9))
        columns = {"y": (rng.random(patients) < own).astype(np.float64)}
    else:
        within = math.sqrt(1 - plan.explained) * rng.normal(size=patients)
        within += math.sqrt(plan.explained / plan.covariate_count) * covariates.sum(axis=1)
        normal = math.sqrt(plan.icc) * rng.normal(size=len(treated))[unit_of] + math.sqrt(1 - plan.icc) * within
        if answer.hazard_ratio:
            columns = _times(rng, normal, np.where(treated[unit_of], answer.hazard_ratio, 1.0), given["event_share"])
        else:
            columns = {"y": given["sd"] * normal + (answer.difference or 0) * treated[unit_of]}
    frame = pd.DataFrame(columns | {f"x{at}": values for at, values in enumerate(covariates.T)})
    frame["arm"] = np.take(plan.arms, arm_of_unit[unit_of])
    frame = frame.assign(clinic=unit_of) if plan.clustered else frame
    return frame[rng.random(patients) >= plan.dropout]


def analysed(frame: pd.DataFrame, answer: SampleSize) -> tuple[Effect, float]:
    """The last arm against the control, and its p-value adjusted for the number of arms."""
    contrast = analyze(
        frame,
        "y",
        arm_column="arm",
        control=answer.control,
        covariates=[name for name in frame if name.startswith("x")],
        cluster="clinic" if answer.clusters else None,
        event="died" if answer.hazard_ratio else None,
    ).primary.contrasts[-1]
    return contrast.effect, contrast.adjusted_p_value


def analysed_as_arrays(frame: pd.DataFrame, answer: SampleSize) -> tuple[Effect, float]:
    """The same from the function that `analyze` calls, without the time taken to read and check the table."""
    arm_of = np.searchsorted(answer.assumptions.arms, frame["arm"].to_numpy(str))
    outcome = frame["y"].to_numpy()
    sample = Sample(
        arm_of,
        outcome,
        "logistic" if answer.proportions else "linear",
        cluster_of=pd.factorize(frame["clinic"])[0] if answer.clusters else None,
        follow_up=FollowUp(outcome, frame["died"].to_numpy(), arm_of, 0 * arm_of) if answer.hazard_ratio else None,
    )
    covariates = [(name, frame[name].to_numpy()) for name in frame if name.startswith("x")]
    estimates = sample.adjust(adjustment_sets(len(frame), covariates, {}))[1]
    scale: Scale = "log" if answer.hazard_ratio else "difference"
    effects = [estimates.compare(arm, 0, scale) for arm in range(1, len(answer.units))]
    return effects[-1], float(holm(np.array([effect.p_value for effect in effects]))[-1])


def succeeds(answer: SampleSize, effect: Effect, p_value: float) -> bool:
    """Whether the arm is significantly different in the right direction, or shown to be non-inferior."""
    endpoint = answer.assumptions.endpoint
    if endpoint.margin:
        return effect.high < endpoint.margin if answer.hazard_ratio else effect.low > -endpoint.margin
    if answer.hazard_ratio:
        agrees = (effect.estimate - 1) * (answer.hazard_ratio - 1)
    elif answer.proportions:
        agrees = effect.estimate * (answer.proportions[1] - answer.proportions[0])
    else:
        agrees = effect.estimate * (answer.difference or 0)
    return bool(p_value <= answer.assumptions.alpha and agrees > 0)


def _row(name: str, trials: int) -> tuple[str, float]:
    """The table's row, and the points by which the power exceeds the stated power."""
    given = SCENARIOS[name]
    answer = sample_size(**given)
    rng = np.random.default_rng(list(SCENARIOS).index(name))
    successes = 0
    with one_blas_thread():
        for trial in range(trials):
            frame = simulated_trial(rng, answer, given)
            effect, p_value = analysed_as_arrays(frame, answer)
            if trial % CHECK_EVERY == 0:
                whole, whole_p_value = analysed(frame, answer)
                np.testing.assert_allclose([*effect, p_value], [*whole, whole_p_value], 1e-5, 1e-9, err_msg=name)
            successes += succeeds(answer, effect, p_value)
    power = successes / trials
    margin = 196 * math.sqrt(power * (1 - power) / trials)
    figures = f"{answer.formula_patients:,} | {answer.patients:,} | {answer.power:.1%} | {power:.1%} ± {margin:.1f}"
    return f"| {name} | {figures} |", 100 * (power - answer.power)


def run(quick: bool) -> str:
    trials = QUICK_TRIALS if quick else TRIALS
    with ProcessPoolExecutor(cores(), get_context("spawn")) as workers:
        rows, excess = zip(*workers.map(_row, SCENARIOS, repeat(trials)), strict=True)
    heading = "| trial | textbook size | our size | stated power | power of `analyze` |\n|---|--:|--:|--:|--:|"
    method = (
        f"{trials:,} simulated trials a row; ± is the 95% Monte Carlo margin. They are analysed as arrays, and one in "
        f"{CHECK_EVERY} also by `analyze` itself, which must agree.\n"
    )
    return with_details(
        f"In {len(rows)} designs of {trials:,} simulated trials each, the analysis's power differs from the power that "
        f"the sample size states by {span(excess, '+.1f')} points.",
        "\n".join([method, heading, *rows]),
    )
