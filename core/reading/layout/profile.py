"""What a typical patient's row looks like, used to recognise other rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from ...table.notation.vocabulary import MISSING
from ...table.strings import tidy_one

Row = Sequence[str]
_MISSING = re.compile(MISSING)
_VALUE = re.compile(
    r"[-+−<>≤≥$€£(]{0,2}[.,]?\d[\d.,/:'’-]*(e[-+]?\d+|t[\d:.]+z?)?[%)]?|\d\d?[-.]?[a-z]{3,9}[-.]?\d{2,4}"
)


def key(cell: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell[:200].lower().replace(" ", "")
    return tidy_one(cell[:200]).casefold().replace(" ", "")


def kind(cell: str) -> Literal["blank", "value", "word"]:
    """A value is a number, a date or the like."""
    folded = key(cell)
    return "blank" if _MISSING.match(folded) else "value" if _VALUE.fullmatch(folded) else "word"


def shape(cell: str) -> str:
    return re.sub(r"\d+", "0", key(cell))


def filled(row: Row) -> list[int]:
    return [position for position, cell in enumerate(row) if cell.strip()]


def _rows_of_words(rows: Sequence[Row]) -> int:
    """How many rows of names and questions are above the first numbers. They can outnumber the patients."""
    numbers = [sum(kind(cell) == "value" for cell in row) for row in rows[:5]]
    first = next((at for at, found in enumerate(numbers) if found), 0)
    full = all(kind(cell) == "word" for row in rows[1:first] for cell in row if cell.strip())
    return first if full and numbers and numbers[first] >= 2 else 0


class RowProfile:
    def __init__(self, rows: Sequence[Row]) -> None:
        body = rows[max(1, min(len(rows) // 3, 30), _rows_of_words(rows)) :] or rows
        self.usual_fill = sorted(len(filled(row)) for row in body)[len(body) * 3 // 4]
        self.holds_values: list[bool] = []
        self.holds_levels: list[bool] = []
        self._code_shape: list[str | None] = []
        for column in zip(*body, strict=True):
            each = list(map(kind, column))
            kinds = Counter(each)
            words = [cell for cell, found in zip(column, each, strict=True) if found == "word"]
            self.holds_values.append(kinds["value"] > 0 and kinds["value"] >= kinds["word"])
            self.holds_levels.append(not self.holds_values[-1] and 0 < len(set(map(key, words))) <= len(words) / 2)
            common = Counter(map(shape, words)).most_common(1)
            coded = common and "0" in common[0][0] and common[0][1] > len(words) / 2
            self._code_shape.append(common[0][0] if coded and not self.holds_values[-1] else None)
        self._seen: list[Counter[str]] = [Counter() for _ in self.holds_values]
        # A header that comes twice must not make levels of its words.
        strict = sum(map(self.is_structured, range(len(self._seen))))
        for row in [row for row in rows if strict < 2 or len(self.mismatched(row)) < strict]:
            for seen, cell in zip(self._seen, row, strict=True):
                seen[key(cell)] += 1

    def holds_codes(self, position: int) -> bool:
        return self._code_shape[position] is not None

    def is_structured(self, position: int) -> bool:
        """Whether the column holds numbers, dates or codes such as P001, among which a word stands out."""
        return self.holds_values[position] or self.holds_codes(position)

    def fits(self, position: int, cell: str) -> bool:
        if self.holds_values[position]:
            return kind(cell) == "value"
        repeated = self._seen[position][key(cell)] > 1 and kind(cell) != "blank"
        return repeated or shape(cell) == self._code_shape[position]

    def matching(self, row: Row) -> list[int]:
        return [position for position in filled(row) if self.fits(position, row[position])]

    def mismatched(self, row: Row) -> list[int]:
        """Where the row has a word in place of a number, date or code."""
        return [
            position
            for position in filled(row)
            if self.is_structured(position) and kind(row[position]) == "word" and not self.fits(position, row[position])
        ]

    def is_patient(self, row: Row) -> bool:
        matching, mismatched = self.matching(row), self.mismatched(row)
        novel = [p for p in filled(row) if self.holds_levels[p] and p not in matching and kind(row[p]) == "word"]
        if self.holds_codes(0) and shape(row[0]) == self._code_shape[0] and re.search(r"\d\d", row[0]):
            return True  # P001 is an id, though V1 may be a column's name
        # In a table without numbers, a name that is also a level ("smoker") must not hide the header.
        return len(matching) > len(mismatched) + len(novel) * (0.5 if any(self.holds_values) else 3)
