"""What every step notes down: the software's versions, and its notices."""

from collections.abc import Iterable

from ...errors import Notice
from ...remedies import Remedy
from ...stored_fields import Fields
from .document import Document


def read_versions(fields: Fields) -> dict[str, str]:
    versions = fields.one("versions", dict)  # checked at once, as a large trial has thousands
    return versions if set(map(type, versions.values())) <= {str} else fields.refuse("versions")


def write_notices(notices: Iterable[Notice]) -> list[Document]:
    return [{"text": notice.text, "level": notice.level, **notice.stored_remedies()} for notice in notices]


def read_notices(fields: Fields) -> tuple[Notice, ...]:
    return tuple(
        Notice(n.one("text", str), n.choice("level", "info", "warning"), None, _remedies(n))
        for n in fields.parts("notices")
    )


def _remedies(notice: Fields) -> tuple[Remedy, ...]:
    names = notice.many("remedies", str) if "remedies" in notice.values else []
    if not set(names) <= set(Remedy.__members__):
        notice.refuse("remedies")
    return tuple(Remedy[name] for name in names)
