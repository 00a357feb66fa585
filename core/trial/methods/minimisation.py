"""Minimisation (Pocock and Simon, 1975), with the variance of the arms' counts as the measure of imbalance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...covariates.variable import Variable
from .sampling import arm_totals, biased_coin, inverse_cdf
from .settings import BIAS

TERTILES = (1 / 3, 2 / 3)


def minimisation_gains(levels: Ints, assigned: Ints, arms: int) -> Floats:
    """Replicates × equal arms: greatest for the arm with the fewest patients at the new patient's levels.

    `levels` is factors × patients, or one such matrix for each replicate, with the new patient last. `assigned` is
    replicates × earlier patients.
    """
    matches = (levels[..., :-1] == levels[..., -1:]).sum(axis=-2)
    return -arm_totals(assigned, arms, matches.astype(float))


def minimise(levels: Ints, replicates: int, rng: np.random.Generator, arms: int = 2, bias: float = BIAS) -> Ints:
    """Replicates × patients: a whole cohort minimised into equal arms, in a new random order of arrival each time.

    `levels` is patients × factors. At the default bias, the preferred of two arms has probability 0.8.
    """
    patients = len(levels)
    order = np.argsort(rng.random((patients, replicates)), axis=0).T
    in_order = np.ascontiguousarray(levels[order].swapaxes(1, 2))
    assigned = np.empty_like(order)
    permitted = np.ones((replicates, arms), dtype=bool)
    for arrival in range(patients):
        gains = minimisation_gains(in_order[..., : arrival + 1], assigned[:, :arrival], arms)
        probabilities = biased_coin(gains, np.ones(arms), permitted, bias)
        assigned[:, arrival] = arms - 1 - inverse_cdf(rng.random(replicates), probabilities[:, ::-1])
    return np.take_along_axis(assigned, np.argsort(order, axis=1), axis=1)


@dataclass(frozen=True, eq=False)
class Minimisation:
    """The criterion for a table's covariates, with numeric ones cut into classes."""

    variables: Sequence[Variable]
    cuts: Mapping[str, Sequence[float]]
    arms: int

    def gains(self, rows: Ints, virtual: Ints) -> Floats:
        """Replicates × virtual arms, for the last of `rows`."""
        levels = np.array([self._levels(variable, rows) for variable in self.variables if variable.made_of is None])
        return minimisation_gains(levels, virtual, self.arms)

    def _levels(self, variable: Variable, rows: Ints) -> Ints:
        if variable.numbers is None:
            return np.asarray(variable.codes)[rows]
        numbers, missing = variable.numbers[rows], variable.missing[rows]
        if missing.all():
            return np.full(len(rows), -1)
        cuts = self.cuts.get(variable.name) or np.quantile(numbers[~missing], TERTILES)
        return np.where(missing, -1, np.searchsorted(cuts, numbers, side="right"))
