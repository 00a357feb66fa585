"""The balance of means: as a score that can stand in for the paper's criterion, and as limits on single covariates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..wording import quote
from .covariates import Covariates, Scaling
from .levels import measures
from .terms import COLLINEAR, standardize
from .variable import Variable


def score_columns(
    covariates: Covariates, scaling: Scaling, weights: Mapping[str, float]
) -> tuple[Floats, list[Notice]]:
    """The terms, centred, scaled and weighted, so that the score is made of the squares of an arm's totals."""
    z, notices = covariates.matrix(), []
    if scaling in ("raw", "unit-ball"):
        columns = (z[:, 1:] - z[:, 1:].mean(axis=0)) / (1 if scaling == "raw" else np.linalg.norm(z, axis=1).max())
    else:
        columns = standardize(z)[:, 1:] * np.sqrt(1 - 1 / len(z))  # by the sample SD, as in cvcrand
    if scaling == "whitened":
        sizes, directions = np.linalg.eigh(columns.T @ columns / (len(z) - 1))
        seen = sizes > COLLINEAR**2 * len(sizes)
        if seen.sum() > len(z) / 2 and len(sizes) > 1:
            text = "There are too few rows to allow for the covariates' correlations, so each counts on its own."
            notices.append(Notice(text))
        else:  # the whitening that keeps each column closest to its own term, so that weights keep their meaning
            columns = columns @ (directions[:, seen] / np.sqrt(sizes[seen])) @ directions[:, seen].T
    each = np.array([weights.get(term.variable, 1.0) for term in covariates.terms])
    if not each.any():
        raise EvenArmsError("Every weight is 0, so nothing would be balanced. Raise one.", Remedy.WEIGHTS)
    return columns * np.sqrt(each), notices


def balance_score(totals: Floats, shares: Floats) -> Floats:
    """From each arm's totals of the score's columns (… × arms × columns). Lower is better.

    With two arms it is the sum of one arm's squared totals, which is cvcrand's l2 score.
    """
    departures = totals - shares[:, None] * totals.sum(axis=-2, keepdims=True)
    return (departures**2).sum(axis=-1) @ (1 / shares) / (1 / shares).sum()


def score_of(columns: Floats, arm_of: Ints, shares: Floats) -> float:
    return float(balance_score((arm_of == np.arange(len(shares))[:, None]) @ columns, shares))


@dataclass(frozen=True, eq=False)
class Limits:
    """A column for each limited number, and for each level of a limited category. Only known values count."""

    names: tuple[str, ...]
    values: Floats  # centred, and 0 where unknown
    known: Floats
    most: Floats

    @classmethod
    def of(cls, variables: tuple[Variable, ...], limits: Mapping[str, float]) -> "Limits":
        limited = tuple(variable for variable in variables if variable.name in limits)
        found = [each for each in measures(limited) if each.kind != "missing" and not each.variable.missing.all()]
        shape = (len(found), len(variables[0].missing))
        known = np.array([~each.variable.missing for each in found]).reshape(shape).T
        values = np.where(known, np.array([each.values for each in found]).reshape(shape).T, 0.0)
        values = np.where(known, values - values.sum(axis=0) / known.sum(axis=0), 0.0)
        names = tuple(each.variable.name for each in found)
        return cls(names, values, known.astype(float), np.array([limits[name] for name in names]))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def scale(self) -> Floats:
        spread = np.sqrt((self.values**2).sum(axis=0) / self.known.sum(axis=0))
        return np.where(spread > 0, spread, 1.0)

    @staticmethod
    def gaps(totals: Floats, known: Floats) -> Floats:
        """The highest arm mean less the lowest, from … × arms × columns. An arm with no known value has no mean."""
        means = totals / np.maximum(known, 1)
        return np.where(known > 0, means, -np.inf).max(axis=-2) - np.where(known > 0, means, np.inf).min(axis=-2)

    def gaps_of(self, arm_of: Ints, arms: int) -> Floats:
        inside = (arm_of == np.arange(arms)[:, None]).astype(float)
        return self.gaps(inside @ self.values, inside @ self.known)

    def excess(self, gaps: Floats) -> Floats:
        """By how many standard deviations the limits are passed, in all; exactly 0 where they hold."""
        return np.maximum((gaps - self.most) / self.scale - 1e-12, 0).sum(axis=-1)

    def refusal(self, gaps: Floats, proved: bool) -> EvenArmsError:
        """`gaps` are those of the allocation that came closest."""
        names, over = np.array(self.names), gaps > self.most
        asked = " and ".join(
            f"{quote(name)} within {self.most[names == name][0]:g}" for name in dict.fromkeys(self.names)
        )
        closest = " and ".join(
            f"{_rounded_up(gaps[names == name].max()):g} for {quote(name)}"
            for name in dict.fromkeys(names[over].tolist())
        )
        verb, found = ("exists", "reachable") if proved else ("was found", "reached")
        finding = f"No allocation {verb} that keeps the arm means of {asked}. The closest {found} is {closest}."
        error = LimitsError(f"{finding} Allow at least that, and more to leave room for a draw.", Remedy.LIMITS)
        error.finding = finding
        return error


class LimitsError(EvenArmsError):
    finding: str  # without the advice to widen the limits, which a running trial cannot follow


def _rounded_up(value: float) -> float:
    """To three digits, so that the value offered is one that can be met."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return float(np.ceil(value / step - 1e-11) * step)
