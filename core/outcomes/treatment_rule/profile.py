"""Reads a new patient's covariate profile."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...allocation.design import fold
from ...covariates.extras import derived
from ...covariates.variable import Variable
from ...errors import EvenArmsError
from ...table.frames import column_label
from ...table.names import resolve_name
from ...wording import quote, some

DAY = pd.Timedelta(days=1)


def profile_variables(known: Sequence[Variable], profile: Mapping[str, object]) -> list[Variable]:
    names = tuple(variable.name for variable in known if not variable.made_of)
    given = {name if name in names else resolve_name(str(name), names): value for name, value in profile.items()}
    if absent := [quote(name) for name in names if name not in given]:
        raise EvenArmsError(f"The profile has no {some(absent)}. Give a value, or None where it is missing.")
    plain = [_one_patient(variable, given[variable.name]) for variable in known if not variable.made_of]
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
