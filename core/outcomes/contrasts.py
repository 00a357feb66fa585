"""Contrasts of the arms: each arm against the control, and those that the user planned."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from ..allocation.rules import arms_in_cell
from ..arguments import wrong_argument
from ..arrays import Floats
from ..errors import EvenArmsError
from ..inference.estimates import Effect, Scale
from ..remedies import Remedy
from ..wording import quote, some
from .comparison import Comparison
from .data.plan import OutcomeType, Weights

MEASURES: dict[OutcomeType, dict[str, Scale]] = {  # the first is the estimate
    "continuous": {"mean difference": "difference"},
    "binary": {"risk difference": "difference", "risk ratio": "ratio", "odds ratio": "odds"},
    "count": {"rate ratio": "ratio"},
    "survival": {"hazard ratio": "log"},
}
ROUNDING = 0.011  # 0.33, 0.33 and 0.33 stand for thirds


@dataclass(frozen=True)
class ContrastEffects:
    """One contrast, by each measure that the outcome has."""

    adjusted: dict[str, Effect]
    unadjusted: dict[str, Effect]
    adjusted_p_value: float  # for the number of contrasts
    _comparison: Comparison | None  # None if the arms have too few comparable patients

    @property
    def measure(self) -> str:
        return next(iter(self.adjusted))

    @property
    def effect(self) -> Effect:
        return self.adjusted[self.measure]

    def figures(self) -> dict[str, Any]:
        found: dict[str, Any] = {"measure": self.measure}
        for prefix, effects in (("", self.adjusted), ("unadjusted_", self.unadjusted)):
            found |= {prefix + key: value for key, value in effects[self.measure]._asdict().items()}
            found |= {} if prefix else {"adjusted_p_value": self.adjusted_p_value}
            for measure, effect in list(effects.items())[1:]:
                name = prefix + measure.replace(" ", "_")
                found |= {
                    name if key == "estimate" else f"{name}_{key}": value for key, value in effect._asdict().items()
                }
        return found | {"model": self._comparison.model if self._comparison else None}


@dataclass(frozen=True)
class Contrast(ContrastEffects):
    """One arm against the control."""

    arm: int
    patients: int  # with an outcome, in the two arms, who could have had either
    non_inferiority_p_value: float = math.nan  # one-sided, and adjusted for the number of contrasts
    non_inferior: bool | None = None  # None without a margin

    def figures(self) -> dict[str, Any]:
        verdict = {"non_inferior": self.non_inferior, "non_inferiority_p_value": self.non_inferiority_p_value}
        return super().figures() | {"patients": self.patients} | ({} if self.non_inferior is None else verdict)


@dataclass(frozen=True)
class PlannedContrast(ContrastEffects):
    name: str
    weights: dict[str, float]  # by arm

    def figures(self) -> dict[str, Any]:
        return {"name": self.name, "weights": self.weights} | super().figures()


def is_ratio(contrast: ContrastEffects) -> bool:
    return all(measures.get(contrast.measure) != "difference" for measures in MEASURES.values())


def parse_contrasts(texts: Iterable[str]) -> dict[str, Any]:
    """From NAME=W1,W2,… to the argument `contrasts`."""
    found: dict[str, Any] = {}
    for text in texts:
        name, _, weights = (part.strip() for part in text.rpartition("="))
        if name in found:
            raise EvenArmsError(f"Two contrasts are called {quote(name)}. Give each its own name.", Remedy.CONTRAST)
        found[name] = weights
    return found


def checked_contrasts(given: object) -> tuple[tuple[str, Weights], ...]:
    """The argument `contrasts`. A weight may be written as text, such as "1/3"."""
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise wrong_argument("contrasts", given, 'a dict from each name to its weights, like {"trend": [-1, 0, 1]}')
    found: list[tuple[str, Weights]] = []
    for name, weights in given.items():
        if not (name := str(name).strip()):
            raise EvenArmsError("A planned contrast has no name. Write it as in trend=-1,0,1.", Remedy.CONTRAST)
        weights = weights.split(",") if isinstance(weights, str) else weights
        if hasattr(weights, "items"):
            found.append((name, {str(arm): _weight(name, each) for arm, each in weights.items()}))
        else:
            listed = weights if isinstance(weights, Iterable) else [weights]
            found.append((name, tuple(_weight(name, each) for each in listed)))
    return tuple(found)


def _weight(name: str, value: object) -> float:
    try:
        number = float(value if isinstance(value, Real) else Fraction(str(value).replace("−", "-").strip()))
    except (ValueError, ArithmeticError):
        number = math.nan
    if not abs(number) < 1e100:
        text = f"The contrast {quote(name)} has the weight {quote(str(value))}. Give numbers, such as -1, 0.5 or 1/3."
        raise EvenArmsError(text, Remedy.CONTRAST)
    return number


def weights_by_arm(name: str, given: Weights, arms: tuple[str, ...]) -> Floats:
    """In the order of `arms`. They must sum to zero, or the contrast would depend on the level of the outcome."""
    listed = some([quote(arm) for arm in arms], shown=12)
    if isinstance(given, Mapping):
        weights = np.zeros(len(arms))
        for arm, weight in given.items():
            if not (found := arms_in_cell(arm, arms, several=False)):
                text = f"The contrast {quote(name)} names {quote(arm)}, which is not an arm. Choose from {listed}."
                raise EvenArmsError(text, Remedy.CONTRAST)
            weights[found.pop()] += weight
    elif len(weights := np.array(given, dtype=float)) != len(arms):
        raise EvenArmsError(
            f"The contrast {quote(name)} needs {len(arms)} weights, not {len(weights)}. Give one for each arm, in "
            f"this order: {listed}.",
            Remedy.CONTRAST,
        )
    sides = np.array([weights[weights > 0].sum(), -weights[weights < 0].sum()])
    if not sides.all() or np.ptp(sides) > ROUNDING * sides.max():
        raise EvenArmsError(
            f"The weights of the contrast {quote(name)} must sum to 0, and not all be 0. Correct them, as in "
            "-1,1/2,1/2.",
            Remedy.CONTRAST,
        )
    return np.asarray(weights * sides.max() / np.where(weights > 0, *sides))


def pooled_against_control(control: str, pooled: Sequence[str]) -> dict[str, Weights]:
    return {"Pooled doses": {control: -1.0} | dict.fromkeys(pooled, 1 / len(pooled))}


def dose_trend(doses: Mapping[str, float]) -> dict[str, Weights]:
    """The least-squares slope of the arms' results on their doses."""
    if len(set(doses.values())) < 2:
        raise EvenArmsError("A dose trend needs at least two different doses. Enter the dose of each arm.")
    centred = np.array(list(doses.values()), dtype=float) - np.mean(list(doses.values()))
    return {"Dose trend, per unit of dose": dict(zip(doses, (centred / (centred @ centred)).tolist(), strict=True))}


def factorial(neither: str, first: str, second: str, both: str) -> dict[str, Weights]:
    """The two main effects and the interaction of a 2 × 2 factorial trial."""
    if len({neither, first, second, both}) < 4:
        raise EvenArmsError("A factorial trial has four different arms. Choose another arm for each role.")
    return {
        f"Main effect of {first}": {neither: -0.5, first: 0.5, second: -0.5, both: 0.5},
        f"Main effect of {second}": {neither: -0.5, first: -0.5, second: 0.5, both: 0.5},
        "Interaction": {neither: 1.0, first: -1.0, second: -1.0, both: 1.0},
    }
