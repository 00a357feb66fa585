"""Values that look like decimal numbers and are not: diagnosis codes, and lists of ticked boxes."""

from typing import Literal

import numpy as np
import pyarrow.compute as pc

from ...arrays import Bools
from ..strings import Strings, distinct, matches, substitute, to_numpy

TICKS = r"^\d{1,2}( ?[,;|] ?\d{1,2})*$"
_DIAGNOSIS = r"^(E?\d{3}|V\d\d)([.,]\d\d?)?$"
_MAX_CODES = 5000
Certainty = Literal["surely", "perhaps"]


def padded_twins(text: Strings) -> Bools:
    """Among distinct values, those such as 250.10 that another equals but for its final zeros."""
    padded = matches(text, r"^[1-9]\d*[.,]\d*[1-9]0+$")
    if padded.any():
        padded[padded] = to_numpy(pc.is_in(substitute(text.filter(padded), "0+$", ""), text.filter(~padded)))
    return padded


def shaped_like_diagnoses(text: Strings) -> bool:
    return len(text) > 0 and bool(matches(text, _DIAGNOSIS).mean() >= 0.8 and matches(text, r"\d[.,]\d").any())


def are_diagnoses(text: Strings, rows: int) -> bool:
    """Whether distinct values are codes in which a final zero counts, as in ICD-9. Quantities are not written so."""
    if len(text) > _MAX_CODES or not shaped_like_diagnoses(text):
        return False
    if matches(text, r"^[VE]\d").any():
        return True
    uneven = matches(text, r"[.,]\d0$").any() and matches(text, r"[.,]\d$").any()
    return bool(uneven and len(text) <= 0.7 * rows)


def keeps_digits(text: Strings) -> bool:
    """Whether, as levels, these distinct values must stay as typed. Otherwise 2.50 is the level 2.5."""
    if len(text) > _MAX_CODES or not matches(text, r"\d[.,]\d").any():
        return False
    return shaped_like_diagnoses(text) or bool(padded_twins(text).any()) or ticked(text) is not None


def codes_in(value: str) -> list[str]:
    return [code.strip() for code in value.replace(";", ",").replace("|", ",").split(",")]


def ticked(text: Strings) -> Certainty | None:
    """Whether tidy values such as 1, 2 and 1,3 list the boxes ticked. 1,3 could also have a decimal comma."""
    text = text.filter(matches(text, r"\d"))
    listed = matches(text, r"\d ?[,;|] ?\d")
    if not listed.any() or not matches(text, TICKS).all():
        return None
    lists = [codes_in(value) for value in distinct(text.filter(listed))[0][:_MAX_CODES].to_pylist()]
    if any(len(set(codes)) < len(codes) or any(code[0] == "0" for code in codes) for codes in lists):
        return None
    if max(map(len, lists)) > 2 or matches(text, r"[;| ]").any():
        return "surely"
    return _pairs_are_ticks(lists, set(pc.unique(text.filter(~listed)).to_pylist()))


def _pairs_are_ticks(pairs: list[list[str]], alone: set[str]) -> Certainty | None:
    """Whether pairs such as 1,3 are two codes rather than a decimal, given the codes that also occur alone."""
    if all(second in ("5", "25", "75") for _, second in pairs):  # halves and quarters, as of a dose
        return None
    known = np.mean([code in alone for code in {code for codes in pairs for code in codes}])
    if all(int(first) < int(second) for first, second in pairs):
        if known == 1 or (known >= 0.6 and len(pairs) > 2):
            return "surely"
        return "perhaps" if max(int(second) for _, second in pairs) <= 12 else None
    return "perhaps" if known == 1 else None
