"""Validation of the library's arguments. Unambiguous forms are accepted; otherwise the error names the argument."""

import difflib
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .errors import EvenArmsError

_T = TypeVar("_T")


def wrong_argument(name: str, value: object, wanted: str) -> EvenArmsError:
    """Reports only the type, because the value may be patient data."""
    given = "None" if value is None else f"of type {type(value).__name__}"
    return EvenArmsError(f"The argument “{name}” must be {wanted}, but it is {given}.")


def instance_of(name: str, value: object, kind: type[_T], wanted: str) -> _T:
    if not isinstance(value, kind):
        raise wrong_argument(name, value, wanted)
    return value


def column_name(name: str, value: object) -> str:
    """A DataFrame's columns may be numbered, so an integer is also accepted."""
    if isinstance(value, str) or (hasattr(value, "__index__") and not hasattr(value, "__len__")):
        return str(value)
    raise wrong_argument(name, value, "the name of a column")


def column_names(name: str, value: object) -> tuple[str, ...]:
    """A single name is treated as a list of one."""
    if isinstance(value, str):
        return (value,)
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise wrong_argument(name, value, "a list of column names")
    return tuple(column_name(name, each) for each in value)


def file_path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong_argument(name, value, "a file path")
    return os.fspath(value)


def callback(name: str, value: Callable[..., _T] | None) -> Callable[..., _T] | None:
    if value is not None and not callable(value):
        raise wrong_argument(name, value, "a function")
    return value


def refuse_unknown(given: Iterable[object], known: Iterable[str], owner: str) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, 1)
            advice = f"Did you mean “{close[0]}”?" if close else f"Its options are {', '.join(known)}."
            raise EvenArmsError(f"{owner} has no argument “{name}”. {advice}")


def settings_object(name: str, value: object, kind: type[_T]) -> _T:
    """A dataclass of settings. None gives its defaults, and a dict its fields."""
    if value is None:
        return kind()
    if isinstance(value, Mapping):
        fields: Any = getattr(kind, "__dataclass_fields__", ())
        refuse_unknown(value, fields, kind.__name__)
        return kind(**value)
    return instance_of(name, value, kind, f"{kind.__name__}(…), or a dict of its fields")
