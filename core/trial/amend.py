"""Amendments to a running trial. Each adds a step to the audit trail, with a name and a reason."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from ..allocation.design import fold
from ..arguments import column_name, instance_of
from ..errors import EvenArmsError
from ..files import FilePath
from ..wording import quote, some
from .arrival import cell_text, check_values, correctable_columns, given_cells, with_row
from .identity import patient_name, row_of
from .methods.settings import chosen_method
from .record import Record, updated
from .steps import (
    Amendment,
    ArmAdded,
    ArmClosed,
    Correction,
    DispositionChange,
    MethodChange,
    Standing,
    Unblinding,
    installed_versions,
    now,
)
from .timeline import with_arm, with_cells

DISPOSITIONS = {**{each.value: each for each in Standing}, "randomized in error": Standing.IN_ERROR}
DISPOSITIONS |= {"error": Standing.IN_ERROR, "in error": Standing.IN_ERROR}


class Unblinded(NamedTuple):
    """What `unblind` returns.

    Attributes
    ----------
    record
        The trial, with the unblinding in its audit trail.
    arm
        That patient's arm.

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).record
    >>> unblind(record, "P1", by="Pharmacist", reason="Overdose").arm in ("A", "B")
    True
    """

    record: Record
    arm: str


def _signature(record: Record, by: str, reason: str) -> dict[str, Any]:
    by, reason = (instance_of(name, text, str, "text").strip() for name, text in (("by", by), ("reason", reason)))
    if not by or not reason:
        raise EvenArmsError("Give your name and the reason. Both are recorded in the audit trail.")
    return {"start": record.table.rows, "time": now(), "by": by, "reason": reason, "versions": installed_versions()}


def _patient_fields(record: Record, patient_id: object, by: str, reason: str) -> dict[str, Any]:
    row = row_of(record, cell_text("patient_id", patient_id))
    return {**_signature(record, by, reason), "row": row, "patient_id": patient_name(record, row)}


def _amended(record: Record, *steps: Amendment, **changes: Any) -> Record:
    later = replace(record, history=(*record.history, *steps), **changes)
    later.period.check(later.design)
    return later


def correct_patient(
    record: Record | FilePath, patient_id: str | int, values: Mapping[str, object], *, by: str, reason: str
) -> Record:
    """Corrects wrongly entered covariates or strata. The arm is unchanged; later assignments use the new values.

    Parameters
    ----------
    record
        A trial, or the path of a saved one, which is then updated under its lock.
    patient_id
        The patient's id or blinded code.
    values
        The correct values, by column name. None or "" is a missing value.
    by, reason
        Who makes the change, and why, for the audit trail.

    Returns
    -------
    Record

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 16}).record
    >>> correct_patient(record, "P1", {"age": 61}, by="Data manager", reason="Digits swapped").to_frame().age[0]
    '61'
    """

    def change(record: Record) -> Record:
        about = _patient_fields(record, patient_id, by, reason)
        given = given_cells(record.table, values, {})
        if constrained := [quote(name) for name in given if name not in correctable_columns(record)]:
            possible = some([quote(name) for name in correctable_columns(record)])
            raise EvenArmsError(f"{some(constrained)} cannot be corrected. Only covariates and strata can: {possible}.")
        old = record.table.cells.iloc[about["row"]].to_dict()
        # The new values are validated and normalised like those of a new patient.
        checked = with_row(record, {**old, **given})
        check_values(record, checked, {**old, **given}, given)
        new = {name: text for name in given if (text := checked.cells[name].iloc[-1]) != old[name]}
        if not new:
            raise EvenArmsError("The patient already has these values, so there is nothing to correct.")
        steps = [Correction(**about, column=name, old=old[name], new=text) for name, text in new.items()]
        table = with_cells(record.table, {(name, about["row"]): text for name, text in new.items()}, read_like=checked)
        return _amended(record, *steps, table=table)

    return updated(record, change)


def mark_patient(record: Record | FilePath, patient_id: str | int, standing: str, *, by: str, reason: str) -> Record:
    """Records a patient's disposition. They keep their arm, remain in the exports and count in later assignments.

    Parameters
    ----------
    record, patient_id, by, reason
        As for `correct_patient`.
    standing
        The disposition: "withdrawn", "randomised in error", or "in trial" to reinstate the patient.

    Returns
    -------
    Record

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).record
    >>> list(mark_patient(record, "P1", "withdrawn", by="Nurse", reason="Moved away").dispositions)
    ['withdrawn']
    """
    wanted = DISPOSITIONS.get(fold(instance_of("standing", standing, str, "text").replace("-", " ").replace("_", " ")))
    if wanted is None:
        raise EvenArmsError(f"There is no disposition {quote(standing)}. Choose from: {', '.join(Standing)}.")

    def change(record: Record) -> Record:
        step = DispositionChange(**_patient_fields(record, patient_id, by, reason), standing=wanted)
        if record.dispositions[step.row] == wanted:
            raise EvenArmsError(f"{quote(step.patient_id)} is already recorded as {wanted}. Nothing was changed.")
        return _amended(record, step)

    return updated(record, change)


def unblind(record: Record | FilePath, patient_id: str | int, *, by: str, reason: str) -> Unblinded:
    """Reveals one patient's arm, and records the unblinding in the audit trail.

    Parameters
    ----------
    record, patient_id, by, reason
        As for `correct_patient`. Given a path, the unblinding is saved before the arm is returned.

    Returns
    -------
    Unblinded
        The new record, and the arm.

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}, blinded=True), "P1", {"age": 61}).record
    >>> record, arm = unblind(record, "P1", by="Pharmacist", reason="Overdose")
    >>> list(record.log().step)
    ['Enrolment', 'Unblinding']
    """
    later = updated(
        record, lambda record: _amended(record, Unblinding(**_patient_fields(record, patient_id, by, reason)))
    )
    step = later.history[-1]
    assert isinstance(step, Unblinding)
    return Unblinded(later, later.design.arms[later.arm_of_row[step.row]])


def close_arm(record: Record | FilePath, arm: str, *, by: str, reason: str) -> Record:
    """Closes an arm to new patients. Its patients remain in it, and the other arms keep their ratio to one another.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    arm
        Its name. At least two arms must remain open.

    Returns
    -------
    Record

    Examples
    --------
    >>> close_arm(start_trial({"age": "number"}, 3), "B", by="Chair", reason="Futility").open_arms
    ('A', 'C')
    """

    def change(record: Record) -> Record:
        name = {fold(name): name for name in record.open_arms}.get(fold(column_name("arm", arm)))
        if name is None:
            raise EvenArmsError(f"No open arm is called {quote(str(arm))}. Choose from {', '.join(record.open_arms)}.")
        if len(record.open_arms) == 2:
            raise EvenArmsError("At least two arms must remain open. To replace this one, add the new arm first.")
        return _amended(record, ArmClosed(**_signature(record, by, reason), arm=name))

    return updated(record, change)


def add_arm(record: Record | FilePath, arm: str, share: float = 1, *, by: str, reason: str) -> Record:
    """Opens a new arm. It receives its share of future patients, and does not catch up with the other arms.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    arm
        A name that has not been used for another arm.
    share
        Its share of the allocation ratio: 1 turns 2:1 into 2:1:1. Equal arms have 1 each.

    Returns
    -------
    Record

    Examples
    --------
    >>> add_arm(start_trial({"age": "number"}), "High dose", by="Chair", reason="Amendment 2").open_arms
    ('A', 'B', 'High dose')
    """
    if not (isinstance(share, Real) and 0 < share < math.inf):
        raise EvenArmsError("The new arm's share of the allocation ratio must be a number above 0.")

    def change(record: Record) -> Record:
        design = with_arm(record.design, column_name("arm", arm), float(share))
        signed = _signature(record, by, reason)
        step = ArmAdded(**signed, arm=design.arms[-1], share=float(share), earlier_balance=record.design.balance)
        return _amended(record, step, design=design)

    return updated(record, change)


def change_method(
    record: Record | FilePath,
    method: str,
    *,
    bias: float | None = None,
    block_sizes: Sequence[int] | None = None,
    cuts: Mapping[str, Sequence[float]] | None = None,
    by: str,
    reason: str,
) -> Record:
    """Sets the randomisation method for future patients. A trial begun with `allocate` defaults to the biased coin.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    method, bias, block_sizes, cuts
        As for `start_trial`.

    Returns
    -------
    Record

    Examples
    --------
    >>> list(change_method(start_trial({"age": "number"}), "blocks", by="Statistician", reason="Protocol").log().step)
    ['Method changed']
    """

    def change(record: Record) -> Record:
        chosen = chosen_method(record.table, record.design, record.period.arms, method, bias, block_sizes, cuts)
        if chosen == record.period.method:
            raise EvenArmsError("The trial already uses this method with these settings. Nothing was changed.")
        return _amended(record, MethodChange(**_signature(record, by, reason), method=chosen))

    return updated(record, change)
