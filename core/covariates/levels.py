"""Covariates level by level, as a baseline table lists them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from .variable import MISSING_LEVEL, Variable

MOST_POLISHED = 250


class Measure(NamedTuple):
    """Something whose mean can be compared between arms: a number (NaN where missing) or an indicator."""

    variable: Variable
    kind: Literal["number", "level", "missing"]
    level: str
    values: Floats

    @property
    def label(self) -> str:
        return self.variable.name if self.kind == "number" else f"{self.variable.name}: {self.level}"


def measures(variables: tuple[Variable, ...]) -> Iterator[Measure]:
    for variable in (each for each in variables if not each.made_of):
        if variable.numbers is not None:
            yield Measure(variable, "number", "", variable.numbers)
        for code, level in enumerate(variable.levels):
            if (members := np.asarray(variable.codes == code)).any():
                yield Measure(variable, "level", level, members.astype(float))
        if variable.missing.any():
            yield Measure(variable, "missing", MISSING_LEVEL, variable.missing.astype(float))


def standardised_measures(variables: tuple[Variable, ...], arms: int) -> Floats:
    """What the polish balances. Levels too rare to reach every arm cannot be balanced, so they are left out."""
    columns = []
    for measure in measures(variables):
        values = np.log(measure.values) if measure.kind == "number" and measure.variable.is_replaced else measure.values
        known = values[~np.isnan(values)]
        if len(known) > 1 and np.ptp(known) > 0 and (measure.kind == "number" or known.sum() >= arms):
            columns.append(np.nan_to_num((values - known.mean()) / known.std(ddof=1)))
        if len(columns) == MOST_POLISHED:
            break
    return np.column_stack(columns)
