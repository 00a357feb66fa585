"""Passphrases as slow salted hashes, and rate limiting of failed sign-in attempts."""

import hashlib
import hmac
import math
import re
import secrets
import threading
import time
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ...arguments import column_names, instance_of
from ...errors import EvenArmsError, Notice
from ...files import FilePath
from ...remedies import Remedy
from ..alerts import alert
from ..content import Access
from ..record import Record, updated

Role = Literal["manager", "recruiter"]
MIN_LENGTH = 8
SCRYPT = "scrypt-15-8-3"  # N = 2¹⁵, r = 8, p = 3: one of the settings that OWASP lists
ATTEMPTS_WITHOUT_DELAY = 3
MAX_DELAY_SECONDS = 60
RESET_SECONDS = 15 * 60


def hashed(passphrase: str, salt: str | None = None) -> str:
    salt = salt or secrets.token_hex(16)
    # Keyboards compose accents in different ways.
    text = unicodedata.normalize("NFKC", passphrase).strip().encode(errors="replace")
    key = hashlib.scrypt(text, salt=bytes.fromhex(salt), n=2**15, r=8, p=3, maxmem=2**26, dklen=32)
    return f"{SCRYPT}${salt}${key.hex()}"


def is_passphrase(passphrase: str, stored: str | None) -> bool:
    parts = re.fullmatch(SCRYPT + r"\$([0-9a-f]{32})\$[0-9a-f]{64}", stored or "")
    return parts is not None and hmac.compare_digest(hashed(passphrase, parts[1]), parts[0])


def hash_for(access: Access, role: Role) -> str | None:
    return access.passphrase if role == "manager" else access.recruiter_passphrase


def set_access(
    record: Record | FilePath,
    *,
    passphrase: str | None = None,
    recruiter_passphrase: str | None = None,
    blinded: bool | None = None,
    choices: Mapping[str, Sequence[str]] | None = None,
) -> Record:
    """Sets who may open a trial in the dashboard. The file is not encrypted: anyone who can read it sees everything.

    Parameters
    ----------
    record
        A trial, or the path of a saved one, which is then updated under its lock. None leaves a setting as is.
    passphrase
        Opens the whole trial. At least 8 characters.
    recruiter_passphrase
        Opens one page, to enrol a patient. "" removes it.
    blinded
        Show each patient's code in place of their arm. This cannot be undone.
    choices
        The levels that a recruiter's form offers for each category, as in {"sex": ["female", "male"]}.

    Returns
    -------
    Record

    Examples
    --------
    >>> record = set_access(start_trial({"age": "number"}), passphrase="four plain random words")
    >>> b"random words" in record.to_bytes()
    False
    """

    def change(record: Record) -> Record:
        access = record.access
        if blinded is not None:
            if access.blinded and not blinded:
                raise EvenArmsError(
                    "Blinding cannot be turned off. Unblind one patient, or export the full allocation."
                )
            access = replace(access, blinded=bool(blinded))
        if passphrase is not None:
            other = access.recruiter_passphrase if recruiter_passphrase is None else None
            access = replace(access, passphrase=_new_hash("passphrase", passphrase, other))
        if recruiter_passphrase == "":
            access = replace(access, recruiter_passphrase=None)
        elif recruiter_passphrase is not None:
            made = _new_hash("recruiter_passphrase", recruiter_passphrase, access.passphrase)
            access = replace(access, recruiter_passphrase=made)
        if choices is not None:
            lists = instance_of("choices", choices, dict, 'like {"sex": ["female", "male"]}').items()
            offered = {record.table.resolve(name): column_names("choices", levels) for name, levels in lists}
            access = replace(access, choices=offered)
        return record if access == record.access else replace(record, access=access)

    later = updated(record, change, is_repair=True)
    alert(predictability_notices(later) if recruiter_passphrase else ())
    return later


def predictability_notices(record: Record) -> list[Notice]:
    """For whoever gives recruiters access."""
    if record.access.blinded or not record.period.is_predictable(record.design):
        return []
    text = (
        "This method keeps each stratum exactly balanced, so a recruiter who sees earlier arms can predict "
        "up to every second assignment. Blind the trial, or change to permuted blocks of random size."
    )
    return [Notice(text, "warning", remedies=(Remedy.BLOCKS,))]


def _new_hash(name: str, passphrase: object, other: str | None) -> str:
    text = instance_of(name, passphrase, str, "text")
    if len(text.strip()) < MIN_LENGTH:
        raise EvenArmsError(
            f"A passphrase needs at least {MIN_LENGTH} characters. A few unrelated words make a good one."
        )
    if is_passphrase(text, other):
        raise EvenArmsError("The trial passphrase and the recruiters' passphrase must differ. Choose another.")
    return hashed(text)


class RateLimiter:
    """Exponential backoff after failed attempts, counted for each trial across browsers. Checks one at a time."""

    def __init__(self) -> None:
        self._wrong: dict[str, tuple[int, float]] = {}
        self._lock = threading.Lock()

    def role_for(self, trial: str, access: Access, passphrase: str) -> Role:
        with self._lock:
            wrong, last = self._wrong.get(trial, (0, 0.0))
            waited = time.monotonic() - last
            wrong = 0 if waited > RESET_SECONDS else wrong
            due = (
                min(2 ** (wrong - ATTEMPTS_WITHOUT_DELAY + 1), MAX_DELAY_SECONDS)
                if wrong >= ATTEMPTS_WITHOUT_DELAY
                else 0
            )
            if waited < due:
                raise EvenArmsError(f"Too many failed attempts. Try again in {math.ceil(due - waited)} s.")
            if is_passphrase(passphrase, access.passphrase):
                self._wrong.pop(trial, None)
                return "manager"
            # The count is not reset here, or a recruiter could guess the trial passphrase without delay.
            if is_passphrase(passphrase, access.recruiter_passphrase):
                return "recruiter"
            self._wrong[trial] = (wrong + 1, time.monotonic())
        raise EvenArmsError("Incorrect passphrase for this trial. Try again.")
