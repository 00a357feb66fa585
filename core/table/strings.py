"""Whole-column operations on text, in Arrow."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Floats, Ints

Strings: TypeAlias = Any  # an Arrow array or chunked array of large_string, without nulls
TEXT = pa.large_string()

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")


def strings(values: Iterable[str]) -> Strings:
    listed = values if isinstance(values, list | tuple) else list(values)
    try:
        return pa.array(listed, TEXT)
    except UnicodeEncodeError:  # half of a surrogate pair
        return pa.array([value.encode(errors="replace").decode() for value in listed], TEXT)


def blanks(count: int) -> Strings:
    return pa.repeat(pa.scalar("", TEXT), count)


def whole(text: Strings) -> Strings:
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def chunks(text: Strings) -> list[Strings]:
    return text.chunks if isinstance(text, pa.ChunkedArray) else [text]


def to_numpy(array: Any) -> Any:
    return np.array(array.to_numpy(zero_copy_only=False))


def matches(text: Strings, pattern: str) -> Bools:
    return to_numpy(pc.match_substring_regex(text, pattern)).astype(bool, copy=False)


def may_hold(text: Strings, piece: bytes) -> bool:
    """False if no cell contains this. Searching the raw buffers is much faster than searching each cell."""
    stores = (store.to_pybytes() for chunk in chunks(text) if (store := chunk.buffers()[2]))
    return any(piece[:1] in store and piece in store for store in stores)


def among(text: Strings, values: Iterable[str]) -> Bools:
    return to_numpy(pc.is_in(text, strings(values))).astype(bool, copy=False)


def substitute(text: Strings, pattern: str, replacement: str) -> Strings:
    return pc.replace_substring_regex(text, pattern, replacement)


def overwrite(text: Strings, where: Bools, new: Strings) -> Strings:
    return pc.replace_with_mask(whole(text), pa.array(where), whole(new)) if where.any() else text


def is_filled(text: Strings) -> Bools:
    return to_numpy(pc.invert(pc.or_(pc.equal(pc.binary_length(text), 0), pc.utf8_is_space(text))))


def distinct(text: Strings) -> tuple[Strings, Ints]:
    """The distinct values, and each cell's position among them."""
    if len(text) == 0:
        return strings([]), np.zeros(0, np.int64)
    parts = chunks(pc.dictionary_encode(text))
    return parts[-1].dictionary, np.concatenate([to_numpy(part.indices) for part in parts]).astype(np.int64)


def tidy_one(value: str) -> str:
    """The value without invisible characters, extra spaces or full-width forms, in Unicode NFC."""
    value = _FULL_WIDTH.sub(lambda found: chr(ord(found[0]) - 0xFEE0), _INVISIBLE.sub("", value))
    return " ".join(unicodedata.normalize("NFC", value).split())


def tidy(text: Strings) -> Strings:
    text = pc.ascii_trim_whitespace(text)
    unusual = matches(text, "[^ -~]|  ")
    return overwrite(text, unusual, strings(map(tidy_one, text.filter(unusual).to_pylist())))


def fold(text: Strings) -> Strings:
    """Tidy text reduced so that spellings which differ in case, spacing or a full stop are equal."""
    text = pc.utf8_lower(pc.utf8_upper(text))
    spaced = matches(text, r" |\.$")
    if not spaced.any():
        return text
    # A space between digits stays, as "1 2" is not "12".
    marked = substitute(text.filter(spaced), r"(\d) (\d)", "\\1\t\\2")
    return overwrite(text, spaced, substitute(pc.replace_substring(marked, " ", ""), r"(\pL)\.$", r"\1"))


def fold_all(values: Sequence[str]) -> list[str]:
    return fold(tidy(strings(values))).to_pylist() if values else []


def format_numbers(numbers: Floats) -> Strings:
    """The shortest text that reads back as the same number; blank for NaN."""
    numbers = numbers + 0.0  # turns -0.0 into 0.0
    text = pc.cast(pa.array(numbers, from_pandas=True), TEXT).fill_null("")
    # Arrow would write a long id with an exponent.
    long = (np.abs(numbers) >= 1e9) & (np.abs(numbers) < 1e18) & (numbers == np.round(numbers))
    return overwrite(text, long, pc.cast(pa.array(numbers[long].astype(np.int64)), TEXT))
