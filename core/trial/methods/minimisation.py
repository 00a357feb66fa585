"""The criterion of Pocock and Simon (1975): the variance of the arms' counts at the new patient's levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...covariates.variable import Variable
from .lots import tally

TERTILES = (1 / 3, 2 / 3)


@dataclass(frozen=True, eq=False)
class Minimisation:
    variables: Sequence[Variable]
    cuts: Mapping[str, Sequence[float]]
    arms: int

    def gains(self, rows: Ints, virtual: Ints) -> Floats:
        """Among equal arms, the variance is least if the last of `rows` joins the arm with the fewest like them."""
        levels = np.array([self._levels(variable, rows) for variable in self.variables if variable.made_of is None])
        return -tally(virtual, self.arms, (levels[:, :-1] == levels[:, -1:]).sum(axis=0).astype(float))

    def _levels(self, variable: Variable, rows: Ints) -> Ints:
        if variable.numbers is None:
            return np.asarray(variable.codes)[rows]
        numbers, missing = variable.numbers[rows], variable.missing[rows]
        if missing.all():
            return np.full(len(rows), -1)
        cuts = self.cuts.get(variable.name) or np.quantile(numbers[~missing], TERTILES)
        return np.where(missing, -1, np.searchsorted(cuts, numbers, side="right"))
