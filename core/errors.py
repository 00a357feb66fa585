"""What EvenArms has to tell its user: errors that stop the work, and notices that do not."""

import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .remedies import Audience, Remedy, with_remedies


class EvenArmsError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the fix.

    Attributes
    ----------
    text
        The message alone.
    remedies
        The settings that offer a way out. `str(error)` names their keywords.

    Examples
    --------
    >>> try:
    ...     Balance(ratio=(2, 0))
    ... except EvenArmsError as error:
    ...     print(error)
    Every part of the ratio must be a number above 0, as in 2:1:1.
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
    """Something to know that did not stop the work.

    Attributes
    ----------
    text
        Plain text. It may quote the table's own words, so escape it before showing it as HTML or Markdown.
    level
        "info" or "warning".
    column
        The column that it is about, or None.
    remedies
        The settings that offer a way out. `str(notice)` names their keywords.

    Examples
    --------
    >>> table = read_table(b"Our trial\\n\\nid,age\\n1,50\\n2,61\\n")
    >>> [notice.level for notice in table.notices]
    ['info']
    """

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


class Aside(Notice):
    """A warning that asks for no decision about the allocation: it has been dealt with, or is about something else."""


class MissingValues(Aside):
    """One covariate's gaps. Where missing data has a summary of its own, that takes the place of these."""


def needs_a_decision(notice: Notice) -> bool:
    """Whether numbers are really codes is only a note, but the answer changes the model."""
    return (notice.level == "warning" and not isinstance(notice, Aside)) or Remedy.AS_CATEGORY in notice.remedies


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Each once: first those that need a decision, of which a column with a way out leads, then other warnings."""

    def rank(notice: Notice) -> tuple[bool, ...]:
        return needs_a_decision(notice), notice.level == "warning", bool(notice.column and notice.remedies)

    return sorted(dict.fromkeys(notices), key=rank, reverse=True)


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
