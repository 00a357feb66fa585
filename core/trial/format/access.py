"""The `access` part."""

from ...stored_fields import Fields
from ..content import Access
from .document import Document

OF_VERSION_1: Document = {"blinded": False, "passphrase": None, "recruiter_passphrase": None, "choices": {}}


def write_access(access: Access) -> Document:
    return {
        "blinded": access.blinded,
        "passphrase": access.passphrase,
        "recruiter_passphrase": access.recruiter_passphrase,
        "choices": {name: list(levels) for name, levels in access.choices.items()},
    }


def read_access(fields: Fields) -> Access:
    choices = fields.part("choices")
    return Access(
        fields.one("blinded", bool),
        fields.optional("passphrase", str),
        fields.optional("recruiter_passphrase", str),
        {name: choices.many(name, str) for name in choices.values},
    )
