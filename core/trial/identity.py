"""Patient identifiers: the id, and a blinded code that conceals the arm."""

import hashlib
import json
import re
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..errors import EvenArmsError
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


def assignment_label(patient_id: str, arm: str) -> str:
    """Identifies an assignment wherever it stands in the history."""
    return json.dumps([loose_id(tidy_one(patient_id)), arm])


def assignment_labels(record: RecordContent, first_row: int) -> list[str]:
    """From each id as first entered. A patient without an id is identified by their file and their row in it."""
    ids = current_ids(record)
    for step in reversed(record.history):
        if isinstance(step, Correction) and step.column == record.design.id_column:
            ids[step.row] = step.old
    for step in record.history:
        if isinstance(step, Batch):
            for row in range(max(step.start, first_row), step.stop):
                ids[row] = ids[row] if ids[row].strip() else f"{step.input_sha256}:{record.table.source_rows[row]}"
    arms = [*record.design.arms, ""]
    return [assignment_label(ids[row], arms[record.arm_of_row[row]]) for row in range(first_row, len(ids))]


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


def current_ids(record: RecordContent) -> list[str]:
    name = record.design.id_column
    return [""] * record.table.rows if name is None else record.table.cells[name].tolist()


def patient_name(record: RecordContent, row: int) -> str:
    """Their id, or their code if they have none."""
    return tidy_one(current_ids(record)[row]) or blinded_codes(record)[row]


def are_nearly_equal(first: str, second: str) -> bool:
    """Whether two ids differ only in punctuation, leading zeros, O for 0, or letters that one omits altogether."""
    ours, theirs = (re.findall(r"\d+|[^\W\d_]+", text.casefold().replace("o", "0")) for text in (first, second))
    if "".join(ours) == "".join(theirs):
        return bool(ours)
    ours, theirs = ([part.lstrip("0") or "0" for part in parts] for parts in (ours, theirs))
    numbers = [[part for part in parts if part.isdecimal()] for parts in (ours, theirs)]
    return bool(ours and theirs) and (ours in (theirs, numbers[1]) or theirs == numbers[0])


def row_with_id(record: RecordContent, patient_id: str) -> int | None:
    wanted = loose_id(tidy_one(patient_id))
    return next(
        (row for row, text in enumerate(current_ids(record)) if text and loose_id(tidy_one(text)) == wanted), None
    )


def row_of(record: RecordContent, who: str) -> int:
    """The one patient with an arm who has this id or code."""
    ids = np.array([tidy_one(text) for text in current_ids(record)], dtype=object)
    typed = tidy_one(who)
    if not typed:
        raise EvenArmsError("Give the patient's id or blinded code.")
    found = np.flatnonzero(ids == typed)
    if not len(found):
        found = np.flatnonzero([bool(text) and loose_id(text) == loose_id(typed) for text in ids])
    if not len(found):
        found = np.flatnonzero([code == typed.upper() for code in blinded_codes(record)])
    if not len(found):
        raise EvenArmsError(f"No patient in the trial has the id or blinded code {quote(typed)}. Check it.")
    if len(found) > 1:
        raise EvenArmsError(f"Several patients have the id {quote(typed)}. Give the patient's blinded code instead.")
    if record.arm_of_row[found[0]] < 0:
        raise EvenArmsError(f"{quote(typed)} was excluded, and has no arm. Nothing was changed.")
    return int(found[0])
