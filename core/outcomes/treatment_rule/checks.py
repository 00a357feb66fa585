"""Refuses a model that some arm cannot estimate, and says why."""

import numpy as np

from ...arrays import Bools, Floats
from ...errors import EvenArmsError
from ...inference.adjustment import inestimable_term
from ...remedies import Remedy
from ...wording import count, quote
from ..checks import describe_small_arms
from ..data.trial import ObservedTrial
from .model import OutcomeModel


def check_counts(trial: ObservedTrial, fitted: Bools, terms: int) -> None:
    sizes = np.bincount(trial.arm_of[fitted])
    if small := describe_small_arms(trial, sizes, terms):
        raise EvenArmsError(
            f"There are too few outcomes: {small}. A model in each arm needs at least {terms}, one for each term. Add "
            "the missing outcomes, choose fewer covariates or, if the arm's name is a typing error, merge it with the "
            "correct one.",
            Remedy.MERGE_LEVELS,
        )
    if sizes.sum() == len(sizes) * terms:
        raise EvenArmsError(
            f"There are too few outcomes: the model's {len(sizes) * terms} coefficients would fit all {sizes.sum():,} "
            "exactly, leaving no degrees of freedom to estimate the variance. Choose fewer covariates, or add outcomes."
        )


def check_ranks(trial: ObservedTrial, model: OutcomeModel, rows: Floats, fitted: Bools) -> None:
    arm_of = trial.arm_of[fitted]
    if (found := inestimable_term(rows, arm_of, len(trial.arms))) is None:
        return
    arm, column = found
    term = model.terms[column - 1]
    values = rows[arm_of == arm, column]
    how = "is constant" if np.ptp(values) == 0 else "is collinear with the other terms"
    raise EvenArmsError(
        f"The effect of {quote(term.label)} cannot be estimated in arm {quote(trial.arms[arm])}, because it {how} "
        f"among that arm's {count(len(values), 'patient')} with an outcome. Remove {quote(term.variable)} from the "
        "covariates" + (", or merge its levels." if term.kind == "level" else "."),
        *([Remedy.MERGE_LEVELS] if term.kind == "level" else []),
    )
