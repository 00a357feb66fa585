"""The criterion of the EvenArms biased coin: a smooth surrogate for E-optimality."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...covariates.terms import every_term
from ...covariates.variable import Variable
from .sampling import arm_totals

RIDGE = 0.1
SIZE_WEIGHT = 2.0
RANK_TOLERANCE = 1e-7
SPAN_TOLERANCE = 1e-12


def orthonormal_rows(variables: Sequence[Variable], rows: Ints) -> Floats:
    """An orthonormal basis of these patients' model matrix, with every level and missingness indicator."""
    columns: list[Floats] = [np.ones(len(rows))]
    for variable in variables:
        for term in every_term(variable, rows):
            values = term.values(variable, rows)
            columns.append((values - term.fill) / np.ptp(values) if term.kind == "number" else values)
    z = np.column_stack(columns)
    basis, singular_values, _ = np.linalg.svd(z / np.maximum(np.linalg.norm(z, axis=0), 1e-300), full_matrices=False)
    return basis[:, singular_values > RANK_TOLERANCE * singular_values[0]]


class BiasedCoin:
    """An arm's eigenvalues are 1 under perfect balance, and the smallest is its efficiency. The minimum is 0 while an
    arm is singular and reflects one arm only, so the loss is the sum of 1 / (eigenvalue + ridge)² instead.
    """

    def __init__(self, variables: Sequence[Variable], shares: Floats) -> None:
        self.variables = variables
        self.shares = shares
        self._last: tuple[Floats, Floats] | None = None

    def gains(self, rows: Ints, virtual: Ints) -> Floats:
        """Replicates × virtual arms: the decrease in loss if that arm received the last of `rows`."""
        basis = orthonormal_rows(self.variables, rows)
        shares = self.shares
        inverse = np.linalg.inv(
            self._information(basis, virtual) / shares[:, None, None] + RIDGE * np.eye(basis.shape[1])
        )
        # The sum is the squared norm of the inverse, to which a patient makes a rank-one (Sherman-Morrison) update.
        moved = inverse @ basis[-1]
        step = 1 / (shares + moved @ basis[-1])
        twice = np.einsum("cvi,cvij,cvj->cv", moved, inverse, moved)
        information_gain = 2 * step * twice - (step * (moved**2).sum(axis=2)) ** 2
        sizes = arm_totals(virtual, len(shares))
        due = shares * len(rows)
        return shares * (
            information_gain + SIZE_WEIGHT * ((sizes / due + RIDGE) ** -2 - ((sizes + 1) / due + RIDGE) ** -2)
        )

    def _information(self, basis: Floats, virtual: Ints) -> Floats:
        """Replicates × virtual arms × terms × terms. With many replicates, it updates the previous patient's."""
        earlier = basis[:-1]
        arms = np.arange(len(self.shares))
        if (
            information := self._updated_information(earlier, virtual[:, -1:] == arms[None]) if len(earlier) else None
        ) is None:
            information = np.array(
                [[(own := earlier[replicate == arm]).T @ own for arm in arms] for replicate in virtual]
            )
        self._last = (basis, information) if len(virtual) > 1 else None
        return information

    def _updated_information(self, earlier: Floats, took_last: Ints) -> Floats | None:
        if self._last is None or len(self._last[0]) != len(earlier):
            return None
        basis, information = self._last
        change = basis.T @ earlier
        if np.abs(basis @ change - earlier).max() > SPAN_TOLERANCE:
            return None
        return change.T @ (information + took_last[:, :, None, None] * np.outer(basis[-1], basis[-1])) @ change
