"""Numbers that deserve a second look. They are pointed out, never changed."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...arrays import Floats, Ints
from ..strings import spell_numbers

_CODE = re.compile(r"-(1|7+|8+|9+|9+[78])|99+|99+[78]|888+|777+|99+\.9+")
_MOST = 10


@dataclass(frozen=True)
class Suspect:
    value: str  # ready for ColumnEdit.missing
    count: int
    kind: Literal["missing code", "outlier"]


def find_suspects(found: Floats, counts: Ints) -> tuple[Suspect, ...]:
    """Look at both ends of the sorted distinct numbers."""
    if len(found) < 3 or np.abs(found).max() > 1e150:
        return ()
    ends = sorted({*range(min(_MOST, len(found))), *range(max(0, len(found) - _MOST), len(found))})
    spelled = dict(zip(ends, spell_numbers(found[ends]).to_pylist(), strict=True))
    coded = [end for end in ends if _CODE.fullmatch(spelled[end]) or (found[end] == 9 and found[-2] <= 5)]
    rest = np.delete(found, coded)
    codes = [end for end in coded if len(rest) >= 2 and _stands_apart(found[end], rest)]
    suspects = [Suspect(spelled[end], int(counts[end]), "missing code") for end in codes]

    usual = np.delete(np.arange(len(found)), codes)
    if len(usual) >= 5:
        shares = np.cumsum(counts[usual]) / counts[usual].sum()
        inner = np.clip(np.searchsorted(shares, [0.05, 0.95]), 1, len(usual) - 2)
        low, high = found[usual[inner]]
        # Far enough out that the long tail of a laboratory value is rarely named.
        reach = (high - low) * (3 if high - low < low * 3 else 8)
        suspects += [
            Suspect(spelled[end], int(counts[end]), "outlier")
            for end in ends
            if end not in codes and reach > 0 and not low - reach <= found[end] <= high + reach
        ]
    return tuple(suspects)


def _stands_apart(value: float, rest: Floats) -> bool:
    low, high = rest[0], rest[-1]
    if value == -1:  # as likely to be the end of a scale as a code
        return bool(low >= 2)
    if value < 0:
        return bool(low >= 0 or value < low - (high - low))
    return bool(value > high + 0.5 * (high - low) and value > 1.3 * high)


def are_small_codes(found: Floats, rows: int) -> bool:
    """Whether a few small whole numbers, such as site 1 to 4, might be labels rather than amounts."""
    if not 3 <= len(found) <= 10 or rows < 2 * len(found):
        return False
    return bool((found == np.round(found)).all() and found[0] >= 0 and found[-1] <= 12)
