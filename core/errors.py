"""What EvenArms has to tell its user: errors that stop the work, and notices that do not."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .remedies import Audience, Remedy, with_remedies


class EvenArmsError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the fix.

    `text` is the message alone, and `remedies` are the settings that offer a way out. `str` names their keywords.
    """

    def __init__(self, text: str = "", *remedies: Remedy) -> None:
        super().__init__(text, *remedies)
        self.text, self.remedies = text, remedies

    def __str__(self) -> str:
        return self.worded("library")

    def worded(self, audience: Audience) -> str:
        return with_remedies(self.text, self.remedies, audience)

    def within(self, context: str) -> "EvenArmsError":
        """The same error and ways out, after words that say where it arose."""
        return EvenArmsError(f"{context} {self.text}", *self.remedies)


@dataclass(frozen=True)
class Notice:
    """Plain text that may quote the user's own words, so pages and reports must escape it."""

    text: str
    level: Literal["info", "warning"] = "info"
    column: str | None = None
    remedies: tuple[Remedy, ...] = ()

    def __str__(self) -> str:
        return self.worded("library")

    def worded(self, audience: Audience) -> str:
        return with_remedies(self.text, self.remedies, audience)

    def stored_remedies(self) -> dict[str, list[str]]:
        """For a saved run, which leaves the key out where there are none."""
        return {"remedies": [remedy.name for remedy in self.remedies]} if self.remedies else {}


def describe_failure(error: BaseException, audience: Audience) -> str:
    """What to tell the user. A fault's own message may quote patient data, so only its kind and place are given."""
    if isinstance(error, EvenArmsError):
        return error.worded(audience)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use fewer rows or covariates."
    folders = tuple(str(Path(__file__).parents[1] / name) for name in ("core", "pages"))
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(folders)]
    place = f" at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
    return (
        f"EvenArms met a fault of its own ({type(error).__name__}{place}). Your data is unchanged. Try again with "
        "other settings, and please report this message to the maintainers."
    )
