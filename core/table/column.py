"""A column of the patient table and its interpretation."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow.compute as pc

from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..wording import count, quote, some
from .names import is_generated_name, may_name_an_id, words
from .notation.codes import ticked
from .notation.vocabulary import FORMULA_ERROR
from .options import ColumnEdit, ColumnType
from .strings import fold_all, matches, tidy_one
from .type_inference.as_dates import read_dates
from .type_inference.as_numbers import numerals_of, read_numbers
from .type_inference.detect import UNTICKED, detect, names_a_tick_box
from .type_inference.levels import Levels, level_keys, levels_of_numbers, levels_of_words, similar_levels
from .type_inference.notices import FlaggedCell, NoticeCollector
from .type_inference.parts import are_blood_pressures
from .type_inference.rules import ColumnRules
from .type_inference.suspects import Suspect, are_small_codes, find_suspect_dates, find_suspects
from .type_inference.units import ask_about_units, two_units
from .type_inference.values import Cells, Values

_Array = TypeVar("_Array", bound=np.ndarray)
_SAMPLE = 500
_LISTED_SUSPECTS = 6


def _frozen(array: _Array) -> _Array:
    array.flags.writeable = False  # tables share their columns
    return array


class Column:
    """A column with the user's edits applied. Its arrays have one entry a patient and are read-only."""

    def __init__(self, name: str, cells: Cells, source_rows: Ints, edit: ColumnEdit, rules: ColumnRules | None) -> None:
        self.name = name
        self.can_split = False  # it holds blood pressures or lists of ticked codes; see ColumnEdit.split
        self.missing_words: tuple[str, ...] = ()  # read as missing; ColumnEdit.keep makes one a level
        self._cells = cells
        self._edit = edit
        self._numbers = np.zeros(0)
        self._odd = np.zeros(0, np.int64)
        self._collector = NoticeCollector(name, cells, source_rows)

        if cells.exact is not None and self._can_use_exact(cells.exact, rules):
            self.detected = self.rules = rules or ColumnRules("number", ".")
            self._numbers = cells.exact
            missing = np.isnan(cells.exact)
        else:
            values = Values(cells, edit, rules.as_typed if rules else None)
            self.detected = rules or detect(name, cells, values, edit.type)
            if self.detected.tick_box and edit.type in (None, "category") and values.equal_to("").any():
                self._edit = edit.over(ColumnEdit(merge={"": UNTICKED}))
                values = Values(cells, self._edit, self.detected.as_typed)
                self._collector.add("is a tick box, so a blank counts as unticked and not as missing.")
            self.rules = replace(
                self.detected,
                type=edit.type or self.detected.type,
                decimal=edit.decimal or self.detected.decimal,
                date_order=edit.date_order or self.detected.date_order,
            )
            missing = self._interpret(values)
        self.type: ColumnType = self.rules.type
        self._question = self._collector.question
        self.needs_date_order = self.type == "date" and self._question is not None
        self.needs_decimal = self.type == "number" and self._question is not None
        self.missing: Bools = _frozen(missing)

    def __repr__(self) -> str:
        return f"<Column {self.name!r}: {self.type}>"

    @property
    def numbers(self) -> Floats:
        """NaN where missing. A date is its number of days since 1970."""
        self._check_usable()
        if self.type not in ("number", "date"):
            raise EvenArmsError(
                f"{quote(self.name)} is read as {self.type}, not as numbers. Change its type.", Remedy.AS_NUMBER
            )
        return _frozen(self._numbers)

    def _check_usable(self) -> None:
        if self._question:
            raise EvenArmsError(self._question.text, *self._question.remedies)

    @property
    def levels(self) -> tuple[str, ...]:
        return self._levels.labels

    @property
    def codes(self) -> Ints:
        """Each patient's position in `levels`; -1 where missing."""
        return _frozen(self._levels.codes)

    @cached_property
    def distinct(self) -> int:
        """The number of levels, without the cost of sorting and naming them."""
        if self._is_quantitative:
            return len(self._value_counts[0])
        if self.type == "category" or self._question:
            return len(self.levels)
        return len(pc.unique(level_keys(*self._as_words())[1]))

    @cached_property
    def odd_cells(self) -> tuple[FlaggedCell, ...]:
        """Cells of a number or date column that hold something else. They count as missing."""
        return self._collector.cells_at(self._odd)

    @cached_property
    def stand_ins(self) -> tuple[FlaggedCell, ...]:
        """Cells such as >90 or 2019-12, which are imputed as their limit or the middle of their period."""
        return self._collector.cells_at(self._collector.imputed_rows)

    @cached_property
    def suspects(self) -> tuple[Suspect, ...]:
        if not self._is_quantitative or self.rules.durations:
            return ()
        if self.type == "number":
            return find_suspects(*self._value_counts)
        suspects = []
        for at, kind in find_suspect_dates(*self._value_counts).items():
            # As typed, since that is how a date is declared missing.
            typed = self._cells.text.filter(self._numbers == self._value_counts[0][at]).to_pylist()
            suspects += [Suspect(value, times, kind) for value, times in Counter(map(tidy_one, typed)).items()]
        return tuple(suspects)

    @cached_property
    def looks_like_codes(self) -> bool:
        if self.type != "number" or not self._is_quantitative:
            return False
        return are_small_codes(self._value_counts[0], int((~self.missing).sum()))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        found = list(self._collector.notices)
        notice = self._collector.notice
        if self._question:
            found.append(self._question)
        if len(self._odd):
            listed = some(
                [f"{quote(text)} (row {row})" for row, text in self._collector.cells_at(self._odd[:6])], len(self._odd)
            )
            cells = count(len(self._odd), "cell")
            text = f"has {cells} with no readable {self.type}, counted as missing: {listed}."
            found.append(notice(text, warn=True))
        found += self._suspect_notices
        if self.looks_like_codes and self._edit.type is None:
            text = f"contains only {', '.join(self.levels)}. If these are codes, not quantities, make it a category"
            found.append(notice(f"{text}.", Remedy.AS_CATEGORY))
        if self.type == "category" and self._levels.respelled:
            pairs = some([f"{quote(old)} as {quote(new)}" for old, new in self._levels.respelled])
            found.append(notice(f"has levels that differ only in case or spacing. They are merged: {pairs}."))
        if self.type == "category" and (alike := similar_levels(self.levels)):
            groups = some([" and ".join(map(quote, group)) for group in alike])
            found.append(
                notice(
                    f"has levels that may be equivalent: {groups}. Merge any that are.", Remedy.MERGE_LEVELS, warn=True
                )
            )
        if self.type == "number" and self._looks_like_serial_dates():
            found.append(
                notice("appears to contain spreadsheet serial dates. It can be read as dates.", Remedy.AS_DATE)
            )
        if len(self.missing) and self.missing.all():
            found.append(notice("has no values."))
        return tuple(found)

    @cached_property
    def _suspect_notices(self) -> dict[Notice, tuple[str, ...]]:
        """A notice for each kind of suspect value, and the values that it lists."""
        notices = {}
        for kind, what in (("missing code", "may be a missing-value code"), ("outlier", "is far from the rest")):
            if suspects := [suspect for suspect in self.suspects if suspect.kind == kind]:
                listed = some([f"{s.value} ({count(s.count, 'row')})" for s in suspects], shown=_LISTED_SUSPECTS)
                text = f"contains {listed}, which {what}. It is used as entered unless declared missing."
                notice = self._collector.notice(text, Remedy.DECLARE_MISSING, warn=True)
                notices[notice] = tuple(suspect.value for suspect in suspects[:_LISTED_SUSPECTS])
        return notices

    def holds(self, value: str) -> bool:
        """Whether any cell has this value, however it is written, before any edit."""
        values = Values(self._cells, ColumnEdit(decimal=self.rules.decimal), self.rules.as_typed)
        return bool(values.equal_to(value).any())

    def _can_use_exact(self, exact: Floats, rules: ColumnRules | None) -> bool:
        """Whether exact numbers can be used as they are, without conversion to text."""
        if replace(self._edit, type=None) != ColumnEdit() or self._edit.type not in (None, "number"):
            return False
        if np.isinf(exact).any():
            return False
        if rules:
            return rules.type == "number"
        if names_a_tick_box(self.name):
            return False
        could_be_id = may_name_an_id(self.name) or is_generated_name(self.name)
        return not (could_be_id and np.array_equal(exact, np.round(exact), equal_nan=True))

    def _interpret(self, values: Values) -> Bools:
        absent = values.absent(self.rules.missing_words)
        self._report_missing_words(values, absent)
        if values.unmatched:
            listed = some([quote(value) for value in values.unmatched])
            self._collector.add(f"has no value {listed} to merge or declare missing.", warn=True)
        if self.rules.mixed_units:
            self._check_units(values, ~absent)
        if self.rules.type not in ("number", "date"):
            if self.rules.type == "identifier":
                self._report_rounded_ids(values)
            else:
                self._suggest_split(values, ~absent)
            if self.rules.type == "category":
                self._levels = levels_of_words(*self._as_words(values))
            return absent[values.of_row]
        if self.rules.type == "number":
            stated = bool(self._edit.decimal or self._cells.decimal)
            numbers = read_numbers(values, ~absent, self.rules, self._collector, mark_stated=stated)
        else:
            numbers, order = read_dates(values, ~absent, self.rules, self._collector)
            self.rules = replace(self.rules, date_order=order)
        self._numbers = np.where(absent, np.nan, numbers)[values.of_row]
        missing = np.isnan(self._numbers)
        self._odd = np.flatnonzero(missing & ~absent[values.of_row])
        return missing

    def _check_units(self, values: Values, present: Bools) -> None:
        if self.rules.type == "number":
            ask_about_units(values, present, self.rules.unit, self._collector)
            if self._collector.question:
                self.rules = replace(self.rules, type="text")
        elif self.rules.type == "category" and self._edit.type is None:
            text = f"mixes units{two_units(values, present, self._collector)}, and is read as a category."
            self._collector.add(f"{text} If it is a quantity, make it a number.", Remedy.AS_NUMBER, warn=True)

    def _report_missing_words(self, values: Values, absent: Bools) -> None:
        if not self.rules.missing_words:
            return
        worded = absent & ~values.declared_missing & matches(values.text, ".")
        spellings = sorted(values.text.filter(worded).to_pylist(), reverse=True)
        self.missing_words = tuple(sorted(dict(zip(fold_all(spellings), spellings, strict=True)).values()))
        if self.missing_words:
            listed = some([quote(word) for word in self.missing_words])
            cells = int(values.counts[worded].sum())
            advice = " Any that is a genuine level can be kept." if self.rules.type == "category" else ""
            text = f"has {count(cells, 'cell')} read as missing: {listed}.{advice}"
            self._collector.add(text, *([Remedy.KEEP_LEVEL] if advice else []))

    def _suggest_split(self, values: Values, present: Bools) -> None:
        sample = values.text.take(np.flatnonzero(present)[:_SAMPLE])
        if are_blood_pressures(sample):
            example = self._collector.example(values, present & matches(values.text, r"\d ?[/\\] ?\d"))
            text = f"contains blood pressures such as {example}. It can be split into two numbers."
        elif ticked(sample):
            example = self._collector.example(values, present & matches(values.text, r"\d ?[,;|] ?\d"))
            text = f"lists ticked codes, such as {example}. It can be split into a column for each code."
        else:
            return
        self.can_split = True
        if not self._edit.split:
            self._collector.add(text, Remedy.SPLIT)

    def _report_rounded_ids(self, values: Values) -> None:
        rounded = matches(values.text, r"^\d[.,]\d+E\+\d\d$")
        if rounded.any():
            text = f"has ids such as {self._collector.example(values, rounded)}, which a spreadsheet has rounded."
            self._collector.add(f"{text} Export them again as text.", warn=True)

    @property
    def _is_quantitative(self) -> bool:
        return self.rules.type in ("number", "date") and not self._collector.question

    @cached_property
    def _value_counts(self) -> tuple[Floats, Ints]:
        found, counts = np.unique(self._numbers[~self.missing], return_counts=True)
        # Where all values are distinct, broadcasting saves storing an array of ones.
        return found, counts if counts.max(initial=0) != 1 else np.broadcast_to(counts[0], counts.shape)

    @cached_property
    def _levels(self) -> Levels:
        if self._is_quantitative:
            return levels_of_numbers(self._numbers, dates=self.type == "date")
        return levels_of_words(*self._as_words())

    def _as_words(self, values: Values | None = None) -> tuple[Values, Bools, Floats]:
        # Distinct values are recomputed rather than cached: for ids they are as large as the column.
        values = values or Values(self._cells, self._edit, self.rules.as_typed)
        present = ~values.absent(self.rules.missing_words)
        present[values.of_row[self._odd]] = False
        numerals = values.numerals if self.rules.mixed_units else numerals_of(values, self.rules)
        numbers = numerals.read(self.rules.decimal)
        if self.rules.decimal is None:
            numbers[numerals.ambiguous] = np.nan
        if self.rules.type == "identifier":  # 1.1 and 1.10 are different patients
            numbers[~matches(values.text, r"^\d+([.,]0)?$|^\d(\.\d+)?e\+\d\d$")] = np.nan
        elif self.rules.as_typed:
            numbers[matches(values.text, r"^\d+[.,]\d+$")] = np.nan
        return values, present, numbers

    def _looks_like_serial_dates(self) -> bool:
        found = self._value_counts[0]
        named = {"date", "dob", "datum", "fecha"} & set(words(self.name).split())
        # Unless the name suggests a date, only whole numbers within the years 2000 to 2036 are suspect.
        low, high = (10_000, 70_000) if named else (36_526, 50_000)
        inside = len(found) > 2 and found[0] >= low and found[-1] < high
        return bool(inside and (named or (found == np.round(found)).all()))


def check_can_balance(column: Column) -> None:
    """Refuses a covariate whose values cannot be read, which would otherwise be left out of the model."""
    column._check_usable()
    if column.rules.edition < 3 or not column.missing.all():  # earlier runs were made without such a covariate
        return
    if column.odd_cells:
        row, text = column.odd_cells[0]
        raise EvenArmsError(
            f"No value in {quote(column.name)} can be read as a {column.type}: row {row} has {quote(text)}. "
            "Correct the values in the file, or make it a category.",
            Remedy.AS_CATEGORY,
        )
    if errors := [word for word in column.missing_words if re.fullmatch(FORMULA_ERROR, word.lower())]:
        raise EvenArmsError(
            f"{quote(column.name)} has no values, only formula errors such as {quote(errors[0])}. "
            "Correct the formulas, or leave it out of the covariates."
        )


def listed_suspects(column: Column, notice: Notice) -> tuple[str, ...]:
    """The suspect values that one of the column's notices lists. Empty for any other notice."""
    return column._suspect_notices.get(notice, ())
