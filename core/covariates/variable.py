"""A covariate as the user knows it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table import Column
from ..table.column import check_can_balance

MISSING_LEVEL = "(missing)"


class Recipe(NamedTuple):
    """How an extra term is made: the logarithm of one part, or the product of two."""

    parts: tuple[tuple[str, str], ...]  # a column, and its level if it is a category
    is_log: bool


@dataclass(frozen=True)
class Variable:
    """A number has `numbers` (NaN where missing); a category has `levels` and `codes` (-1 where missing)."""

    name: str
    missing: Bools
    numbers: Floats | None = None
    codes: Ints | None = None
    levels: tuple[str, ...] = ()
    is_date: bool = False
    made_of: Recipe | None = None  # None for a column of the table
    is_replaced: bool = False  # by its logarithm: tables still describe it, but models do not use its value

    @classmethod
    def of(cls, column: Column) -> "Variable":
        check_can_balance(column)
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
