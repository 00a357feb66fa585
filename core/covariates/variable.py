"""A covariate as the user knows it, and the terms it brings to the model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table import Column

MISSING_LEVEL = "(missing)"


@dataclass(frozen=True)
class Variable:
    """A number has `numbers` (NaN where missing); a category has `levels` and `codes` (-1 where missing)."""

    name: str
    missing: Bools
    numbers: Floats | None = None
    codes: Ints | None = None
    levels: tuple[str, ...] = ()
    is_date: bool = False

    @classmethod
    def of(cls, column: Column) -> "Variable":
        if column.type in ("number", "date"):
            numbers = column.numbers
            return cls(column.name, np.isnan(numbers), numbers, is_date=column.type == "date")
        if column.type != "category" and column.distinct > 1:
            kind = "an identifier" if column.type == "identifier" else "free text"
            raise EvenArmsError(
                f"“{column.name}” is read as {kind}, so it cannot be balanced. Leave it out, or change its type "
                "to category or number.",
                Remedy.AS_CATEGORY,
                Remedy.AS_NUMBER,
            )
        return cls(column.name, column.codes < 0, codes=column.codes, levels=column.levels)


@dataclass(frozen=True)
class Term:
    """One column of Z: a number with `fill` for its gaps, the indicator of a level, or that of a missing value."""

    variable: str
    kind: Literal["number", "level", "missing"]
    level: str = ""
    fill: float = 0.0

    @property
    def label(self) -> str:
        if self.kind == "number":
            return self.variable
        return f"{self.variable}: {self.level if self.kind == 'level' else MISSING_LEVEL}"

    def values(self, variable: Variable) -> Floats:
        if self.kind == "missing":
            return variable.missing.astype(float)
        if variable.numbers is not None:
            return np.where(variable.missing, self.fill, variable.numbers)
        if self.level not in variable.levels:
            return np.zeros(len(variable.missing))
        return np.asarray(variable.codes == variable.levels.index(self.level), dtype=float)


def model_matrix(terms: tuple[Term, ...], variables: tuple[Variable, ...]) -> Floats:
    """Z in the user's units: a column of ones, then the terms."""
    by_name = {variable.name: variable for variable in variables}
    z = np.ones((len(variables[0].missing), 1 + len(terms)), order="F")
    for index, term in enumerate(terms, start=1):
        z[:, index] = term.values(by_name[term.variable])
    return z
