"""The checks on a patient's entries, whether they come from the form, a wave or a correction."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..allocation.design import Design, fold, quoted
from ..allocation.rules import arms_in_cell, group_codes, grouping_column
from ..arrays import Bools, Floats, Ints
from ..covariates.extras import variables_of
from ..errors import EvenArmsError, Notice
from ..table import Column, Table
from ..table.notation.numerals import parse_numbers
from ..table.strings import strings, tidy_one
from ..table.type_inference.notices import FlaggedCell
from ..wording import count, quote, row_list, some
from .identity import are_nearly_equal
from .joining import profiles
from .record import Record
from .steps import Correction
from .timeline import valid_values_of

MAX_MAGNITUDE = 1e100
MIN_EARLIER_NUMBERS = 10
IMPLAUSIBLE_FACTOR = 5  # with fewer earlier numbers than that, their range says little, but their magnitude does
MAX_PAIRS_NAMED = 5


class PossibleDuplicate(Notice):
    """A new patient may be an earlier one under another id."""


def balanced_columns(design: Design) -> list[str]:
    return list(dict.fromkeys((*(design.covariates or ()), *design.rules.strata)))


def correctable_columns(record: Record) -> list[str]:
    """Excludes the columns of hard constraints, where a change could make an existing assignment violate one."""
    design = record.design
    constrained = replace(design.rules, strata=()).columns
    names = dict.fromkeys((*balanced_columns(design), record.table._id_site, design.id_column))
    return [name for name in names if name and name not in constrained]


@dataclass(frozen=True, eq=False)
class Entries:
    """The rows that `table` has after the record's own.

    An assignment is irreversible, so a value that would be a warning in a first table is an error here.
    """

    record: Record
    table: Table
    source: Literal["form", "file"] = "form"
    replacing: int | None = None  # the row that a correction replaces
    redacted: bool = False  # no notice may quote an earlier patient

    def check(self, names: Iterable[str] | None = None) -> list[Notice]:
        """Raises if an entry cannot be used, and returns the warnings. By default it checks every column."""
        design = self.record.design
        wanted = {*balanced_columns(design), design.id_column} if names is None else set(names)
        notices: list[Notice] = []
        if design.id_column and design.id_column in wanted:
            notices += self._check_ids(design.id_column)
        if names is None and design.cluster_trial:
            self._check_clusters()
        for name in (name for name in balanced_columns(design) if name in wanted):
            is_covariate = name in (design.covariates or ())
            column = self.table.column(name) if is_covariate else grouping_column(self.table, name)
            is_measured = is_covariate and column.type in ("number", "date")
            self._check_readable(column)
            self._check_declared(column)
            notices += self._unusual(column, is_measured)
            if self.source == "form":  # a file's column has notices of its own for these
                notices += self._missing_or_imputed(column)
        variables_of(self.table, design.covariates or (), design.terms)  # refuses a value that has no logarithm
        return notices

    @property
    def _start(self) -> int:
        return self.record.table.rows

    @property
    def _earlier(self) -> Ints:
        rows = np.arange(self._start)
        return rows[rows != self.replacing]

    def _texts(self, name: str) -> list[str]:
        """A part of a split column is quoted by the whole cell if it has no text of its own."""
        cells = self.table.cells.iloc[self._start :]
        origin = self.table.slots[name].origin[0]
        return [
            own or whole for own, whole in zip(cells[name], cells[origin if origin in cells else name], strict=True)
        ]

    def _where(self, found: Bools) -> str:
        return f" ({row_list(self.table.source_rows[self._start :][found])})" if self.source == "file" else ""

    def _entry(self, name: str, found: Bools) -> str:
        texts = dict.fromkeys(np.array(self._texts(name), dtype=object)[found])
        return f"{some([quote(text) for text in texts])} in {quote(name)}{self._where(found)}"

    def _flagged(self, name: str, cells: Iterable[FlaggedCell]) -> Bools:
        """Rows are numbered within their own file, so the text must match too."""
        flagged = {(cell.row, tidy_one(cell.text)) for cell in cells}
        rows = self.table.source_rows[self._start :].tolist()
        if not flagged:
            return np.zeros(len(rows), dtype=bool)
        return np.array([(row, tidy_one(text)) in flagged for row, text in zip(rows, self._texts(name), strict=True)])

    def _check_ids(self, name: str) -> list[Notice]:
        codes = grouping_column(self.table, name).codes
        if not (blank := codes[self._start :] < 0).any():
            return self._possible_duplicates(name, codes)
        if self.source == "form":
            raise EvenArmsError("Give the patient's id. It prevents a patient from being randomised twice.")
        first = next((step.stop for step in self.record.history if step.stop), 0)
        if blank.all() and first and (codes[:first] < 0).all():
            text = "Like the trial's first patients, these have no ids, so nothing prevents randomising them again."
            return [Notice(text, "warning")]
        raise EvenArmsError(
            f"{quote(name)} is blank for {count(int(blank.sum()), 'new patient')}{self._where(blank)}. Give each an "
            "id: it prevents a patient from being randomised twice."
        )

    def _possible_duplicates(self, name: str, codes: Ints) -> list[Notice]:
        ids = self.table.cells[name].tolist()
        pairs = [(row, other) for row, other in self._similar_ids(name) if codes[row] != codes[other]]
        if not pairs:
            return []
        if self.redacted:
            found = "A patient with the same values and nearly the same id is already randomised"
        else:
            named = [f"{quote(ids[row])} and {quote(ids[other])}" for row, other in dict.fromkeys(pairs)]
            found = f"{some(named, shown=MAX_PAIRS_NAMED)} have the same values, and were entered with similar ids"
        return [PossibleDuplicate(f"{found}. Check that this is not one patient entered twice.", "warning", name)]

    def _former_ids(self, name: str) -> list[tuple[int, str]]:
        steps = self.record.history
        return [(step.row, step.old) for step in steps if isinstance(step, Correction) and step.column == name]

    def _similar_ids(self, name: str) -> Iterator[tuple[int, int]]:
        """Each new row and an earlier one with the same values and nearly the same id."""
        profile = profiles(self.table, self.record.design)
        ids = self.table.cells[name].tolist()
        alike = np.flatnonzero(np.isin(profile, profile[self._start :])).tolist()
        seen: dict[tuple[int, str], list[tuple[int, str]]] = defaultdict(list)
        for row, text in (*self._former_ids(name), *((row, ids[row]) for row in alike)):
            # Nearly equal ids share this key, which avoids comparing every pair.
            key = re.sub(r"[^1-9]", "", text) or re.sub(r"[\W_o0]", "", text.casefold())
            group = seen[profile[row], key]
            if row >= self._start:
                yield from ((row, other) for other, theirs in group if are_nearly_equal(text, theirs))
            if row != self.replacing:
                group.append((row, text))

    def _check_clusters(self) -> None:
        together = self.record.design.rules.together
        if (blank := group_codes(self.table, together)[self._start :] < 0).any():
            whose = "this patient's" if self.source == "form" else "each new patient's"
            raise EvenArmsError(
                f"In a cluster trial the cluster determines the arm. Give {whose} {quoted(together)}"
                f"{self._where(blank)}."
            )

    def _check_readable(self, column: Column) -> None:
        name = column.name
        if self.source == "form":  # a file has a decimal mark and a date order of its own
            text = self.table.cells[name].iloc[-1]
            entry = self._entry(name, np.ones(1, dtype=bool))
            if column.type == "number" and "," in text and parse_numbers(strings([text])).ambiguous[0]:
                raise EvenArmsError(
                    f"{entry} can be read in two ways. Write {text.replace(',', '')} or {text.replace(',', '.')}0."
                )
            if column.needs_date_order:
                raise EvenArmsError(f"{entry} can be read in two ways. Write the date as 2024-12-31.")
        if (odd := self._flagged(name, column.odd_cells)).any():
            raise EvenArmsError(f"{self._entry(name, odd)} is not a {column.type}. Correct it, or leave it empty.")
        if column.type == "number" and (huge := abs(column.numbers[self._start :]) > MAX_MAGNITUDE).any():
            raise EvenArmsError(f"{self._entry(name, huge)} is too large. Correct it.")

    def _check_declared(self, column: Column) -> None:
        valid = valid_values_of(self.record)
        name = column.name
        if name in valid.ranges:
            low, high = valid.ranges[name]
            numbers = column.numbers[self._start :]
            numbers = np.floor(numbers) if column.type == "date" else numbers
            wrong = (numbers < (-np.inf if low is None else low)) | (numbers > (np.inf if high is None else high))
            problem = f"is outside the trial's range, which is {valid.range_text(self.table, name)}"
        elif name in valid.levels:
            levels = set(map(fold, valid.levels[name]))
            pairs = zip(column.codes[self._start :], self._texts(name), strict=True)
            wrong = np.array([at >= 0 and not levels & {fold(text), fold(column.levels[at])} for at, text in pairs])
            problem = (
                f"is not one of the trial's levels: {some([quote(each) for each in valid.levels[name]], shown=12)}"
            )
        else:
            return
        if wrong.any():
            raise EvenArmsError(
                f"{self._entry(name, wrong)} {problem}. Correct it or, if it is right, have the trial manager change "
                "the trial's valid values."
            )

    def _unusual(self, column: Column, is_measured: bool) -> list[Notice]:
        """Where nothing is declared, the earlier patients can reveal another coding or unit, or a typing error."""
        name = column.name
        earlier = self._earlier
        if name in valid_values_of(self.record) or not len(earlier):
            return []
        if is_measured:
            unusual = _far_outside(column.numbers[earlier], column.numbers[self._start :], column.type == "number")
            warning = "far outside the values of earlier patients. Check the value and its unit."
        else:
            later = column.codes[self._start :]
            unusual = (later >= 0) & ~np.isin(later, column.codes[earlier])
            known = some([quote(text) for text in self.table.cells[name].iloc[earlier].unique() if text.strip()])
            warning = "a new level. Check its spelling."
            if known and not self.redacted:
                warning = (
                    f"a new level, as earlier patients have only {known}. If it is one of those, use the same spelling."
                )
        if not unusual.any():
            return []
        listed = some([quote(text) for text in self.table.cells[name].iloc[self._start :][unusual].unique()])
        return [Notice(f"In {quote(name)}, {listed}{self._where(unusual)} is {warning}", "warning", name)]

    def _missing_or_imputed(self, column: Column) -> list[Notice]:
        design = self.record.design
        name = column.name
        if (imputed := self._flagged(name, column.stand_ins)).any():
            return [Notice(f"{self._entry(name, imputed)} is treated as {column.levels[column.codes[-1]]}.")]
        if not column.missing[-1]:
            return []
        assigned = design.rules.assigned
        preassigned = assigned and arms_in_cell(self.table.cells[assigned].iloc[-1], design.arms, False)
        if name in (design.covariates or ()) and design.missing == "exclude" and not preassigned:
            raise EvenArmsError(
                f"This trial excludes patients with a missing covariate. Give a value for {quote(name)}."
            )
        return [Notice(f"{quote(name)} is missing. Missing values are also balanced between the arms.", "warning")]


def _far_outside(earlier: Floats, later: Floats, has_magnitude: bool) -> Bools:
    earlier = earlier[~np.isnan(earlier)]
    if len(earlier) >= MIN_EARLIER_NUMBERS:
        low, high = earlier.min(), earlier.max()
        return (later < low - (high - low) / 2) | (later > high + (high - low) / 2)
    if has_magnitude and len(earlier) > 1 and earlier.min() > 0:
        return later > IMPLAUSIBLE_FACTOR * earlier.max()
    return np.zeros(len(later), dtype=bool)
