"""One column, interpreted."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow.compute as pc

from ..arrays import Bools, Floats, Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..wording import count, quote, some
from .meaning.detect import ColumnRules, detect
from .meaning.levels import Levels, level_keys, levels_of_numbers, levels_of_words, look_alike
from .meaning.suspects import Suspect, are_small_codes, find_suspects
from .meaning.values import Cells, Values
from .names import is_made_up, may_name_an_id, words
from .notation.dates import CENTURY_PIVOT, parse_dates, spell_dates
from .notation.numerals import Numerals, parse_numbers
from .options import ColumnEdit, ColumnType
from .strings import fold_all, matches

_Array = TypeVar("_Array", bound=np.ndarray)


class OddCell(NamedTuple):
    row: int  # as the user sees it in the file
    text: str


def _frozen(array: _Array) -> _Array:
    array.flags.writeable = False  # tables share their columns
    return array


class Column:
    """A column with the user's edits applied. Its arrays have one entry a patient and are read-only."""

    def __init__(self, name: str, cells: Cells, source_rows: Ints, edit: ColumnEdit, rules: ColumnRules | None) -> None:
        self.name = name
        self.needs_date_order = False
        self.needs_decimal = False
        self.missing_words: tuple[str, ...] = ()  # taken for missing; ColumnEdit.keep makes one a level
        self._cells, self._source_rows, self._edit = cells, source_rows, edit
        self._numbers = np.zeros(0)
        self._odd = np.zeros(0, np.int64)
        self._question: Notice | None = None
        self._notices: list[Notice] = []

        if cells.exact is not None and self._is_plainly_numeric(cells.exact, rules):
            self.detected = self.rules = ColumnRules("number", ".")
            self._numbers, missing = cells.exact, np.isnan(cells.exact)
        else:
            values = Values(cells, edit)
            self.detected = rules or detect(name, cells, values)
            self.rules = replace(
                self.detected,
                type=edit.type or self.detected.type,
                decimal=edit.decimal or self.detected.decimal,
                date_order=edit.date_order or self.detected.date_order,
            )
            missing = self._interpret(values)
        self.type: ColumnType = self.rules.type
        self.missing: Bools = _frozen(missing)

    def __repr__(self) -> str:
        return f"<Column {self.name!r}: {self.type}>"

    @property
    def numbers(self) -> Floats:
        """NaN where missing. A date is its number of days since 1970."""
        if self.type not in ("number", "date"):
            raise EvenArmsError(
                f"{quote(self.name)} is read as {self.type}, not as numbers. Change its type.", Remedy.AS_NUMBER
            )
        if self._question:
            raise EvenArmsError(self._question.text, *self._question.remedies)
        return _frozen(self._numbers)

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
        if self._is_measured:
            return len(self._tally[0])
        if self.type == "category" or self._question:
            return len(self.levels)
        return len(pc.unique(level_keys(*self._as_words())[1]))

    @cached_property
    def odd_cells(self) -> tuple[OddCell, ...]:
        """Cells of a number or date column that hold something else. They count as missing."""
        return self._cells_at(self._odd)

    @cached_property
    def suspects(self) -> tuple[Suspect, ...]:
        return find_suspects(*self._tally) if self.type == "number" and self._is_measured else ()

    @cached_property
    def looks_like_codes(self) -> bool:
        if self.type != "number" or not self._is_measured:
            return False
        return are_small_codes(self._tally[0], int((~self.missing).sum()))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        found = list(self._notices)
        if self._question:
            found.append(self._question)
        if len(self._odd):
            listed = some([f"{quote(text)} (row {row})" for row, text in self._cells_at(self._odd[:6])], len(self._odd))
            cells = count(len(self._odd), "cell")
            text = f"has {cells} with no readable {self.type}, counted as missing: {listed}."
            found.append(self._notice(text, warn=True))
        for kind, what in (
            ("missing code", "may be a code for missing"),
            ("outlier", "is far from the rest"),
        ):
            if named := [f"{s.value} ({count(s.count, 'row')})" for s in self.suspects if s.kind == kind]:
                text = f"holds {some(named)}, which {what}. It is used as it stands unless declared missing"
                found.append(self._notice(f"{text}.", Remedy.DECLARE_MISSING, warn=True))
        if self.looks_like_codes and self._edit.type is None:
            text = f"holds only {', '.join(self.levels)}. If these are codes, not amounts, make it a category"
            found.append(self._notice(f"{text}.", Remedy.AS_CATEGORY))
        if self.type == "category" and self._levels.respelled:
            pairs = some([f"{quote(old)} as {quote(new)}" for old, new in self._levels.respelled])
            found.append(self._notice(f"has levels that differ only in case or spacing. Counted: {pairs}."))
        if self.type == "category" and (alike := look_alike(self.levels)):
            groups = some([" and ".join(map(quote, group)) for group in alike])
            found.append(
                self._notice(
                    f"has levels that may mean the same: {groups}. Merge any that do.", Remedy.MERGE_LEVELS, warn=True
                )
            )
        if self.type == "number" and self._looks_like_serial_dates():
            found.append(
                self._notice("seems to hold a spreadsheet's day numbers. It can be made a date.", Remedy.AS_DATE)
            )
        if len(self.missing) and self.missing.all():
            found.append(self._notice("has no values."))
        return tuple(found)

    def holds(self, value: str) -> bool:
        """Whether a cell has this value, however it is spelled, before any edit."""
        return bool(Values(self._cells, ColumnEdit(decimal=self.rules.decimal)).equal_to(value).any())

    def _is_plainly_numeric(self, exact: Floats, rules: ColumnRules | None) -> bool:
        """Whether exact numbers can be used as they are, without a trip through text."""
        if replace(self._edit, type=None) != ColumnEdit() or self._edit.type not in (None, "number"):
            return False
        if np.isinf(exact).any():
            return False
        if rules:
            return rules.type == "number"
        could_be_id = may_name_an_id(self.name) or is_made_up(self.name)
        return not (could_be_id and np.array_equal(exact, np.round(exact), equal_nan=True))

    def _interpret(self, values: Values) -> Bools:
        absent = values.absent(self.rules.missing_words)
        self._report_missing_words(values, absent)
        if values.unmatched:
            listed = some([quote(value) for value in values.unmatched])
            self._notices.append(self._notice(f"has no value {listed} to merge or declare missing.", warn=True))
        if self.rules.type not in ("number", "date"):
            if self.rules.type == "identifier":
                self._report_rounded_ids(values)
            if self.rules.type == "category":
                self._levels = levels_of_words(*self._as_words(values))
            return absent[values.of_row]
        read = self._read_numbers if self.rules.type == "number" else self._read_dates
        self._numbers = np.where(absent, np.nan, read(values, ~absent))[values.of_row]
        missing = np.isnan(self._numbers)
        self._odd = np.flatnonzero(missing & ~absent[values.of_row])
        return missing

    def _report_missing_words(self, values: Values, absent: Bools) -> None:
        if not self.rules.missing_words:
            return
        worded = absent & ~values.declared_missing & matches(values.text, ".")
        spellings = sorted(values.text.filter(worded).to_pylist(), reverse=True)
        self.missing_words = tuple(sorted(dict(zip(fold_all(spellings), spellings, strict=True)).values()))
        if self.missing_words:
            listed, cells = (
                some([quote(word) for word in self.missing_words]),
                int(values.counts[worded].sum()),
            )
            advice = " A real level among them can be kept." if self.rules.type == "category" else ""
            self._notices.append(
                self._notice(
                    f"has {count(cells, 'cell')} read as missing: {listed}.{advice}",
                    *([Remedy.KEEP_LEVEL] if advice else []),
                )
            )

    def _report_rounded_ids(self, values: Values) -> None:
        rounded = matches(values.text, r"^\d[.,]\d+E\+\d\d$")
        if rounded.any():
            text = f"has ids such as {self._example(values, rounded)}, which a spreadsheet has rounded."
            self._notices.append(self._notice(f"{text} Export them again as text.", warn=True))

    def _numerals(self, values: Values) -> Numerals:
        return parse_numbers(values.text, self.rules.unit) if self.rules.unit else values.numerals

    def _example(self, values: Values, where: Bools) -> str:
        row, text = self._cells_at(np.flatnonzero(where[values.of_row])[:1])[0]
        return f"{quote(text)} (row {row})"

    def _read_numbers(self, values: Values, present: Bools) -> Floats:
        numerals, decimal = self._numerals(values), self.rules.decimal
        ambiguous = numerals.ambiguous & present
        if decimal is None and ambiguous.any():
            self.needs_decimal = True
            self._question = Notice(
                f"In {quote(self.name)}, {self._example(values, ambiguous)} could have a decimal mark or a "
                "thousands separator. Choose the decimal mark.",
                "warning",
                self.name,
                (Remedy.DECIMAL,),
            )
        elif ambiguous.any() and not (self._edit.decimal or self._cells.decimal):
            grouped = ambiguous & matches(values.text, "," if decimal == "." else r"\.")
            if numerals.marks():  # the others show the mark, but 1.125 among 0,95 and 1,2 is no thousand
                sizes = np.nan_to_num(np.abs(numerals.read(decimal)))
                grouped &= sizes / 10 > sizes[present & ~grouped].max(initial=0)
            if grouped.any():
                text = f"has numbers such as {self._example(values, grouped)}, read as thousands."
                self._notices.append(self._notice(f"{text} If not, set the decimal mark.", Remedy.DECIMAL, warn=True))
        points, commas = numerals.needs(".") & present, numerals.needs(",") & present
        if commas.any() and (points.any() or decimal == "."):
            text = f"has a decimal comma in {self._example(values, commas)}, although others use a point."
            self._notices.append(self._notice(f"{text} Both are read as decimal marks.", warn=True))
        percent = present & numerals.readable & matches(values.text, "%$")
        bare = present & numerals.readable & ~percent
        if percent.any() and bare.any():
            text = f"mixes {self._example(values, percent)} with {self._example(values, bare)}."
            self._notices.append(self._notice(f"{text} The % sign is ignored, so 50% is 50, not 0.5.", warn=True))
        if self.rules.unit:
            self._notices.append(self._notice(f"is read as numbers in {quote(self.rules.unit)}."))
        return numerals.read(decimal)

    def _read_dates(self, values: Values, present: Bools) -> Floats:
        dates = parse_dates(values.text, serials=True)
        order = self.rules.date_order or dates.order()
        self.rules = replace(self.rules, date_order=order)
        if order is None and (dates.ambiguous & present).any():
            self.needs_date_order = True
            either = dates.ambiguous & present & ~np.isnan(dates.dmy) & ~np.isnan(dates.mdy)
            example = self._example(values, either if either.any() else dates.ambiguous & present)
            self._question = Notice(
                f"The dates in {quote(self.name)}, such as {example}, do not settle whether the day or the "
                "month comes first. Choose the date order.",
                "warning",
                self.name,
                (Remedy.DATE_ORDER,),
            )
        days = dates.read(order)
        if (short := dates.short_year & present & ~np.isnan(days)).any():
            latest = short & (days == days[short].max())
            text = f"has two-digit years, read as {1900 + CENTURY_PIVOT} to {1999 + CENTURY_PIVOT}"
            example = f"{self._example(values, latest)} is {spell_dates(days[latest])[0].as_py()}"
            self._notices.append(self._notice(f"{text}: {example}. If not, save the years in full.", warn=True))
        return days

    @property
    def _is_measured(self) -> bool:
        return self.rules.type in ("number", "date") and not self._question

    @cached_property
    def _tally(self) -> tuple[Floats, Ints]:
        found, counts = np.unique(self._numbers[~self.missing], return_counts=True)
        return found, counts

    @cached_property
    def _levels(self) -> Levels:
        if self._is_measured:
            return levels_of_numbers(self._numbers, dates=self.type == "date")
        return levels_of_words(*self._as_words())

    def _as_words(self, values: Values | None = None) -> tuple[Values, Bools, Floats]:
        # Distinct values are worked out again rather than kept: for ids they are as large as the column.
        values = values or Values(self._cells, self._edit)
        present = ~values.absent(self.rules.missing_words)
        present[values.of_row[self._odd]] = False
        numerals = self._numerals(values)
        numbers = numerals.read(self.rules.decimal)
        if self.rules.decimal is None:
            numbers[numerals.ambiguous] = np.nan
        if self.rules.type == "identifier":  # 1.1 and 1.10 are different patients
            numbers[~matches(values.text, r"^\d+([.,]0)?$|^\d(\.\d+)?e\+\d\d$")] = np.nan
        return values, present, numbers

    def _looks_like_serial_dates(self) -> bool:
        found = self._tally[0]
        named = {"date", "dob", "datum", "fecha"} & set(words(self.name).split())
        # Without a telling name, only whole numbers within the years 2000 to 2036 are suspect.
        low, high = (10_000, 70_000) if named else (36_526, 50_000)
        inside = len(found) > 2 and found[0] >= low and found[-1] < high
        return bool(inside and (named or (found == np.round(found)).all()))

    def _cells_at(self, positions: Ints) -> tuple[OddCell, ...]:
        if len(positions) == 0:
            return ()
        texts = self._cells.text.take(positions).to_pylist()
        return tuple(map(OddCell, self._source_rows[positions].tolist(), texts))

    def _notice(self, text: str, *remedies: Remedy, warn: bool = False) -> Notice:
        return Notice(f"{quote(self.name)} {text}", "warning" if warn else "info", self.name, remedies)
