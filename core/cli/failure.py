"""What a command says, and its exit code, when it fails. Code 2 promises that no file has changed."""

import argparse
import os
from collections.abc import Sequence

from ..errors import UNCHANGED, EvenArmsError, describe_failure
from ..files import named
from ..wording import quote
from .streams import PrintError

FAILED = 1
UNUSABLE_INPUT = 2
STORED_THEN_FAILED = 4
INTERRUPTED = 130
BROKEN_PIPE = 141


def explained(error: BaseException, args: argparse.Namespace, written: Sequence[str]) -> tuple[str, int]:
    """`written` are the files that the command had already stored."""
    stored = _what_was_stored(args, written)
    if isinstance(error, KeyboardInterrupt):
        return f"interrupted. {stored}".strip(), INTERRUPTED
    if isinstance(error, PrintError):
        if error.is_broken_pipe:
            return stored, BROKEN_PIPE
        cause = f"The result could not be printed: {error}."
    else:
        cause = describe_failure(error, "command")
    if stored:
        return f"{cause.replace(f' {UNCHANGED}', '')} {stored}", STORED_THEN_FAILED
    return cause, UNUSABLE_INPUT if isinstance(error, EvenArmsError) else FAILED


def _what_was_stored(args: argparse.Namespace, written: Sequence[str]) -> str:
    given = {os.path.realpath(value) for value in vars(args).values() if isinstance(value, str) and value}
    # Bookkeeping files that the user did not name are no part of the result.
    files = [path for path in dict.fromkeys(written) if {real := os.path.realpath(path), os.path.dirname(real)} & given]
    if not files:
        return ""
    listed = ", ".join(map(named, files))
    if args.command == "enrol" and args.id is not None:
        return (
            f"Patient {quote(args.id)} was randomised, and the assignment is stored in {listed}. "
            "To see it, repeat the command with the same id and values."
        )
    if args.command == "wave":
        return (
            f"The wave was allocated, and is stored in {listed}. Do not allocate it again: "
            "evenarms export writes its lists from the saved run."
        )
    return f"The result is already stored in {listed}."
