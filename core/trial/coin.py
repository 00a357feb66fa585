"""The biased coin. Saved runs are verified against it, so a change here needs a new format version."""

import hashlib
import hmac
from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import every_term
from ..covariates.variable import Variable

BIAS = 0.6  # the chance of following the criterion; otherwise the arms' shares decide
POWER = 2.0
RIDGE = 0.1
SIZE_WEIGHT = 2.0
TIE = 1e-7
RANK = 1e-7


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


def gains(basis: Floats, earlier: Ints, shares: Floats) -> Floats:
    """How far each arm would lower the loss by taking the last row.

    An arm's eigenvalues are 1 in a perfectly even split, and their least is its efficiency. The least alone is 0
    while an arm is singular and ignores all arms but one, so the loss adds up 1 / (eigenvalue + ridge)² instead.
    """
    members = [basis[:-1][earlier == arm] for arm in range(len(shares))]
    before = np.array([rows.T @ rows for rows in members])
    sizes = np.array([len(rows) for rows in members])

    def loss(information: Floats, patients: Ints) -> Floats:
        eigenvalues = np.linalg.eigvalsh(information) / shares[:, None]
        filled = patients / (shares * len(basis))
        return shares * (((eigenvalues + RIDGE) ** -POWER).sum(axis=1) + SIZE_WEIGHT * (filled + RIDGE) ** -POWER)

    return loss(before, sizes) - loss(before + np.outer(basis[-1], basis[-1]), sizes + 1)


def biased(gain: Floats, shares: Floats, permitted: Bools) -> Floats:
    """Every permitted arm keeps a chance. Arms that tie for the best divide the bias by their shares."""
    best = gain[permitted].max()
    favoured, open_to = shares * (permitted & (gain >= best - TIE * abs(best))), shares * permitted
    return BIAS * (favoured / favoured.sum()) + (1 - BIAS) * (open_to / open_to.sum())


def draw_for(key: str, row: int) -> float:
    """Uniform on [0, 1), and unforeseeable without the key. Going back to an older file gives no second throw."""
    digest = hmac.digest(bytes.fromhex(key), str(row).encode(), hashlib.sha256)
    return (int.from_bytes(digest[:8], "big") >> 11) / 2**53


def arm_at(draw: float, probabilities: Floats) -> int:
    edges = np.cumsum(probabilities)
    return int(np.searchsorted(edges / edges[-1], draw, side="right"))
