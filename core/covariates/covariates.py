"""The chosen covariates as a full-rank model that every arm can estimate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Aside, EvenArmsError, Notice
from ..problem.space import Space, triangular_factor
from ..remedies import Remedy
from ..wording import quote, some
from .encode import encode
from .terms import Term, check_term_count, independent_columns, largest_covariate, model_matrix, standardize
from .variable import Variable

Scaling = Literal["whitened", "standardized", "unit-ball", "raw"]


@dataclass(frozen=True)
class Covariates:
    variables: tuple[Variable, ...]  # the columns, then any squares, logarithms and products
    terms: tuple[Term, ...]
    factors: tuple[Ints, ...]
    spreads: tuple[tuple[str, Ints], ...]  # for a column, its groups that have no term
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, variables: tuple[Variable, ...], arms: int | None, unit: str = "patient") -> "Covariates":
        """With `arms` of None no arm has a model to estimate, so rare levels and dependent terms all stay."""
        if not variables:
            raise EvenArmsError(
                "No covariate is chosen. Choose the columns to balance, such as age.", Remedy.COVARIATES
            )
        encodings = [encode(variable, arms or 1, unit) for variable in variables]
        terms = tuple(term for encoding in encodings for term in encoding.terms)
        notices = [notice for encoding in encodings for notice in encoding.notices]
        check_term_count(terms)
        terms = _independent(terms, variables, arms, notices) if arms else terms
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


def _independent(
    terms: tuple[Term, ...], variables: tuple[Variable, ...], arms: int, notices: list[Notice]
) -> tuple[Term, ...]:
    """Keeps, in order, the terms that add a direction in which more than one patient varies."""
    z = standardize(model_matrix(terms, variables))
    patients, factor = len(z), triangular_factor(z)
    kept = independent_columns(z, factor).tolist()
    repeats = [term.label for index, term in enumerate(terms, 1) if index not in kept]
    if patients < arms * len(kept):
        raise _too_few_patients(
            patients, arms, terms if len(kept) == patients else tuple(terms[i - 1] for i in kept[1:])
        )
    if repeats:
        text = "Left out as collinear, since balancing the other covariates already balances it:"
        notices.append(Aside(f"{text} {some([quote(label) for label in repeats])}.", "warning"))

    while len(kept) > 1:
        weights = np.zeros((z.shape[1], len(kept)))
        weights[kept] = np.linalg.inv(np.linalg.qr(factor[:, kept], mode="r"))
        orthonormal = z @ weights
        lone = np.flatnonzero(np.einsum("ij,ij->i", orthonormal, orthonormal) > 1 - 1e-12)
        if not len(lone):
            break
        dropped = kept.pop(int((np.cumsum(orthonormal[lone] ** 2, axis=1).max(axis=0) > 1 - 1e-12).argmax()))
        text = "differs from what the other covariates imply for one patient only, who can be in only one arm."
        notices.append(Aside(f"{quote(terms[dropped - 1].label)} {text} It is left out.", "warning"))
    return tuple(terms[index - 1] for index in kept[1:])


def _too_few_patients(patients: int, arms: int, terms: tuple[Term, ...]) -> EvenArmsError:
    needed = len(terms) + 1
    room = patients // arms - 1
    remedies = [f"choose covariates that make at most {room} terms"] if room > 0 else []
    remedies += [f"use at most {patients // needed} arms"] if patients // needed >= 2 else []
    return EvenArmsError(
        f"There are too few patients: {arms} arms need at least {arms * needed:,} with these covariates, and there "
        f"are {patients:,}. Each arm needs one patient more than the covariates have terms, here {len(terms)} "
        f"(one for a number, one for each further level of a category). To continue, "
        f"{', or '.join([*remedies, 'add patients'])}. {largest_covariate(terms)} ".replace("  ", " ")
        + "Or balance the means alone, which needs no model in each arm.",
        Remedy.MEANS,
    )
