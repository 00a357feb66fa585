"""The choices a user can make about reading, and the record of how a file was read."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Number
from typing import Literal, get_args

import numpy as np

from ..arguments import instance_of, wrong_argument
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..wording import quote

ColumnType = Literal["number", "category", "identifier", "date", "text"]
DateOrder = Literal["dmy", "mdy"]
COLUMN_TYPES: tuple[ColumnType, ...] = get_args(ColumnType)

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


def _check_texts(owner: object, *names: str) -> None:
    for name in names:
        if (value := getattr(owner, name)) is not None:
            instance_of(name, value, str, "text")


def _check_switch(owner: object, name: str) -> None:
    if (value := getattr(owner, name)) is not None:
        if not np.isscalar(value) or value not in (True, False):
            raise wrong_argument(name, value, "True or False")
        object.__setattr__(owner, name, bool(value))


@dataclass(frozen=True)
class ReadOptions:
    """How `read_table` reads a file. Any option that is None is detected.

    Parameters
    ----------
    sheet : str or int, optional
        The sheet of a workbook, or the table of a file that holds several, by name or by number from 1.
    header_row : int, optional
        The row of column names, numbered from 1 as a spreadsheet shows it. 0 means that there is none.
    separator : str, optional
        "comma", "semicolon", "tab", "pipe", "space", or the character itself.
    decimal : str, optional
        The decimal mark: "point" or "comma", or the character itself.
    encoding : str, optional
        Such as "utf-8" or "cp1250".
    keep_rows : bool, optional
        Keep rows under the header that look like units, totals or notes.

    Examples
    --------
    >>> table = read_table(b"id;dose\\nP1;1.250\\nP2;2.500", ReadOptions(decimal="comma"))
    >>> table.column("dose").numbers.tolist()
    [1250.0, 2500.0]
    """

    sheet: str | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    keep_rows: bool | None = None

    def __post_init__(self) -> None:
        _check_texts(self, "separator", "decimal", "encoding")
        _check_switch(self, "keep_rows")
        if self.sheet is not None and not isinstance(self.sheet, str | Integral):
            raise wrong_argument("sheet", self.sheet, "the name or number of a sheet")
        if self.header_row is not None:
            if not isinstance(self.header_row, Integral) or self.header_row < 0:
                raise EvenArmsError(
                    "The header row must be a row number, or 0 if there is no header.", Remedy.HEADER_ROW
                )
            object.__setattr__(self, "header_row", int(self.header_row))
        if self.separator is not None:
            mark = {**SEPARATORS, "\\t": "\t"}.get(self.separator.lower(), self.separator)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
                raise EvenArmsError(
                    f"“{self.separator}” cannot be the separator. "
                    f"Give one punctuation mark, or one of: {', '.join(SEPARATORS)}."
                )
            object.__setattr__(self, "separator", mark)
        if self.decimal is not None:
            mark = {**DECIMALS, "dot": "."}.get(self.decimal.lower(), self.decimal)
            if mark not in DECIMALS.values():
                raise EvenArmsError(f"“{self.decimal}” cannot be the decimal mark. Give point or comma.")
            object.__setattr__(self, "decimal", mark)


@dataclass(frozen=True)
class ColumnEdit:
    """Corrections to one column, for `Table.with_edits`. The cells themselves never change.

    Parameters
    ----------
    type : {"number", "category", "identifier", "date", "text"}, optional
        What the column holds.
    missing : value or list of values, optional
        Further values that mean missing, such as -99.
    merge : dict, optional
        Maps each value to its replacement.
    date_order : {"dmy", "mdy"}, optional
        Whether the day or the month comes first in 01/02/2024.
    keep : str or list of str, optional
        Words such as "NA" that look missing but are real levels.
    decimal : str, optional
        This column's decimal mark, "point" or "comma". It overrides the file's.
    split : bool, optional
        Add a column for each part of a blood pressure such as 167/92, or for each ticked code in lists such as 1,3.

    Examples
    --------
    >>> table = read_table(b"id,sex,bp\\nP1,M,167/92\\nP2,Male,120/80\\nP3,F,135/85")
    >>> table = table.with_edits({"sex": ColumnEdit(merge={"M": "Male"}), "bp": ColumnEdit(split=True)})
    >>> table.column("sex").levels
    ('F', 'Male')
    >>> table.column("bp systolic").numbers.tolist()
    [167.0, 120.0, 135.0]
    """

    type: ColumnType | None = None
    missing: tuple[str, ...] = ()
    merge: Mapping[str, str] = field(default_factory=dict)
    date_order: DateOrder | None = None
    keep: tuple[str, ...] = ()
    decimal: str | None = None
    split: bool | None = None

    def __post_init__(self) -> None:
        _check_texts(self, "type", "date_order", "decimal")
        _check_switch(self, "split")
        if self.type not in (None, *COLUMN_TYPES):
            raise EvenArmsError(f"“{self.type}” is not a column type. Use one of: {', '.join(COLUMN_TYPES)}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise EvenArmsError("The date order must be dmy (day first) or mdy (month first).")
        for name in ("missing", "keep"):
            given = getattr(self, name)
            listed = () if given is None else (given,) if isinstance(given, str | Number | datetime.date) else given
            if isinstance(listed, bytes | Mapping) or not isinstance(listed, Iterable):
                raise wrong_argument(name, given, "a value or a list of values")
            object.__setattr__(self, name, tuple(dict.fromkeys(map(str, listed))))
        if self.merge is None:
            object.__setattr__(self, "merge", {})
        if not hasattr(self.merge, "items"):
            raise wrong_argument("merge", self.merge, "a dict from each value to its replacement")
        object.__setattr__(self, "merge", {str(old): str(new) for old, new in self.merge.items()})
        object.__setattr__(self, "decimal", ReadOptions(decimal=self.decimal).decimal)

    def __hash__(self) -> int:
        merged = frozenset(self.merge.items())
        return hash((self.type, self.missing, merged, self.date_order, self.keep, self.decimal, self.split))

    def describe(self) -> str:
        parts = [f"“{value}” declared missing" for value in self.missing]
        parts += [f"“{old}” counted as “{new}”" for old, new in self.merge.items()]
        parts += [f"“{value}” kept as a level" for value in self.keep]
        parts += ["split into its parts"] if self.split else []
        chosen = {"type": self.type, "date order": self.date_order, "decimal mark": self.decimal}
        return ", ".join([*(f"{what} “{value}”" for what, value in chosen.items() if value), *parts])

    def over(self, earlier: "ColumnEdit") -> "ColumnEdit":
        """Both edits combined. This one takes precedence where they conflict."""
        return ColumnEdit(
            type=self.type or earlier.type,
            missing=(*(value for value in earlier.missing if value not in self.keep), *self.missing),
            merge={**earlier.merge, **self.merge},
            date_order=self.date_order or earlier.date_order,
            keep=(*(value for value in earlier.keep if value not in self.missing), *self.keep),
            decimal=self.decimal or earlier.decimal,
            split=earlier.split if self.split is None else self.split or None,
        )


@dataclass(frozen=True)
class SkippedRow:
    """A row of the file that is neither empty nor a patient."""

    row: int
    reason: str
    text: str


@dataclass(frozen=True)
class Condition:
    """Selects the rows whose column has one of the values, or none of them. A blank value stands for missing."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def describe(self) -> str:
        values = " or ".join(quote(value) if value else "missing" for value in self.values)
        return f"{quote(self.column)} is {'not ' if self.negated else ''}{values}"


