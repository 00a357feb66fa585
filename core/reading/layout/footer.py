"""Totals and notes under the patients. A row that might be a patient is kept."""

import re
from typing import Literal

from ...table.notation.vocabulary import SUMMARY, TOTAL
from .profile import Row, RowProfile, filled, key, kind

RowKind = Literal["total", "note", "doubtful", "patient"]

_SUFFIX = r"(\(.*\)|n=\d+|patients|subjects)?[:.]?"
_AVERAGE = re.compile(r"(mean|average|median)\b|q[13]$", re.IGNORECASE)
_NOTE = re.compile(
    r"[*†‡§#¹²³]+\s*[^\W\d]|```|(notes?|sources?|abbreviations?|legend|key|footnotes?|comments?|nb)\s*:"
    r"|(exported|generated|printed|created|downloaded|end of)\b"
    r"|\(?(n ?= ?\d+|\d+ (rows?|records?|patients)\b)",
    re.IGNORECASE,
)
_SIGNED = re.compile(
    r"(checked|verified|reviewed|(last )?updated|signed|entered|approved|confidential|draft|see|notes?|end)\b", re.I
)


def classify_row(row: Row, profile: RowProfile, *, after_gap: bool, above_note: bool = False) -> RowKind:
    """What a row near the end of the table is. `after_gap` and `above_note` describe its neighbours."""
    if not filled(row):
        return "patient"
    candidate = _FooterRow(row, profile, after_gap, above_note)
    return candidate.as_summary() or candidate.as_note() or ("doubtful" if candidate.is_unusual() else "patient")


class _FooterRow:
    """A non-empty row, whose first filled cell is its label. Each test returns None if it does not apply."""

    def __init__(self, row: Row, profile: RowProfile, after_gap: bool, above_note: bool) -> None:
        self.row = row
        self.profile = profile
        self.after_gap = after_gap
        self.above_note = above_note
        self.cells = filled(row)
        self.first = self.cells[0]
        self.label = row[self.first].strip()
        self.label_fits = profile.fits(self.first, self.label)
        # The label is a word in a column of numbers, dates or codes.
        self.out_of_place = profile.is_structured(self.first) and not self.label_fits
        self.has_other_words = any(kind(row[position]) == "word" for position in self.cells[1:])

    def as_summary(self) -> RowKind | None:
        """A row of totals, means or other summary statistics."""
        if self.label_fits:
            return None
        is_total = re.fullmatch(rf"({TOTAL}){_SUFFIX}", key(self.label))
        lacks_id = self.out_of_place and self.profile.is_structured(0)
        lacks_levels = _leaves_categories_blank(self.row, self.profile)
        if lacks_id and (is_total or (self.first == 0 and _AVERAGE.match(self.label) and lacks_levels)):
            return "total"
        if self.has_other_words:
            return None
        if is_total:
            # "Total" could be a level, as in total or partial resection.
            return "doubtful" if self.profile.holds_levels[self.first] and not lacks_levels else "total"
        if not re.fullmatch(rf"({SUMMARY}){_SUFFIX}", key(self.label)):
            return None
        if lacks_id or self.after_gap:
            return "total"
        return "doubtful" if lacks_levels else "patient"

    def as_note(self) -> RowKind | None:
        """A footnote, legend or other remark."""
        if kind(self.label) == "word" and not self.label_fits and len(self.row) > 1:
            if self._is_marked_note() or self._is_legend() or self._is_sentence():
                return "note"
            if self._is_sparse() and _is_annotation(self.row, self.profile, self.above_note):
                return "note"
            if self._is_sparse() and self.profile.usual_fill > 1:
                return "doubtful"
        if self.label.startswith("```") or (len(self.cells) == 1 and _NOTE.match(self.label) and self.after_gap):
            return "note"
        return None

    def is_unusual(self) -> bool:
        """Whether a row that is neither a summary nor a note still differs from the patients."""
        row, profile = self.row, self.profile
        only_values = not self.has_other_words and kind(self.label) == "value"
        if (self.first > 0 and profile.is_structured(0) and only_values) or is_stray(row, profile):
            return True
        return self.after_gap and not profile.is_patient(row) and bool(profile.mismatched(row))

    def _matches_nothing(self) -> bool:
        return not self.profile.matching(self.row)

    def _is_sparse(self) -> bool:
        return len(self.cells) == 1 or (len(self.cells) <= self.profile.usual_fill / 2 and self._matches_nothing())

    def _starts_with_id(self) -> bool:
        return self.profile.fits(self.first, self.label.split()[0])

    def _is_marked_note(self) -> bool:
        """It starts with a footnote symbol, "Source:" or the like."""
        unlike_patients = self._is_sparse() or (self.out_of_place and self._matches_nothing())
        return bool(_NOTE.match(self.label)) and unlike_patients

    def _is_legend(self) -> bool:
        """It follows a gap and has no id, no number and no known level."""
        replaces_id = self.out_of_place and self.first == 0
        return self.after_gap and replaces_id and not self._starts_with_id() and self._matches_nothing()

    def _is_sentence(self) -> bool:
        is_long = len(self.label.split()) >= (3 if self.out_of_place else 5)
        is_prose = is_long and not self._starts_with_id() and not self.label.istitle()
        return self._is_sparse() and is_prose and ((self.out_of_place and self.first == 0) or self.after_gap)


def _is_annotation(row: Row, profile: RowProfile, above_note: bool) -> bool:
    """Whether the row has no id where patients have one, and only words that no patient has in those columns."""
    cells = filled(row)
    if profile.usual_fill < 2 or profile.matching(row) or any(kind(row[at]) != "word" for at in cells):
        return False
    if cells[0] == 0:
        # A word in place of the id may be a name, or "pending", so it needs further evidence.
        word = row[0].strip()
        may_be_patient = re.search(r"\d", word) or (" " in word and word.istitle())
        second_sign = above_note or len(cells) > 1 or _SIGNED.match(word)
        return profile.is_structured(0) and not may_be_patient and bool(second_sign)
    return all(profile.is_structured(at) or (profile.holds_levels[at] and profile.is_structured(0)) for at in cells)


def is_stray(row: Row, profile: RowProfile) -> bool:
    """Whether a word is in place of the patients' ids or first numbers, and the row is also unusual in another way."""
    mismatched = profile.mismatched(row)
    cells = filled(row)
    if not cells or cells[0] not in mismatched or any(map(profile.is_structured, range(cells[0]))):
        return False
    label = row[cells[0]].strip()
    cannot_be_id = profile.holds_codes(cells[0]) and (" " in label or not re.search(r"\d", label))
    return (
        cannot_be_id or len(mismatched) > 1 or _leaves_categories_blank(row, profile) or len(cells) < profile.usual_fill
    )


def _leaves_categories_blank(row: Row, profile: RowProfile) -> bool:
    """Whether the row leaves empty the other columns of categories, as a summary would."""
    first = filled(row)[0]
    levels = [at for at, holds in enumerate(profile.holds_levels) if holds and at != first]
    return bool(levels) and not any(row[at].strip() for at in levels)
