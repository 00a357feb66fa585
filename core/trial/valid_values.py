"""The range of each numeric covariate and the levels of each category, as a trial declares them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from ..allocation.design import Design, fold
from ..arguments import column_names, instance_of
from ..errors import EvenArmsError
from ..table import Table
from ..table.strings import tidy_one
from ..wording import quote

Range = tuple[float | None, float | None]  # inclusive, and open at an end that is None; a date is in days since 1970
GivenRanges = Mapping[str, Sequence[float | str | date | None] | None]
GivenLevels = Mapping[str, Sequence[str] | None]
EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class ValidValues:
    ranges: Mapping[str, Range] = field(default_factory=dict, hash=False)
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)

    def __contains__(self, name: str) -> bool:
        return name in self.ranges or name in self.levels

    def range_text(self, table: Table, name: str) -> str:
        is_date = table.column(name).type == "date"
        low, high = (
            None if end is None else str(EPOCH + timedelta(end)) if is_date else f"{end:.10g}"
            for end in self.ranges[name]
        )
        return f"at most {high}" if low is None else f"at least {low}" if high is None else f"{low} to {high}"

    def describe(self, table: Table) -> str:
        ranges = (f"{name}: {self.range_text(table, name)}" for name in self.ranges)
        levels = (f"{name}: {', '.join(levels)}" for name, levels in self.levels.items())
        return "; ".join((*ranges, *levels)) or "any value"

    def updated(self, table: Table, design: Design, ranges: object, levels: object) -> "ValidValues":
        """With a user's arguments. A column's new declaration replaces its earlier one, and an empty one removes it."""
        new_ranges = dict(self.ranges)
        new_levels = dict(self.levels)
        for name, ends in _by_column(table, design, "ranges", ranges, '{"age": (18, 100)}').items():
            new_levels.pop(name, None)
            new_ranges[name] = _range(table, design, name, ends)
        for name, listed in _by_column(table, design, "levels", levels, '{"sex": ["female", "male"]}').items():
            new_ranges.pop(name, None)
            new_levels[name] = _levels(name, listed)
        return ValidValues(
            {name: ends for name, ends in new_ranges.items() if ends != (None, None)},
            {name: listed for name, listed in new_levels.items() if listed},
        )


def _by_column(table: Table, design: Design, argument: str, given: object, example: str) -> dict[str, object]:
    pairs = instance_of(argument, {} if given is None else given, dict, f"like {example}").items()
    found = {table.resolve(name): value for name, value in pairs}
    for name in found:
        if name not in (*(design.covariates or ()), *design.rules.strata):
            raise EvenArmsError(f"{quote(name)} is not a covariate or a stratum, so it cannot have {argument}.")
    return found


def _range(table: Table, design: Design, name: str, ends: object) -> Range:
    kind = table.column(name).type
    if ends is None:
        return None, None
    if name not in (design.covariates or ()) or kind not in ("number", "date"):
        raise EvenArmsError(f"{quote(name)} is not a number or a date, so it has no range. List its levels instead.")
    example = "2024-01-01 and 2025-12-31" if kind == "date" else "18 and 100"
    refusal = EvenArmsError(f"The range of {quote(name)} needs its lowest and then its highest value, as in {example}.")
    try:
        low, high = (_end(end, kind) for end in (() if isinstance(ends, str) else ends))  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise refusal from None
    if low is not None and high is not None and low > high:
        raise refusal
    return low, high


def _end(given: object, kind: str) -> float | None:
    text = "" if given is None else str(given).strip()
    if not text:
        return None
    end = float((date.fromisoformat(text[:10]) - EPOCH).days if kind == "date" else text)
    if math.isnan(end):
        raise ValueError(text)
    return end if math.isfinite(end) else None


def _levels(name: str, listed: object) -> tuple[str, ...]:
    levels = tuple(map(tidy_one, column_names("levels", () if listed is None else listed)))
    if not all(levels) or len(set(map(fold, levels))) < len(levels):
        raise EvenArmsError(f"The levels of {quote(name)} are blank or repeated. List each level once.")
    return levels
