"""The choices a user can make about reading, and the record of how a file was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from ..errors import EvenArmsError

ColumnType = Literal["number", "category", "identifier", "date", "text"]
DateOrder = Literal["dmy", "mdy"]
COLUMN_TYPES: tuple[ColumnType, ...] = get_args(ColumnType)

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is None is detected."""

    sheet: str | None = None
    header_row: int | None = None  # from 1, as a spreadsheet shows it; 0 means no header
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    keep_rows: bool | None = None  # keep rows under the header that look like units, totals or notes

    def __post_init__(self) -> None:
        if self.header_row is not None and (not isinstance(self.header_row, int) or self.header_row < 0):
            raise EvenArmsError("The header row must be a row number, or 0 if there is no header.")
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
    """The user's corrections to one column. The cells themselves never change."""

    type: ColumnType | None = None
    missing: tuple[str, ...] = ()  # further values that mean missing
    merge: Mapping[str, str] = field(default_factory=dict)  # value -> the value it stands for
    date_order: DateOrder | None = None
    keep: tuple[str, ...] = ()  # words that look missing but are real levels
    decimal: str | None = None  # this column's decimal mark, over the file's

    def __post_init__(self) -> None:
        if self.type not in (None, *COLUMN_TYPES):
            raise EvenArmsError(f"“{self.type}” is not a column type. Use one of: {', '.join(COLUMN_TYPES)}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise EvenArmsError("The date order must be dmy (day first) or mdy (month first).")
        for name in ("missing", "keep"):
            given = getattr(self, name)
            listed = (given,) if isinstance(given, str | int | float) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(map(str, listed))))
        object.__setattr__(self, "merge", {str(old): str(new) for old, new in self.merge.items()})
        object.__setattr__(self, "decimal", ReadOptions(decimal=self.decimal).decimal)

    def __hash__(self) -> int:
        merged = frozenset(self.merge.items())
        return hash((self.type, self.missing, merged, self.date_order, self.keep, self.decimal))

    def describe(self) -> str:
        parts = [f"“{value}” taken for missing" for value in self.missing]
        parts += [f"“{old}” counted as “{new}”" for old, new in self.merge.items()]
        parts += [f"“{value}” kept as a level" for value in self.keep]
        chosen = {"type": self.type, "date order": self.date_order, "decimal mark": self.decimal}
        return ", ".join([*(f"{what} “{value}”" for what, value in chosen.items() if value), *parts])

    def over(self, earlier: "ColumnEdit") -> "ColumnEdit":
        """Both edits together; this one wins where they disagree."""
        return ColumnEdit(
            type=self.type or earlier.type,
            missing=(*(value for value in earlier.missing if value not in self.keep), *self.missing),
            merge={**earlier.merge, **self.merge},
            date_order=self.date_order or earlier.date_order,
            keep=(*(value for value in earlier.keep if value not in self.missing), *self.keep),
            decimal=self.decimal or earlier.decimal,
        )


@dataclass(frozen=True)
class SkippedRow:
    """A row of the file that holds something but is not a patient."""

    row: int
    reason: str
    text: str


@dataclass(frozen=True)
class Reading:
    """How a file was read. An option stays None if it does not apply or the file does not show it."""

    format: str
    options: ReadOptions = ReadOptions()
    sheets: tuple[str, ...] = ()
    skipped: tuple[SkippedRow, ...] = ()
    empty_rows: int = 0
    empty_columns: int = 0

    def describe(self) -> str:
        """One line, such as "text, utf-8, separated by semicolon, decimal comma, header on row 1"."""
        options, parts = self.options, [self.format]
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
        return ", ".join(parts)
