"""Validation of stored JSON: each field is checked for type and range as it is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from .errors import EvenArmsError, Notice
from .remedies import Remedy

_T = TypeVar("_T")
_NUMBERS = (int, float)


@dataclass(frozen=True)
class Fields:
    """One stored JSON object. Numbers must be finite and not negative. An error gives the invalid field's path."""

    values: Mapping[str, Any]
    path: str = ""
    subject: str = "The saved run"  # what an error calls the file

    @classmethod
    def of(cls, data: object, name: str, subject: str) -> "Fields":
        """For data that may not be a JSON object at all. `name` begins the path of each of its fields."""
        return cls({name: data}, "", subject).part(name)

    def refuse(self, key: str) -> NoReturn:
        raise EvenArmsError(
            f"{self.subject} is damaged: “{self.path}{key}” is missing or not valid. Open another copy of the file."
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
        """False for an absent key, which is therefore refused when it is read."""
        return self.values.get(key, "absent") is None

    def optional(self, key: str, kind: type[_T]) -> _T | None:
        return None if self.is_null(key) else self.one(key, kind)

    def many(self, key: str, kind: type[_T]) -> tuple[_T, ...]:
        """A list of one type. Integers must fit in 64 bits, as they go into arrays."""
        values = self.one(key, list)
        if kind is float:
            return tuple(self._checked(key, value, kind) for value in values)
        if not set(map(type, values)) <= {kind}:  # in one pass, since a column can have a million cells
            self.refuse(key)
        if kind is int and values and not 0 <= min(values) <= max(values) < 2**63:
            self.refuse(key)
        return tuple(values)

    def text_mapping(self, key: str) -> dict[str, str]:
        mapping = self.one(key, dict)
        return mapping if set(map(type, mapping.values())) <= {str} else self.refuse(key)

    def choice(self, key: str, *allowed: str | int | None) -> Any:
        value = self.values.get(key, self)
        return value if type(value) not in (bool, float) and value in allowed else self.refuse(key)

    def part(self, key: str) -> "Fields":
        return Fields(self.one(key, dict), f"{self.path}{key}.", self.subject)

    def parts(self, key: str) -> list["Fields"]:
        return [Fields(each, f"{self.path}{key}[{at}].", self.subject) for at, each in enumerate(self.many(key, dict))]

    def notices(self, with_column: bool = False) -> tuple[Notice, ...]:
        """The list under `notices`. A table's notices also store their column."""
        return tuple(
            Notice(
                each.one("text", str),
                each.choice("level", "info", "warning"),
                each.optional("column", str) if with_column else None,
                each._remedies(),
            )
            for each in self.parts("notices")
        )

    def _remedies(self) -> tuple[Remedy, ...]:
        names = self.many("remedies", str) if "remedies" in self.values else ()
        if not set(names) <= set(Remedy.__members__):
            self.refuse("remedies")
        return tuple(Remedy[name] for name in names)
