"""What happens in real trials. Each is a new, signed step of the history."""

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
    Marking,
    MethodChange,
    Standing,
    Unblinding,
    installed_versions,
    now,
)
from .timeline import with_arm, with_cells

STANDINGS = {**{each.value: each for each in Standing}, "randomized in error": Standing.IN_ERROR}
STANDINGS |= {"error": Standing.IN_ERROR, "in error": Standing.IN_ERROR}


class Unblinded(NamedTuple):
    """What `unblind` returns.

    Attributes
    ----------
    record
        The trial, with the unblinding in its history.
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


def _signed(record: Record, by: str, reason: str) -> dict[str, Any]:
    by, reason = (instance_of(name, text, str, "text").strip() for name, text in (("by", by), ("reason", reason)))
    if not by or not reason:
        raise EvenArmsError("Give your name and the reason. Both stay in the trial's log.")
    return {"start": record.table.rows, "time": now(), "by": by, "reason": reason, "versions": installed_versions()}


def _about(record: Record, patient_id: object, by: str, reason: str) -> dict[str, Any]:
    row = row_of(record, cell_text("patient_id", patient_id))
    return {**_signed(record, by, reason), "row": row, "patient_id": patient_name(record, row)}


def _with(record: Record, *steps: Amendment, **changes: Any) -> Record:
    later = replace(record, history=(*record.history, *steps), **changes)
    later.period.check(later.design)
    return later


def correct_patient(
    record: Record | FilePath, patient_id: str | int, values: Mapping[str, object], *, by: str, reason: str
) -> Record:
    """Corrects covariates or strata that were entered wrongly. The arm stays, and later draws use the new values.

    Parameters
    ----------
    record
        A trial, or the path of a saved one, which is then updated under its lock.
    patient_id
        The patient's id or blinded code.
    values
        The right values, by name. None or "" is a missing value.
    by, reason
        Who does this, and why, for the log.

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
        about, given = _about(record, patient_id, by, reason), given_cells(record.table, values, {})
        if firm := [quote(name) for name in given if name not in correctable_columns(record)]:
            possible = some([quote(name) for name in correctable_columns(record)])
            raise EvenArmsError(f"{some(firm)} cannot be corrected. Covariates and strata can: {possible}.")
        old = record.table.cells.iloc[about["row"]].to_dict()
        # The new values are checked and spelled as an arriving patient's would be.
        checked = with_row(record, {**old, **given})
        check_values(record, checked, {**old, **given}, given)
        new = {name: text for name in given if (text := checked.cells[name].iloc[-1]) != old[name]}
        if not new:
            raise EvenArmsError("The patient has these values already, so there is nothing to correct.")
        steps = [Correction(**about, column=name, old=old[name], new=text) for name, text in new.items()]
        table = with_cells(record.table, {(name, about["row"]): text for name, text in new.items()}, read_like=checked)
        return _with(record, *steps, table=table)

    return updated(record, change)


def mark_patient(record: Record | FilePath, patient_id: str | int, standing: str, *, by: str, reason: str) -> Record:
    """Marks a patient, who keeps their arm, stays in the exports and still counts in later draws.

    Parameters
    ----------
    record, patient_id, by, reason
        As for `correct_patient`.
    standing
        "withdrawn" or "randomised in error"; or "in trial", to take a mark back.

    Returns
    -------
    Record

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).record
    >>> list(mark_patient(record, "P1", "withdrawn", by="Nurse", reason="Moved away").standings)
    ['withdrawn']
    """
    wanted = STANDINGS.get(fold(instance_of("standing", standing, str, "text").replace("-", " ").replace("_", " ")))
    if wanted is None:
        raise EvenArmsError(f"There is no standing {quote(standing)}. Choose from: {', '.join(Standing)}.")

    def change(record: Record) -> Record:
        step = Marking(**_about(record, patient_id, by, reason), standing=wanted)
        if record.standings[step.row] == wanted:
            raise EvenArmsError(f"{quote(step.patient_id)} stands as {wanted} already. Nothing was changed.")
        return _with(record, step)

    return updated(record, change)


def unblind(record: Record | FilePath, patient_id: str | int, *, by: str, reason: str) -> Unblinded:
    """Tells one patient's arm, and logs that it was told.

    Parameters
    ----------
    record, patient_id, by, reason
        As for `correct_patient`. Given a path, the step is on the disk before the arm is returned.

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
    later = updated(record, lambda record: _with(record, Unblinding(**_about(record, patient_id, by, reason))))
    step = later.history[-1]
    assert isinstance(step, Unblinding)
    return Unblinded(later, later.design.arms[later.arm_of_row[step.row]])


def close_arm(record: Record | FilePath, arm: str, *, by: str, reason: str) -> Record:
    """Closes an arm to new patients. Its patients stay, and the other arms keep their ratio to one another.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    arm
        Its name. Two arms must stay open.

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
            raise EvenArmsError("Two arms must stay open. To replace this one, add the new arm first.")
        return _with(record, ArmClosed(**_signed(record, by, reason), arm=name))

    return updated(record, change)


def add_arm(record: Record | FilePath, arm: str, share: float = 1, *, by: str, reason: str) -> Record:
    """Opens a new arm. It gets its share of the patients from now on, and does not catch up.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    arm
        A name that no arm has had.
    share
        Its part of the ratio: 1 makes 2:1 into 2:1:1. Equal arms have 1 each.

    Returns
    -------
    Record

    Examples
    --------
    >>> add_arm(start_trial({"age": "number"}), "High dose", by="Chair", reason="Amendment 2").open_arms
    ('A', 'B', 'High dose')
    """
    if not (isinstance(share, Real) and 0 < share < math.inf):
        raise EvenArmsError("The new arm's share must be a number above 0: its part of the ratio.")

    def change(record: Record) -> Record:
        design, signed = with_arm(record.design, column_name("arm", arm), float(share)), _signed(record, by, reason)
        step = ArmAdded(**signed, arm=design.arms[-1], share=float(share), earlier_balance=record.design.balance)
        return _with(record, step, design=design)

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
    """Sets how patients are enrolled from now on. A trial that began with `allocate` uses the coin until then.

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
            raise EvenArmsError("The trial enrols in just this way already. Nothing was changed.")
        return _with(record, MethodChange(**_signed(record, by, reason), method=chosen))

    return updated(record, change)
