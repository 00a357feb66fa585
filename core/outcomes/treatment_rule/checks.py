"""Refuses a model that some arm cannot estimate, and says why."""

import numpy as np

from ...arrays import Bools, Floats
from ...covariates.terms import independent_columns
from ...errors import EvenArmsError
from ...remedies import Remedy
from ...wording import count, quote
from ..checks import short_arms
from ..data.trial import ObservedTrial
from .model import OutcomeModel


def check_counts(trial: ObservedTrial, fitted: Bools, terms: int) -> None:
    held = np.bincount(trial.arm_of[fitted])
    if short := short_arms(trial, held, terms):
        raise EvenArmsError(
            f"There are too few outcomes: {short}. A model in each arm needs at least {terms}, one for each term. Add "
            "the missing outcomes, choose fewer covariates, or if the arm is a slip of the pen, merge it with the "
            "right one.",
            Remedy.MERGE_LEVELS,
        )
    if held.sum() == len(held) * terms:
        raise EvenArmsError(
            f"There are too few outcomes: {held.sum():,} fit the model's {len(held) * terms} coefficients exactly, and "
            "leave none to measure the noise. Choose fewer covariates, or add outcomes."
        )


def check_ranks(trial: ObservedTrial, model: OutcomeModel, rows: Floats, fitted: Bools) -> None:
    for arm, name in enumerate(trial.arms):
        own = rows[trial.arm_of[fitted] == arm]
        if len(lost := np.setdiff1d(np.arange(rows.shape[1]), independent_columns(own))):
            term = model.terms[lost[0] - 1]
            how = "never varies" if np.ptp(own[:, lost[0]]) == 0 else "follows from the other terms"
            raise EvenArmsError(
                f"Arm {quote(name)} cannot estimate the effect of {quote(term.label)}, which {how} among its "
                f"{count(len(own), 'patient')} with an outcome. Take {quote(term.variable)} out of the covariates"
                + (", or merge its levels." if term.kind == "level" else "."),
                *([Remedy.MERGE_LEVELS] if term.kind == "level" else []),
            )
