"""Pivots a long-format table with a row for each test, such as a CDISC findings domain."""

import re

import numpy as np

from ..column import Column
from ..names import words
from ..table import Table

_MAX_TESTS = 100
# The likeliest first.
_TESTS = ("[a-z]{2}testcd|paramcd", "[a-z]{2}test|param|parameter|(lab )?test( name| code)?|analyte|variable|measure")
_RESULTS = ("[a-z]{2}stresn|aval", "[a-z]{2}stresc|[a-z]{2}orres|avalc|(test |lab )?(value|result)|wert|valeur|valor")


def _named(table: Table, patterns: tuple[str, ...]) -> list[Column]:
    return [table.column(name) for pattern in patterns for name in table.names if re.fullmatch(pattern, words(name))]


def parameter_columns(table: Table) -> list[Column]:
    """Those that say which test a row holds."""
    found = [column for column in _named(table, _TESTS) if column.type != "number"]
    return [column for column in found if 2 <= column.distinct <= _MAX_TESTS and _named(table, _RESULTS)]


def pivot_tests(table: Table) -> Table:
    """Each new column is blank on the rows of other tests."""
    for test in parameter_columns(table)[:1]:
        result = _named(table, _RESULTS)[0].name
        cells = table.cells[result].to_numpy(dtype=object)
        for code, level in enumerate(test.levels):
            if (name := f"{result} {level}") not in table.names:
                table = table.with_column(name, np.where(test.codes == code, cells, "").tolist())
    return table
