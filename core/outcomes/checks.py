"""Refuses a model that some arm cannot estimate, and says why."""

import numpy as np

from ..arrays import Bools, Floats
from ..covariates.terms import independent_columns
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..wording import count, quote, some
from .model import OutcomeModel
from .trial import ObservedTrial


def variable_of(trial: ObservedTrial, name: str) -> Variable:
    column = trial.table.column(name)
    if column.type in ("identifier", "text") and column.distinct > 1:
        raise EvenArmsError(
            f"{quote(name)} is read as {column.type}, so it cannot be a covariate. Leave it out, or change its type "
            "to category or number.",
            Remedy.AS_CATEGORY,
            Remedy.AS_NUMBER,
        )
    return Variable.of(column)


def check_counts(trial: ObservedTrial, fitted: Bools, terms: int | None) -> None:
    """Before the terms are known, an arm needs two outcomes: the least that any covariate asks."""
    arms = len(trial.arms)
    held = np.bincount(trial.arm_of[fitted], minlength=arms)
    allocated = np.bincount(trial.arm_of[trial.arm_of >= 0], minlength=arms)
    short = [
        f"arm {quote(trial.arms[arm])} has {held[arm]:,} (of {count(int(allocated[arm]), 'patient')})"
        for arm in np.flatnonzero(held < (terms or 2))
    ]
    if short:
        need = f"{terms}, one for each term of the model" if terms else "2, and one more for each further covariate"
        fewer = "choose fewer covariates, " if terms else ""
        raise EvenArmsError(
            f"There are too few outcomes: {some(short)}. Every arm needs at least {need}. Add the missing outcomes, "
            f"{fewer}or if the arm is a slip of the pen, merge it with the right one.",
            Remedy.MERGE_LEVELS,
        )
    if terms and held.sum() == arms * terms:
        raise EvenArmsError(
            f"There are too few outcomes: {held.sum():,} fit the model's {arms * terms} coefficients exactly, and "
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
