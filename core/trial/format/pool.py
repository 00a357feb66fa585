"""The candidate set of a run or wave: a letter for each patient or, in a large set, packed bits."""

import base64
import string
import zlib
from typing import Any

import numpy as np

from ...arrays import Ints
from ...solver.randomisation.candidates import PoolSource
from ...solver.settings import LARGEST_POOL
from ...stored_fields import Fields
from ..steps import Batch
from .document import Document

ARM_LETTERS = (string.digits + string.ascii_letters).encode()
MAX_LETTERS = 1_000_000
RENAMED = "="


def write_pool(batch: Batch) -> Document | None:
    members = batch.pool_members
    if members is None:
        return None
    packed = members.size > MAX_LETTERS
    befores = [None, *members[:-1]]
    return {
        "drawn": batch.pool_drawn,
        "source": batch.pool_source.kind,
        "permitted": batch.pool_source.permitted,
        "encoding": "packed" if packed else "letters",
        "members": [_packed(*pair) if packed else _letters(pair[0]) for pair in zip(members, befores, strict=True)],
    }


def _letters(arms: Ints) -> str:
    return np.frombuffer(ARM_LETTERS, np.uint8)[arms].tobytes().decode()


def _packed(member: Ints, before: Ints | None) -> str:
    """The permutation of arm labels, if the member relabels the previous one; otherwise compressed bit planes."""
    if before is not None:
        names = np.zeros(before.max() + 1, dtype=np.int8)
        names[before] = member
        if np.array_equal(names[before], member):
            return RENAMED + _letters(names)
    planes = [np.packbits(member >> bit & 1) for bit in range(int(member.max()).bit_length())]
    return base64.b64encode(zlib.compress(np.array(planes).tobytes())).decode()


def _from_letters(text: str) -> Any:
    number = np.full(256, -1, dtype=np.int8)
    number[list(ARM_LETTERS)] = np.arange(len(ARM_LETTERS))
    return number[np.frombuffer(text.encode("ascii"), np.uint8)]


def _unpacked(text: str, before: Ints | None, patients: int) -> Any:
    if text.startswith(RENAMED) and before is not None:
        return _from_letters(text[1:])[before]
    width = -(-patients // 8)
    data = zlib.decompressobj().decompress(base64.b64decode(text, validate=True), 7 * width)
    planes = np.unpackbits(np.frombuffer(data, np.uint8).reshape(-1, width), axis=1, count=patients)
    return (planes << np.arange(len(planes), dtype=np.uint8)[:, None]).sum(axis=0, dtype=np.int8)


def read_pool(fields: Fields, patients: int, arms: int) -> tuple[Ints, int, PoolSource]:
    texts, drawn = fields.many("members", str), fields.one("drawn", int)
    packed = fields.choice("encoding", "letters", "packed") == "packed"
    if drawn >= len(texts):
        fields.refuse("drawn")
    rows: list[Ints] = []
    try:
        for text in texts[:LARGEST_POOL]:
            rows.append(_unpacked(text, rows[-1] if rows else None, patients) if packed else _from_letters(text))
        members = np.array(rows).reshape(len(texts), patients)
    except (ValueError, IndexError, zlib.error):
        fields.refuse("members")
    if members.min(initial=0) < 0 or members.max(initial=0) >= arms:
        fields.refuse("members")
    kind = fields.choice("source", "listed", "searched", "independent")
    return members, drawn, PoolSource(kind, fields.optional("permitted", int))
