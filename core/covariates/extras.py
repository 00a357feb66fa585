"""Squares, logarithms and products. Each becomes a number of its own, so every model takes it like a covariate."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table import Table
from ..table.names import candidates, resolve_name
from ..wording import count, quote
from .terms import MOST_TERMS, Term
from .variable import Recipe, Variable


@dataclass(frozen=True)
class Extra:
    """A square is the product of a column with itself."""

    kind: Literal["log", "product"]
    columns: tuple[str, ...]
    replaces: bool = False  # a logarithm that takes the place of its column

    @classmethod
    def parse(cls, text: str, names: Sequence[str]) -> "Extra":
        """Reads `age^2`, `log(crp)` or `age*sex`, even where a column's own name holds such signs."""
        readings = list(_readings(text.strip()))
        if not readings:
            raise EvenArmsError(
                f"{quote(text)} is not a square, a logarithm or a product. Write it as age^2, log(crp) or age*sex.",
                Remedy.TERMS,
            )
        fitting = (each for each in readings if all(candidates(column, names) for column in each.columns))
        reading = next(fitting, readings[0])
        return cls(reading.kind, tuple(resolve_name(column, names) for column in reading.columns), reading.replaces)

    @property
    def text(self) -> str:
        first = self.columns[0]
        last = self.columns[-1]
        if self.kind == "log":
            return f"log({first}) instead of {first}" if self.replaces else f"log({first})"
        return f"{first}^2" if first == last else f"{first}*{last}"


def logarithms(columns: Sequence[str]) -> tuple[str, ...]:
    """The terms that put each column's logarithm in its place."""
    return tuple(Extra("log", (column,), replaces=True).text for column in columns)


def _readings(text: str) -> Iterator[Extra]:
    if log := re.fullmatch(r"log\((.+)\) instead of \1", text, re.IGNORECASE):
        yield Extra("log", (log[1].strip(),), replaces=True)
    if square := re.fullmatch(r"(.+?)\s*(?:\^\s*2|\*\*\s*2|²)", text):
        yield Extra("product", (square[1], square[1]))
    if log := re.fullmatch(r"(?:log|ln)\s*\((.+)\)", text, re.IGNORECASE):
        yield Extra("log", (log[1].strip(),))
    for sign in re.finditer(r"(?<=.)[*×:](?=.)", text):
        yield Extra("product", (text[: sign.start()].strip(), text[sign.end() :].strip()))


def variables_of(table: Table, covariates: Sequence[str], terms: Sequence[str] = ()) -> tuple[Variable, ...]:
    """The covariates, then the extra terms. A row's values depend on no later row, as the coin requires."""
    extras = [Extra.parse(text, table.names) for text in terms]
    names = dict.fromkeys((*covariates, *(column for extra in extras for column in extra.columns)))
    plain = {name: Variable.of(table.column(name)) for name in names}
    made = {variable.name: variable for extra in extras for variable in _variables(extra, plain)}
    if taken := [name for name in made if name in plain]:
        raise EvenArmsError(f"{quote(taken[0])} is both a covariate and an extra term. Keep one.", Remedy.TERMS)
    replaced = {extra.columns[0] for extra in extras if extra.replaces}
    return (*(replace(variable, is_replaced=name in replaced) for name, variable in plain.items()), *made.values())


def derived(name: str, recipe: Recipe, plain: Sequence[Variable]) -> Variable:
    """The extra term for the patients in `plain`. It is missing wherever one of its parts is."""
    by_name = {variable.name: variable for variable in plain}
    missing = np.logical_or.reduce([by_name[column].missing for column, _ in recipe.parts])
    parts = [
        Term(column, "level" if level else "number", level, fill=1.0).values(by_name[column])
        for column, level in recipe.parts
    ]
    if recipe.is_log and (unfit := int((parts[0] <= 0).sum())):
        raise EvenArmsError(
            f"{quote(name)} has no value for {count(unfit, 'patient')}, as only numbers above 0 have a logarithm. "
            "Correct those values, or remove the logarithm.",
            Remedy.TERMS,
        )
    numbers = np.log(parts[0]) if recipe.is_log else parts[0] * parts[1]
    return Variable(name, missing, np.where(missing, np.nan, numbers), made_of=recipe)


def _variables(extra: Extra, plain: dict[str, Variable]) -> Iterator[Variable]:
    sources = [plain[column] for column in extra.columns]
    alone = len(set(extra.columns)) == 1
    if alone and sources[0].numbers is None:
        raise EvenArmsError(
            f"{quote(extra.columns[0])} is a category, so it has no square or logarithm. Remove {quote(extra.text)}.",
            Remedy.TERMS,
        )
    sides = [_parts(source) for source in sources]
    if len(sides[0]) * len(sides[-1]) > MOST_TERMS:
        raise EvenArmsError(f"{quote(extra.text)} makes too many terms. Merge levels, or remove it.", Remedy.TERMS)
    for parts in product(*sides):
        name = (
            replace(extra, replaces=False).text
            if alone
            else "*".join(f"{column}: {level}" if level else column for column, level in parts)
        )
        yield derived(name, Recipe(parts, extra.kind == "log"), sources)


def _parts(variable: Variable) -> list[tuple[str, str]]:
    """A category takes part with every level but the first patient's, which no later arrival can change."""
    if variable.codes is None:
        return [(variable.name, "")]
    codes, first = np.unique(variable.codes[~variable.missing], return_index=True)
    return [(variable.name, variable.levels[code]) for code in codes[first > 0]]
