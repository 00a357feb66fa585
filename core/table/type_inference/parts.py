"""Cells that hold several values, and the columns that they can be split into."""

import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools
from ..notation.codes import TICKS, codes_in, ticked
from ..notation.numerals import cast_digits
from ..strings import TEXT, Strings, matches, substitute

_PAIR = r"(?i)^(-?\d+(?:[.,]\d+)?) ?[/\\] ?(-?\d+(?:[.,]\d+)?)(?: ?mm ?hg)?$"
_SIDES = {"first": r"\1", "second": r"\2"}
_MAX_BOXES = 40


def are_blood_pressures(text: Strings) -> bool:
    """Whether distinct values are blood pressures such as 167/92. A visual acuity of 20/40 is not."""
    paired = matches(text, r"(?i)^\d{2,3} ?[/\\] ?\d{2,3}( ?mm ?hg)?$")
    if not paired.any() or paired.mean() < 0.7:
        return False
    upper, lower = (cast_digits(substitute(text.filter(paired), _PAIR, side)) for side in _SIDES.values())
    return bool(((upper > lower) & (upper >= 50) & (lower >= 20)).mean() >= 0.8)


def parts_of(text: Strings) -> dict[str, str]:
    """Each part of the distinct values, and the suffix for the name of its column."""
    if are_blood_pressures(text):
        return {"first": "systolic", "second": "diastolic"}
    if len(text) and matches(text, _PAIR).mean() >= 0.5:
        return {side: side for side in _SIDES}
    if ticked(text):
        codes = {code for value in text.filter(matches(text, TICKS)).to_pylist() for code in codes_in(value)}
        if len(codes) <= _MAX_BOXES:
            return {code: f"has {code}" for code in sorted(codes, key=int)}
    return {}


def part_text(text: Strings, absent: Bools, part: str) -> Strings:
    """One part of each tidy value. What cannot be split is left intact, and is later reported as unreadable."""
    if part in _SIDES:
        # A lone number does not say which of the two it is.
        whole = substitute(text, r"^([\d.,]+)$", r"\1/?")
        taken = pc.if_else(pa.array(matches(text, _PAIR)), substitute(text, _PAIR, _SIDES[part]), whole)
    else:
        has = pc.cast(pc.cast(pa.array(matches(text, rf"(^|\D){part}(\D|$)")), pa.int8()), TEXT)
        taken = pc.if_else(pa.array(matches(text, TICKS)), has, text)
    return pc.if_else(pa.array(absent), pa.scalar("", TEXT), taken)
