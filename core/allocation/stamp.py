"""Whether a run only explores, or is the one draw of a real trial."""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

import numpy as np

from ..arrays import Ints

FINGERPRINT_DIGITS = 8


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def readable(time: str) -> str:
    return f"{time.replace('T', ' at ').removesuffix('Z')} UTC"


def fingerprint_of(table_sha256: str, arms: tuple[str, ...], arm_of: Ints, seed: int, time: str) -> str:
    """The secret seed goes in, so that nobody can try out allocations against a fingerprint."""
    about = json.dumps([table_sha256, arms, seed, time]).encode()
    return hashlib.sha256(about + arm_of.astype(np.int8).tobytes()).hexdigest()[:FINGERPRINT_DIGITS].upper()


@dataclass(frozen=True)
class ReplacedDraw:
    time: str
    fingerprint: str
    reason: str


@dataclass(frozen=True)
class Stamp:
    """The mark of a real draw.

    Attributes
    ----------
    time, fingerprint
        When it was made, in UTC, and eight characters that follow from the table, the arms, the seed and the time.
    replaced
        Each earlier draw that it replaces, the oldest first, with its `time`, `fingerprint` and `reason`.
    seed_chosen
        Whether the user gave the seed.

    Examples
    --------
    >>> stamp = allocate(pd.DataFrame({"age": range(40, 52)}), 2, ["age"], real=True).stamp
    >>> len(stamp.fingerprint), stamp.replaced
    (8, ())
    """

    time: str
    fingerprint: str
    replaced: tuple[ReplacedDraw, ...] = ()
    seed_chosen: bool = False

    def sentences(self) -> list[str]:
        return [
            f"This is the real draw {self.fingerprint}, made on {readable(self.time)}.",
            *(
                f"It replaces the draw {each.fingerprint} of {readable(each.time)}, for this reason: “{each.reason}”."
                for each in self.replaced
            ),
        ]

    def is_known_to(self, other: "Stamp | None") -> bool:
        """Whether the other is this draw, or says that it replaces it."""
        return other is not None and self.fingerprint in (
            other.fingerprint,
            *(old.fingerprint for old in other.replaced),
        )

    def summary(self) -> dict[str, Any]:
        return {**asdict(self), "replaced": [asdict(each) for each in self.replaced]}


def marked_name(path: str, stamp: Stamp | None, exploring: bool = False) -> str:
    """A file's name, so that a real draw's list cannot be taken for another."""
    name = PurePath(path)
    if stamp and stamp.fingerprint not in name.name:
        return str(name.with_stem(f"{name.stem}-{stamp.fingerprint}"))
    return str(name.with_name(f"exploring-{name.name}")) if exploring else path
