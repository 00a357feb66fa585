"""Amendments to a running trial. Each adds a step to the audit trail, with a name and a reason."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from ..allocation.design import fold
from ..arguments import column_name, instance_of
from ..errors import EvenArmsError, Notice
from ..files import FilePath
from ..table import Table
from ..wording import quote, some
from .alerts import alert
from .arrival import cell_text, given_cells, with_row
from .checks import Entries, correctable_columns
from .identity import patient_name, row_of, rows_with_id, site_column
from .methods.settings import chosen_method
from .record import Record, updated
from .steps import (
    Amendment,
    ArmAdded,
    ArmClosed,
    Correction,
    Disclosed,
    Disclosure,
    DispositionChange,
    MethodChange,
    Standing,
    Unblinding,
    ValidValuesChange,
    installed_versions,
    now,
)
from .timeline import valid_values_of, with_arm, with_cells
from .valid_values import GivenLevels, GivenRanges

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


def signature(record: Record, by: str, reason: str) -> dict[str, Any]:
    by, reason = (instance_of(name, text, str, "text").strip() for name, text in (("by", by), ("reason", reason)))
    if not by or not reason:
        raise EvenArmsError("Give your name and the reason. Both are recorded in the audit trail.")
    return {"start": record.table.rows, "time": now(), "by": by, "reason": reason, "versions": installed_versions()}


def _patient_fields(record: Record, patient_id: object, by: str, reason: str) -> dict[str, Any]:
    row = row_of(record, cell_text("patient_id", patient_id))
    return {**signature(record, by, reason), "row": row, "patient_id": patient_name(record, row)}


def amended(record: Record, *steps: Amendment, **changes: Any) -> Record:
    later = replace(record, history=(*record.history, *steps), **changes)
    later.period.check(later.design)
    return later


def correct_patient(
    record: Record | FilePath, patient_id: str | int, values: Mapping[str, object], *, by: str, reason: str
) -> Record:
    """Corrects a wrongly entered id, covariate or stratum. The arm and the blinded code are unchanged.

    The values are checked as a new patient's are, and later assignments use them. An unusual or missing value gives a
    Python warning, which the audit trail records.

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
        table, steps = corrections(record, about["row"], values)
        alert(notice for step in steps for notice in step.notices if notice.level == "warning")
        return amended(record, *(Correction(**about, **step._asdict()) for step in steps), table=table)

    return updated(record, change)


class CellChange(NamedTuple):
    column: str
    old: str
    new: str
    notices: tuple[Notice, ...]


def corrections(record: Record, row: int, values: Mapping[str, object]) -> tuple[Table, list[CellChange]]:
    """The corrected table, and its changes."""
    given = given_cells(record.table, values, {})
    possible = correctable_columns(record)
    if constrained := [quote(name) for name in given if name not in possible]:
        listed = some([quote(name) for name in possible])
        raise EvenArmsError(
            f"{some(constrained)} cannot be corrected. Only the id, covariates and strata can: {listed}."
        )
    old = record.table.cells.iloc[row].to_dict()
    identity = (record.design.id_column, site_column(record))
    new_id, site = ({**old, **given}.get(name, "") for name in identity)
    if given.keys() & identity and set(rows_with_id(record, new_id, site)) - {row}:
        raise EvenArmsError(
            f"Another patient has the id {quote(new_id)}. If one patient was randomised twice, record the second "
            "entry's disposition as randomised in error."
        )
    checked = with_row(record, {**old, **given})
    notices = {name: Entries(record, checked, replacing=row).check([name]) for name in possible if name in given}
    new = {name: text for name in notices if (text := checked.cells[name].iloc[-1]) != old[name]}
    if not new:
        raise EvenArmsError("The patient already has these values, so there is nothing to correct.")
    table = with_cells(record.table, {(name, row): text for name, text in new.items()}, read_like=checked)
    return table, [CellChange(name, old[name], text, (*notices[name],)) for name, text in new.items()]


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
        return amended(record, step)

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
        record, lambda record: amended(record, Unblinding(**_patient_fields(record, patient_id, by, reason)))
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
        return amended(record, ArmClosed(**signature(record, by, reason), arm=name))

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
        signed = signature(record, by, reason)
        step = ArmAdded(**signed, arm=design.arms[-1], share=float(share), earlier_balance=record.design.balance)
        return amended(record, step, design=design)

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
        return amended(record, MethodChange(**signature(record, by, reason), method=chosen))

    return updated(record, change)


def set_valid_values(
    record: Record | FilePath,
    *,
    ranges: GivenRanges | None = None,
    levels: GivenLevels | None = None,
    by: str,
    reason: str,
) -> Record:
    """Declares the values that later enrolments, waves and corrections may have. Earlier patients are unaffected.

    Parameters
    ----------
    record, by, reason
        As for `correct_patient`.
    ranges, levels
        As for `start_trial`. Other columns keep their declarations, and None for a column removes its own.

    Returns
    -------
    Record

    Examples
    --------
    >>> record = start_trial({"age": "number"})
    >>> set_valid_values(record, ranges={"age": (18, 100)}, by="Data manager", reason="Protocol").log().details[0]
    'Now age: 18 to 100'
    """

    def change(record: Record) -> Record:
        earlier = valid_values_of(record)
        if (valid := earlier.updated(record.table, record.design, ranges, levels)) == earlier:
            raise EvenArmsError("The trial already has these valid values. Nothing was changed.")
        return amended(record, ValidValuesChange(**signature(record, by, reason), valid=valid))

    return updated(record, change)


def log_disclosure(record: Record | FilePath, what: Disclosed, *, by: str, reason: str) -> Record:
    """Call it before showing a blinded trial's arms or key, and show those of the record that it returns."""
    return updated(record, lambda record: amended(record, Disclosure(**signature(record, by, reason), what=what)))
