"""Formatting of quotations, counts and lists in messages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help must not wait for NumPy
    from .arrays import Ints


def quote(value: str, longest: int = 60) -> str:
    value = " ".join(value[: 4 * longest].split())
    value = "".join(letter if letter.isprintable() else "\ufffd" for letter in value)
    return f"“{value if len(value) <= longest else value[: longest - 1] + '…'}”"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[str], total: int | None = None, shown: int = 6) -> str:
    """The first few items, and how many more there are."""
    rest = (len(items) if total is None else total) - len(items[:shown])
    return ", ".join(items[:shown]) + (f" and {rest:,} more" if rest > 0 else "")


def row_list(rows: "Sequence[int] | Ints") -> str:
    return ("row " if len(rows) == 1 else "rows ") + some([str(row) for row in rows[:8]], len(rows), 8)
