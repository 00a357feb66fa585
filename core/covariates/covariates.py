"""The chosen covariates as a full-rank model that every arm can estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError, Notice
from ..problem.space import Space, triangular_factor
from ..remedies import Remedy
from ..table import Table
from ..wording import quote, some
from .encode import encode
from .variable import Term, Variable, model_matrix

Scaling = Literal["whitened", "standardized", "unit-ball", "raw"]
MOST_TERMS = 200
COLLINEAR = 1e-6


@dataclass(frozen=True)
class Covariates:
    variables: tuple[Variable, ...]
    terms: tuple[Term, ...]
    factors: tuple[Ints, ...]
    spreads: tuple[tuple[str, Ints], ...]  # for a column, its groups that have no term
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, table: Table, names: Sequence[str], arms: int) -> "Covariates":
        if not names:
            raise EvenArmsError(
                "No covariate is chosen. Choose the columns to balance, such as age.", Remedy.COVARIATES
            )
        variables = tuple(Variable.of(table.column(name)) for name in names)
        encodings = [encode(variable, arms) for variable in variables]
        terms = tuple(term for encoding in encodings for term in encoding.terms)
        notices = [notice for encoding in encodings for notice in encoding.notices]
        if len(terms) + 1 > MOST_TERMS:
            raise EvenArmsError(
                f"These covariates make {len(terms) + 1:,} model terms, and the limit is {MOST_TERMS}. Choose "
                f"fewer, or merge levels. {_costliest(terms)}"
            )
        terms = _independent(terms, variables, arms, notices)
        if not terms:
            raise EvenArmsError(
                "None of the chosen covariates varies enough to be balanced. Choose other columns. "
                + " ".join(notice.text for notice in notices[:3])
            )
        spreads = tuple(
            (variable.name, encoding.spread)
            for variable, encoding in zip(variables, encodings, strict=True)
            if encoding.spread is not None
        )
        factors = tuple(factor for encoding in encodings for factor in encoding.factors)
        return cls(variables, terms, factors, spreads, tuple(notices))

    def matrix(self) -> Floats:
        """Z in the user's units, with a leading column of ones."""
        return model_matrix(self.terms, self.variables)

    def space(self, scaling: Scaling) -> Space:
        z = self.matrix()
        if scaling == "whitened":
            return Space.of(standardize(z)).whitened()
        if scaling == "standardized":
            return Space.of(standardize(z))
        return Space.of(z / np.linalg.norm(z, axis=1).max() if scaling == "unit-ball" else z)


def standardize(z: Floats) -> Floats:
    """Turns every column but the first into z-scores (divisor n), in place."""
    for column in z.T[1:]:
        column -= column.mean()
        column /= np.abs(column).max()  # so that the squares cannot overflow
        column /= column.std()
    return z


def _costliest(terms: tuple[Term, ...]) -> str:
    names = [term.variable for term in terms]
    name = max(names, key=names.count, default="")
    return f"{quote(name)} alone takes {names.count(name)} terms." if names.count(name) > 2 else ""


def _independent(
    terms: tuple[Term, ...], variables: tuple[Variable, ...], arms: int, notices: list[Notice]
) -> tuple[Term, ...]:
    """Keeps, in order, the terms that add a direction in which more than one patient varies."""
    z = standardize(model_matrix(terms, variables))
    patients, factor = len(z), triangular_factor(z)
    basis, kept, repeats = factor[:, :1] / abs(factor[0, 0]), [0], []
    for index in range(1, z.shape[1]):
        residual = factor[:, index] - basis @ (basis.T @ factor[:, index])
        residual -= basis @ (basis.T @ residual)
        if np.linalg.norm(residual) > COLLINEAR * np.sqrt(patients):
            basis = np.column_stack((basis, residual / np.linalg.norm(residual)))
            kept.append(index)
        else:
            repeats.append(terms[index - 1].label)
    if patients < arms * len(kept):
        raise _too_few_patients(
            patients, arms, terms if len(kept) == patients else tuple(terms[i - 1] for i in kept[1:])
        )
    if repeats:
        text = "Set aside as collinear, since balancing the other covariates already balances it:"
        notices.append(Notice(f"{text} {some([quote(label) for label in repeats])}.", "warning"))

    while len(kept) > 1:
        weights = np.zeros((z.shape[1], len(kept)))
        weights[kept] = np.linalg.inv(np.linalg.qr(factor[:, kept], mode="r"))
        orthonormal = z @ weights
        lone = np.flatnonzero(np.einsum("ij,ij->i", orthonormal, orthonormal) > 1 - 1e-12)
        if not len(lone):
            break
        culprit = kept.pop(int((np.cumsum(orthonormal[lone] ** 2, axis=1).max(axis=0) > 1 - 1e-12).argmax()))
        text = "adds to the other covariates for one patient only, and only one arm can have that patient."
        notices.append(Notice(f"{quote(terms[culprit - 1].label)} {text} It is set aside.", "warning"))
    return tuple(terms[index - 1] for index in kept[1:])


def _too_few_patients(patients: int, arms: int, terms: tuple[Term, ...]) -> EvenArmsError:
    needed, room = len(terms) + 1, patients // arms - 1
    ways = [f"choose covariates that make at most {room} terms"] if room > 0 else []
    ways += [f"use at most {patients // needed} arms"] if patients // needed >= 2 else []
    return EvenArmsError(
        f"There are too few patients: {arms} arms need at least {arms * needed:,} with these covariates, and there "
        f"are {patients:,}. Each arm needs one patient more than the covariates have terms, here {len(terms)} "
        f"(one for a number, one for each further level of a category). To go on, "
        f"{', or '.join([*ways, 'add patients'])}. {_costliest(terms)}".strip()
    )
