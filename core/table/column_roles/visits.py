"""Puts each patient's rows in chronological order, and finds their baseline."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError
from ...remedies import Remedy
from ...wording import quote, some
from ..column import Column
from ..names import candidates, words
from ..table import Table
from . import lexicon
from .grouping import Grouping, comparable, extremes, names_an_occasion
from .long_format import parameter_columns

FIRST = "first"
LAST = "last"
_MAX_VISITS = 60
_UNIT = re.compile(r"\b(day|jour|dia|week|wk|woche|sem|month|monat|mois|mo\b|mes\b|meses|year)|(\b|(?<=\d))[dwm]\b")
_DAYS = {"d": 1, "j": 1, "w": 7, "s": 7, "m": 30, "y": 365}  # by the first letter of day, jour, week, semana…


@dataclass(frozen=True, eq=False)
class Baseline:
    order: Ints  # the rows: each patient's baseline first, then the rest from the earliest
    rows: Bools  # a baseline may be several rows, such as the forms of one event
    later: Bools  # known to come after it
    wording: str
    lacking: int = 0  # patients with no such row, whose earliest is used instead


class Visits:
    """The columns that distinguish a patient's rows, and the chronological order of the rows."""

    def __init__(self, table: Table, patient_of_row: Ints, id_column: str) -> None:
        self.table = table
        self.patient = patient_of_row
        grouping = Grouping(table, patient_of_row, (id_column,))
        self.forms = self._named(lexicon.REDCAP_FORM) + self._named(lexicon.REDCAP_INSTANCE)
        found = self._time_columns(grouping)
        self.labels = [c for c in found if c.type != "date" and c.distinct <= _MAX_VISITS]
        self.labels = [c for c in self.labels if names_an_occasion(c) or c in grouping.counters]
        self.labels.sort(key=lambda column: (_baseline_level(column) is None, not names_an_occasion(column)))
        scheduled = [c for c in self.labels if c in grouping.counters or _is_a_visit(c)]
        self.visit = next(iter(scheduled), None)
        self.time_column = self.visit or self._fallback_time_column(found)
        self.columns = [*self.forms, *([self.time_column] if self.time_column else []), *scheduled]

    def _time_columns(self, grouping: Grouping) -> list[Column]:
        """Readable, mostly complete columns that may order a patient's rows."""
        found = [*self._named(lexicon.REDCAP_EVENT), *grouping.occasions, *grouping.counters]
        excluded = (*self.forms, *parameter_columns(self.table))
        found = [c for c in dict.fromkeys(found) if c not in excluded and c.distinct > 1]
        return [c for c in found if c.missing.mean() < 0.3 and not (c.needs_date_order or c.needs_decimal)]

    def _fallback_time_column(self, found: list[Column]) -> Column | None:
        """Without scheduled visits: a date or label, or else the time since entry."""
        dated = next((c for c in found if c.type == "date" or c in self.labels), None)
        return dated or next((c for c in found if c.type == "number" and _is_elapsed(c)), None)

    def _named(self, pattern: re.Pattern[str]) -> list[Column]:
        return [self.table.column(name) for name in self.table.names if pattern.match(words(name))]

    def choices(self) -> list[str]:
        """The baseline choices available to the user."""
        return [FIRST, LAST, *(f"{c.name}={level}" for c in [*self.labels[:2], *self.forms[:1]] for level in c.levels)]

    def baseline(self, choice: str | None) -> Baseline:
        time = self.times()
        when = f" by {quote(self.time_column.name)}" if self.time_column else " in the file"
        if choice is not None and choice.strip().lower() in (FIRST, LAST):
            end = choice.strip().lower()
            return self._at(None, time, f"their {end} row{when}", backwards=end == LAST)
        if choice is not None:
            column, wanted = self._chosen(choice)
            return self._at(wanted, time, _where(column, wanted))
        for flag in self._named(lexicon.BASELINE_FLAG):
            if (wanted := self._holding(flag, "Y") | self._holding(flag, "1")).any():
                return self._at(wanted, time, _where(flag, wanted))
        if self.visit and (level := _baseline_level(self.visit)) is not None:
            wanted = self.visit.codes == level
            return self._at(wanted, time, _where(self.visit, wanted))
        if self.forms and not self.time_column and self.forms[-1].missing.any():
            return self._at(self.forms[-1].missing, time, "the row that belongs to no repeating form")
        return self._at(None, time, f"their first row{when}")

    def times(self) -> Floats:
        """A number for each row that puts a patient's rows in chronological order."""
        if self.time_column is None:
            return np.zeros(self.table.rows)
        if self.time_column.type in ("number", "date"):
            return np.nan_to_num(self.time_column.numbers, nan=np.inf)
        return np.append(_level_times(self.time_column, self.patient), np.inf)[self.time_column.codes]

    def _at(self, wanted: Bools | None, time: Floats, wording: str, backwards: bool = False) -> Baseline:
        instance = np.nan_to_num(comparable(self.forms[-1]), nan=-1) if self.forms else np.zeros(len(time))
        sign = -1 if backwards else 1
        unwanted = np.zeros(len(time), bool) if wanted is None else ~wanted
        order = np.lexsort((sign * np.arange(len(time)), sign * instance, sign * time, unwanted, self.patient))
        first = order[np.diff(self.patient[order], prepend=-1) > 0][self.patient]
        rows = (time == time[first]) if self.time_column else np.arange(len(time)) == first
        rows = rows if wanted is None else np.where(unwanted[first], rows, wanted)
        lacking = len(np.unique(first[unwanted[first]]))
        return Baseline(order, rows, ~rows & (time > time[first]) & np.isfinite(time), wording, lacking)

    def _holding(self, column: Column, value: str) -> Bools:
        return np.isin(column.codes, [code for code, level in enumerate(column.levels) if _same(level, value)])

    def _chosen(self, choice: str) -> tuple[Column, Bools]:
        splits = [(choice[:at], choice[at + 1 :]) for at, letter in enumerate(choice) if letter == "="]
        asked = [(self.table.column(name), value) for name, value in splits if candidates(name, self.table.names)]
        for column, value in asked or [(column, choice) for column in (*self.labels, *self.forms)]:
            if (wanted := self._holding(column, value)).any():
                return column, wanted
        offered = some([quote(each) for each in self.choices()], shown=12)
        raise EvenArmsError(f"No row matches the baseline {quote(choice)}. Choose from {offered}.", Remedy.BASELINE)


