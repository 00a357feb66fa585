"""Turns a result's warnings into Python warnings, for callers of the library only.

The command and the dashboard call the functions behind the exported names, and show the notices in their own way. A
warning can quote the table, so it must not reach the dashboard's log.
"""

import functools
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from .errors import EvenArmsWarning, Notice, ranked


def warn(notices: Iterable[Notice]) -> None:
    """On behalf of the caller of the function that calls this."""
    for notice in ranked(notices):
        if notice.level == "warning":
            warnings.warn(str(notice), EvenArmsWarning, stacklevel=3)


def with_warnings(function: Callable[..., Any], module: str) -> Callable[..., Any]:
    """For a function whose result has `notices`. `module` exports the new function, where pickle will look for it."""

    @functools.wraps(function)
    def exported(*arguments: Any, **keywords: Any) -> Any:
        result = function(*arguments, **keywords)
        warn(result.notices)
        return result

    exported.__module__ = module
    return exported
