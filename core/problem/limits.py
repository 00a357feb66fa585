"""Limits on how far apart the arms' means of a covariate may be."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..wording import quote


@dataclass(frozen=True, eq=False)
class MeanLimits:
    """A column for each limited number, and for each level of a limited category. Only known values count."""

    names: tuple[str, ...]
    values: Floats  # centred, and 0 where unknown
    known: Floats
    most: Floats

    @classmethod
    def none(cls, patients: int) -> "MeanLimits":
        return cls((), np.zeros((patients, 0)), np.zeros((patients, 0)), np.zeros(0))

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
        """By how many standard deviations the limits are exceeded, in all; exactly 0 where they hold."""
        return np.maximum((gaps - self.most) / self.scale - 1e-12, 0).sum(axis=-1)

    def refusal(self, gaps: Floats, proved: bool) -> EvenArmsError:
        """`gaps` are those of the allocation that came closest."""
        names = np.array(self.names)
        over = gaps > self.most
        asked = " and ".join(
            f"{quote(name)} within {self.most[names == name][0]:g}" for name in dict.fromkeys(self.names)
        )
        closest = " and ".join(
            f"{_rounded_up(gaps[names == name].max()):g} for {quote(name)}"
            for name in dict.fromkeys(names[over].tolist())
        )
        verb, found = ("exists", "reachable") if proved else ("was found", "reached")
        finding = f"No allocation {verb} that keeps the arm means of {asked}. The closest {found} is {closest}."
        error = LimitsError(f"{finding} Allow at least that, and more to leave room for randomisation.", Remedy.LIMITS)
        error.finding = finding
        return error


class LimitsError(EvenArmsError):
    finding: str  # without the advice to widen the limits, which a running trial cannot follow


def _rounded_up(value: float) -> float:
    """To three digits, so that the value offered is one that can be met."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return float(np.ceil(value / step - 1e-11) * step)