def _same(level: str, value: str) -> bool:
    return "".join(level.casefold().split()) == "".join(value.casefold().split())


def _where(column: Column, wanted: Bools) -> str:
    return f"the row where {quote(column.name)} is {quote(column.levels[column.codes[wanted][0]])}"


def _is_a_visit(column: Column) -> bool:
    return bool(re.search(r"visit|event|time ?point|mnpvis", words(column.name))) or (
        column.type == "category" and _baseline_level(column) is not None
    )


def _is_elapsed(column: Column) -> bool:
    """Days since entry order the visits. A time to death, which is never 0, is an outcome."""
    return bool(np.nanmin(column.numbers) <= 1)


def _baseline_level(column: Column) -> int | None:
    if column.type == "number":
        return column.levels.index("0") if "0" in column.levels else None
    for pattern in lexicon.BASELINE_VISITS:
        named = [code for code, level in enumerate(column.levels) if pattern.search(words(level))]
        named = [code for code in named if not re.search(r"\b(post|after|non|end)\b", words(column.levels[code]))]
        if named:
            return max(named, key=lambda code: int((column.codes == code).sum()))
    return None


def _level_times(column: Column, patient: Ints) -> Floats:
    """Named visits are put in order by their words and numbers, and otherwise as the file has them."""
    place = pd.Series(patient).groupby(patient).cumcount().to_numpy(np.float64)
    present = column.codes >= 0
    usual = np.bincount(column.codes[present], place[present]) / np.bincount(column.codes[present])
    first_seen = extremes(np.flatnonzero(present).astype(float), column.codes[present])[0]
    baseline = _baseline_level(column)
    keys = []
    # REDCap lists events in order, and each of its arms has its own copy of them.
    in_order = bool(lexicon.REDCAP_EVENT.match(words(column.name)))
    names = [re.sub(r" arm \d+.*", "", words(level)) if in_order else words(level) for level in column.levels]
    in_order &= not all(re.search(r"\d", name) for name in names)
    for code, name in enumerate(names):
        number = None if in_order else re.search(r"\d+", name)
        unit = _UNIT.search(name)
        days = int(number[0]) * (_DAYS[unit[0][0]] if unit else 1) if number else np.inf
        is_baseline = baseline is not None and name == names[baseline]
        before = lexicon.BEFORE_BASELINE.search(name) or re.search(r"(^|\s)-\d", column.levels[code])
        earlier = in_order and baseline is not None and usual[code] < usual[baseline]
        stage = 1 if is_baseline else 0 if before or earlier else 2
        twin = names.index(name)
        keys.append((stage, days, usual[twin], first_seen[twin]))
    ranks = sorted(set(keys))
    return np.array([ranks.index(key) for key in keys], dtype=float)
