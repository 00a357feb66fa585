"""Sequential enrolment: patients are randomised one at a time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arguments import file_path
from ..errors import EvenArmsError, Notice
from ..files import FilePath
from ..wording import quote
from .alerts import alert
from .arrival import Arrival, check_arrival
from .checks import PossibleDuplicate
from .conflicts import randomised_before
from .methods.randomiser import Randomiser
from .methods.rules import DisclosureError
from .methods.settings import LEGACY_COIN
from .record import Record, as_record, editing
from .steps import Enrolment, Reentry, installed_versions, now
from .timeline import observed_replicate


class Enrolled(NamedTuple):
    """What `enrol` returns.

    Attributes
    ----------
    record, enrolment
        The trial with the patient in it, and their assignment.
    repeated
        The patient was already enrolled, so the stored assignment is returned and nothing changes.

    Examples
    --------
    >>> record, enrolment, repeated = enrol(start_trial({"age": "number"}), "P1", {"age": 61})
    >>> repeated, enrol(record, "P1", {"age": 61}).repeated
    (False, True)
    """

    record: Record
    enrolment: Enrolment
    repeated: bool


def enrol(record: Record | FilePath, patient_id: str | int, values: Mapping[str, object]) -> Enrolled:
    """Randomises one patient by the trial's method. The record is not saved: for a real trial, use `enrol_in_file`.

    Parameters
    ----------
    record
        The trial so far. Given a path, this is `enrol_in_file`.
    patient_id
        A repeated call with the same id and values returns the same assignment and adds nothing.
    values
        Every covariate and stratum, by name. None or "" is a missing value. If an earlier patient has the same values
        and nearly the same id, a Python warning comes before the draw.

    Returns
    -------
    Enrolled
        The new record, the assignment, and whether the patient was already enrolled.

    Examples
    --------
    >>> record, enrolment, _ = enrol(start_trial({"age": "number"}), "P1", {"age": 61})
    >>> record.sizes[enrolment.arm]
    1
    """
    if isinstance(record, str | os.PathLike):  # an assignment must be saved before it is revealed
        return enrol_in_file(record, patient_id, values)
    return _enrolled(as_record(record), patient_id, values)


def _enrolled(
    record: Record, patient_id: str | int, values: Mapping[str, object], conflicts: Sequence[Notice] = ()
) -> Enrolled:
    try:
        arrival = check_arrival(record, patient_id, values)
        if arrival.earlier:
            return Enrolled(record, arrival.earlier, True)
        warned = (notice for notice in arrival.notices if notice.level == "warning")
        urgent = sorted(warned, key=lambda notice: not isinstance(notice, PossibleDuplicate))
        repeated = randomised_before(record, arrival.patient_id, arrival.site) if conflicts else []
        alert([*repeated, *urgent])
        return assigned(arrival._replace(notices=[*conflicts, *repeated, *arrival.notices]))
    except DisclosureError as error:
        raise (EvenArmsError(error.redacted) if record.access.blinded else error) from None


def assigned(arrival: Arrival, issued: str | None = None, reentry: Reentry | None = None) -> Enrolled:
    """Randomises the patient or, for a re-entry, gives them the arm that was issued."""
    record = arrival.record
    row = record.table.rows
    arms = record.design.arms
    replicate = observed_replicate(record)
    randomiser = Randomiser(arrival.table, record.design, record.period)
    notices = [] if issued else randomiser.notices(row, replicate)
    assignment = randomiser.assign(row, replicate, arms.index(issued) if issued else None)
    if not assignment.possible[0]:
        raise EvenArmsError(
            f"The trial's rules or open arms do not allow that assignment for {quote(arrival.patient_id)}. Check the "
            "entries, and repeat any lost change of arms first."
        )
    enrolment = Enrolment(
        start=row,
        time=now(),
        versions=installed_versions(),
        patient_id=arrival.patient_id,
        arm=arms[assignment.arm[0]],
        probabilities=dict(zip(arms, assignment.probabilities[0].tolist(), strict=True)),
        draw=float(assignment.draw[0]),
        notices=(*arrival.notices, *notices),
        virtual_arm=None if record.period.method.name == LEGACY_COIN else int(assignment.virtual[0]),
        reentry=reentry,
    )
    arm_of_row = np.append(record.arm_of_row, assignment.arm)
    history = (*record.history, enrolment)
    return Enrolled(replace(record, table=arrival.table, arm_of_row=arm_of_row, history=history), enrolment, False)


def enrol_in_file(path: FilePath, patient_id: str | int, values: Mapping[str, object]) -> Enrolled:
    """`enrol` on a saved run, under the file's lock. The assignment is saved before it is returned.

    Parameters
    ----------
    path
        The saved run, which is updated. If it cannot be written, EvenArmsError is raised and no arm is assigned.
        If it seems to be a restored backup or one of several copies, a Python warning comes before the draw.
    patient_id, values
        As for `enrol`.

    Returns
    -------
    Enrolled

    Examples
    --------
    >>> start_trial({"age": "number"}).save("enrolling.json")
    >>> enrol_in_file("enrolling.json", "P1", {"age": 61}).enrolment in Record.open("enrolling.json").enrolments
    True
    """
    with editing(file_path("path", path)) as file:
        conflicts = file.conflicts().notices
        alert(conflicts)
        enrolled = _enrolled(file.record, patient_id, values, conflicts)
        file.write(enrolled.record)
    return enrolled
