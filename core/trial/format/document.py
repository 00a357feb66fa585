"""The file as a whole: its layout, its digest and its version."""

import codecs
import hashlib
import json
from typing import Any, NoReturn

from ...errors import EvenArmsError

FORMAT = "evenarms-record"
VERSION = 3
EDITED = "The saved run was changed after it was written: its content no longer matches its digest."

Document = dict[str, Any]


def digest_of(document: Document) -> str:
    content = {key: value for key, value in document.items() if key != "digest"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def digest_holds(document: Document) -> bool:
    return document.get("digest") == digest_of(document)


def serialise(document: Document) -> bytes:
    """A line for each top-level field and each step, so that a new enrolment shows as a new line."""

    def text(key: str, value: Any) -> str:
        if key == "history" and value:
            return "[\n  " + ",\n  ".join(json.dumps(step, allow_nan=False) for step in value) + "\n ]"
        return json.dumps(value, allow_nan=False)

    return ("{\n" + ",\n".join(f' "{key}": {text(key, value)}' for key, value in document.items()) + "\n}\n").encode()


def parse(data: bytes) -> Document:
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats, parse_constant=_refuse)
    except (ValueError, RecursionError):
        if looks_like_a_run(data[:200]):
            raise EvenArmsError("The saved run is damaged or truncated. Open another copy of the file.") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise EvenArmsError("This is not a saved run. Choose the .json file that EvenArms saved.")
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise EvenArmsError(f"This run was saved by a newer EvenArms (format {version}). Update EvenArms to open it.")
    return document


def looks_like_a_run(start: bytes) -> bool:
    return start.lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"{") and FORMAT.encode() in start


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    """JSON parsers disagree on which duplicate key wins, so a duplicate could escape the digest."""
    found = dict(pairs)
    return found if len(found) == len(pairs) else _refuse("a repeated key")


def _refuse(what: str) -> NoReturn:
    raise ValueError(what)
