"""Errors, which stop the work, and notices, which do not."""

import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .remedies import Audience, Remedy, with_remedies

UNCHANGED = "Your data is unchanged. Try again with other settings."


class EvenArmsError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the fix.

    Attributes
    ----------
    text
        The message without the remedies.
    remedies
        The settings that can resolve it. `str(error)` names their keywords.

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
        self.text = text
        self.remedies = remedies

    def __str__(self) -> str:
        return self.worded("library")

    def worded(self, audience: Audience) -> str:
        return with_remedies(self.text, self.remedies, audience)

    def within(self, context: str) -> "EvenArmsError":
        """The same error and remedies, prefixed with where it arose."""
        return EvenArmsError(f"{context} {self.text}", *self.remedies)


class EvenArmsWarning(UserWarning):
    """The category of the library's warnings. A result's `notices` hold the same warnings, and its notes too.

    Attributes
    ----------
    args
        The text, which may quote the table. Python prints it unless a filter says otherwise.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=EvenArmsWarning):
    ...     result = allocate(pd.DataFrame({"age": [*range(40, 59), None]}), 2, ["age"])
    >>> [notice.column for notice in result.notices if notice.level == "warning"]
    ['age']
    """


@dataclass(frozen=True)
class Notice:
    """A note or warning that did not stop the work.

    Attributes
    ----------
    text
        Plain text. It may quote text from the table, so escape it before showing it as HTML or Markdown.
    level
        "info" or "warning".
    column
        The column that it concerns, or None.
    remedies
        The settings that can resolve it. `str(notice)` names their keywords.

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
        """The remedies as a saved run stores them. The key is omitted if there are none."""
        return {"remedies": [remedy.name for remedy in self.remedies]} if self.remedies else {}


class Aside(Notice):
    """A warning that needs no decision: it has already been handled, or does not affect the allocation."""


class MissingValues(Aside):
    """Missing values in one covariate. Omitted wherever a missing-data summary is shown."""


class AboutUnusedColumns(Aside):
    """Omitted from pages and reports, since the table of columns on the Patients page shows it."""


def needs_a_decision(notice: Notice) -> bool:
    """Includes the note that numbers may be category codes, because the answer changes the model."""
    return (notice.level == "warning" and not isinstance(notice, Aside)) or Remedy.AS_CATEGORY in notice.remedies


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Without duplicates: notices that need a decision, then other warnings. Those with a column and remedy lead."""

    def rank(notice: Notice) -> tuple[bool, ...]:
        return needs_a_decision(notice), notice.level == "warning", bool(notice.column and notice.remedies)

    return sorted(dict.fromkeys(notices), key=rank, reverse=True)


def describe_failure(error: BaseException, audience: Audience) -> str:
    """The message for the user. An internal error may quote patient data, so only its type and location are given."""
    if isinstance(error, EvenArmsError):
        return error.worded(audience)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use fewer rows or covariates."
    folders = tuple(str(Path(__file__).parents[1] / name) for name in ("core", "pages"))
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(folders)]
    place = f" at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
    return (
        f"An internal error occurred in EvenArms ({type(error).__name__}{place}). {UNCHANGED} "
        "Please report this message to the maintainers."
    )
