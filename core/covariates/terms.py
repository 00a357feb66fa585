"""The one way from covariates to model terms. A user of terms only chooses which of them to keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError
from ..problem.space import triangular_factor
from ..wording import quote
from .variable import MISSING_LEVEL, Variable

Rows = Bools | Ints | slice
EVERYONE = slice(None)
MOST_TERMS = 200
COLLINEAR = 1e-6


@dataclass(frozen=True)
class Term:
    """One column of Z: a number (`fill` is its imputed value), the indicator of a level, or that of missingness."""

    variable: str
    kind: Literal["number", "level", "missing"]
    level: str = ""
    fill: float = 0.0

    @property
    def label(self) -> str:
        if self.kind == "number":
            return self.variable
        return f"{self.variable}: {self.level if self.kind == 'level' else MISSING_LEVEL}"

    def values(self, variable: Variable, rows: Rows = EVERYONE) -> Floats:
        missing = variable.missing[rows]
        if self.kind == "missing":
            return missing.astype(float)
        if variable.numbers is not None:
            return np.where(missing, self.fill, variable.numbers[rows])
        if self.level not in variable.levels:
            return np.zeros(len(missing))
        return np.asarray(np.asarray(variable.codes)[rows] == variable.levels.index(self.level), dtype=float)


def every_term(variable: Variable, rows: Rows = EVERYONE) -> list[Term]:
    """All the terms that these rows offer, independent or not. The coin's saved figures depend on their order.

    A number gives itself if it varies, with the mean for its gaps, then its gaps, even if there are none. A category
    gives its gaps, then each level that is present.
    """
    name = variable.name
    if variable.numbers is None:
        present = np.flatnonzero(np.bincount(np.asarray(variable.codes)[rows] + 1)) - 1
        return [Term(name, "level", variable.levels[code]) if code >= 0 else Term(name, "missing") for code in present]
    known = variable.numbers[rows][~variable.missing[rows]]
    if not len(known):
        return []
    number = [Term(name, "number", fill=float(known.mean()))] if np.ptp(known) > 0 and not variable.is_replaced else []
    return [*number, Term(name, "missing")]


def chosen_terms(
    variable: Variable, rows: Rows = EVERYONE, *, number: bool = False, levels: Sequence[str] = (), gap: bool = False
) -> list[Term]:
    """Those of `every_term` that are asked for, with the gaps last. A square or product leaves gaps to its parts."""
    offered = {(term.kind, term.level): term for term in every_term(variable, rows)}
    wanted = [("number", "")] * number + [("level", level) for level in levels]
    wanted += [("missing", "")] * (gap and not variable.made_of)
    return [term for key in wanted for found, term in offered.items() if found == key]


def model_matrix(terms: Sequence[Term], variables: Sequence[Variable], rows: Rows = EVERYONE) -> Floats:
    """Z in the user's units: a column of ones, then the terms."""
    by_name = {variable.name: variable for variable in variables}
    z = np.ones((len(variables[0].missing[rows]), 1 + len(terms)), order="F")
    for index, term in enumerate(terms, start=1):
        z[:, index] = term.values(by_name[term.variable], rows)
    return z


def standardize(z: Floats) -> Floats:
    """Turns every column but the first into z-scores (divisor n), in place."""
    for column in z.T[1:]:
        column -= column.mean()
        column /= np.abs(column).max()  # so that the squares cannot overflow
        column /= column.std()
    return z


def independent_columns(z: Floats, factor: Floats | None = None) -> Ints:
    """In order, the standardised columns that add a direction to those before them. `factor` is R of Z = QR."""
    factor = triangular_factor(z) if factor is None else factor
    basis = np.zeros((len(factor), 0))
    kept = []
    for at, column in enumerate(factor.T):
        residual = column - basis @ (basis.T @ column)
        residual -= basis @ (basis.T @ residual)
        if (size := np.linalg.norm(residual)) > COLLINEAR * np.sqrt(len(z)):
            basis = np.column_stack((basis, residual / size))
            kept.append(at)
    return np.array(kept)


def check_term_count(terms: Sequence[Term]) -> None:
    if len(terms) + 1 > MOST_TERMS:
        raise EvenArmsError(
            f"These covariates make {len(terms) + 1:,} model terms, and the limit is {MOST_TERMS}. Choose "
            f"fewer, or merge levels. {largest_covariate(terms)}".strip()
        )


def largest_covariate(terms: Sequence[Term]) -> str:
    names = [term.variable for term in terms]
    name = max(names, key=names.count, default="")
    return f"{quote(name)} alone takes {names.count(name)} terms." if names.count(name) > 2 else ""
