"""Finds likely missing-value codes and outliers. They are reported, never changed."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

import numpy as np

from ...arrays import Floats, Ints
from ..strings import format_numbers

_CODE = re.compile(r"-(1|7+|8+|9+|9+[78])|99+|99+[78]|888+|777+|99+\.9+")
# Codes that come in a series with those, as -95 does with -99.
_RELATED_CODE = re.compile(r"-\d|-[5-9]\d|-(9+|8+|7+|6+)\d|-1+|[789]|(9+|8+|7+)\d|66+|555+")
_ZERO_DATES = ("1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1909-09-09", "1911-11-11")
_EPOCHS = ("1960-01-01", "1970-01-01", "1999-09-09")  # real dates too, so they need further evidence
_MAX_EXAMINED = 10
SuspectKind = Literal["missing code", "outlier"]


@dataclass(frozen=True)
class Suspect:
    value: str  # ready for ColumnEdit.missing
    count: int
    kind: SuspectKind


def find_suspects(found: Floats, counts: Ints) -> tuple[Suspect, ...]:
    """Examine both ends of the sorted distinct numbers."""
    if len(found) < 3 or np.abs(found).max() > 1e150:
        return ()
    ends = sorted({*range(min(_MAX_EXAMINED, len(found))), *range(max(0, len(found) - _MAX_EXAMINED), len(found))})
    spelled = dict(zip(ends, format_numbers(found[ends]).to_pylist(), strict=True))
    coded = [end for end in ends if _CODE.fullmatch(spelled[end]) or (found[end] == 9 and found[-2] <= 5)]
    rest = np.delete(found, coded)
    codes = [end for end in coded if len(rest) >= 2 and _is_separated(found[end], rest)]
    for side in (ends, ends[::-1]):
        codes += [end for end in _series_of_codes(found, side, spelled, coded) if end not in codes]
    suspects = [Suspect(spelled[end], int(counts[end]), "missing code") for end in sorted(codes)]

    usual = np.delete(np.arange(len(found)), codes)
    if len(usual) >= 5:
        low, high = _central_range(found[usual], counts[usual])
        # Far enough out that the long tail of a laboratory value is rarely flagged.
        reach = (high - low) * (3 if high - low < low * 3 else 8)
        suspects += [
            Suspect(spelled[end], int(counts[end]), "outlier")
            for end in ends
            if end not in codes and reach > 0 and not low - reach <= found[end] <= high + reach
        ]
    return tuple(suspects)


def _central_range(found: Floats, counts: Ints) -> Floats:
    shares = np.cumsum(counts) / counts.sum()
    return found[np.clip(np.searchsorted(shares, [0.05, 0.95]), 1, len(found) - 2)]


def _series_of_codes(found: Floats, side: list[int], spelled: dict[int, str], coded: list[int]) -> list[int]:
    """The outermost values, if all could be codes and they lie apart as a group. Singly, they mask each other."""
    series = list(takewhile(lambda end: end in coded or _RELATED_CODE.fullmatch(spelled[end]), side[:_MAX_EXAMINED]))
    for size in range(len(series), 0, -1):
        group = series[:size]
        inner = found[series[size - 1]]
        rest = np.delete(found, [*group, *(end for end in coded if end not in series)])
        if len(rest) < 2 or rest[0] <= inner <= rest[-1]:
            continue
        gap = max(rest[0] - inner, inner - rest[-1])
        # The gap to the rest distinguishes a series of codes from the end of a scale.
        typical = any(_CODE.fullmatch(spelled[end]) or spelled[end] == "9" for end in group)
        if inner < 0 and (typical or inner <= -50) and gap >= 3 and _is_separated(inner, rest):
            return group
        if inner > 0 and typical and gap >= 3 and (inner > 9 or rest[-1] <= 5) and _is_separated(inner, rest):
            return group
    return []


def find_suspect_dates(found: Floats, counts: Ints) -> dict[int, SuspectKind]:
    """Placeholders such as 9999-09-09, and dates far from the rest, by position among the sorted distinct days."""
    days = np.floor(found).astype(np.int64).astype("datetime64[D]")
    odd = (
        (days < np.datetime64("1850")) | (days >= np.datetime64("2099")) | np.isin(days, np.array(_ZERO_DATES, "M8[D]"))
    )
    epochs = np.isin(days, np.array(_EPOCHS, "M8[D]"))
    rest = found[~odd & ~epochs]
    if len(rest) >= 2:
        reach = max(0.5 * (rest[-1] - rest[0]), 3650)
        heaped = counts >= max(3, 4 * counts[~odd & ~epochs].max())
        odd |= epochs & (heaped | (found < rest[0] - reach) | (found > rest[-1] + reach))
    kinds: dict[int, SuspectKind] = dict.fromkeys(np.flatnonzero(odd)[:_MAX_EXAMINED].tolist(), "missing code")
    if (~odd).sum() >= 5:
        low, high = _central_range(found[~odd], counts[~odd])
        reach = max(5 * (high - low), 3650)
        kinds |= dict.fromkeys(
            np.flatnonzero(~odd & ((found < low - reach) | (found > high + reach)))[:_MAX_EXAMINED], "outlier"
        )
    return kinds


def _is_separated(value: float, rest: Floats) -> bool:
    low = rest[0]
    high = rest[-1]
    if value == -1:  # as likely to be the end of a scale as a code
        return bool(low >= 2)
    if value < 0:
        return bool(low >= 0 or value < low - (high - low))
    return bool(value > high + 0.5 * (high - low) and value > 1.3 * high)


def are_small_codes(found: Floats, rows: int) -> bool:
    """Whether a few small whole numbers, such as site 1 to 4, might be codes rather than quantities."""
    if not 3 <= len(found) <= 10 or rows < 2 * len(found):
        return False
    return bool((found == np.round(found)).all() and found[0] >= 0 and found[-1] <= 12)
