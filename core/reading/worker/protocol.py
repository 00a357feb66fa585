"""Shared by the readers: converting values to text, rejecting a file, and choosing among its tables."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

EXACT = "\x01"  # follows a stored number such as 1.234, which as typed text could mean 1234
TOO_MUCH_TEXT = 77  # the worker's exit code
THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_NOT_PATIENTS = re.compile(
    r"code ?book|dictionary|read ?me|notes?\b|instruction|legend|about|explain|summary|variables|pivot", re.I
)
Request = dict[str, Any]
Metadata = dict[str, Any]
# The columns are followed by one more for each position in metadata["former"]: its cells as 0.1.0 read them.
Response = tuple[Metadata, Iterable[list[str]]]


class Refusal(Exception):
    def __init__(self, error: str, **details: object) -> None:
        self.metadata = {"error": error, **details}


def refusal(text: str) -> Refusal:
    return Refusal("worded", text=text)


def check_size(rows: int, columns: int, request: Request, corner: tuple[int, int] | None = None) -> None:
    if rows > request["rows"] or columns > request["columns"] or rows * columns > request["cells"]:
        raise Refusal("shape", rows=rows, columns=columns, corner=corner)


def to_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        return "" if value != value else exact(repr(float(value)))
    if isinstance(value, str):
        return value.replace(EXACT, "")
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".removesuffix(".000")
        return f"{'-' if value.days < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return "" if value is None else str(value)


def exact(number: str) -> str:
    return number + EXACT if number[-4:-3] == "." and THREE_DECIMALS.fullmatch(number) else number


def single_precision(values: Sequence[Any]) -> list[Any]:
    """The numbers that were typed: 22.1, where single precision holds 22.100000381."""
    import numpy as np

    return [float(str(np.float32(value))) if isinstance(value, float) and value % 1 else value for value in values]


def choose_table(names: list[str], score: Callable[[str], float], request: Request) -> Metadata:
    """The table that was asked for, or else the first with at least a fifth of the highest score."""
    wanted = request["sheet"]
    if wanted is not None:
        found = [n for n in names if n == wanted]
        found += [n for n in names if "".join(n.casefold().split()) == "".join(wanted.casefold().split())]
        found += [n for number, n in enumerate(names, 1) if str(number) == wanted]
        if not found:
            raise Refusal("sheet", sheets=names, wanted=wanted)
        likely = found[:1]
    elif len(names) == 1:
        likely = names
    else:
        scores = {name: score(name) * (0.02 if _NOT_PATIENTS.search(name) else 1) for name in names}
        likely = [name for name in names if scores[name] >= 0.2 * max(scores.values())]
    return {"sheets": names, "sheet": likely[0], "alternatives": likely[1:]}
