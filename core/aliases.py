"""Former names of public members, kept so that programs written against an earlier release still run."""

import re
from operator import attrgetter
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def _worded(design: Any, text: str) -> str:
    nouns = {"patient": design.unit, "Patient": design.unit.capitalize()}
    return re.sub(r"“[^”]*”|\b[Pp]atient(?=s?\b)", lambda found: nouns.get(found[0], found[0]), text)


def _constant(value: object) -> property:
    return property(lambda _: value)


# Class name -> {former name: current name}. A dotted name refers to a member of a member. A member that has no
# successor is given as a function or a property.
ALIASES: dict[str, dict[str, Any]] = {
    "AdjustedEstimates": {"runaway": "separating_column"},
    "AnalysisResults": {
        "draw": "randomisation_analysis",
        "variables": "primary.variables",
        "wants_less": "lower_estimate_is_better",
    },
    "ArmModels": {"freedom": "degrees_of_freedom", "freedoms": "arm_degrees_of_freedom"},
    "Design": {"has_model": "_criterion.has_bound", "worded": _worded},
    "ColumnRules": {"stands_in": "imputes"},
    "ObservedTrial": {"outcome": "endpoint.values", "outcome_name": "endpoint.name", "standings": "dispositions"},
    "OutcomeModel": {"reach": "max_leverage"},
    "Pool": {"marks": "scores"},
    "Record": {"standings": "dispositions"},
    "Unsearched": {
        "history": _constant(()),
        "seconds": _constant(0.0),
        "solver": "method",
        "spent": _constant(None),
        **dict.fromkeys(("nodes", "sdp_nodes", "seed", "steps"), _constant(0)),
    },
}


class Alias:
    """A descriptor that forwards to the member's current name."""

    def __init__(self, target: str) -> None:
        self.target = target

    def __get__(self, instance: object, owner: type) -> Any:
        return attrgetter(self.target)(owner if instance is None else instance)

    def __set__(self, instance: object, value: object) -> None:
        path, _, name = self.target.rpartition(".")
        setattr(attrgetter(path)(instance) if path else instance, name, value)


def with_aliases(cls: Class) -> Class:
    """Give a class the former member names that `ALIASES` lists. Type checkers see only the current names."""
    for former, current in ALIASES[cls.__name__].items():
        setattr(cls, former, Alias(current) if isinstance(current, str) else current)
    return cls
