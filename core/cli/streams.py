"""Standard output and error, which pass no control character to the terminal and report their own failure."""

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

# All but tabs and line ends, and the marks that reverse the direction of the text after them.
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]|\r(?!\n)")


class PrintError(Exception):
    """Not an OSError, so that it cannot be mistaken for a failure to write a file."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(cause.strerror)
        self.is_broken_pipe = isinstance(cause, BrokenPipeError)


class _Stream:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None if it was closed before the command started
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an old Windows console cannot show every name

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reporting():
            return self._stream.write(_CONTROL.sub("\ufffd", text))

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        with self._reporting():
            self._stream.flush()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Or Python would try the buffered text again as it exits, and replace our exit code with its own.
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            raise PrintError(error) from None


@contextmanager
def guarded_streams() -> Iterator[None]:
    with redirect_stdout(cast(TextIO, _Stream(sys.stdout))), redirect_stderr(cast(TextIO, _Stream(sys.stderr))):
        yield
