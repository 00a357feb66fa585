"""Reads the lists, ranges and levels that a user types into a text box."""

import re

from core.errors import EvenArmsError


def items(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    return [item.strip() for item in re.split(r",(?![^()]*\))", text) if item.strip()]


def arms_from(text: str) -> int | list[str]:
    return int(text) if text.strip().isdecimal() else items(text)


def whole_numbers(text: str) -> list[int] | None:
    try:
        return [int(size) for size in text.replace(",", " ").split()] or None
    except ValueError:
        raise EvenArmsError("Write block sizes as whole numbers, such as 4, 6.") from None


def range_from(text: str) -> tuple[str, str] | None:
    """From "18 to 100", "18-100", "at least 18" or "at most 100"."""
    text = " ".join(text.lower().split())
    if found := re.fullmatch(r"(-?\d\S*) to (-?\d\S*)|(\d+\.?\d*) ?[-–] ?(\d+\.?\d*)", text):
        return found[1] or found[3], found[2] or found[4]
    if found := re.fullmatch(r"at least (\S+)|at most (\S+)", text):
        return found[1] or "", found[2] or ""
    return None


def with_valid_values(item: str, is_measured: bool) -> tuple[str, tuple[str, ...] | None]:
    """A name, and the range or levels in brackets after it. Other brackets, as in "weight (kg)", belong to the name."""
    if found := re.fullmatch(r"(.+?)\s*\(([^()]*)\)", item):
        levels = (*items(found[2]),) if "," in found[2] else None
        if valid := range_from(found[2]) if is_measured else levels:
            return found[1], valid
        if is_measured and re.fullmatch(r"[\d\s.,:;-]+", found[2]):
            raise EvenArmsError(f"Write the range of {found[1]} as in age (18 to 100).")
    return item, None
