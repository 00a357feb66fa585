"""Patient identifiers: the id, and a blinded code that conceals the arm."""

import hashlib

import numpy as np

from ..errors import EvenArmsError
from ..table.names import loose_id
from ..table.strings import tidy_one
from ..wording import quote
from .content import RecordContent
from .steps import Batch

# No vowels, so no words; nothing that can be misread as another character or taken for a number.
CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ"
CODE_LENGTH = 6


def blinded_codes(record: RecordContent) -> list[str]:
    """One code for each patient, so that unblinding one reveals nothing about another. Codes never change."""
    first = record.history[0] if record.history else None
    salt = first.solution.seed if isinstance(first, Batch) else record.coin_key
    codes: dict[str, None] = {}
    draw = 0
    while len(codes) < record.table.rows:
        digest = hashlib.sha256(f"{salt}:{draw}".encode()).digest()
        draw = draw + 1
        codes["".join(CODE_LETTERS[byte % len(CODE_LETTERS)] for byte in digest[:CODE_LENGTH])] = None
    return list(codes)


def _ids(record: RecordContent) -> list[str]:
    name = record.design.id_column
    return [""] * record.table.rows if name is None else record.table.cells[name].tolist()


def patient_name(record: RecordContent, row: int) -> str:
    """Their id, or their code if they have none."""
    return tidy_one(_ids(record)[row]) or blinded_codes(record)[row]


def row_of(record: RecordContent, who: str) -> int:
    """The one patient with an arm who has this id or code."""
    ids = np.array([tidy_one(text) for text in _ids(record)], dtype=object)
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
