"""Patient identifiers: the id, and a blinded code that conceals the arm."""

import hashlib
import json
import re
from collections.abc import Iterator
from itertools import count

from ..errors import EvenArmsError
from ..table.column_roles.sites import id_site
from ..table.names import loose_id
from ..table.strings import tidy_one
from ..wording import quote
from .content import RecordContent
from .steps import Batch, Correction

# No vowels, so no words; nothing that can be misread as another character or taken for a number.
CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ"
CODE_LENGTH = 6


def _code_stream(secret: object) -> Iterator[str]:
    for draw in count():
        digest = hashlib.sha256(f"{secret}:{draw}".encode()).digest()
        yield "".join(CODE_LETTERS[byte % len(CODE_LETTERS)] for byte in digest[:CODE_LENGTH])


def _take(stream: Iterator[str], used: set[str]) -> str:
    code = next(code for code in stream if code not in used)
    used.add(code)
    return code


def unused_code(secret: str, used: set[str]) -> str:
    """The first code that follows from the secret and is not in `used`, to which it is added."""
    return _take(_code_stream(secret), used)


def assignment_label(record: RecordContent, row: int, patient_id: str, site: str, arm: str) -> str:
    """Identifies an assignment wherever it stands in the history."""
    with_site = record._coded_with_site_from is not None and row >= record._coded_with_site_from
    return json.dumps([_loose(site), _loose(patient_id), arm] if with_site else [_loose(patient_id), arm])


def _loose(text: str) -> str:
    return loose_id(tidy_one(text))


def _as_first_entered(record: RecordContent, name: str | None) -> list[str]:
    texts = _texts(record, name)
    for step in reversed(record.history):
        if isinstance(step, Correction) and step.column == name:
            texts[step.row] = step.old
    return texts


def assignment_labels(record: RecordContent, first_row: int) -> list[str]:
    """A patient without an id is identified by their file and their row in it."""
    ids = _as_first_entered(record, record.design.id_column)
    sites = _as_first_entered(record, record.table._id_site)
    for step in record.history:
        if isinstance(step, Batch):
            for row in range(max(step.start, first_row), step.stop):
                ids[row] = ids[row] if ids[row].strip() else f"{step.input_sha256}:{record.table.source_rows[row]}"
    arms = [*record.design.arms, ""]
    rows = range(first_row, len(ids))
    return [assignment_label(record, row, ids[row], sites[row], arms[record.arm_of_row[row]]) for row in rows]


def blinded_codes(record: RecordContent) -> list[str]:
    """One code for each patient, so that unblinding one reveals nothing about another. Codes never change.

    A later patient's code follows from their id and arm, so restoring a backup cannot pass it to another patient or
    arm. The first run's codes follow from their position, as do all those of a trial begun before release 0.3.0.
    """
    first = record.history[0] if record.history else None
    stream = _code_stream(first.solution.seed if isinstance(first, Batch) else record.coin_key)
    by_position = record.table.rows if record._coded_by_position is None else record._coded_by_position
    used: set[str] = set()
    codes = [_take(stream, used) for _ in range(by_position)]
    return codes + [unused_code(f"{record.coin_key}:{label}", used) for label in assignment_labels(record, by_position)]


def _texts(record: RecordContent, name: str | None) -> list[str]:
    return [""] * record.table.rows if name is None else record.table.cells[name].tolist()


def current_id(record: RecordContent, row: int) -> str:
    return tidy_one(_texts(record, record.design.id_column)[row])


def site_column(record: RecordContent) -> str | None:
    """The column of sites, where each numbers its own patients."""
    return id_site(record.table, record.design.id_column)


def patient_name(record: RecordContent, row: int) -> str:
    """Their id, after their site if that is part of it, or their code if they have none."""
    if not (own := current_id(record, row)):
        return blinded_codes(record)[row]
    site = tidy_one(_texts(record, site_column(record))[row])
    return f"{site} / {own}" if site else own


def are_nearly_equal(first: str, second: str) -> bool:
    """Whether two ids differ only in punctuation, leading zeros, O for 0, or letters that one omits altogether."""
    ours, theirs = (re.findall(r"\d+|[^\W\d_]+", text.casefold().replace("o", "0")) for text in (first, second))
    if "".join(ours) == "".join(theirs):
        return bool(ours)
    ours, theirs = ([part.lstrip("0") or "0" for part in parts] for parts in (ours, theirs))
    numbers = [[part for part in parts if part.isdecimal()] for parts in (ours, theirs)]
    return bool(ours and theirs) and (ours in (theirs, numbers[1]) or theirs == numbers[0])


def rows_with_id(record: RecordContent, patient_id: str, site: str = "") -> list[int]:
    """At any site, unless one is given and is part of the id."""
    wanted = _loose(patient_id)
    rows = [row for row, text in enumerate(_texts(record, record.design.id_column)) if text and _loose(text) == wanted]
    if not (rows and site and (name := site_column(record))):
        return rows
    sites = _texts(record, name)
    return [row for row in rows if _loose(sites[row]) == _loose(site)]


def row_of(record: RecordContent, who: str) -> int:
    """The one patient with an arm who has this id, "site / id" or code."""
    typed = tidy_one(who)
    if not typed:
        raise EvenArmsError("Give the patient's id or blinded code.")
    ids = _texts(record, record.design.id_column)
    found = rows_with_id(record, typed)
    found = [row for row in found if tidy_one(ids[row]) == typed] or found
    if not found and "/" in typed and site_column(record):
        site, _, own = typed.rpartition("/")
        found = rows_with_id(record, own, site)
    found = found or [row for row, code in enumerate(blinded_codes(record)) if code == typed.upper()]
    if not found:
        raise EvenArmsError(f"No patient in the trial has the id or blinded code {quote(typed)}. Check it.")
    if len(found) > 1:
        with_site = f", or their site too, as in {quote(patient_name(record, found[0]))}" if site_column(record) else ""
        raise EvenArmsError(f"Several patients have the id {quote(typed)}. Give the patient's blinded code{with_site}.")
    if record.arm_of_row[found[0]] < 0:
        raise EvenArmsError(f"{quote(typed)} was excluded, and has no arm. Nothing was changed.")
    return int(found[0])