@dataclass(frozen=True)
class Reading:
    """How a file was read. An option stays None if it does not apply or the file does not show it."""

    format: str
    options: ReadOptions = ReadOptions()
    sheets: tuple[str, ...] = ()
    skipped: tuple[SkippedRow, ...] = ()
    empty_rows: int = 0
    empty_columns: int = 0
    where: tuple[Condition, ...] = ()
    unselected: int = 0  # the rows that `where` left out
    filled_down: tuple[str, ...] = ()

    def describe(self) -> str:
        """One line, such as "text, utf-8, separated by semicolon, decimal comma, header on row 1"."""
        options = self.options
        parts = [self.format]
        if options.sheet is not None:
            parts.append(f"sheet “{options.sheet}”")
        if options.encoding:
            parts.append(options.encoding)
        if options.separator:
            names = {mark: name for name, mark in SEPARATORS.items()}
            parts.append(f"separated by {names.get(options.separator, options.separator)}")
        if options.decimal:
            parts.append("decimal point" if options.decimal == "." else "decimal comma")
        if options.header_row is not None:
            parts.append(f"header on row {options.header_row}" if options.header_row else "no header")
        if self.where:
            parts.append(f"only rows where {' and '.join(condition.describe() for condition in self.where)}")
        return ", ".join(parts)
