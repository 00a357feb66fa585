"""Reads JSON values, checking the type and range of each."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

from ...errors import EvenArmsError

_T = TypeVar("_T")
_NUMBERS = (int, float)


class Fields:
    """One JSON object, which knows its place in the file. Numbers are never negative in this format."""

    def __init__(self, values: Mapping[str, Any], place: str = "") -> None:
        self.values, self.place = values, place

    def refuse(self, key: str) -> NoReturn:
        raise EvenArmsError(
            f"The saved run is damaged: “{self.place}{key}” is missing or not valid. Open another copy of the file."
        )

    def _checked(self, key: str, value: Any, kind: type[_T]) -> _T:
        if kind is float and type(value) is int and abs(value) < 2**63:
            value = float(value)
        if type(value) is not kind or (isinstance(value, _NUMBERS) and not 0 <= value < math.inf):
            self.refuse(key)
        return value

    def one(self, key: str, kind: type[_T]) -> _T:
        return self._checked(key, self.values.get(key), kind)

    def is_null(self, key: str) -> bool:
        return self.values.get(key, "absent") is None

    def optional(self, key: str, kind: type[_T]) -> _T | None:
        return None if self.is_null(key) else self.one(key, kind)

    def many(self, key: str, kind: type[_T]) -> tuple[_T, ...]:
        return tuple(self._checked(key, value, kind) for value in self.one(key, list))

    def choice(self, key: str, *allowed: str) -> Any:
        return self.values[key] if self.one(key, str) in allowed else self.refuse(key)

    def part(self, key: str) -> "Fields":
        return Fields(self.one(key, dict), f"{self.place}{key}.")

    def parts(self, key: str) -> list["Fields"]:
        return [Fields(each, f"{self.place}{key}[{at}].") for at, each in enumerate(self.many(key, dict))]
