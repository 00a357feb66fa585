"""What EvenArms has to tell its user: errors that stop the work, and notices that do not."""

import traceback
from dataclasses import dataclass
from pathlib import Path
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


def describe_failure(error: BaseException) -> str:
    """What to tell the user. A fault's own message may quote patient data, so only its kind and place are given."""
    if isinstance(error, EvenArmsError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use fewer rows or covariates."
    folders = tuple(str(Path(__file__).parents[1] / name) for name in ("core", "pages"))
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(folders)]
    place = f" at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
    return (
        f"EvenArms met a fault of its own ({type(error).__name__}{place}). Your data is unchanged. Try again with "
        "other settings, and please report this message to the maintainers."
    )
