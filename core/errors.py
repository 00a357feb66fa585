"""What EvenArms has to tell its user: errors that stop the work, and notices that do not."""

from dataclasses import dataclass
from typing import Literal


class EvenArmsError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the fix."""


@dataclass(frozen=True)
class Notice:
    """Plain text that may quote the user's own words, so pages and reports must escape it."""

    text: str
    level: Literal["info", "warning"] = "info"
    column: str | None = None

    def __str__(self) -> str:
        return self.text
