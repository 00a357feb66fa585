"""Sequential enrolment: patients are randomised one at a time."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arguments import file_path
from ..errors import EvenArmsError
from ..files import FilePath
from .arrival import Arrival, check_arrival
from .methods.randomiser import Randomiser
from .methods.rules import DisclosureError
from .methods.settings import LEGACY_COIN
from .record import Record, as_record, updated
from .steps import Enrolment, installed_versions, now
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
        Every covariate and stratum, by name. None or "" is a missing value.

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
    record = as_record(record)
    try:
        arrival = check_arrival(record, patient_id, values)
        return Enrolled(record, arrival.earlier, True) if arrival.earlier else _randomised(arrival)
    except DisclosureError as error:
        raise (EvenArmsError(error.redacted) if record.access.blinded else error) from None


def _randomised(arrival: Arrival) -> Enrolled:
    record = arrival.record
    row = record.table.rows
    arms = record.design.arms
    replicate = observed_replicate(record)
    randomiser = Randomiser(arrival.table, record.design, record.period)
    notices, assignment = randomiser.notices(row, replicate), randomiser.assign(row, replicate)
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
    answers: list[Enrolled] = []

    def change(record: Record) -> Record:
        answers.append(enrol(record, patient_id, values))
        return answers[0].record

    updated(file_path("path", path), change)
    return answers[0]
