"""Parses numbers in common notations, with both a decimal point and a decimal comma."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats, Ints
from ..strings import Strings, matches, substitute, tidy, to_numpy, whole
from .codes import ticked

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_FORMATTED = r"^[-+−–]? ?[$€£¥]? ?-?[.,]?\d[\d.,'’ ]*([eE][-+−]?\d+)? ?[%$€£]?$"
_BEFORE_LIMIT = r"[<>≤≥⩽⩾]=?|=[<>]|(more|greater|less) than|above|over|below|under"
_AFTER_LIMIT = r"\+|(or|and) (more|older|over|above|higher|less|under|below|lower)"
LIMIT = rf"(?i)^({_BEFORE_LIMIT}) ?[-−]?[.,]?\d|^[\d.,]*\d ?({_AFTER_LIMIT})$"
ACCOUNTING = r"^\(([\d.,' ]*\d)\)$|^([\d.,' ]*\d)[-−]$"  # negative numbers


def _grammar(mark: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^[+-]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numerals:
    """Each value with a decimal point and with a decimal comma; NaN where that reading is impossible."""

    point: Floats
    comma: Floats

    @property
    def readable(self) -> Bools:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> Bools:
        """Values such as 1.234, which the two marks read differently."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    def needs(self, mark: str) -> Bools:
        """Values that can only be read with this mark."""
        return np.isnan(self.comma if mark == "." else self.point) & self.readable

    def marks(self) -> set[str]:
        return {mark for mark in ".," if self.needs(mark).any()}

    def read(self, decimal: str | None) -> Floats:
        """The mark affects only the ambiguous values: 1,5 has one meaning in any column."""
        first, second = (self.comma, self.point) if decimal == "," else (self.point, self.comma)
        return np.where(np.isnan(first), second, first)

    def overwritten(self, positions: Ints, others: "Numerals") -> "Numerals":
        point = self.point.copy()
        comma = self.comma.copy()
        point[positions] = others.point
        comma[positions] = others.comma
        return Numerals(point, comma)


def _cast(text: Strings) -> Floats:
    numbers = to_numpy(pc.cast(pc.ascii_ltrim(text, "+"), pa.float64()))
    return np.where(np.isfinite(numbers), numbers + 0.0, np.nan)


def cast_digits(text: Strings) -> Floats:
    """Plain digits, perhaps with a point. A blank is 0."""
    return to_numpy(pc.cast(pc.ascii_lpad(text, 1, "0"), pa.float64()))


def parse_numbers(text: Strings, unit: str = "") -> Numerals:
    """Read tidy text. A percentage keeps its size: 55% is 55."""
    if unit:
        text = substitute(text, rf"(?i) ?\Q{unit}\E$", "")
    point, comma = np.full(len(text), np.nan), np.full(len(text), np.nan)
    plain = matches(text, _PLAIN)
    point[plain] = _cast(text if plain.all() else text.filter(plain))
    dot = to_numpy(pc.find_substring(text, "."))
    comma[plain & (dot < 0)] = point[plain & (dot < 0)]
    could_group = np.flatnonzero(plain & (dot > 0) & (to_numpy(pc.binary_length(text)) - dot == 4))
    grouped = could_group[matches(text.take(could_group), r"^[+-]?[1-9]\d{0,2}\.\d{3}$")]
    comma[grouped] = np.round(point[grouped] * 1000)

    rest = np.flatnonzero(~plain)
    rest = rest[matches(text.take(rest), _FORMATTED)]
    if len(rest):
        bare = text.take(rest)
        if matches(bare, r"[−–%$€£¥]|^[-+] ").any():
            bare = substitute(substitute(bare, "[−–]", "-"), " ?[%$€£¥] ?", "")
            bare = substitute(bare, "^([-+]) ", r"\1")
        for numbers, mark, group in ((point, ".", ","), (comma, ",", ".")):
            fits = matches(bare, _grammar(mark, group))
            digits = bare.filter(fits)
            for spacer in (group, " ", "'", "’"):
                digits = pc.replace_substring(digits, spacer, "")
            numbers[rest[fits]] = _cast(pc.replace_substring(digits, mark, "."))
    return Numerals(point, comma)


def with_limits(numerals: Numerals, text: Strings, parse: Callable[[Strings], Numerals]) -> Numerals:
    """The same, and values such as >90 and 85+ read as their limit."""
    unread = np.flatnonzero(~numerals.readable)
    limited = unread[matches(text.take(unread), LIMIT)]
    if len(limited) == 0:
        return numerals
    limits = parse(substitute(text.take(limited), rf"(?i)^({_BEFORE_LIMIT}) ?| ?({_AFTER_LIMIT})$", ""))
    return numerals.overwritten(limited, limits)


def marks_in_use(columns: Iterable[Strings], sample: int = 2000) -> set[str]:
    """The decimal marks that are used unambiguously in the first rows of a table's numeric columns."""
    marks: set[str] = set()
    for column in columns:
        text = tidy(pc.unique(whole(column.slice(0, sample))))
        if matches(text, r"\d[.,]\d").any() and not ticked(text):
            numerals = parse_numbers(text)
            if numerals.readable.sum() >= 0.8 * matches(text, r"\d").sum():
                marks |= numerals.marks()
    return marks
