"""A step of kind `enrolment`."""

from ...allocation.design import Design
from ...stored_fields import Fields
from ..steps import Enrolment
from .document import Document
from .notes import read_notices, read_versions, write_notices

NEW_IN_VERSION_2: Document = {"virtual_arm": None}


def write_enrolment(enrolment: Enrolment) -> Document:
    return {
        "kind": "enrolment",
        "time": enrolment.time,
        "id": enrolment.patient_id,
        "arm": enrolment.arm,
        "probabilities": list(enrolment.probabilities.values()),
        "draw": enrolment.draw,
        "virtual_arm": enrolment.virtual_arm,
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
        versions=read_versions(fields),
        patient_id=fields.one("id", str),
        arm=fields.choice("arm", *design.arms),
        probabilities=dict(zip(design.arms, probabilities, strict=True)),
        draw=fields.one("draw", float),
        virtual_arm=fields.optional("virtual_arm", int),
        notices=read_notices(fields),
    )
