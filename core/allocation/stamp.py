"""Whether a run is exploratory, or the final randomisation of a trial."""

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
class ReplacedRandomisation:
    time: str
    fingerprint: str
    reason: str


@dataclass(frozen=True)
class Stamp:
    """Identifies a final randomisation.

    Attributes
    ----------
    time, fingerprint
        When it was made, in UTC, and eight characters that follow from the table, the arms, the seed and the time.
    replaced
        Each earlier one that it replaces, the oldest first, with its `time`, `fingerprint` and `reason`.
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
    replaced: tuple[ReplacedRandomisation, ...] = ()
    seed_chosen: bool = False

    def sentences(self) -> list[str]:
        return [
            f"This is the final randomisation {self.fingerprint}, made on {readable(self.time)}.",
            *(
                f"It replaces {each.fingerprint} of {readable(each.time)}, for this reason: “{each.reason}”."
                for each in self.replaced
            ),
        ]

    def is_known_to(self, other: "Stamp | None") -> bool:
        """Whether the other is this randomisation, or says that it replaces it."""
        return other is not None and self.fingerprint in (
            other.fingerprint,
            *(old.fingerprint for old in other.replaced),
        )

    def summary(self) -> dict[str, Any]:
        return {**asdict(self), "replaced": [asdict(each) for each in self.replaced]}


def marked_name(path: str, stamp: Stamp | None, exploring: bool = False) -> str:
    """A file's name, so that the final list cannot be mistaken for another."""
    name = PurePath(path)
    if stamp and stamp.fingerprint not in name.name:
        return str(name.with_stem(f"{name.stem}-{stamp.fingerprint}"))
    return str(name.with_name(f"exploring-{name.name}")) if exploring else path
