"""Repairs a trial after a backup was restored: re-enters lost assignments, or records that they stay lost."""

import itertools
from collections.abc import Callable, Mapping
from pathlib import Path

from ..allocation.design import EXCLUDED, fold, free_arm_column
from ..arguments import column_name, file_path
from ..errors import EvenArmsError, Notice
from ..files import FilePath, named
from ..table import Table
from ..table.names import candidates
from ..wording import quote, some
from .amend import amended, signature
from .arrival import Arrival, check_arrival, given_cells
from .checkpoint import Checkpoint, remember
from .conflicts import Conflicts, describe_entries
from .enrolment import assigned
from .identity import blinded_codes, rows_with_id, site_column
from .joining import entered_columns
from .later_rows import gathered_like
from .methods.rules import DisclosureError
from .record import Record, updated
from .steps import Recovery, Reentry


def reenter_patient(
    record: Record | FilePath,
    patient_id: str | int,
    values: Mapping[str, object],
    *,
    arm: str | None = None,
    code: str | None = None,
    by: str,
    reason: str,
) -> Record:
    """Re-enters an assignment that was lost when a backup was restored. Nothing is randomised.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    patient_id, values
        As they were first entered. Re-enter patients in their original order.
    arm, code
        The arm or the blinded code that was issued. Neither is needed on the computer that issued it, whose checkpoint
        confirms the assignment.

    Returns
    -------
    Record
        With the patient in the arm, and with the code, that they had.

    Examples
    --------
    >>> backup = start_trial({"age": "number"})
    >>> reenter_patient(backup, "P1", {"age": 61}, arm="B", by="Manager", reason="Restored a backup").sizes
    {'A': 0, 'B': 1}
    """
    return _repaired(record, lambda record: _reentered(record, patient_id, values, arm, code, by, reason))


def reenter_patients(record: Record | FilePath, source: Table, *, by: str, reason: str) -> Record:
    """Every row that the trial lacks, or none. An exported allocation has the columns that this needs."""

    def change(record: Record) -> Record:
        table = gathered_like(record, source)
        design = record.design
        id_column = design.id_column or "patient_id"
        names = (id_column, *entered_columns(record), free_arm_column(list(record.table.names)), "blinded_code")
        columns = {name: table.cells[found[0]] for name in names if (found := candidates(name, table.names))}
        if id_column not in columns:
            raise EvenArmsError(f"{quote(table.name)} has no column {quote(id_column)}. Add the patients' ids.")
        later = record
        for at, source_row in enumerate(table.source_rows):
            values = {name: cells.iloc[at].strip() for name, cells in columns.items()}
            patient_id, arm, code = (values.pop(name, "") for name in (id_column, *names[-2:]))
            try:
                if EXCLUDED not in (arm, code) and not _is_present(later, patient_id, values, arm, code):
                    later = _reentered(later, patient_id, values, arm or None, code or None, by, reason)
            except EvenArmsError as error:
                raise error.within(f"Nobody was re-entered, because of row {source_row}:") from None
        if later is record:
            raise EvenArmsError(f"Every patient in {quote(table.name)} is already in the trial. Nothing was changed.")
        return later

    return _repaired(record, change)


def _repaired(record: Record | FilePath, change: Callable[[Record], Record]) -> Record:
    try:
        return updated(record, change, is_repair=True)
    except DisclosureError as error:
        raise EvenArmsError(error.redacted) from None


def _is_present(
    record: Record, patient_id: str, values: Mapping[str, object], arm: str | None, code: str | None
) -> bool:
    """Raises if the trial has the patient with another assignment."""
    site = given_cells(record.table, values, {}).get(site_column(record) or "", "")
    if not (rows := rows_with_id(record, patient_id, site)):
        return False
    row = rows[0]
    has_arm = not arm or fold(arm) == fold(record.design.labels(record.arm_of_row[row : row + 1])[0])
    if has_arm and (not code or code.strip().upper() == blinded_codes(record)[row]):
        return True
    raise EvenArmsError(
        f"{quote(patient_id)} is in the trial with another assignment, and may have been randomised twice. Restore the "
        "backup again, and re-enter the assignment that the patient received."
    )


