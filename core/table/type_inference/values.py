"""A column's cells, and its distinct values, on which all interpretation is done."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from ...arrays import Bools, Floats, Ints
from ..notation.codes import keeps_digits
from ..notation.numerals import Numerals, parse_numbers
from ..notation.vocabulary import MISSING
from ..options import ColumnEdit, ColumnType
from ..strings import (
    Strings,
    among,
    distinct,
    fold,
    fold_all,
    format_numbers,
    matches,
    overwrite,
    strings,
    tidy,
    tidy_one,
)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column as supplied: text, or exact numbers that are converted to text on demand."""

    typed: Strings | None = None
    exact: Floats | None = None
    decimal: str | None = None  # known for certain
    file_decimal: str | None = None  # what the rest of the file suggests
    type: ColumnType | None = None  # declared by the source
    # Other representations of the same cells, for appending them to a table that was read another way.
    former: Strings | None = None  # as editions up to `former_edition` read the file
    codes: Strings | None = None  # without value labels
    former_edition: int = 1
    _spelled: list[Strings] = field(default_factory=list, init=False, repr=False)

    @property
    def text(self) -> Strings:
        if self.exact is None:
            return self.typed
        if not self._spelled:
            self._spelled.append(format_numbers(self.exact))
        return self._spelled[0]

    def take(self, rows: Ints) -> "Cells":
        typed, former, codes = (
            None if text is None else text.take(pa.array(rows)) for text in (self.typed, self.former, self.codes)
        )
        exact = None if self.exact is None else self.exact[rows]
        return replace(self, typed=typed, exact=exact, former=former, codes=codes)


class Values:
    """The distinct cells, tidied and with the user's merges applied. `of_row` maps each row to its value."""

    def __init__(self, cells: Cells, edit: ColumnEdit, as_typed: bool | None = None) -> None:
        typed, self.of_row = distinct(cells.text)
        self.counts = np.bincount(self.of_row, minlength=len(typed))
        self.text = tidy(typed)
        self.as_typed = keeps_digits(self.text) if as_typed is None else as_typed
        self._edit = edit
        self._decimal = edit.decimal or cells.decimal or cells.file_decimal
        self.unmatched = [value for value in (*edit.missing, *edit.merge) if not self.equal_to(value).any()]
        self.declared_missing = self._equal_to_any(edit.missing)
        if edit.merge:
            self._merge()
            self.declared_missing |= self._equal_to_any(edit.missing)

    @cached_property
    def numerals(self) -> Numerals:
        return parse_numbers(self.text)

    @cached_property
    def keys(self) -> Strings:
        return fold(self.text)

    @cached_property
    def _words(self) -> Strings:
        return fold(self.text.filter(~self.numerals.readable))

    def equal_to(self, value: str) -> Bools:
        """Where the value occurs, however it is written: -99 also finds -99.0."""
        found = among(self.keys, fold_all([value]))
        tidied = tidy_one(value)
        if self.as_typed and found.any() and re.fullmatch(r"\d+[.,]\d+", tidied):
            return found
        wanted = parse_numbers(strings([tidied]))
        if wanted.readable[0] and not (wanted.ambiguous[0] and found.any()):
            # Codes such as 007, and ids too long for a float, match only as typed.
            same = self.numerals.read(self._decimal) == wanted.read(".")[0]
            if not matches(strings([tidied]), r"^0\d|^\d{16}")[0]:
                found |= same & ~matches(self.text, r"^0\d")
        return found

    def _equal_to_any(self, values: tuple[str, ...]) -> Bools:
        found = np.zeros(len(self.text), bool)
        for value in values:
            found |= self.equal_to(value)
        return found

    def _merge(self) -> None:
        merge = self._edit.merge
        following = dict(zip(fold_all(list(merge)), merge.values(), strict=True))
        text = self.text
        for old, new in merge.items():
            path = [old, new]
            while (step := following.get(fold_all(path[-1:])[0])) is not None and step not in path:
                path.append(step)
            # Merges that form a cycle all resolve to the same value.
            target = path[-1] if step is None else min(path[path.index(step) :])
            where = self.equal_to(old)
            text = overwrite(text, where, strings([tidy_one(target)] * int(where.sum())))
        self.text = text
        del self.keys
        self.__dict__.pop("numerals", None)

    def missing_words(self) -> tuple[str, ...]:
        """The folded words in this column that usually mean missing."""
        words = self._words
        found = set(words.filter(matches(words, MISSING)).to_pylist())
        if matches(words, r"^(\++|\+/-|±)$").any():  # then a dash is a negative test
            found = {word for word in found if not word or word.strip("-–—")}
        return tuple(sorted(found - {""}))

    def absent(self, missing_words: tuple[str, ...]) -> Bools:
        kept = fold_all(self._edit.keep)
        wanted = ["", *(word for word in missing_words if word not in kept)]
        words = ~self.numerals.readable
        absent = self.declared_missing.copy()
        absent[words] |= among(self._words, wanted)
        return absent
