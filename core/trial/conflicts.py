"""Signs that a trial's file is a restored backup, or one of several copies."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import Notice
from ..files import FilePath
from ..remedies import Remedy
from ..wording import count, quote, some
from .checkpoint import ASSIGNMENT, Checkpoint, Entry
from .content import RecordContent
from .steps import Enrolment

HEAD_BYTES = 200_000  # a saved run's key comes before its history and table
STEP_NAMES = {
    "mark": "disposition",
    "arm_closed": "closed arm",
    "arm_added": "added arm",
    "method": "method change",
    "disclosure": "logged viewing",
}


class Conflict(Notice):
    """A warning that the trial manager must resolve before anyone else is randomised."""


@dataclass(frozen=True)
class Conflicts:
    missing: tuple[Entry, ...] = ()
    has_forked: bool = False  # steps were added after the missing ones were lost
    revived: tuple[str, ...] = ()  # the passphrases that were revoked since, by name
    lost_blinding: bool = False
    copies: tuple[Path, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.missing or self.revived or self.lost_blinding or self.copies)

    @property
    def concern_access(self) -> bool:
        return bool(self.revived or self.lost_blinding)

    @classmethod
    def of(cls, record: RecordContent, path: FilePath | None = None) -> "Conflicts":
        """Given its file, it also looks for copies in the same folder."""
        checkpoint = Checkpoint.of(record)
        missing = checkpoint.missing_from(record)
        access = record.access
        passphrases = {"trial passphrase": access.passphrase, "recruiters' passphrase": access.recruiter_passphrase}
        return cls(
            tuple(missing),
            _has_forked(record, missing),
            tuple(name for name, hashed in passphrases.items() if checkpoint.is_revoked(record, hashed)),
            checkpoint.was_blinded(record) and not access.blinded,
            () if path is None else tuple(_copies(Path(path), record.coin_key)),
        )

    @property
    def notices(self) -> list[Notice]:
        found: list[Notice] = []
        if self.missing:
            times = sorted(entry.time.replace("T", " ").removesuffix("Z") for entry in self.missing)
            when = f"at {times[0]}" if times[0] == times[-1] else f"between {times[0]} and {times[-1]}"
            history = "has forked" if self.has_forked else "has shrunk"
            text = (
                f"The trial's history {history}: this file lacks {describe_entries(self.missing)}, recorded {when} "
                "UTC. It may be a restored backup or a copy. A restore also revives any passphrase revoked since the "
                "backup. Before enrolling anyone, use the latest file, or re-enter what was lost."
            )
            found.append(Conflict(text, "warning", remedies=(Remedy.RECOVER,)))
        for name in self.revived:
            text = f"This file's {name} was revoked, and works again because an older file was restored. Change it."
            found.append(Conflict(text, "warning", remedies=(Remedy.ACCESS,)))
        if self.lost_blinding:
            text = "The trial was blinded after this file was saved. Turn blinding on again."
            found.append(Conflict(text, "warning", remedies=(Remedy.ACCESS,)))
        if self.copies:
            copies = some([quote(copy.name) for copy in self.copies])
            text = (
                f"This folder holds another file of the same trial: {copies}. "
                "Enrolling into both would fork its history. Keep only the latest here, and move copies elsewhere."
            )
            found.append(Conflict(text, "warning"))
        return found


def randomised_before(record: RecordContent, patient_id: str, site: str) -> list[Notice]:
    """A warning if a patient whom the record lacks was randomised in a part of the history that it has lost."""
    if not Checkpoint.of(record).issued_to(record, patient_id, site):
        return []
    text = (
        f"{quote(patient_id)} was already randomised, in a part of the history that this file lacks. A second "
        "randomisation can give another arm: the first assignment should be re-entered instead."
    )
    return [Notice(text, "warning")]


def describe_entries(entries: Sequence[Entry]) -> str:
    kinds = Counter(entry.kind for entry in sorted(entries, key=lambda entry: entry.kind != ASSIGNMENT))
    parts = [count(number, STEP_NAMES.get(kind, kind)) for kind, number in kinds.items()]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def _has_forked(record: RecordContent, missing: Sequence[Entry]) -> bool:
    """Whether other patients were randomised in the places of the missing ones."""
    first = min((entry.row for entry in missing if entry.kind == ASSIGNMENT), default=record.table.rows)
    later = (step for step in record.history if step.stop > max(step.start, first))
    return any(not (isinstance(step, Enrolment) and step.reentry) for step in later)


def _copies(path: Path, coin_key: str) -> Iterator[Path]:
    """Hidden files and those that EvenArms has set aside are not in use, so they do not count."""
    for other in sorted(Path(os.path.realpath(path)).parent.glob("*.json")):
        with suppress(OSError):
            if other.name.startswith(".") or ".replaced-" in other.name or not other.is_file() or other.samefile(path):
                continue
            with open(other, "rb") as file:
                if f'"{coin_key}"'.encode() in file.read(HEAD_BYTES):
                    yield other