def _reentered(
    record: Record, patient_id: str | int, values: Mapping[str, object], arm: object, code: object, by: str, reason: str
) -> Record:
    signed = signature(record, by, reason)
    reentry = Reentry(signed["by"], signed["reason"])
    arm = None if arm is None else _open_arm(record, column_name("arm", arm))
    code = None if code is None else column_name("code", code).strip().upper()
    if _is_present(record, str(patient_id), values, arm, code):
        raise EvenArmsError(f"{quote(str(patient_id))} is already in the trial. Nothing was changed.")
    arrival = check_arrival(record, patient_id, values)
    issued = Checkpoint.of(record).issued_to(record, arrival.patient_id, arrival.site)
    arms = [each for each in (issued or record.open_arms) if arm in (None, each)]
    arrival = arrival._replace(notices=[*arrival.notices, *_check_position(arrival, issued, arms, bool(code))])
    if len(arms) == 1 and not code:
        return assigned(arrival, arms[0], reentry).record

    possible = []
    for each in arms if code else ():
        try:
            possible.append(assigned(arrival, each, reentry).record)
        except EvenArmsError:
            if len(arms) == 1:
                raise
    possible = [each for each in possible if blinded_codes(each)[-1] == code]
    if len(possible) == 1:
        return possible[0]
    patient = quote(arrival.patient_id)
    if not arms or (code and not possible):
        raise EvenArmsError(
            f"That is not the assignment that was issued to {patient}. Check it, and give the id as it was first "
            "entered. Nothing was changed."
        )
    wanted = "arm" if record._coded_by_position is None else "arm or the blinded code"
    raise EvenArmsError(f"This computer cannot tell which assignment {patient} received. Give the {wanted}.")


def _open_arm(record: Record, arm: str) -> str:
    if (name := {fold(name): name for name in record.open_arms}.get(fold(arm))) is None:
        raise EvenArmsError(f"No open arm is called {quote(arm)}. Choose from {', '.join(record.open_arms)}.")
    return name


def _check_position(arrival: Arrival, issued: Mapping[str, int], arms: list[str], has_code: bool) -> list[Notice]:
    record = arrival.record
    by_position = record._coded_by_position is None
    if not issued:
        confirmed = has_code and not by_position
        return [] if confirmed else [Notice("This computer has no checkpoint that confirms the assignment.", "warning")]
    rows = {issued[arm] for arm in arms}
    if not by_position or not rows or record.table.rows in rows:
        return []
    if min(rows) > record.table.rows:
        raise EvenArmsError(
            f"This trial's codes follow the order of enrolment, and {quote(arrival.patient_id)} was patient number "
            f"{min(rows) + 1}. Re-enter number {record.table.rows + 1} first."
        )
    text = (
        "The patient's former code has passed to another patient, so they have a new one. Replace the pharmacy's key."
    )
    return [Notice(text, "warning")]


def accept_losses(record: Record | FilePath, *, by: str, reason: str) -> Record:
    """Records that the steps which the trial still lacks will not be re-entered, so that enrolment can resume.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.

    Returns
    -------
    Record

    Examples
    --------
    >>> backup = start_trial({"age": "number"})
    >>> enrol(backup, "TEST", {"age": 61}).record.save("practice.json")
    >>> accept_losses(backup, by="Manager", reason="A practice entry in a copy").log().details[0]
    'Accepted the loss of 1 assignment'
    """

    def change(record: Record) -> Record:
        if not (missing := Conflicts.of(record).missing):
            raise EvenArmsError("This computer knows of no step that the trial lacks. Nothing was changed.")
        details = f"Accepted the loss of {describe_entries(missing)}"
        marks = tuple(entry.mark for entry in missing)
        return amended(record, Recovery(**signature(record, by, reason), details=details, missing=marks))

    return _repaired(record, change)


def set_copies_aside(path: FilePath, *, by: str, reason: str) -> Record:
    """Renames the trial's other files in the folder. Any step that only they hold then counts as missing."""
    path = file_path("path", path)

    def change(record: Record) -> Record:
        signed = signature(record, by, reason)
        if not (copies := Conflicts.of(record, path).copies):
            raise EvenArmsError("The folder holds no other file of this trial. Nothing was changed.")
        for copy in copies:
            _remember_copy(copy, record)
        names = some([_set_aside(copy) for copy in copies])
        return amended(record, Recovery(**signed, details=f"Set aside {names}"))

    return _repaired(path, change)


def _remember_copy(copy: Path, record: Record) -> None:
    try:
        other = Record.open(copy)
    except EvenArmsError:  # a damaged copy can only be set aside
        return
    if other.continues(record) and len(other.history) > len(record.history):
        raise EvenArmsError(f"{quote(copy.stem)} holds all of this file and more. Open that one, and set this aside.")
    remember(other)


def _set_aside(copy: Path) -> str:
    names = (copy.with_suffix(f".replaced-{number}.json") for number in itertools.count(1))
    target = next(name for name in names if not name.exists())
    try:
        copy.rename(target)
    except OSError as error:
        raise EvenArmsError(f"{named(copy)} cannot be renamed: {error.strerror}. Move it out of the folder.") from None
    return f"{quote(copy.name)} as {quote(target.name)}"
