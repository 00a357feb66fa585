"""Where chance comes from, and the arms that it has given so far."""

import hashlib
import hmac
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Courses:
    """Ways in which the same arrivals were assigned, one in each row: the real trial alone, or many repeats of it."""

    arms: Ints  # -1 for a row with no arm
    virtual: Ints  # -1 for a row that was not enrolled
    lots: Callable[[str], Floats]  # a uniform number for each course, the same whenever the label is


def draw_for(key: str, label: int | str) -> float:
    """Uniform on [0, 1), and unforeseeable without the key. Going back to an older file gives no second throw."""
    digest = hmac.digest(bytes.fromhex(key), str(label).encode(), hashlib.sha256)
    return (int.from_bytes(digest[:8], "big") >> 11) / 2**53


def drawn(draws: Floats, chances: Floats) -> Ints:
    """In each row, the first place whose cumulative chance exceeds the draw."""
    edges = np.cumsum(chances, axis=1)
    return (edges / edges[:, -1:] <= draws[:, None]).sum(axis=1)


def tally(virtual: Ints, number: int, weights: Floats | None = None) -> Floats:
    """Courses × virtual arms: how many of these patients each has, or the sum of their weights."""
    weights = np.ones(virtual.shape[1]) if weights is None else weights
    return np.stack([(virtual == arm) @ weights for arm in range(number)], axis=1)
