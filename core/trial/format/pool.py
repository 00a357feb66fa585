"""The `pool` of a run or wave."""

import string
from typing import Any

import numpy as np

from ...arrays import Ints
from ..steps import Batch
from .document import Document
from .fields import Fields

ARM_LETTERS = (string.digits + string.ascii_letters).encode()
NEW_IN_VERSION_2: Document = {}


def write_pool(batch: Batch) -> Document | None:
    if batch.pool_members is None:
        return None
    letters = np.frombuffer(ARM_LETTERS, np.uint8)[batch.pool_members]
    return {"drawn": batch.pool_drawn, "members": [member.tobytes().decode() for member in letters]}


def read_pool(fields: Fields, patients: int, arms: int) -> tuple[Ints, int]:
    texts, drawn = fields.many("members", str), fields.one("drawn", int)
    if not all(len(text) == patients and text.isascii() for text in texts):
        fields.refuse("members")
    if drawn >= len(texts):
        fields.refuse("drawn")
    number = np.full(256, -1, dtype=np.int8)
    number[list(ARM_LETTERS[:arms])] = np.arange(arms)
    members: Any = number[np.frombuffer("".join(texts).encode(), np.uint8)].reshape(len(texts), patients)
    if (members < 0).any():
        fields.refuse("members")
    return members, drawn
