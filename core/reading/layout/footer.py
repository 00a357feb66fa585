"""Totals and notes under the patients. A row that might be a patient is kept."""

import re
from typing import Literal

from ...table.notation.vocabulary import SUMMARY, TOTAL
from .profile import Profile, Row, filled, key, kind

Verdict = Literal["total", "note", "doubtful", "patient"]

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


def judge(row: Row, profile: Profile, *, after_gap: bool, above_note: bool = False) -> Verdict:
    cells = filled(row)
    if not cells:
        return "patient"
    first, label = cells[0], row[cells[0]].strip()
    others = [kind(row[position]) for position in cells[1:]]
    fits = profile.fits(first, label)
    out_of_place = profile.is_strict(first) and not fits

    if out_of_place and profile.is_strict(0) and re.fullmatch(rf"({TOTAL}){_SUFFIX}", key(label)):
        return "total"
    if out_of_place and first == 0 and _AVERAGE.match(label) and _leaves_words_blank(row, profile):
        return "total"
    if "word" not in others:
        if re.fullmatch(rf"({TOTAL}){_SUFFIX}", key(label)) and not fits:
            # "Total" could be a level, as in total or partial resection.
            return "doubtful" if profile.holds_levels[first] and not _leaves_words_blank(row, profile) else "total"
        if re.fullmatch(rf"({SUMMARY}){_SUFFIX}", key(label)) and not fits:
            if (out_of_place and profile.is_strict(0)) or after_gap:
                return "total"
            return "doubtful" if _leaves_words_blank(row, profile) else "patient"

    if kind(label) == "word" and not fits and len(row) > 1:
        sparse = len(cells) == 1 or (len(cells) <= profile.usual_fill / 2 and not profile.fitting(row))
        starts_with_id = profile.fits(first, label.split()[0])
        if _NOTE.match(label) and (sparse or (out_of_place and not profile.fitting(row))):
            return "note"
        sentence = len(label.split()) >= (3 if out_of_place else 5) and not starts_with_id
        if after_gap and out_of_place and first == 0 and not starts_with_id and not profile.fitting(row):
            return "note"  # a legend: no id, no number, no known level
        if sparse and sentence and not label.istitle() and ((out_of_place and first == 0) or after_gap):
            return "note"
        if sparse and _is_jotting(row, profile, above_note):
            return "note"
        if sparse and profile.usual_fill > 1:
            return "doubtful"
    if label.startswith("```") or (len(cells) == 1 and _NOTE.match(label) and after_gap):
        return "note"
    unlabelled = first > 0 and profile.is_strict(0) and "word" not in others and kind(label) == "value"
    if (
        unlabelled
        or is_stray(row, profile)
        or (after_gap and not profile.is_patient(row) and bool(profile.clashing(row)))
    ):
        return "doubtful"
    return "patient"


def _is_jotting(row: Row, profile: Profile, above_note: bool) -> bool:
    """Whether the row has no id where patients have one, and only words that no patient has in those columns."""
    cells = filled(row)
    if profile.usual_fill < 2 or profile.fitting(row) or any(kind(row[at]) != "word" for at in cells):
        return False
    if cells[0] == 0:
        # A word in place of the id may be a name, or "pending", so it needs a second sign.
        word = row[0].strip()
        may_be_patient = re.search(r"\d", word) or (" " in word and word.istitle())
        second_sign = above_note or len(cells) > 1 or _SIGNED.match(word)
        return profile.is_strict(0) and not may_be_patient and bool(second_sign)
    return all(profile.is_strict(at) or (profile.holds_levels[at] and profile.is_strict(0)) for at in cells)


def is_stray(row: Row, profile: Profile) -> bool:
    """Whether a word stands where the patients' ids or first numbers do, and something else is amiss too."""
    clashing, cells = profile.clashing(row), filled(row)
    if not cells or cells[0] not in clashing or any(map(profile.is_strict, range(cells[0]))):
        return False
    label = row[cells[0]].strip()
    cannot_be_id = profile.holds_codes(cells[0]) and (" " in label or not re.search(r"\d", label))
    return cannot_be_id or len(clashing) > 1 or _leaves_words_blank(row, profile) or len(cells) < profile.usual_fill


def _leaves_words_blank(row: Row, profile: Profile) -> bool:
    """Whether the row leaves empty the other columns of categories, as a summary would."""
    first = filled(row)[0]
    levels = [at for at, holds in enumerate(profile.holds_levels) if holds and at != first]
    return bool(levels) and not any(row[at].strip() for at in levels)
