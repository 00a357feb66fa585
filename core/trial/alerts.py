"""Warnings that must reach the user before a trial is changed, and so cannot wait for the result."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..errors import EvenArmsWarning, Notice

Handler = Callable[[Notice], None]
_HANDLER: ContextVar[Handler | None] = ContextVar("handler", default=None)


def alert(notices: Iterable[Notice]) -> None:
    """In the library these are Python warnings. A filter that makes them errors prevents the change."""
    for notice in notices:
        (_HANDLER.get() or _warn)(notice)


def _warn(notice: Notice) -> None:
    warnings.warn(str(notice), EvenArmsWarning, stacklevel=_frames_in_package())


def _frames_in_package() -> int:

    package = str(Path(__file__).parents[1])
    return next((at for at, frame in enumerate(inspect.stack(0)) if not frame.filename.startswith(package)), 1)


@contextmanager
def handling_alerts(handler: Handler = lambda _: None) -> Iterator[None]:
    """For this thread only. By default they are dropped, for a caller that shows them in its own way."""
    token = _HANDLER.set(handler)
    try:
        yield
    finally:
        _HANDLER.reset(token)
