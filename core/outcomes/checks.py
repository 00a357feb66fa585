"""Rejects data from which the arms cannot be compared, with the reason."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..wording import count, quote, some
from .data.trial import ObservedTrial
from .primary import PrimaryAnalysis


def check_outcomes(primary: PrimaryAnalysis) -> None:
    trial, endpoint = primary.trial, primary.endpoint
    name = quote(endpoint.name)
    has_arm = trial.arm_of >= 0
    randomised = np.bincount(trial.arm_of[has_arm], primary.structure.randomised[has_arm], len(trial.arms))
    if not primary.structure.randomised[has_arm].all() and randomised.min() < 2:
        raise EvenArmsError(
            f"Fewer than 2 patients were randomised to arm {quote(trial.arms[randomised.argmin()])} by this run: the "
            "others had only one possible arm. If they were randomised earlier, analyse a table of all patients "
            "with an arm column, without the run.",
            Remedy.ARM_COLUMN,
        )
    if short := describe_small_arms(trial, np.bincount(primary.arm_of, minlength=len(trial.arms)), 2):
        raise EvenArmsError(
            f"There are too few outcomes: {short}. Every arm needs at least 2. Add the missing outcomes, or, if the "
            "arm's name is a typing error, merge it with the correct one.",
            Remedy.MERGE_LEVELS,
        )
    if alone := [quote(trial.arms[arm]) for arm in np.flatnonzero(primary.units < 2)]:
        raise EvenArmsError(
            f"Arm {some(alone)} has outcomes from one cluster only, so its effect is confounded with that cluster. "
            "Every arm needs at least 2 clusters. Check the cluster column.",
            Remedy.CLUSTER,
        )
    if endpoint.type == "survival" and not endpoint.event.any():
        raise EvenArmsError(
            "No patient had the event, so the arms cannot be compared. Check which value indicates the event.",
            Remedy.EVENT_LEVEL,
        )
    if endpoint.type != "survival" and not np.ptp(endpoint.values / endpoint.exposure):
        raise EvenArmsError(
            f"{name} has exactly the same value for every patient, so the arms cannot be compared. Check that it is "
            "the outcome."
        )
    for variable in primary.variables:
        if variable.missing[primary.fitted].all():
            text = "has no value for any patient with an outcome. Remove it from the covariates."
            raise EvenArmsError(f"{quote(variable.name)} {text}")
    if endpoint.type == "continuous" and _is_exact(primary):
        raise EvenArmsError(
            f"The arms and covariates predict {name} exactly, so the variance cannot be estimated. Check that it is "
            "the outcome, and that no covariate is a copy of it."
        )
    # A comparison that the design or the plan rules out is refused now, not when its results are first read.
    _ = primary._with_control, primary.planned_contrasts, primary.plan.model and primary.contrasts


def describe_small_arms(trial: ObservedTrial, sizes_by_arm: Ints, least: int) -> str:
    allocated = np.bincount(trial.arm_of[trial.arm_of >= 0], minlength=len(sizes_by_arm))
    return some(
        [
            f"arm {quote(trial.arms[arm])} has {sizes_by_arm[arm]:,} (of {count(int(allocated[arm]), 'patient')})"
            for arm in np.flatnonzero(sizes_by_arm < least)
        ]
    )


def _is_exact(primary: PrimaryAnalysis) -> bool:
    """Whether ANCOVA, or a model in each arm, leaves no residual."""
    rows = next(primary.candidates()).rows
    arm_of = primary.arm_of
    outcome = (primary.endpoint.values - primary.endpoint.values.mean()) / primary.endpoint.values.std()

    def fits(design: Floats, values: Floats) -> bool:
        coefficients, _, rank, _ = np.linalg.lstsq(design, values)
        return bool(rank < len(values) and np.abs(values - design @ coefficients).max() < 1e-9)

    shared = np.column_stack((rows, np.eye(len(primary.trial.arms))[arm_of]))
    return fits(shared, outcome) or all(fits(rows[arm_of == arm], outcome[arm_of == arm]) for arm in np.unique(arm_of))
