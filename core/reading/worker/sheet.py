"""A sheet's cells together with their formatting, which can change their meaning."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import Any

from .protocol import THREE_DECIMALS, Metadata, Response, to_text

_PERCENT = re.compile(r"(\[\w+\])?[#0?,.]+(\\? |\" \")?%")
# Two or more places for digits, perhaps after a prefix or with dashes between. Never a unit after them.
_ID = re.compile(r'("[^"]*"|\\.)*0(("[-/ ]"|\\?[-/ ])?0){1,29}')
_DAY_ZERO = datetime.datetime(1899, 12, 31)
Place = tuple[int, int]  # row and column on the sheet, from 0


@dataclass
class Formatting:
    formats: dict[Place, str] = field(default_factory=dict)  # only those that `changes_meaning`
    errors: dict[Place, str] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column
    uncalculated: int = 0
    missed_by_edition_2: bool = False  # which knew only the commonest spelling of xlsx


def changes_meaning(code: str) -> bool:
    return bool(_PERCENT.match(code) or _ID.fullmatch(code))


def as_shown(value: float, code: str) -> str | float:
    """0.4 under 0% is 40%, though with all its digits; 1 under "P-"000 is P-001."""
    if _PERCENT.match(code):
        text = f"{100 * value:.15g}"
        return text + ("0%" if THREE_DECIMALS.fullmatch(text) else "%")
    if not (text := to_text(value)).isdecimal():
        return value
    places, template = _id_template(code)
    text = text.zfill(places)
    return template.format(text[: 1 - places], *text[1 - places :])  # the first place takes any surplus


@cache
def _id_template(code: str) -> tuple[int, str]:
    parts = re.findall(r'"[^"]*"|\\.|.', code)
    literals = (part.strip('"').removeprefix("\\").replace("{", "{{").replace("}", "}}") for part in parts)
    return parts.count("0"), "".join("{}" if part == "0" else text for part, text in zip(parts, literals, strict=True))


def data_score(top_rows: list[list[Any]], height: int) -> float:
    """Roughly how many cells of data a sheet holds. Patient tables are rich in numbers; notes are not."""
    filled = [[cell for cell in row if cell != ""] for row in top_rows]
    weight = sum(0.2 if isinstance(cell, str) else 1 for row in filled for cell in row)
    if sum(len(row) > 1 for row in filled) < 2:
        weight /= 100
    return weight * height / max(1, len(top_rows))


def sheet_response(
    rows: list[list[Any]], start: Place, formatting: Formatting, metadata: Metadata, *, keep_former: bool = False
) -> Response:
    """`rows` begin at `start`. With `keep_former`, columns that a format changes are also given without it."""
    (top, left) = start
    width = max(map(len, rows), default=0)
    for row in rows:
        row += [""] * (width - len(row))

    def within(places: Any) -> Iterator[tuple[Place, int, int]]:
        for place in places:
            if 0 <= place[0] - top < len(rows) and 0 <= place[1] - left < width:
                yield place, place[0] - top, place[1] - left

    for place, at, column in within(formatting.errors):
        rows[at][column] = formatting.errors[place]
    former: dict[int, list[str]] = {}
    for place, at, column in within(formatting.formats):
        if type(rows[at][column]) in (int, float):
            if keep_former and column not in former:
                former[column] = _as_text(rows, column)
            rows[at][column] = as_shown(rows[at][column], formatting.formats[place])
    ends = {(first, column): last for first, last, column in formatting.merged if last > first}
    metadata = {
        **metadata,
        "first_row": top + 1,
        "merged": [(at, min(ends[place] - top, len(rows) - 1), column) for place, at, column in within(ends)],
        "hidden": sorted(row + 1 for row in formatting.hidden),
        "struck": sorted(
            (at + top + 1, column) for _, at, column in within(formatting.struck) if rows[at][column] != ""
        ),
        "uncalculated": formatting.uncalculated,
        "former": list(former),
        "former_edition": 2 if formatting.missed_by_edition_2 else 1,
    }
    return metadata, chain((_as_text(rows, column) for column in range(width)), former.values())


def _as_text(rows: list[list[Any]], column: int) -> list[str]:
    cells = [row[column] for row in rows]
    if datetime.time in map(type, cells):  # under a format such as hh:mm, 26 hours is a day in January 1900
        cells = [
            c - _DAY_ZERO if isinstance(c, datetime.datetime) and (c - _DAY_ZERO).days in range(59) else c
            for c in cells
        ]
    return list(map(to_text, cells))
