"""Finds follow-up measurements in wide format, where each time point has its own column."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..column import Column
from ..names import words
from ..table import Table
from .lexicon import any_of

_UNITS = {
    1: "d day days tag tage jour jours j dia dias dag giorno t v e visit visite visita besuch wave time timepoint tp "
    "event cycle round",
    7: "w wk wks week weeks woche wochen semaine semaines semana semanas sem settimana weken",
    30: "m mo mos mth month months monat monate mois mes meses mesi maand maanden",
    365: "y yr yrs year years jahr jahre an ans ano anos anni jaar",
}
_START = re.compile(rf"\b{any_of('baseline base bl basal pre start before initial screening vor avant antes')}\b")
_END = re.compile(rf"\b{any_of('post end after final last follow-up fu eot eos nach après después')}\b(?: (\d+))?")
_TIMES = [(days, re.compile(rf"\b{any_of(unit)} (\d+)\b|\b(\d+) ?{any_of(unit)}\b")) for days, unit in _UNITS.items()]
_NUMBERED = re.compile(r"(.*\D) (\d+)")
# Numbered, these are different things and not different times.
_LISTS = re.compile(r"^(.|.* q|var|item|cov|covariate|column|pc|feature|factor|marker|gene|snp|question|score)$")


def follow_up_columns(table: Table) -> dict[str, str]:
    """Maps each follow-up column to the column of the first measurement."""
    series, numbered = defaultdict(list), defaultdict(list)
    for name in table.names:
        stem, time = _stem_and_time(words(name))
        if stem == words(name):
            numbered[stem].append(("0", name))
        series[stem].append((time, name))
        if (match := _NUMBERED.fullmatch(words(name))) and not _LISTS.match(match[1]) and "___" not in name:
            numbered[match[1]].append((match[2], name))
    firsts = {stem: min(found) for stem, found in series.items() if stem}
    later = {name: first for stem, (start, first) in firsts.items() for time, name in series[stem] if time > start}
    return later | dict(pair for found in numbered.values() for pair in _remeasurements(table, found))


def _stem_and_time(name: str) -> tuple[str, float]:
    def without(match: re.Match[str]) -> str:
        return " ".join((name[: match.start()] + name[match.end() :]).split()).removesuffix(" at")

    if match := _START.search(name):
        return without(match), 0
    for days, pattern in _TIMES:
        if match := pattern.search(name):
            # OpenClinica numbers the form as well as the event.
            return re.sub(r" c \d+$", "", without(match)), days * int(match[1] or match[2])
    if match := _END.search(name):
        return without(match), np.inf
    return name, 0


def _remeasurements(table: Table, found: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """A bare number may be a time or an item, so the values must show one measurement taken again."""
    first, *rest = (table.column(name) for _, name in sorted(found, key=lambda each: int(each[0])))
    for column in rest:
        if _is_remeasurement(first, column):
            yield column.name, first.name


def _is_remeasurement(first: Column, later: Column) -> bool:
    if any(each.type != "number" or each.needs_decimal or each.distinct <= 10 for each in (first, later)):
        return False
    both = ~first.missing & ~later.missing
    one, other = first.numbers[both], later.numbers[both]
    if both.sum() < 10 or not (one.std() > 0 and 0.5 < other.std() / one.std() < 2):
        return False
    return bool(abs(one.mean() - other.mean()) < 2 * one.std() and np.corrcoef(one, other)[0, 1] > 0.45)
