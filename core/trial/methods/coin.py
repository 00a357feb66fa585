"""The criterion of the EvenArms coin."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...covariates.terms import every_term
from ...covariates.variable import Variable
from .sampling import arm_totals

RIDGE = 0.1
SIZE_WEIGHT = 2.0
RANK = 1e-7
SAME_SPAN = 1e-12


def orthonormal_rows(variables: Sequence[Variable], rows: Ints) -> Floats:
    """A basis of all that these patients' covariates span so far, each level and each kind of gap included."""
    columns: list[Floats] = [np.ones(len(rows))]
    for variable in variables:
        for term in every_term(variable, rows):
            values = term.values(variable, rows)
            columns.append((values - term.fill) / np.ptp(values) if term.kind == "number" else values)
    z = np.column_stack(columns)
    basis, strengths, _ = np.linalg.svd(z / np.maximum(np.linalg.norm(z, axis=0), 1e-300), full_matrices=False)
    return basis[:, strengths > RANK * strengths[0]]


class Coin:
    """An arm's eigenvalues are 1 in a perfectly even split, and their least is its efficiency. The least alone is 0
    while an arm is singular and ignores all arms but one, so the loss adds up 1 / (eigenvalue + ridge)² instead.
    """

    def __init__(self, variables: Sequence[Variable], shares: Floats) -> None:
        self.variables, self.shares = variables, shares
        self._last: tuple[Floats, Floats] | None = None

    def gains(self, rows: Ints, virtual: Ints) -> Floats:
        """Courses × virtual arms: how far each would lower the loss by taking the last of `rows`."""
        basis, shares = orthonormal_rows(self.variables, rows), self.shares
        inverse = np.linalg.inv(
            self._information(basis, virtual) / shares[:, None, None] + RIDGE * np.eye(basis.shape[1])
        )
        # The sum is the squared norm of the inverse, which one more patient changes by rank one.
        moved = inverse @ basis[-1]
        step = 1 / (shares + moved @ basis[-1])
        twice = np.einsum("cvi,cvij,cvj->cv", moved, inverse, moved)
        evenness = 2 * step * twice - (step * (moved**2).sum(axis=2)) ** 2
        sizes, due = arm_totals(virtual, len(shares)), shares * len(rows)
        return shares * (evenness + SIZE_WEIGHT * ((sizes / due + RIDGE) ** -2 - ((sizes + 1) / due + RIDGE) ** -2))

    def _information(self, basis: Floats, virtual: Ints) -> Floats:
        """Courses × virtual arms × terms × terms. Many courses are carried over from the patient before."""
        earlier, arms = basis[:-1], np.arange(len(self.shares))
        if (
            information := self._carried_over(earlier, virtual[:, -1:] == arms[None]) if len(earlier) else None
        ) is None:
            information = np.array(
                [[(own := earlier[replicate == arm]).T @ own for arm in arms] for replicate in virtual]
            )
        self._last = (basis, information) if len(virtual) > 1 else None
        return information

    def _carried_over(self, earlier: Floats, took_last: Ints) -> Floats | None:
        if self._last is None or len(self._last[0]) != len(earlier):
            return None
        basis, information = self._last
        change = basis.T @ earlier
        if np.abs(basis @ change - earlier).max() > SAME_SPAN:
            return None
        return change.T @ (information + took_last[:, :, None, None] * np.outer(basis[-1], basis[-1])) @ change
