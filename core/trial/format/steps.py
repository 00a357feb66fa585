"""The steps of the history: enrolments and amendments, and what all steps have in common."""

from collections.abc import Iterable
from typing import Any

from ...allocation.design import Design
from ...errors import Notice
from ...stored_fields import Fields
from ...table import Table
from ..methods.settings import Period
from ..steps import (
    Amendment,
    ArmAdded,
    ArmClosed,
    Correction,
    Disclosure,
    DispositionChange,
    Enrolment,
    MethodChange,
    PatientAmendment,
    Recovery,
    Reentry,
    Standing,
    Unblinding,
    ValidValuesChange,
)
from .design import read_method, read_valid_values, write_method, write_valid_values
from .document import Document

KINDS = {
    Correction: "correction",
    DispositionChange: "mark",
    Unblinding: "unblinding",
    ArmClosed: "arm_closed",
    ArmAdded: "arm_added",
    MethodChange: "method",
    ValidValuesChange: "valid_values",
    Disclosure: "disclosure",
    Recovery: "recovery",
}


def write_notices(notices: Iterable[Notice]) -> list[Document]:
    return [{"text": notice.text, "level": notice.level, **notice.stored_remedies()} for notice in notices]


def write_enrolment(enrolment: Enrolment) -> Document:
    return {
        "kind": "enrolment",
        "time": enrolment.time,
        "id": enrolment.patient_id,
        "arm": enrolment.arm,
        "probabilities": list(enrolment.probabilities.values()),
        "draw": enrolment.draw,
        "virtual_arm": enrolment.virtual_arm,
        "reentry": enrolment.reentry and enrolment.reentry._asdict(),
        "notices": write_notices(enrolment.notices),
        "versions": dict(enrolment.versions),
    }


def read_enrolment(fields: Fields, start: int, design: Design) -> Enrolment:
    probabilities = fields.many("probabilities", float)
    if len(probabilities) != len(design.arms):
        fields.refuse("probabilities")
    if design.id_column is None:
        fields.refuse("id")
    return Enrolment(
        start=start,
        time=fields.one("time", str),
        versions=fields.text_mapping("versions"),
        patient_id=fields.one("id", str),
        arm=fields.choice("arm", *design.arms),
        probabilities=dict(zip(design.arms, probabilities, strict=True)),
        draw=fields.one("draw", float),
        virtual_arm=fields.optional("virtual_arm", int),
        notices=fields.notices(),
        reentry=None if fields.is_null("reentry") else _reentry(fields.part("reentry")),
    )


def _reentry(fields: Fields) -> Reentry:
    return Reentry(fields.one("by", str), fields.one("reason", str))


def write_amendment(step: Amendment) -> Document:
    written: Document = {"kind": KINDS[type(step)], "time": step.time, "by": step.by, "reason": step.reason}
    if isinstance(step, PatientAmendment):
        written |= {"row": step.row, "id": step.patient_id}
    match step:
        case Correction():
            written |= {"column": step.column, "old": step.old, "new": step.new}
        case DispositionChange():
            written |= {"standing": step.standing.value}
        case ArmClosed():
            written |= {"arm": step.arm}
        case ArmAdded():
            written |= {"arm": step.arm, "share": step.share}
        case MethodChange():
            written |= {"method": write_method(step.method)}
        case ValidValuesChange():
            written |= {"valid_values": write_valid_values(step.valid)}
        case Disclosure():
            written |= {"what": step.what}
        case Recovery():
            written |= {"details": step.details, "missing": list(step.missing)}
    return {**written, "notices": write_notices(step.notices), "versions": dict(step.versions)}


def read_amendment(fields: Fields, start: int, table: Table, design: Design, period: Period) -> Amendment:
    """`design` and `period` are as the steps before left them."""
    kind = fields.one("kind", str)
    signed: dict[str, Any] = {key: fields.one(key, str) for key in ("time", "by", "reason")}
    signed |= {"start": start, "versions": fields.text_mapping("versions"), "notices": fields.notices()}
    if kind == "valid_values":
        return ValidValuesChange(**signed, valid=read_valid_values(fields.part("valid_values"), design))
    if kind == "disclosure":
        return Disclosure(**signed, what=fields.choice("what", "arms", "key"))
    if kind == "recovery":
        return Recovery(**signed, details=fields.one("details", str), missing=fields.many("missing", str))
    if kind == "method":
        return MethodChange(**signed, method=read_method(fields.part("method"), design))
    if kind == "arm_added":
        arm, share = fields.one("arm", str), fields.one("share", float)
        return ArmAdded(**signed, arm=arm, share=share, earlier_balance=design.balance)
    if kind == "arm_closed":
        may_close = [design.arms[arm] for arm in period.arms if len(period.arms) > 2]
        return ArmClosed(**signed, arm=fields.choice("arm", *may_close))
    if (row := fields.one("row", int)) >= min(start, table.rows):
        fields.refuse("row")
    signed |= {"row": row, "patient_id": fields.one("id", str)}
    if kind == "correction":
        old, new = fields.one("old", str), fields.one("new", str)
        return Correction(**signed, column=fields.choice("column", *table.names), old=old, new=new)
    if kind == "mark":
        return DispositionChange(**signed, standing=Standing(fields.choice("standing", *Standing)))
    return Unblinding(**signed)
