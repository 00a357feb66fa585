"""What this computer has seen of each trial, kept outside the trial's file so that a restore or a fork shows.

A checkpoint is a text file that only grows. Each line has a hash keyed by the trial's secret, and the kind, row and
time of the step. It holds no id, value or arm.
"""

import hmac
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_state_path

from ..errors import Notice
from ..files import named
from .alerts import alert
from .content import Access, RecordContent
from .format.steps import KINDS
from .identity import assignment_label, assignment_labels
from .steps import Amendment, MethodChange, Recovery, now
from .timeline import began_empty

CHECKPOINTS_VARIABLE = "EVENARMS_CHECKPOINTS"  # names another folder for them
ASSIGNMENT = "assignment"
REVOKED = "revoked"
BLINDED = "blinded"
_LINE = re.compile(r"^([0-9a-f]{24}) (\w+) (\d+) (\S+) \.$", re.MULTILINE)  # a line that a crash cut short is ignored
_IDENTIFYING = ("patient_id", "column", "new", "standing", "arm", "share", "what")


class Entry(NamedTuple):
    mark: str
    kind: str
    row: int
    time: str


def _mark(record: RecordContent, text: str) -> str:
    return hmac.digest(bytes.fromhex(record.coin_key), f"checkpoint {text}".encode(), "sha256")[:12].hex()


def _assignment_mark(record: RecordContent, label: str, row: int) -> str:
    """Where codes follow from the position, an assignment in another position is not the one that was issued."""
    return _mark(record, f"{label} {row}" if record._coded_by_position is None else label)


def entries_of(record: RecordContent) -> Iterator[Entry]:
    """Every step that a backup can lack. The time and signature are not hashed, so that a lost step can be redone."""
    first = record.history[0].stop if record.history and not began_empty(record) else 0
    labels = assignment_labels(record, first)
    repeats: Counter[str] = Counter()
    for step in record.history:
        for row in range(max(step.start, first), step.stop):
            if record.arm_of_row[row] >= 0:
                yield Entry(_assignment_mark(record, labels[row - first], row), ASSIGNMENT, row, step.time)
        if isinstance(step, Amendment) and not isinstance(step, Recovery):
            kind = KINDS[type(step)]
            method = step.method.name if isinstance(step, MethodChange) else None
            text = json.dumps([kind, method, *(getattr(step, name, None) for name in _IDENTIFYING)])
            repeats[text] += 1
            yield Entry(_mark(record, f"{text} {repeats[text]}"), kind, step.start, step.time)


def _file_of(record: RecordContent) -> Path:
    # On Windows it is beside the trials: the Microsoft Store's Python keeps a private AppData, and deletes it.
    state = Path.home() / "EvenArms" if os.name == "nt" else user_state_path("EvenArms", False)
    folder = os.environ.get(CHECKPOINTS_VARIABLE) or state / "checkpoints"
    return Path(folder) / f"{_mark(record, 'name')}.txt"


@dataclass(frozen=True)
class Checkpoint:
    entries: dict[str, Entry]

    @classmethod
    def of(cls, record: RecordContent) -> "Checkpoint":
        text = ""
        with suppress(OSError):
            text = _file_of(record).read_text("ascii", errors="replace")
        return cls({mark: Entry(mark, kind, int(row), time) for mark, kind, row, time in _LINE.findall(text)})

    def missing_from(self, record: RecordContent) -> list[Entry]:
        """The steps that the record lacks, unless its manager has accepted their loss."""
        steps = [entry for entry in self.entries.values() if entry.kind not in (REVOKED, BLINDED)]
        if not steps:
            return []
        accounted = {entry.mark for entry in entries_of(record)}
        accounted.update(*(step.missing for step in record.history if isinstance(step, Recovery)))
        return [entry for entry in steps if entry.mark not in accounted]

    def issued_to(self, record: RecordContent, patient_id: str, site: str) -> dict[str, int]:
        """Each arm that was issued to this patient in a step that the record lacks, with their row at the time."""
        present = {entry.mark for entry in entries_of(record)}
        lost = (entry for entry in self.entries.values() if entry.kind == ASSIGNMENT and entry.mark not in present)
        return {
            arm: entry.row
            for entry in sorted(lost, key=lambda entry: -entry.row)
            for arm in record.design.arms
            if entry.mark
            == _assignment_mark(record, assignment_label(record, entry.row, patient_id, site, arm), entry.row)
        }

    def is_revoked(self, record: RecordContent, passphrase_hash: str | None) -> bool:
        return passphrase_hash is not None and _mark(record, passphrase_hash) in self.entries

    def was_blinded(self, record: RecordContent) -> bool:
        return _mark(record, BLINDED) in self.entries


def remember(record: RecordContent, earlier: Access | None = None) -> None:
    """Call it once the record is on the disk. `earlier` is the access that it replaced there."""
    access = record.access
    entries = list(entries_of(record))
    revoked = {earlier.passphrase, earlier.recruiter_passphrase} if earlier else set()
    revoked -= {access.passphrase, access.recruiter_passphrase}
    entries += [Entry(_mark(record, each), REVOKED, 0, now()) for each in revoked if each]
    if access.blinded:
        entries.append(Entry(_mark(record, BLINDED), BLINDED, 0, now()))
    known = Checkpoint.of(record).entries if entries else {}
    lines = [f"\n{' '.join(map(str, entry))} ." for entry in entries if entry.mark not in known]
    if not lines:
        return
    path = _file_of(record)
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with open(path, "ab") as file:
            file.write("".join(lines).encode("ascii", errors="replace"))
    except OSError as error:
        text = (
            f"The trial was saved, but its checkpoint cannot be written in {named(path.parent)}: {error.strerror}. "
            f"A restored backup would go unnoticed. Name a writable folder in the variable {CHECKPOINTS_VARIABLE}."
        )
        with suppress(Warning):  # even as an error, a warning must not hide what was saved
            alert([Notice(text, "warning")])
