"""Covariate profiles: a new patient's, and those along which the rule is drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...allocation.design import fold
from ...allocation.rules import arms_in_cell
from ...arrays import Bools
from ...covariates.extras import derived
from ...covariates.variable import Variable
from ...errors import EvenArmsError
from ...table.frames import column_label
from ...table.names import resolve_name
from ...wording import quote, some
from .model import Coding

DAY = pd.Timedelta(days=1)
GRID_POINTS = 41


def profile_variables(known: Sequence[Variable], profile: Mapping[str, object]) -> list[Variable]:
    names = tuple(variable.name for variable in known if not variable.made_of)
    given = {name if name in names else resolve_name(str(name), names): value for name, value in profile.items()}
    if absent := [quote(name) for name in names if name not in given]:
        raise EvenArmsError(f"The profile has no {some(absent)}. Give a value, or None where it is missing.")
    plain = [_one_patient(variable, given[variable.name]) for variable in known if not variable.made_of]
    return _with_derived(plain, known)


def allowed_arms(value: object, arms: tuple[str, ...]) -> Bools:
    """From a list of arms, or from text as in the run's column of allowed arms, where a blank means any."""
    cells = value if isinstance(value, list | tuple | set) else [value]
    named = [arms_in_cell(column_label(cell), arms, several=True) for cell in cells]
    if None in named:
        listed = some([quote(arm) for arm in arms], shown=12)
        raise EvenArmsError(f"The allowed arms must be among {listed}, separated by semicolons.")
    chosen = [arm for each in named for arm in each or ()]
    return np.isin(np.arange(len(arms)), chosen) if chosen else np.ones(len(arms), dtype=bool)


def value_grid(variable: Variable, coding: Coding) -> Variable:
    """Evenly spaced values over a covariate's range, or each of its values if it has few."""
    if variable.numbers is None:
        return Variable(
            variable.name, np.zeros(len(coding.levels), bool), None, np.arange(len(coding.levels)), coding.levels
        )
    values = np.unique(variable.numbers[~variable.missing])
    values = values if len(values) <= 2 else np.linspace(coding.low, coding.high, GRID_POINTS)
    return replace(variable, missing=np.zeros(len(values), dtype=bool), numbers=values)


def at_typical_values(known: Sequence[Variable], codings: Sequence[Coding], varied: Variable) -> list[Variable]:
    """A profile for each value of one covariate, with the others at their median or most common value."""
    missing = np.zeros(len(varied.missing), dtype=bool)
    plain = []
    for variable, coding in zip(known, codings, strict=True):
        if variable.name == varied.name:
            plain.append(varied)
        elif not coding.is_number:
            plain.append(Variable(variable.name, missing, codes=missing.astype(np.int64), levels=(coding.reference,)))
        elif not variable.made_of:
            plain.append(replace(variable, missing=missing, numbers=np.full(len(missing), coding.median)))
    return _with_derived(plain, known)


def _with_derived(plain: Sequence[Variable], known: Sequence[Variable]) -> list[Variable]:
    return [*plain, *(derived(variable.name, variable.made_of, plain) for variable in known if variable.made_of)]


def _one_patient(like: Variable, value: Any) -> Variable:
    text = column_label(value).strip()
    missing = np.array([not text])
    if like.numbers is not None:
        number = _number(like, value) if text else math.nan
        return Variable(like.name, missing, np.array([number]), is_date=like.is_date)
    levels = [level for level in like.levels if fold(level) == fold(text)]
    if text and not levels:
        known = some([quote(level) for level in like.levels])
        raise EvenArmsError(f"No patient has {quote(text)} for {quote(like.name)}. Choose from {known}.")
    return Variable(like.name, missing, codes=np.array([0 if text else -1]), levels=tuple(levels[:1]))


def _number(like: Variable, value: Any) -> float:
    try:
        number = float((pd.Timestamp(str(value)) - pd.Timestamp(0)) / DAY if like.is_date else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e100:
        kind = "a date such as 2024-03-31" if like.is_date else "a number"
        raise EvenArmsError(f"{quote(like.name)} must be {kind}, not {quote(str(value))}.")
    return number
